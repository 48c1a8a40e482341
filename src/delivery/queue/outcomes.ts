import type { Outcome } from '../destination.js';
import type { Batch } from './batches.js';
import type { Outbox } from './outbox.js';
import type { Pace } from './pace.js';
import type { Parts } from './parts.js';

/** A single hiccup is not news. */
const QUIET_FAILURES = 2;
const STRIKES_BEFORE_SHRINKING = 2;
const STRIKES_BEFORE_ASIDE = 3;
/** A lone record with this many strikes and a proof is not waited for. */
const STRIKES_OF_A_LOST_CAUSE = 6;
const PROOFS_BEFORE_GIVING_UP = 10;
const MAX_BATCHES_ASIDE = 64;

/** A failure that the sender found by itself is `silent`: the attempt's time ran out. */
export type Ending = Outcome | { readonly kind: 'silent'; readonly message: string };

type Failure = Extract<Ending, { kind: 'retry' | 'refused' | 'silent' }>;

/** What was known when an attempt started. */
export interface Start {
  readonly at: number;
  readonly failures: number;
}

/** Whether a batch is one record that keeps failing although the receiver takes others. */
export function isLostCause({ entries, track, history }: Batch): boolean {
  return track === 'aside' && entries.length === 1 && history.proofs > 0 && history.strikes >= STRIKES_OF_A_LOST_CAUSE;
}

function waitAskedBy(ending: Ending): number | undefined {
  if (ending.kind === 'silent') return undefined;
  return ending.kind === 'retry' ? ending.afterMs : ending.pauseMs;
}

/** A reset, a timeout or a 500 may be the receiver's fault, or that of one record, or of the batch's size. */
function mayBeTheBatch(failure: Failure): boolean {
  if ((waitAskedBy(failure) ?? 0) > 0) return false;
  return failure.kind !== 'retry' || !(failure.unreachable || failure.busy || failure.untried);
}

/** Decides what the end of an attempt means for its batch and for the pace. */
export class Outcomes {
  /** Why records are still here, should they have to be given up. */
  obstacle = 'no answer within shutdownTimeoutMs';
  private deliveries = 0;
  /** Since the latest delivery. In an outage each doubles the strikes that the next needs, so few lose their turn. */
  private movesAside = 0;

  constructor(
    private readonly parts: Parts,
    private readonly outbox: Outbox,
    private readonly pace: Pace,
  ) {}

  settle(batch: Batch, ending: Ending, start: Start): void {
    const { outbox, pace } = this;
    const { clock, spool, ledger } = this.parts;
    const message = ending.message ? this.parts.scrub(ending.message) : '';
    outbox.batches.setState(batch, 'ready');
    pace.wait(waitAskedBy(ending));
    if (ending.kind === 'retry' || ending.kind === 'silent' || (ending.kind === 'refused' && spool)) {
      this.failed(batch, { ...ending, message }, start);
      return;
    }
    this.obstacle = 'the receiver needs longer than shutdownTimeoutMs';
    pace.answered(batch.track, clock.now() - start.at);
    if (ending.kind === 'delivered') {
      const rejected = Math.min(Math.max(Math.floor(ending.rejected || 0), 0), batch.entries.length);
      this.deliveries++;
      this.movesAside = 0;
      outbox.size.regrow();
      outbox.delivered(batch, rejected, message || 'the receiver rejected them');
      if (rejected === 0 && message) ledger.reporter.report('warning', message);
    } else if (ending.kind === 'too-large' && batch.entries.length > 1) {
      outbox.size.shrink(batch.entries);
      outbox.batches.split(batch);
    } else {
      outbox.rejected(batch, message);
    }
  }

  private failed(batch: Batch, failure: Failure, start: Start): void {
    const { outbox, pace } = this;
    const { ledger, settings, spool } = this.parts;
    const { track } = batch;
    const isStrike = mayBeTheBatch(failure);
    const wasTried = !(failure.kind === 'retry' && failure.untried);
    const attempts = batch.history.attempts + (wasTried ? 1 : 0);
    batch.history = { ...batch.history, attempts };
    this.obstacle = failure.message;
    let wasSplit = false;
    if (attempts >= settings.retry.attempts) {
      outbox.giveUp(batch, `given up after ${attempts} attempt${attempts > 1 ? 's' : ''}: ${failure.message}`);
    } else if (isStrike) {
      wasSplit = this.strike(batch, failure.message);
    }
    if (isStrike && track === 'aside') {
      pace.suspectFailed(wasSplit);
    } else if (start.failures === pace.failures || track === 'aside') {
      // Doubt is worth the time only if something else can be tried, and a failure comes quickly.
      const isInDoubt = isStrike && failure.kind !== 'silent' && outbox.queued + (spool?.count ?? 0) > 1;
      pace.failed(track, isInDoubt, failure.kind === 'retry' && failure.unreachable === true);
    }
    if (failure.kind === 'refused')
      ledger.reporter.report('retrying', `${failure.message}; kept in the spool for later`);
    else if (pace.failuresInARow > QUIET_FAILURES) ledger.reporter.report('retrying', `${failure.message}; retrying`);
  }

  /** Narrows down what fails: smaller batches, then halves on the side, until one record is left. True if it split. */
  private strike(batch: Batch, message: string): boolean {
    const { outbox, deliveries } = this;
    const { batches } = outbox;
    const before = batch.history;
    const isProof = before.strikes > 0 && deliveries > before.deliveries;
    const history = { ...before, strikes: before.strikes + 1, proofs: before.proofs + (isProof ? 1 : 0), deliveries };
    batch.history = history;
    if (history.strikes >= STRIKES_BEFORE_SHRINKING) outbox.size.shrink(batch.entries);
    const aside = batches.all.filter(({ track }) => track === 'aside');
    if (batch.track === 'main') {
      const weight = aside.reduce((sum, each) => sum + each.weight, 0);
      const hasRoom = weight < this.parts.settings.maxQueueBytes / 4;
      if (!hasRoom || history.strikes < STRIKES_BEFORE_ASIDE * 2 ** this.movesAside) return false;
      if (this.movesAside++ === 0) this.pace.backoffs.aside.reset();
      if (batch.entries.length === 1) this.pace.backoffs.aside.lengthen();
      batches.setAside(batch, 'first');
    }
    const isCrowded = aside.length >= MAX_BATCHES_ASIDE;
    if (batch.entries.length > 1 && !isCrowded) {
      // A half is no lost cause before it has failed by itself.
      const strikes = Math.min(history.strikes, STRIKES_OF_A_LOST_CAUSE - 1);
      batch.history = { ...history, strikes, proofs: Math.min(history.proofs, 1) };
      // Behind the other halves, so that one bad record never means a long run of failures.
      for (const half of batches.split(batch)) batches.setAside(half, 'last');
      return true;
    }
    batches.setAside(batch, 'last');
    if (batch.entries.length === 1 && isProof && (isCrowded || history.proofs >= PROOFS_BEFORE_GIVING_UP)) {
      outbox.giveUp(batch, `it keeps failing while others arrive: ${message}`);
      this.pace.backoffs.aside.reset();
    }
    return false;
  }
}
