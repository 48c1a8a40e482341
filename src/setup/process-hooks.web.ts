import { SEVERITY } from '../record/levels.js';
import type * as Node from './process-hooks.js';

/** Logs uncaught errors and rejections. They do not end a page or a worker, so they are errors, not fatal. */
export const logUncaught: typeof Node.logUncaught = (logger) => {
  const scope = globalThis as Partial<EventTarget>;
  const listener = (event: Event & { error?: unknown; reason?: unknown; message?: unknown }): void => {
    const body = event.type === 'error' ? 'uncaught exception' : 'unhandled rejection';
    const exception = event.error ?? event.reason ?? event.message;
    logger.emit({ severityNumber: SEVERITY.error, severityText: 'ERROR', eventName: 'exception', body, exception });
  };
  const types = ['error', 'unhandledrejection'];
  for (const type of types) scope.addEventListener?.(type, listener);
  return () => {
    for (const type of types) scope.removeEventListener?.(type, listener);
  };
};
