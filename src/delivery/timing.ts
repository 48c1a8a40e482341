import { chance } from '../platform/real-time.js';
import { now, startTimer, type Timer } from '../platform/timer.js';

/** Time and chance, as the queue, the spool and the sender know them. A simulation passes its own. */
export interface Clock {
  /** Milliseconds that never go back. */
  now(): number;
  startTimer(task: () => void, delayMs: number, keepAlive?: boolean): Timer;
  /** From 0 to below 1. */
  random(): number;
}

export const SYSTEM_CLOCK: Clock = { now, startTimer, random: chance };

/** The earliest of these times; undefined if there is none. */
export function earliest(...times: (number | undefined)[]): number | undefined {
  let first: number | undefined;
  for (const time of times) if (time !== undefined && (first === undefined || time < first)) first = time;
  return first;
}

/** How long a quick drain waits for a receiver that is known to fail. */
export const PROBE_MS = 100;
/** The longest wait that a server can ask for. */
export const LONGEST_REQUESTED_MS: number = 15 * 60_000;

interface BackoffPolicy {
  /** The first pause. It doubles with each further failure. */
  readonly delayMs: number;
  readonly maxDelayMs: number;
  /** The failures in a row that start a pause. */
  readonly threshold: number;
  readonly hasJitter: boolean;
}

/** Pauses something that keeps failing, for longer each time. */
export class Backoff {
  private failures = 0;
  private startedAt = 0;
  private lengthMs = 0;

  constructor(
    private readonly policy: BackoffPolicy,
    private readonly clock: Clock,
  ) {}

  get isFailing(): boolean {
    return this.failures > 0;
  }

  get isPaused(): boolean {
    return this.lengthMs > 0 && this.clock.now() < this.endsAt();
  }

  endsAt(longestMs = Infinity): number {
    return this.startedAt + Math.min(this.lengthMs, longestMs);
  }

  /** Counts a failure, and starts the next pause now. */
  lengthen(): void {
    const { delayMs, maxDelayMs, threshold, hasJitter } = this.policy;
    const doublings = ++this.failures - threshold;
    if (doublings < 0) return;
    const share = hasJitter ? 0.6 + 0.4 * this.clock.random() : 1;
    this.startedAt = this.clock.now();
    this.lengthMs = Math.min(delayMs * 2 ** Math.min(doublings, 30), maxDelayMs) * share;
  }

  /** What was already under way when the pause began does not lengthen it. */
  lengthenUnlessPaused(): void {
    if (!this.isPaused) this.lengthen();
  }

  /** The failures still count towards the next pause. */
  endPause(): void {
    this.lengthMs = 0;
  }

  reset(): void {
    this.failures = 0;
    this.lengthMs = 0;
  }
}

/** When a circuit breaker opens, and for how long. */
export interface BreakerOptions {
  /** The failures in a row that start a pause. Default 5; `Infinity` never pauses. */
  failures?: number;
  /** The first pause. It doubles with each further failure. Default 1000. */
  pauseMs?: number;
  /** The longest pause. Default 30,000, or `pauseMs` if that is longer. */
  maxPauseMs?: number;
}

export function circuitBreaker(options: BreakerOptions = {}): Backoff {
  const { failures = 5, pauseMs = 1000, maxPauseMs = Math.max(pauseMs, 30_000) } = options;
  return new Backoff({ delayMs: pauseMs, maxDelayMs: maxPauseMs, threshold: failures, hasJitter: false }, SYSTEM_CLOCK);
}
