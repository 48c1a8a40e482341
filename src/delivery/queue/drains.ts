import type { Urgency } from '../../pipeline/sinks.js';
import type { Timer } from '../../platform/timer.js';
import { earliest, PROBE_MS } from '../timing.js';
import type { Attempts, Pace } from './attempts.js';
import { isPoison, type Outbox, type Parts } from './outbox.js';

/** Now and then a quick drain waits longer than `PROBE_MS`, or a distant receiver would never be found to be back. */
const LONG_PROBE_MS = 1000;
const LONG_PROBE_EVERY_MS = 15_000;

interface Drain {
  /** It waits for the records up to this sequence number. */
  readonly sequence: number;
  readonly urgency: Urgency;
  readonly deadline: number;
  /** It gives up at this time if the receiver has not answered by then. */
  readonly probeUntil: number | undefined;
  /** The receiver's answers and failures before it began. */
  readonly answers: number;
  readonly failures: number;
  readonly timer: Timer;
  readonly resolve: () => void;
}

/**
 * A drain is `sending` while attempts can still help it, `saving` while its records go to the spool instead, and
 * `awaiting-replies` while the last requests before the end come back.
 */
type Progress = 'sending' | 'saving' | 'awaiting-replies' | 'over';

/** Those who wait for records to be delivered: flushes, the shutdown and the end of the process. */
export class Drains {
  private readonly waiting = new Set<Drain>();
  /** What the latest review found. */
  private progress: Progress[] = [];
  private longProbeAt = 0;

  constructor(
    private readonly parts: Parts,
    private readonly outbox: Outbox,
    private readonly pace: Readonly<Pace>,
    private readonly attempts: Attempts,
  ) {}

  get isAnyoneWaiting(): boolean {
    return this.waiting.size > 0;
  }

  get isSaving(): boolean {
    return this.progress.includes('saving');
  }

  /** Whether no request should start, since the end would cut it off and its records would arrive twice. */
  get isTooLateToSend(): boolean {
    const isEnding = [...this.waiting].some(({ urgency }) => urgency === 'final');
    return isEnding && !this.progress.includes('sending');
  }

  /** The newest record that somebody waits for. */
  get sequence(): number {
    let sequence = 0;
    for (const drain of this.waiting) sequence = Math.max(sequence, drain.sequence);
    return sequence;
  }

  /** When `review` may come to another result though nothing has happened. */
  get reviewAt(): number | undefined {
    const { pace } = this;
    if (this.isSaving) return this.parts.clock.now();
    return earliest(
      ...Array.from(this.waiting, (each) => (each.answers === pace.answers ? each.probeUntil : undefined)),
      ...Array.from(this.waiting, (each) => this.replyAwaitedUntil(each)),
    );
  }

  /** `changed` is called if the deadline ends it. */
  add(deadline: number, urgency: Urgency, changed: () => void): Promise<void> {
    const { clock } = this.parts;
    const { answers, failures, isFailing } = this.pace;
    const probeUntil = urgency === 'quick' && isFailing ? clock.now() + this.probeMs() : undefined;
    return new Promise((resolve) => {
      const expire = (): void => {
        this.expire(drain);
        changed();
      };
      const timer = clock.startTimer(expire, deadline - clock.now(), true);
      const { sequence } = this.outbox;
      const drain: Drain = { sequence, urgency, deadline, probeUntil, answers, failures, timer, resolve };
      this.waiting.add(drain);
    });
  }

  /** Ends the drains that are over. True if one was final, so that the process may end next. */
  review(): boolean {
    const drains = [...this.waiting];
    this.progress = drains.map((drain) => this.progressOf(drain));
    const over = drains.filter((_, index) => this.progress[index] === 'over');
    for (const drain of over) this.end(drain);
    return over.some(({ urgency }) => urgency === 'final');
  }

  endAll(): void {
    for (const drain of this.waiting) this.end(drain);
  }

  private probeMs(): number {
    const time = this.parts.clock.now();
    if (time < this.longProbeAt) return PROBE_MS;
    this.longProbeAt = time + LONG_PROBE_EVERY_MS;
    return LONG_PROBE_MS;
  }

  private progressOf(drain: Drain): Progress {
    const { spool } = this.parts;
    const { pace, outbox } = this;
    if (outbox.isInMemory(drain.sequence)) {
      const isHopeless = this.isHopeless(drain);
      if (spool?.hasRoom && (isHopeless || pace.health === 'down')) return 'saving';
      return isHopeless ? 'over' : 'sending';
    }
    if (this.replyAwaitedUntil(drain) !== undefined) return 'awaiting-replies';
    // What is on disk is safe, and is waited for only while the receiver takes it.
    if (drain.urgency === 'quick' || pace.health === 'down' || this.isHopeless(drain)) return 'over';
    if (spool?.hasFiles || spool?.isScanning || outbox.batches.some((it) => it.hold && !isPoison(it))) {
      return 'sending';
    }
    // A request that the end cuts off is made again, and its records arrive twice.
    return drain.urgency === 'final' && this.attempts.startsOn('main').length > 0 ? 'awaiting-replies' : 'over';
  }

  /** A receiver that was down may be back and have the last request's records, so the end waits a little for its answer. */
  private replyAwaitedUntil({ urgency }: Drain): number | undefined {
    const starts = urgency === 'final' && this.pace.health === 'down' ? this.attempts.startsOn('main') : [];
    const time = Math.max(...starts) + LONG_PROBE_MS;
    return time > this.parts.clock.now() ? time : undefined;
  }

  private isHopeless({ urgency, deadline, probeUntil, answers, failures }: Drain): boolean {
    const { pace, attempts } = this;
    if (urgency === 'quick' && pace.failures > failures) return true;
    const giveUpAt = probeUntil !== undefined && pace.answers === answers ? Math.min(probeUntil, deadline) : deadline;
    if (probeUntil !== undefined && this.parts.clock.now() >= giveUpAt) return true;
    if (attempts.count > 0) return false;
    return pace.readyAt('main', true) > giveUpAt || (urgency === 'final' && pace.isUnreachable);
  }

  private expire(drain: Drain): void {
    const { pace, attempts } = this;
    if (drain.urgency === 'quick' && pace.answers === drain.answers && attempts.count > 0) pace.markDown();
    if (this.outbox.isInMemory(drain.sequence)) this.outbox.saveNow('all');
    this.end(drain);
  }

  private end(drain: Drain): void {
    const { pace, attempts } = this;
    const { clock, ledger } = this.parts;
    if (drain.urgency === 'quick' && drain.probeUntil === undefined)
      this.longProbeAt = clock.now() + LONG_PROBE_EVERY_MS;
    // A frozen process may never get to say so.
    if (drain.urgency === 'quick' && this.outbox.isInMemory(drain.sequence)) {
      const cause = attempts.count > 0 ? 'no answer yet' : attempts.obstacle;
      ledger.reporter.report('retrying', `records stay queued for now (${cause})`);
    }
    // A write that the receiver does not read would keep the process alive past the deadline.
    if (drain.urgency === 'final' && attempts.count > 0) {
      attempts.cancel();
      pace.backOff('main');
      pace.backOff('quarantine');
    }
    drain.timer?.stop();
    this.waiting.delete(drain);
    drain.resolve();
  }
}
