import { now } from '../../platform/timer.js';

const FIRST_BACKOFF_MS = 200;
const LONGEST_BACKOFF_MS = 5000;
const LONGEST_BACKOFF_IN_A_FLUSH_MS = 400;
/** The longest wait that a server can ask for. */
const LONGEST_REQUESTED_MS = 15 * 60_000;
/** A receiver that takes longer than this gets several requests at a time. */
const SLOW_REPLY_MS = 25;

/** Decides when the next attempt may start: exponential backoff with jitter, and the waits a server asks for. */
export class Pace {
  /** Failed attempts since the last that got an answer. */
  failures = 0;
  /** Of those, the ones in a row that found nobody listening. */
  refusals = 0;
  isReceiverSlow = false;
  private failedAt = 0;
  private backoffMs = 0;
  private requestedUntil = 0;

  /** The earliest time for the next attempt, a time of `now()`. Hurry shortens the backoff, never a requested wait. */
  nextAttemptAt(inHurry: boolean): number {
    const backoffMs = inHurry ? Math.min(this.backoffMs, LONGEST_BACKOFF_IN_A_FLUSH_MS) : this.backoffMs;
    return Math.max(this.requestedUntil, this.failedAt + backoffMs);
  }

  answered(elapsedMs: number, pauseMs?: number): void {
    this.failures = 0;
    this.refusals = 0;
    this.backoffMs = 0;
    this.isReceiverSlow = elapsedMs > SLOW_REPLY_MS;
    this.wait(pauseMs);
  }

  failed(requestedMs: number | undefined, isUnreachable: boolean): void {
    this.backoffMs =
      Math.min(FIRST_BACKOFF_MS * 2 ** this.failures++, LONGEST_BACKOFF_MS) * (0.6 + 0.4 * Math.random());
    this.refusals = isUnreachable ? this.refusals + 1 : 0;
    this.failedAt = now();
    this.isReceiverSlow = false;
    this.wait(requestedMs);
  }

  private wait(requestedMs = 0): void {
    if (!(requestedMs > 0)) return;
    this.requestedUntil = Math.max(this.requestedUntil, now() + Math.min(requestedMs, LONGEST_REQUESTED_MS));
  }
}
