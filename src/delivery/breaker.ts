import { now } from '../platform/timer.js';

/** When a circuit breaker opens, and for how long. */
export interface BreakerOptions {
  /** The failures in a row that start a pause. Default 5; `Infinity` never pauses. */
  failures?: number;
  /** The first pause. It doubles with each further failure. Default 1000. */
  pauseMs?: number;
  /** The longest pause. Default 30,000, or `pauseMs` if that is longer. */
  maxPauseMs?: number;
}

/** Pauses something that keeps failing, for longer each time, and then lets it try again. */
export class Breaker {
  /** A time of `now()`; 0 while all is well. */
  pausedUntil = 0;
  private failures = 0;

  constructor(private readonly options: BreakerOptions = {}) {}

  get isPaused(): boolean {
    return this.pausedUntil !== 0 && now() < this.pausedUntil;
  }

  get isFailing(): boolean {
    return this.failures > 0;
  }

  succeeded(): void {
    this.failures = 0;
    this.pausedUntil = 0;
  }

  /** What was already under way when the pause began does not lengthen it. */
  failed(): void {
    if (this.isPaused) return;
    const { failures = 5, pauseMs = 1000, maxPauseMs = Math.max(pauseMs, 30_000) } = this.options;
    const excess = ++this.failures - failures;
    if (excess >= 0) this.pausedUntil = now() + Math.min(pauseMs * 2 ** Math.min(excess, 30), maxPauseMs);
  }
}
