import { restoreBunPipes } from '../../platform/stdio.js';

/** The moments at which records could be left behind. */
export interface ProcessEvents {
  /** The event loop has run out of work. */
  idle(): void;
  /** A page is no longer visible. */
  hidden(): void;
  /** The process ends, and the application's exit listeners run next. `closed` follows them if it is asked for. */
  closing(askForClosed: () => void): void;
  /** The process ends, and there will be no further notice. It may be called more than once. */
  closed(): void;
}

/** Node has no event after the exit listeners of `process.exit()`. It calls this method next, and nothing else. */
function beforeReallyExit(task: () => void): void {
  const reallyExit = Reflect.get(process, 'reallyExit') as (code: number) => never;
  Reflect.set(process, 'reallyExit', (code: number) => {
    task();
    return reallyExit.call(process, code);
  });
}

/** Listens for the end of the process. */
export function watchProcess(events: ProcessEvents): void {
  const isNode = !process.versions.bun && !process.versions.deno;
  let isExiting = false;
  let wasAsked = false;
  const last = (): void => events.closed();
  const askForClosed = (): void => {
    if (wasAsked) return;
    wasAsked = true;
    // A normal end runs promises once more.
    void Promise.resolve().then(last);
    beforeReallyExit(last);
  };
  const first = (): void => {
    isExiting = true;
    // On Bun and Deno nothing can follow the other listeners, so each record that they log makes a request.
    if (isNode && process.listeners('exit').at(-1) !== first) events.closing(askForClosed);
    else events.closed();
    restoreBunPipes();
  };
  // After a crash nothing runs once the exit listeners have, and an exit listener that throws cuts off the rest.
  const crashed = (): void => void (isExiting ? last() : process.off('exit', last).on('exit', last));
  process.on('beforeExit', events.idle);
  // First in line, since a listener that throws or exits cuts off those after it.
  process.prependListener('exit', first);
  if (isNode) process.on('uncaughtExceptionMonitor', crashed);
  // A listener that is added during the event is not called.
  if (Reflect.get(process, '_exiting') === true) events.closed();
}
