import { sleepSync } from '../platform/runtime.js';

/**
 * Work that does without the event loop. Whenever it has to wait, it yields the milliseconds for which it can be left
 * alone, so that others can go on meanwhile.
 */
export type Blocking<Result = void> = Generator<number, Result, void>;

/** Blocks the thread until all of `tasks` are done. They wait side by side. */
export function runBlocking(tasks: readonly Blocking[]): void {
  const running = new Set(tasks);
  while (running.size > 0) {
    let waitMs = Infinity;
    for (const task of running) {
      const step = task.next();
      if (step.done) running.delete(task);
      else waitMs = Math.min(waitMs, step.value);
    }
    if (running.size > 0) sleepSync(waitMs);
  }
}
