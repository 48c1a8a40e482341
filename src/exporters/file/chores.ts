import type { Blocking } from '../../delivery/blocking.js';
import { addPending, type Pending, removePending } from '../../delivery/exit/exit.js';
import { now, pause, startTimer, type Timer } from '../../platform/timer.js';

/** A step is one call to the file system, so a slice takes about ten milliseconds at most. */
const STEPS_PER_SLICE = 200;

/** Runs work on many files a slice at a time, so that it never holds up the event loop. */
export class Chores implements Pending {
  /** How long unfinished work may delay the end of the process. */
  readonly timeoutMs = 1000;
  private readonly unfinished = new Map<string, Iterator<void>>();
  private timer: Timer;

  /** Runs the first slice of `steps` now. If work under the same `key` is unfinished, that gets the slice instead. */
  run(key: string, steps: Iterator<void>): void {
    const work = this.unfinished.get(key) ?? steps;
    let isDone = false;
    for (let count = 0; count < STEPS_PER_SLICE && !isDone; count++) isDone = work.next().done === true;
    if (isDone) this.unfinished.delete(key);
    else this.unfinished.set(key, work);
    if (this.unfinished.size === 0) {
      removePending(this);
      return;
    }
    addPending(this, 'output');
    this.timer ??= startTimer(() => {
      this.timer = undefined;
      this.goOn();
    }, 0);
  }

  async drain(deadline: number): Promise<void> {
    while (this.unfinished.size > 0 && now() < deadline) await pause(0);
  }

  *drainBlocking(deadline: number): Blocking {
    while (this.unfinished.size > 0 && now() < deadline) {
      this.goOn();
      yield 0;
    }
  }

  private goOn(): void {
    const [first] = this.unfinished;
    if (first !== undefined) this.run(...first);
  }
}
