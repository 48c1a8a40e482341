/** The moments at which records could be left behind. */
export interface ProcessEvents {
  /** The event loop has run out of work. */
  idle(): void;
  /** A page is no longer visible. */
  hidden(): void;
  /** The process ends; nothing asynchronous will run. */
  exit(): void;
}

/** Listens for the end of the process. */
export function watchProcess(events: ProcessEvents): void {
  process.on('beforeExit', events.idle);
  // First in line, since a listener that throws or exits cuts off those after it.
  process.prependListener('exit', events.exit);
  // A listener that is added during the event is not called.
  if (Reflect.get(process, '_exiting') === true) events.exit();
}
