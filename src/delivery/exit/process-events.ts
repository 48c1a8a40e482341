/** The moments at which records could be left behind. */
export interface ProcessEvents {
  /** The event loop has run out of work. */
  idle(): void;
  /** A page is no longer visible. */
  hidden(): void;
  /** The process ends. The application's exit listeners will run, and then `closed` is called. */
  closing(): void;
  /** The process ends, and there will be no further notice. It may be called more than once. */
  closed(): void;
}

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Puts `wrap`'s result in the place of a method of `process`. Only for a process that is ending. */
export function intercept(name: 'emit' | 'kill' | 'reallyExit', wrap: (original: Method) => Method): void {
  Reflect.set(process, name, wrap(Reflect.get(process, name) as Method));
}

/** Node has no event that follows the exit listeners, so each of the ways in which it goes on from them is watched. */
function afterExitListeners(task: () => void): void {
  // A normal end runs promises once more.
  void Promise.resolve().then(task);
  // A listener threw.
  process.on('uncaughtExceptionMonitor', task);
  intercept('reallyExit', (reallyExit) => (code) => {
    task();
    return reallyExit.call(process, code);
  });
}

/** After a crash, nothing runs once the exit event has returned. */
function afterExitEventOfCrash(task: () => void): void {
  if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()) return;
  intercept('emit', (emit) => (...args) => {
    try {
      return emit.apply(process, args);
    } finally {
      if (args[0] === 'exit') task();
    }
  });
}

/** Listens for the end of the process. */
export function watchProcess(events: ProcessEvents): void {
  const isNode = !process.versions.bun && !process.versions.deno;
  const hasLaterListeners = (): boolean => process.listeners('exit').at(-1) !== exit;
  const exit = (): void => {
    if (isNode && hasLaterListeners()) {
      afterExitListeners(events.closed);
      events.closing();
    } else {
      events.closed();
    }
  };
  process.on('beforeExit', events.idle);
  // First in line, since a listener that throws or exits cuts off those after it.
  process.prependListener('exit', exit);
  if (isNode) process.on('uncaughtExceptionMonitor', () => afterExitEventOfCrash(events.closed));
  // A listener that is added during the event is not called.
  if (Reflect.get(process, '_exiting') === true) events.closed();
}
