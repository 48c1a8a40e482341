import type { Urgency } from '../../pipeline/sinks.js';
import type { Timer } from '../../platform/timer.js';
import { SEVERITY } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Blocking } from '../blocking.js';
import { earliest } from '../clock.js';
import { Attempts } from './attempts.js';
import type { Batch, Track } from './batches.js';
import { Drains, REFUSALS_AT_THE_END } from './drains.js';
import { Outbox } from './outbox.js';
import { isLostCause, Outcomes } from './outcomes.js';
import { Pace } from './pace.js';
import type { Parts } from './parts.js';
import { Schedule, type Source } from './schedule.js';

/** Less time than this is not worth starting a worker for. */
const SHORTEST_ATTEMPT_MS = 30;
/** A blocking wait looks this often whether it was called off. */
const LONGEST_SLEEP_MS = 50;
/** Making a request takes a few milliseconds of the event loop. */
const STARTS_PER_STEP = 2;

/** While it is `ending`, the refusals that the pace counts were met at the end, and so are not stale. */
type Phase = 'running' | 'ending' | 'closed';

/** Drives the delivery of one exporter. Each step does a slice of what is due, and sets one timer for the next. */
export class Dispatcher {
  private phase: Phase = 'running';
  private readonly outbox: Outbox;
  private readonly pace: Pace;
  private readonly outcomes: Outcomes;
  private readonly attempts: Attempts;
  private readonly drains: Drains;
  private readonly schedule: Schedule;
  private alarm: { readonly at: number; readonly timer: Timer } | undefined;
  /** The sources take turns, so that new records never wait for a long replay, nor it for them. */
  private lastSource: Source | undefined;

  constructor(private readonly parts: Parts) {
    const outbox = new Outbox(parts);
    const pace = new Pace(parts.settings.retry, parts.clock);
    this.outbox = outbox;
    this.pace = pace;
    this.outcomes = new Outcomes(parts, outbox, pace);
    this.attempts = new Attempts(parts, outbox.batches, pace, this.outcomes);
    this.drains = new Drains(parts, outbox, pace, this.attempts, this.outcomes);
    this.schedule = new Schedule(parts, outbox, pace, this.attempts, this.drains);
  }

  /** Records that are in memory alone. */
  get queued(): number {
    return this.outbox.queued;
  }

  get isSending(): boolean {
    return this.attempts.count > 0;
  }

  /** Takes up the spool's files of the exporter with this name. */
  open(name: string): void {
    this.parts.spool?.open(name);
    this.plan();
  }

  /** Never sends inside a log call: the call stays quick, and an exit right after it finds nothing in flight. */
  add(record: LogRecord): void {
    const { outbox } = this;
    const isNews = outbox.add(record);
    const isFatal = record.severity >= SEVERITY.fatal;
    if (!isNews && !isFatal) return;
    if (isFatal) this.schedule.urgentSequence = outbox.sequence;
    if (outbox.oldestLoose?.sequence === outbox.sequence) this.parts.destination.prepare?.();
    this.plan();
  }

  /** Sends what is held without waiting for batches to fill. */
  hurry(): void {
    this.schedule.urgentSequence = this.outbox.sequence;
    this.plan();
  }

  /** Says that the process goes on, after what looked like its end. */
  resume(): void {
    if (this.phase === 'ending') this.phase = 'running';
  }

  /** Waits for all earlier records, until `deadline` at most. */
  drain(deadline: number, urgency: Urgency): Promise<void> {
    if (this.phase === 'closed') return Promise.resolve();
    if (urgency === 'final') this.beginEnding();
    // What ran out while the process was frozen is no failure of this drain.
    this.attempts.expire();
    const over = this.drains.add(deadline, urgency, () => this.plan());
    this.step(true);
    return over;
  }

  /** Delivers without the event loop, and then spools or counts what is left. */
  *drainBlocking(deadline: number): Blocking {
    const { clock, spool, settings, isOutOfPatience } = this.parts;
    const { pace, outbox, attempts } = this;
    attempts.cancel();
    this.beginEnding();
    while (!isOutOfPatience() && pace.refusals < REFUSALS_AT_THE_END && !(spool?.hasRoom && pace.health === 'down')) {
      spool?.tend();
      const track = this.trackAtTheEnd();
      if (track === undefined) break;
      const startAt = Math.max(pace.readyAt(track, true), clock.now());
      if (deadline - startAt < SHORTEST_ATTEMPT_MS) break;
      const batches = this.batchesAtTheEnd(track);
      // Nothing can be saved during the wait, and whoever is tired of it sends SIGKILL.
      outbox.saveNow('all');
      while (clock.now() < startAt && !isOutOfPatience()) yield Math.min(startAt - clock.now(), LONGEST_SLEEP_MS);
      if (batches.length > 0)
        yield* attempts.sendBlocking(batches, Math.min(deadline - clock.now(), settings.timeoutMs));
    }
    this.giveUp('the process ended');
  }

  close(): void {
    this.phase = 'closed';
    this.giveUp('shut down');
  }

  /** Answers come in bunches, so only a step that has its turn of the event loop to itself reads from the disk. */
  private step(mayLoad: boolean): void {
    const { outbox, drains } = this;
    if (this.phase === 'closed') return;
    this.clearAlarm();
    this.attempts.expire();
    if (mayLoad) this.parts.spool?.tend();
    const isLastStep = drains.review();
    if (!isLastStep) this.startAttempts(mayLoad);
    if (mayLoad && drains.isSaving) outbox.saveNow('slice');
    else if (mayLoad) outbox.saveOld();
    this.plan();
  }

  private startAttempts(mayLoad: boolean): void {
    const { clock, isLeaving } = this.parts;
    for (let started = 0; started < STARTS_PER_STEP || isLeaving(); started++) {
      const times = this.schedule.timetable();
      const fresh = this.schedule.isMemoryUrgent ? (['memory', 'disk'] as const) : (['disk', 'memory'] as const);
      const due = (['aside', 'retry', ...fresh] as const).filter((each) => (times[each] ?? Infinity) <= clock.now());
      const source = due.find((each) => each !== this.lastSource) ?? due[0];
      if (source === undefined || (source === 'disk' && (!mayLoad || started > 0))) return;
      this.lastSource = source;
      const batch = this.take(source);
      if (batch) this.attempts.start(batch, () => this.step(false));
    }
  }

  private take(source: Source): Batch | undefined {
    const { outbox } = this;
    if (source === 'memory') return outbox.cut();
    if (source === 'disk') return outbox.load();
    const batch = outbox.batches.next(source === 'aside' ? 'aside' : 'main');
    return batch && outbox.withinSize(batch);
  }

  /** Makes sure that there is a step when the next thing is due. */
  private plan(): void {
    const { outbox, attempts, drains } = this;
    const { spool, clock, setPending } = this.parts;
    if (this.phase === 'closed') return;
    setPending(!outbox.isEmpty);
    const sendAts = Object.values(this.schedule.timetable());
    const at = earliest(...sendAts, attempts.expireAt, outbox.saveAt, spool?.tendAt, drains.reviewAt);
    if (at === undefined) return;
    const time = clock.now();
    if (this.alarm && this.alarm.at <= Math.max(at, time)) return;
    this.clearAlarm();
    this.alarm = { at: Math.max(at, time), timer: clock.startTimer(() => this.step(true), at - time) };
  }

  private clearAlarm(): void {
    this.alarm?.timer?.stop();
    this.alarm = undefined;
  }

  /** However long the receiver was away, it gets one more chance. */
  private beginEnding(): void {
    if (this.phase !== 'running') return;
    this.phase = 'ending';
    this.pace.refusals = Math.min(this.pace.refusals, REFUSALS_AT_THE_END - 1);
  }

  private hopefulAside(): Batch | undefined {
    return this.outbox.batches.all.find((batch) => batch.track === 'aside' && !isLostCause(batch));
  }

  private trackAtTheEnd(): Track | undefined {
    const { outbox, pace } = this;
    const { spool } = this.parts;
    const hasMain = outbox.batches.next('main') || outbox.oldestLoose || spool?.hasFiles || spool?.isScanning;
    if (this.hopefulAside() === undefined) return hasMain ? 'main' : undefined;
    const mainAt = Math.max(pace.readyAt('aside', true), this.parts.clock.now());
    return hasMain && pace.readyAt('main', true) <= mainAt ? 'main' : 'aside';
  }

  private batchesAtTheEnd(track: Track): Batch[] {
    if (track === 'aside') return [this.outbox.withinSize(this.hopefulAside() as Batch)];
    const batches: Batch[] = [];
    const { window } = this.schedule;
    while (batches.length === 0 || (batches.length < window && this.outbox.hasRoomForBatch)) {
      const batch = this.take('retry') ?? this.take('memory') ?? this.take('disk');
      if (batch === undefined) break;
      this.outbox.batches.setState(batch, 'sending');
      batches.push(batch);
    }
    return batches;
  }

  private giveUp(occasion: string): void {
    this.attempts.cancel();
    this.drains.endAll();
    this.clearAlarm();
    this.parts.setPending(false);
    this.outbox.abandon(`${occasion} before they could be sent (${this.outcomes.obstacle})`);
  }
}
