import type { Clock } from '../clock.js';
import type { Track } from './batches.js';
import type { QueueSettings } from './queue-settings.js';

const LONGEST_BACKOFF_IN_A_HURRY_MS = 400;
/** The longest wait that a server can ask for. */
const LONGEST_REQUESTED_MS = 15 * 60_000;
/** A receiver that takes longer than this gets several requests at a time. */
const SLOW_REPLY_MS = 25;
/** After this many failures in a row, no batch is taken to be their cause. */
const DOUBTFUL_FAILURES = 8;

/**
 * What is known of the receiver. It is `doubtful` after failures for which a batch may be to blame, and `down` after
 * any other.
 */
export type Health = 'untried' | 'prompt' | 'slow' | 'doubtful' | 'down';

/** Exponential, with jitter. */
export class Backoff {
  private failures = 0;
  private startedAt = 0;
  private lengthMs = 0;

  constructor(
    private readonly retry: QueueSettings['retry'],
    private readonly clock: Clock,
  ) {}

  endsAt(inHurry: boolean): number {
    const longestMs = inHurry ? Math.max(LONGEST_BACKOFF_IN_A_HURRY_MS, this.retry.delayMs) : Infinity;
    return this.startedAt + Math.min(this.lengthMs, longestMs);
  }

  lengthen(): void {
    const { delayMs, maxDelayMs } = this.retry;
    this.startedAt = this.clock.now();
    this.lengthMs =
      Math.min(delayMs * 2 ** Math.min(this.failures++, 30), maxDelayMs) * (0.6 + 0.4 * this.clock.random());
  }

  reset(): void {
    this.failures = 0;
    this.lengthMs = 0;
  }
}

/** Follows how the receiver answers, and decides from that when the next attempt may start. */
export class Pace {
  health: Health = 'untried';
  /** How long the latest answer took. */
  replyMs = 0;
  /** Ever. Attempts that were under way together fail as one. */
  failures = 0;
  answers = 0;
  failuresInARow = 0;
  /** The attempts in a row that found nobody listening. */
  refusals = 0;
  readonly backoffs: Readonly<Record<Track, Backoff>>;
  private requestedUntil = 0;

  constructor(
    retry: QueueSettings['retry'],
    private readonly clock: Clock,
  ) {
    this.backoffs = { main: new Backoff(retry, clock), aside: new Backoff(retry, clock) };
  }

  get isFailing(): boolean {
    return this.health === 'doubtful' || this.health === 'down';
  }

  /** Hurry shortens the backoff, never a requested wait. */
  readyAt(track: Track, inHurry: boolean): number {
    return Math.max(this.requestedUntil, this.backoffs[track].endsAt(inHurry));
  }

  answered(track: Track, elapsedMs: number): void {
    this.health = elapsedMs > SLOW_REPLY_MS ? 'slow' : 'prompt';
    this.replyMs = elapsedMs;
    this.answers++;
    this.failuresInARow = 0;
    this.refusals = 0;
    this.backoffs.main.reset();
    this.backoffs[track].reset();
  }

  /** A failure on the main track, or one that says something about the receiver. */
  failed(track: Track, isInDoubt: boolean, isUnreachable: boolean): void {
    this.failures++;
    this.failuresInARow++;
    this.refusals = isUnreachable ? this.refusals + 1 : 0;
    this.health = isInDoubt && this.failuresInARow < DOUBTFUL_FAILURES ? 'doubtful' : 'down';
    this.backoffs[track].lengthen();
  }

  /** The failure of a batch that was expected to fail. Its halves may follow at once, while few have failed in a row. */
  suspectFailed(wasSplit: boolean): void {
    this.refusals = 0;
    const isTooMany = ++this.failuresInARow >= DOUBTFUL_FAILURES;
    if (isTooMany && this.isFailing) this.health = 'down';
    if (isTooMany || !wasSplit) this.backoffs.aside.lengthen();
  }

  /** Keeps a wait that the receiver asked for. */
  wait(requestedMs = 0): void {
    if (!(requestedMs > 0)) return;
    const until = this.clock.now() + Math.min(requestedMs, LONGEST_REQUESTED_MS);
    this.requestedUntil = Math.max(this.requestedUntil, until);
  }
}
