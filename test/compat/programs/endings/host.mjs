// What the programs of differential.test.ts share. Each runs with and without spanlog, and only this file knows which.
import { existsSync, writeSync } from 'node:fs';
import { setImmediate as afterPolling, setTimeout as delay } from 'node:timers/promises';

export const { directory, ending, receiver, shutdownTimeoutMs } = JSON.parse(process.env.RUN);
export const [variant] = process.argv.slice(2);
export const isSignalled = ending.includes('SIGTERM');

/** Tells the test at once, past every stream and buffer. */
export const tell = (kind, text) => void writeSync(3, `${kind} ${text}\n`);

/** Notes that the application's code got this far. */
export const mark = (text) => tell('mark', text);

/** Returns a function that logs a record, or logs nothing in the run without spanlog. */
export async function startLogging(foreignExporter) {
  if (receiver === undefined) return () => {};
  const { configure, consoleExporter, otlpExporter } = await import('spanlog');
  const more = foreignExporter && { exporters: [consoleExporter(), otlpExporter(), foreignExporter] };
  const log = configure({ shutdownTimeoutMs, ...more });
  return (message) => {
    tell('logged', message);
    log.info(message);
  };
}

const hasCue = () => existsSync(`${directory}/cue`);

/** Waits for the test's cue, and for a further turn of the loop, in which a signal sent before the cue is seen. */
export async function cue(options) {
  while (!hasCue()) await delay(5, undefined, options);
  await delay(5, undefined, options);
  // On a busy machine that timer may be due before the loop has polled for signals.
  await afterPolling();
}

export const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export function blockUntilCue() {
  while (!hasCue()) block(5);
}

/** Begins the ending that the test asked for. A signal is the test's to send, and `finish` makes a normal end. */
export function end(finish) {
  mark('ready');
  if (ending === 'a normal end') finish?.();
  if (ending === 'process.exit(3)') process.exit(3);
  if (ending === 'a crash') {
    setImmediate(() => {
      throw new Error('crash');
    });
  }
}
