import { SEVERITY } from '../record/levels.js';
import type * as Node from './process-hooks.js';

type Handler = (thrown: unknown, isFatal?: boolean) => void;

/** React Native has one handler for uncaught errors, in place of the event. */
type Scope = Partial<EventTarget> & {
  ErrorUtils?: { getGlobalHandler(): Handler; setGlobalHandler(handler: Handler): void };
};

/** Logs uncaught errors and rejections. They do not end a page or a worker, so they are errors, not fatal. */
export const logUncaught: typeof Node.logUncaught = (logger) => {
  const scope = globalThis as Scope;
  const listener = (event: { type: string; error?: unknown; reason?: unknown; message?: unknown }): void => {
    const body = event.type === 'error' ? 'uncaught exception' : 'unhandled rejection';
    const exception = event.error ?? event.reason ?? event.message;
    logger.emit({ severityNumber: SEVERITY.error, severityText: 'ERROR', eventName: 'exception', body, exception });
  };
  const types = ['error', 'unhandledrejection'];
  for (const type of types) scope.addEventListener?.(type, listener);
  let isOn = true;
  const previous = scope.ErrorUtils?.getGlobalHandler();
  scope.ErrorUtils?.setGlobalHandler((error, isFatal) => {
    if (isOn) listener({ type: 'error', error });
    // The error may be the last thing that the app does.
    if (isOn) void logger.flush();
    previous?.(error, isFatal);
  });
  return () => {
    isOn = false;
    for (const type of types) scope.removeEventListener?.(type, listener);
  };
};
