import { type Context, createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import { context, insideOutput } from '../../context/active.js';
import { sleepSync } from '../../platform/runtime.js';
import { now, startTimer, type Timer } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import { SEVERITY } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Destination, Outcome } from '../destination.js';
import { addPending, drainAllSync, isExiting, isLeaving, removePending, type Urgency } from '../exit/exit.js';
import { type ExporterHost, ManagedExporter } from '../managed-exporter.js';
import { type Batch, Outbox } from './outbox.js';
import { Pace } from './pace.js';
import type { QueueSettings } from './queue-settings.js';

/** At the end of the process, this many refused connections in a row end the wait. */
const REFUSALS_AT_THE_END = 2;
/** Less time than this is not worth starting a worker for. */
const SHORTEST_ATTEMPT_MS = 30;
const SPOOL_WATCH_MS = 30_000;

/** Requests for logs are not traced, and belong to no request that happened to log. The key is OTel's own. */
export const SENDING_CONTEXT: Context = insideOutput(ROOT_CONTEXT).setValue(
  createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING'),
  true,
);

interface Attempt {
  readonly batch: Batch;
  readonly startedAt: number;
  readonly controller: AbortController;
  readonly timer: Timer;
}

interface Waiter {
  /** It waits for the records up to this sequence number. */
  readonly sequence: number;
  readonly deadline: number;
  readonly urgency: Urgency;
  readonly timer: Timer;
  readonly resolve: () => void;
}

/** A network exporter: batches, retries and the end of the process, for any `Destination`. */
export class QueuedExporter extends ManagedExporter {
  override readonly isRemote: boolean = true;
  private readonly outbox: Outbox;
  private readonly pace = new Pace();
  private readonly attempts = new Set<Attempt>();
  private readonly waiters = new Set<Waiter>();
  private timer: Timer;
  private wakeAt = Infinity;
  /** When the oldest waiting record has waited long enough for its batch to fill. */
  private dueAt = Infinity;
  /** Why records are still here, should they have to be given up. */
  private obstacle = 'no answer within shutdownTimeoutMs';
  /** Whether the refusals that `pace` counts were met at the end, and so are not stale. */
  private isEnding = false;

  constructor(
    name: string,
    private readonly destination: Destination,
    private readonly settings: QueueSettings,
  ) {
    super(name);
    this.outbox = new Outbox(this, destination, settings);
    this.openSpool();
    // The first record may be that of a crash.
    if (destination.prepare) startTimer(() => this.isClosed || destination.prepare?.(), 0);
  }

  override attach(host: ExporterHost, name: string): void {
    super.attach(host, name);
    this.openSpool();
  }

  protected get queued(): number {
    return this.outbox.queued;
  }

  protected override get spooled(): number {
    return this.outbox.spooled;
  }

  protected receive(record: LogRecord): void {
    if (this.isClosed) {
      this.lose(1, 'closed', 'logged after shutdown');
      return;
    }
    this.outbox.add(record);
    if (this.dueAt === Infinity) {
      this.sendBy(now() + this.settings.batchDelayMs);
      this.destination.prepare?.();
    }
    if (record.severity >= SEVERITY.fatal) this.sendBy(0);
    else if (this.pace.failures === 0 && this.outbox.hasBatch) this.wake(0);
    if (isExiting()) {
      addPending(this, 'network');
      drainAllSync();
    } else {
      this.isEnding = false;
    }
  }

  drain(deadline: number, urgency: Urgency): Promise<void> {
    if (this.isClosed) return Promise.resolve();
    if (urgency === 'final') this.beginEnding();
    return new Promise((resolve) => {
      const timer = startTimer(() => this.endWait(waiter), deadline - now(), true);
      const waiter: Waiter = { sequence: this.outbox.sequence, deadline, urgency, timer, resolve };
      this.waiters.add(waiter);
      this.pump();
    });
  }

  drainSync(deadline: number): void {
    const { outbox, pace, destination } = this;
    this.cancelAttempts();
    this.beginEnding();
    while (destination.sendSync && outbox.hasWork && pace.refusals < REFUSALS_AT_THE_END) {
      const startAt = Math.max(pace.nextAttemptAt(true), now());
      if (deadline - startAt < SHORTEST_ATTEMPT_MS || (pace.failures > 0 && outbox.spool)) break;
      sleepSync(startAt - now());
      const batches = Array.from({ length: this.window() }, () => outbox.take(false) ?? outbox.take(true)).filter(
        (batch) => batch !== undefined,
      );
      if (batches.length === 0) break;
      const outcomes = this.sendSync(batches, Math.min(deadline - now(), this.settings.timeoutMs));
      for (const [index, batch] of batches.entries()) this.settle(batch, outcomes[index] as Outcome, startAt);
    }
    this.giveUp('the process ended');
  }

  protected release(): void {
    this.giveUp('shut down');
    this.destination.close?.();
  }

  /** However long the receiver was away, it gets one more chance. */
  private beginEnding(): void {
    if (!this.isEnding) this.pace.refusals = Math.min(this.pace.refusals, REFUSALS_AT_THE_END - 1);
    this.isEnding = true;
  }

  private openSpool(): void {
    const { spool } = this.outbox;
    spool?.open(this.name);
    if (spool?.hasWork) this.sendBy(0);
    else if (spool) this.wake(now() + SPOOL_WATCH_MS);
  }

  private sendBy(time: number): void {
    this.dueAt = Math.min(this.dueAt, time);
    addPending(this, 'network');
    this.wake(time);
  }

  /** Never sends inside a log call: the call stays quick, and an exit right after it finds nothing in flight. */
  private wake(time: number): void {
    if (time >= this.wakeAt) return;
    this.timer?.stop();
    this.timer = startTimer(() => this.pump(), time - now());
    this.wakeAt = time;
  }

  /** Requests at a time. One keeps the order, so there are more only where one would be too slow. */
  private window(): number {
    return this.pace.isReceiverSlow || isLeaving() ? (this.destination.concurrency ?? 1) : 1;
  }

  /** Starts what may be started, frees those who may stop waiting, and sets the timer. */
  private pump(): void {
    const { outbox, pace, attempts, waiters } = this;
    if (this.isClosed) return;
    this.timer?.stop();
    this.wakeAt = Infinity;
    const time = now();
    // Edge runtimes cancel a request's timers and fetches along with it.
    for (const attempt of attempts) if (time - attempt.startedAt >= this.settings.timeoutMs) this.expire(attempt);
    const isDue = waiters.size > 0 || time >= this.dueAt || outbox.spool?.hasWork === true;
    if (pace.failures > 0 && isDue) outbox.spill();
    const attemptAt = pace.nextAttemptAt(waiters.size > 0);
    while (time >= attemptAt && attempts.size < this.window() && (isDue || outbox.hasBatch)) {
      // Records in memory are the ones at risk, so for a flush they go before those on disk.
      const batch = (waiters.size > 0 ? outbox.take(false) : undefined) ?? outbox.take(true);
      if (batch === undefined) break;
      this.start(batch);
    }
    for (const waiter of waiters) if (this.isWaitOver(waiter, attemptAt)) this.endWait(waiter);
    if (!outbox.hasWork || (pace.failures > 0 && outbox.queued === 0)) this.dueAt = Infinity;
    if (outbox.hasWork && time < attemptAt) this.wake(attemptAt);
    if (this.dueAt > time) this.wake(this.dueAt);
    if (outbox.spool) this.wake(time + (pace.failures > 0 ? this.settings.batchDelayMs || 50 : SPOOL_WATCH_MS));
    if (outbox.hasWork || attempts.size > 0) addPending(this, 'network');
    else removePending(this);
  }

  private isWaitOver({ sequence, deadline, urgency }: Waiter, attemptAt: number): boolean {
    const { outbox, pace } = this;
    if (outbox.holds(sequence)) {
      const isHopeless =
        attemptAt > deadline ||
        (urgency === 'quick' && pace.failures > 0) ||
        (urgency === 'final' && pace.refusals >= REFUSALS_AT_THE_END);
      return isHopeless && this.attempts.size === 0;
    }
    // What is on disk is safe, and is waited for only while the receiver takes it.
    return pace.failures > 0 || ![...this.attempts].some(({ batch }) => batch.file);
  }

  private endWait(waiter: Waiter): void {
    // A write that the receiver does not read would keep the process alive past the deadline.
    if (waiter.urgency === 'final' && this.outbox.holds(waiter.sequence)) this.cancelAttempts();
    if (this.outbox.holds(waiter.sequence)) this.outbox.spill();
    waiter.timer?.stop();
    this.waiters.delete(waiter);
    waiter.resolve();
  }

  private start(batch: Batch): void {
    const controller = new AbortController();
    const { timeoutMs } = this.settings;
    const timer = startTimer(() => {
      this.expire(attempt);
      this.pump();
    }, timeoutMs);
    const attempt: Attempt = { batch, controller, timer, startedAt: now() };
    this.attempts.add(attempt);
    const send = async (): Promise<Outcome> => this.destination.send(batch.entries, controller.signal);
    void context
      .with(SENDING_CONTEXT, send)
      .catch((thrown: unknown): Outcome => ({ kind: 'retry', message: reasonOf(thrown) }))
      .then((outcome) => {
        if (!this.stop(attempt)) return;
        this.settle(batch, outcome, attempt.startedAt);
        this.pump();
      });
  }

  /** False if the attempt had been stopped before. */
  private stop(attempt: Attempt): boolean {
    attempt.timer?.stop();
    return this.attempts.delete(attempt);
  }

  private expire(attempt: Attempt): void {
    this.stop(attempt);
    attempt.controller.abort();
    this.settle(attempt.batch, { kind: 'retry', message: `no answer in ${this.settings.timeoutMs} ms` }, 0);
  }

  private cancelAttempts(): void {
    for (const attempt of this.attempts) {
      this.stop(attempt);
      attempt.controller.abort();
      this.outbox.giveBack(attempt.batch);
    }
  }

  private sendSync(batches: readonly Batch[], timeoutMs: number): Outcome[] {
    try {
      const entries = batches.map((batch) => batch.entries);
      return this.destination.sendSync?.(entries, timeoutMs) ?? [];
    } catch (thrown) {
      return batches.map(() => ({ kind: 'retry', message: reasonOf(thrown), unreachable: true }));
    }
  }

  private settle(batch: Batch, outcome: Outcome, startedAt: number): void {
    const { outbox, pace } = this;
    const message = outcome.message ? this.scrub(outcome.message) : '';
    if (outcome.kind === 'retry') {
      pace.failed(outcome.afterMs, outcome.unreachable === true);
      outbox.giveBack(batch);
      this.obstacle = message;
      this.dueAt = 0;
      // A single hiccup is not news.
      if (pace.failures > REFUSALS_AT_THE_END) this.reporter.report('retrying', `${message}; retrying`);
      return;
    }
    this.obstacle = 'the receiver needs longer than shutdownTimeoutMs';
    pace.answered(now() - startedAt, outcome.kind === 'delivered' ? outcome.pauseMs : undefined);
    if (outcome.kind === 'delivered') {
      const rejected = Math.min(Math.max(Math.floor(outcome.rejected || 0), 0), batch.entries.length);
      outbox.delivered(batch, rejected, message || 'the receiver rejected them');
      if (rejected === 0 && message) this.reporter.report('warning', message);
    } else if (outcome.kind === 'too-large' && batch.entries.length > 1) {
      outbox.split(batch);
    } else {
      outbox.drop(batch, 'rejected', message);
    }
  }

  private giveUp(occasion: string): void {
    this.cancelAttempts();
    this.outbox.abandon(`${occasion} before they could be sent (${this.obstacle})`);
    for (const waiter of this.waiters) this.endWait(waiter);
    this.timer?.stop();
    this.wakeAt = Infinity;
    this.dueAt = Infinity;
    removePending(this);
  }
}
