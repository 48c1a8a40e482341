import { reasonOf } from '../../platform/warn.js';
import type { Blocking } from '../blocking.js';
import type { Outcome } from '../destination.js';
import { Backoff, earliest, LONGEST_REQUESTED_MS } from '../timing.js';
import { type Batch, FAILURES_OF_POISON, type Outbox, type Parts, type Track } from './outbox.js';

const LONGEST_BACKOFF_IN_A_HURRY_MS = 400;
/** A receiver that takes longer than this gets several requests at a time. */
const SLOW_REPLY_MS = 25;
/** After this many failures in a row, no batch is taken to be their cause. */
const DOUBTFUL_FAILURES = 8;
const QUIET_FAILURES = 2;
/** At the end of the process, this many refused connections in a row end the wait. */
const REFUSALS_AT_THE_END = 2;
const FAILURES_BEFORE_SHRINKING = 2;
const FAILURES_BEFORE_QUARANTINE = 3;
const ISOLATED_FAILURES_BEFORE_GIVING_UP = 10;
const MAX_BATCHES_IN_QUARANTINE = 64;

/**
 * What is known of the receiver. It is `doubtful` after failures for which a batch may be to blame, and `down` after
 * any other.
 */
type Health = 'untried' | 'prompt' | 'slow' | 'doubtful' | 'down';

/** A `timeout` is the one ending that no destination reports. */
type Ending = Outcome | { readonly kind: 'timeout'; readonly message: string };

type Failure = Extract<Ending, { kind: 'retry' | 'refused' | 'timeout' }>;

/** What was known when an attempt started. */
interface Start {
  readonly at: number;
  readonly failures: number;
}

interface Attempt {
  readonly batch: Batch;
  readonly start: Start;
  readonly controller: AbortController;
}

function waitAskedBy(ending: Ending): number | undefined {
  if (ending.kind === 'timeout') return undefined;
  return ending.kind === 'retry' ? ending.afterMs : ending.pauseMs;
}

/** A reset, a timeout or a 500 may be the receiver's fault, or that of one record, or of the batch's size. */
function mayBeTheBatch(failure: Failure): boolean {
  if ((waitAskedBy(failure) ?? 0) > 0) return false;
  return failure.kind !== 'retry' || !(failure.unreachable || failure.busy || failure.untried);
}

/** Follows how the receiver answers, and decides from that when the next attempt may start. */
export class Pace {
  health: Health = 'untried';
  /** How long the latest answer took. */
  replyMs = 0;
  /** Ever. Attempts that were under way together fail as one. */
  failures = 0;
  answers = 0;
  private failuresInARow = 0;
  /** The attempts in a row that found nobody listening. */
  private refusals = 0;
  private readonly backoffs: Readonly<Record<Track, Backoff>>;
  private requestedUntil = 0;

  constructor(private readonly parts: Parts) {
    const policy = { ...parts.settings.retry, threshold: 1, hasJitter: true };
    this.backoffs = { main: new Backoff(policy, parts.clock), quarantine: new Backoff(policy, parts.clock) };
  }

  get isFailing(): boolean {
    return this.health === 'doubtful' || this.health === 'down';
  }

  /** A single hiccup is not news. */
  get isWorthReporting(): boolean {
    return this.failuresInARow > QUIET_FAILURES;
  }

  /** Whether the end of the process should stop waiting, since nobody listens. */
  get isUnreachable(): boolean {
    return this.refusals >= REFUSALS_AT_THE_END;
  }

  /** Hurry shortens the backoff, never a requested wait. */
  readyAt(track: Track, inHurry: boolean): number {
    const longestMs = inHurry ? Math.max(LONGEST_BACKOFF_IN_A_HURRY_MS, this.parts.settings.retry.delayMs) : Infinity;
    return Math.max(this.requestedUntil, this.backoffs[track].endsAt(longestMs));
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
  failedInQuarantine(wasSplit: boolean): void {
    this.refusals = 0;
    const isTooMany = ++this.failuresInARow >= DOUBTFUL_FAILURES;
    if (isTooMany && this.isFailing) this.health = 'down';
    if (isTooMany || !wasSplit) this.backoffs.quarantine.lengthen();
  }

  backOff(track: Track): void {
    this.backoffs[track].lengthen();
  }

  resetQuarantine(): void {
    this.backoffs.quarantine.reset();
  }

  markDown(): void {
    this.health = 'down';
  }

  /** However long the receiver was away, it gets one more chance before it counts as unreachable. */
  forgetOldRefusals(): void {
    this.refusals = Math.min(this.refusals, REFUSALS_AT_THE_END - 1);
  }

  /** Keeps a wait that the receiver asked for. */
  wait(requestedMs = 0): void {
    if (!(requestedMs > 0)) return;
    const until = this.parts.clock.now() + Math.min(requestedMs, LONGEST_REQUESTED_MS);
    this.requestedUntil = Math.max(this.requestedUntil, until);
  }
}

/** The requests that are under way, and what the end of each means for its batch and for the pace. */
export class Attempts {
  private readonly open = new Set<Attempt>();
  private latestObstacle = 'no answer within shutdownTimeoutMs';
  private deliveries = 0;
  /** Since the latest delivery. In an outage each doubles the failures that the next needs, so few lose their turn. */
  private quarantines = 0;

  constructor(
    private readonly parts: Parts,
    private readonly outbox: Outbox,
    private readonly pace: Readonly<Pace>,
  ) {}

  /** Why records are still here, should they have to be given up. */
  get obstacle(): string {
    return this.latestObstacle;
  }

  get count(): number {
    return this.open.size;
  }

  /** When those on a track were started, oldest first. */
  startsOn(track: Track): number[] {
    return [...this.open].filter(({ batch }) => batch.track === track).map(({ start }) => start.at);
  }

  get expireAt(): number | undefined {
    return earliest(...Array.from(this.open, ({ start }) => start.at + this.parts.settings.timeoutMs));
  }

  /** Sends a batch, and calls `settled` after its outcome has been dealt with. */
  start(batch: Batch, settled: () => void): void {
    const attempt = { batch, start: this.startNow(), controller: new AbortController() };
    this.open.add(attempt);
    batch.isSending = true;
    const end = (outcome: Outcome): void => {
      if (!this.open.delete(attempt)) return;
      this.settle(batch, outcome, attempt.start);
      settled();
    };
    const send = async (): Promise<Outcome> => this.parts.destination.send(batch.entries, attempt.controller.signal);
    this.parts
      .untraced(send)
      .then(end, (thrown: unknown) => end({ kind: 'retry', message: reasonOf(thrown), busy: true }));
  }

  /** Sends batches side by side without the event loop. */
  *sendBlocking(batches: readonly Batch[], timeoutMs: number): Blocking {
    const start = this.startNow();
    let outcomes: Outcome[] = [];
    let failure = 'no answer';
    try {
      outcomes = yield* this.parts.destination.sendBlocking(
        batches.map(({ entries }) => entries),
        timeoutMs,
      );
    } catch (thrown) {
      failure = reasonOf(thrown);
    }
    for (const [index, batch] of batches.entries()) {
      this.settle(batch, outcomes[index] ?? { kind: 'retry', message: failure, unreachable: true }, start);
    }
  }

  /** Ends those whose time is up. It asks the clock, since edge runtimes cancel a request's timers along with it. */
  expire(): void {
    const { clock, settings } = this.parts;
    for (const attempt of this.open) {
      if (clock.now() - attempt.start.at < settings.timeoutMs) return;
      this.stop(attempt);
      const message = `no answer in ${settings.timeoutMs} ms`;
      this.settle(attempt.batch, { kind: 'timeout', message }, attempt.start);
    }
  }

  /** Ends all without holding it against their batches. */
  cancel(): void {
    for (const attempt of this.open) this.stop(attempt);
  }

  private startNow(): Start {
    return { at: this.parts.clock.now(), failures: this.pace.failures };
  }

  private stop(attempt: Attempt): void {
    this.open.delete(attempt);
    attempt.controller.abort();
    attempt.batch.isSending = false;
  }

  private settle(batch: Batch, ending: Ending, start: Start): void {
    const { outbox, pace } = this;
    const { clock, spool, ledger } = this.parts;
    const message = ending.message ? this.parts.scrub(ending.message) : '';
    batch.isSending = false;
    pace.wait(waitAskedBy(ending));
    if (ending.kind === 'retry' || ending.kind === 'timeout' || (ending.kind === 'refused' && spool)) {
      this.failed(batch, { ...ending, message }, start);
      return;
    }
    this.latestObstacle = 'the receiver needs longer than shutdownTimeoutMs';
    pace.answered(batch.track, clock.now() - start.at);
    if (ending.kind === 'delivered') {
      const rejected = Math.min(Math.max(Math.floor(ending.rejected || 0), 0), batch.entries.length);
      this.deliveries++;
      this.quarantines = 0;
      outbox.delivered(batch, rejected, message || 'the receiver rejected them', ending.which);
      if (rejected === 0 && message) ledger.reporter.report('warning', message);
    } else if (ending.kind === 'too-large' && batch.entries.length > 1) {
      outbox.shrinkBelow(batch);
      outbox.split(batch);
    } else {
      outbox.rejected(batch, message);
    }
  }

  private failed(batch: Batch, failure: Failure, start: Start): void {
    const { outbox, pace } = this;
    const { ledger, settings, spool } = this.parts;
    const { track } = batch;
    const isSuspect = mayBeTheBatch(failure);
    if (!(failure.kind === 'retry' && failure.untried)) batch.attempts++;
    const { attempts } = batch;
    this.latestObstacle = failure.message;
    let wasSplit = false;
    if (attempts >= settings.retry.attempts) {
      outbox.giveUp(batch, `given up after ${attempts} attempt${attempts > 1 ? 's' : ''}: ${failure.message}`);
    } else if (isSuspect) {
      wasSplit = this.bisect(batch, failure.message);
    }
    if (isSuspect && track === 'quarantine') {
      pace.failedInQuarantine(wasSplit);
    } else if (start.failures === pace.failures || track === 'quarantine') {
      // Doubt is worth the time only if something else can be tried, and a failure comes quickly.
      const isInDoubt = isSuspect && failure.kind !== 'timeout' && outbox.queued + (spool?.count ?? 0) > 1;
      pace.failed(track, isInDoubt, failure.kind === 'retry' && failure.unreachable === true);
    }
    if (failure.kind === 'refused')
      ledger.reporter.report('retrying', `${failure.message}; kept in the spool for later`);
    else if (pace.isWorthReporting) ledger.reporter.report('retrying', `${failure.message}; retrying`);
  }

  /** Narrows down what fails: smaller batches, then halves in quarantine, down to one record. True if it split. */
  private bisect(batch: Batch, message: string): boolean {
    const { outbox, pace } = this;
    const isLone = batch.entries.length === 1;
    const isIsolated = batch.suspectFailures > 0 && this.deliveries > batch.deliveries;
    batch.suspectFailures++;
    if (isIsolated) batch.isolatedFailures++;
    batch.deliveries = this.deliveries;
    if (batch.suspectFailures >= FAILURES_BEFORE_SHRINKING) outbox.shrinkBelow(batch);
    const quarantined = outbox.batches.filter(({ track }) => track === 'quarantine');
    if (batch.track === 'main') {
      const weight = quarantined.reduce((sum, each) => sum + each.weight, 0);
      const hasRoom = weight < this.parts.settings.maxQueueBytes / 4;
      if (!hasRoom || batch.suspectFailures < FAILURES_BEFORE_QUARANTINE * 2 ** this.quarantines) return false;
      if (this.quarantines++ === 0) pace.resetQuarantine();
      if (isLone) pace.backOff('quarantine');
    }
    outbox.quarantine(batch);
    const isCrowded = quarantined.length >= MAX_BATCHES_IN_QUARANTINE;
    if (!isLone && !isCrowded) {
      // A half is no poison record before it has failed by itself.
      batch.suspectFailures = Math.min(batch.suspectFailures, FAILURES_OF_POISON - 1);
      batch.isolatedFailures = Math.min(batch.isolatedFailures, 1);
      outbox.split(batch);
      return true;
    }
    if (isLone && isIsolated && (isCrowded || batch.isolatedFailures >= ISOLATED_FAILURES_BEFORE_GIVING_UP)) {
      outbox.giveUp(batch, `it keeps failing while others arrive: ${message}`);
      pace.resetQuarantine();
    }
    return false;
  }
}
