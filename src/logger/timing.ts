import { elapsedSince } from '../context/work.js';
import type { CallerOptions } from '../pipeline/backend.js';
import { SEVERITY } from '../record/levels.js';
import { callerOf, type EntryPoint } from './caller.js';
import type { LogTimer } from './types.js';

/** The key of `using`. */
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

/** The key of `await using`. Where the runtime lacks it, compilers fall back on this registered symbol too. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

type Write = (severity: number, entry: EntryPoint, ...args: unknown[]) => void;

/** Starts a timer that logs `label` when it ends. */
export function startLogTimer(
  write: Write,
  entry: EntryPoint,
  label: string,
  attributes: object | undefined,
  caller: CallerOptions | undefined,
): LogTimer {
  // Its place is where it starts: `using` ends it from code that a compiler wrote.
  const place = caller && callerOf(entry, caller.skip);
  const start = performance.now();
  let duration: number | undefined;
  const end = (more?: object): number => {
    if (duration !== undefined) return duration;
    duration = elapsedSince(start);
    write(SEVERITY.info, entry, label, () => ({ ...attributes, ...more, duration_ms: duration, ...place }));
    return duration;
  };
  return { end, [DISPOSE]: end };
}
