import { now } from '../platform/timer.js';

const FAILURES_BEFORE_PAUSE = 5;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;

/** Pauses something that keeps failing, for longer each time, and then lets it try again. */
export class Breaker {
  /** A time of `now()`; 0 while all is well. */
  pausedUntil = 0;
  private failures = 0;

  get isPaused(): boolean {
    return this.pausedUntil !== 0 && now() < this.pausedUntil;
  }

  succeeded(): void {
    this.failures = 0;
    this.pausedUntil = 0;
  }

  failed(): void {
    const excess = ++this.failures - FAILURES_BEFORE_PAUSE;
    if (excess >= 0) this.pausedUntil = now() + Math.min(FIRST_PAUSE_MS * 2 ** excess, LONGEST_PAUSE_MS);
  }
}
