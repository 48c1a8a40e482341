import type { Urgency } from '../../pipeline/sinks.js';
import type { Timer } from '../../platform/timer.js';
import { SEVERITY } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Blocking } from '../blocking.js';
import { earliest } from '../timing.js';
import { Attempts, Pace } from './attempts.js';
import { Drains } from './drains.js';
import { type Batch, isPoison, Outbox, type Parts, type Track } from './outbox.js';

/** Less time than this is not worth starting a worker for. */
const SHORTEST_ATTEMPT_MS = 30;
/** A blocking wait looks this often whether it was called off. */
const LONGEST_SLEEP_MS = 50;
/** Making a request takes a few milliseconds of the event loop. */
const STARTS_PER_STEP = 2;
/** A request that has had no answer for this long no longer keeps the next one waiting. */
const OVERDUE_MS = 1000;
/** One request at a time keeps the order, so there are more only if what waits would take longer than this. */
const TOLERATED_LAG_MS = 500;
/** On an edge runtime, a drain looks this often whether there is something for it to send. */
const EDGE_POLL_MS = 10;

/** Where a batch comes from: those in quarantine, those to be sent again, the spool's files or the queue. */
type Source = 'quarantine' | 'retry' | 'disk' | 'memory';

/** When each source may next be sent from. One that is missing has nothing, or must wait for an answer. */
type Timetable = { [Each in Source]?: number };

/** While it is `ending`, the refusals that the pace counts were met at the end, and so are not stale. */
type Phase = 'running' | 'ending' | 'closed';

/** Drives the delivery of one exporter. Each step does a slice of what is due, and sets one timer for the next. */
export class Dispatcher {
  private phase: Phase = 'running';
  private readonly outbox: Outbox;
  private readonly pace: Readonly<Pace>;
  private readonly attempts: Attempts;
  private readonly drains: Drains;
  /** The newest record that does not wait for its batch to fill: it is fatal, or the process may soon end. */
  private urgentSequence = 0;
  private alarm: { readonly at: number; readonly timer: Timer } | undefined;
  /** The sources take turns, so that new records never wait for a long replay, nor it for them. */
  private lastSource: Source | undefined;
  private polledAt = 0;

  constructor(private readonly parts: Parts) {
    this.outbox = new Outbox(parts);
    this.pace = new Pace(parts);
    this.attempts = new Attempts(parts, this.outbox, this.pace);
    this.drains = new Drains(parts, this.outbox, this.pace, this.attempts);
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
    if (isFatal) this.urgentSequence = outbox.sequence;
    if (outbox.oldestLoose?.sequence === outbox.sequence) this.parts.destination.prepare?.();
    this.plan();
  }

  /** Sends what is held without waiting for batches to fill. */
  hurry(): void {
    this.urgentSequence = this.outbox.sequence;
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
    if (this.parts.isHandlerBound) return this.sendFromHandler(over, deadline);
    this.step(true);
    return over;
  }

  /** Delivers without the event loop, and then spools or counts what is left. */
  *drainBlocking(deadline: number): Blocking {
    const { clock, spool, settings, isOutOfPatience } = this.parts;
    const { pace, outbox, attempts } = this;
    attempts.cancel();
    this.beginEnding();
    while (!isOutOfPatience() && !pace.isUnreachable && !(spool?.hasRoom && pace.health === 'down')) {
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

  /**
   * An edge runtime cancels a request when the handler that began it is done, whoever's records it holds. So there each
   * drain starts requests from timers of its own handler, and lasts until those requests have ended.
   */
  private async sendFromHandler(over: Promise<void>, deadline: number): Promise<void> {
    const { clock } = this.parts;
    let isOver = false;
    let requests = 0;
    const ended = (): void => {
      requests--;
      this.step(false);
    };
    const start = (batch: Batch): void => {
      requests++;
      this.attempts.start(batch, ended);
    };
    void over.then(() => {
      isOver = true;
    });
    this.step(true, start);
    await Promise.resolve();
    while (!isOver || (requests > 0 && this.isSending && clock.now() < deadline)) {
      const hasTimer = await new Promise(
        (resolve) => clock.startTimer(() => resolve(true), EDGE_POLL_MS, true) ?? resolve(false),
      );
      if (!hasTimer) return over;
      // One of the handlers that wait is enough to look.
      if (isOver || clock.now() - this.polledAt < EDGE_POLL_MS / 2) continue;
      this.polledAt = clock.now();
      this.step(true, start);
    }
  }

  /** Whether only those who wait may start requests. */
  private get isLeftToDrains(): boolean {
    return this.parts.isHandlerBound && this.drains.isAnyoneWaiting;
  }

  /** Answers come in bunches, so only a step that has its turn of the event loop to itself reads from the disk. */
  private step(mayLoad: boolean, startForDrain?: (batch: Batch) => void): void {
    const { outbox, drains } = this;
    if (this.phase === 'closed') return;
    this.clearAlarm();
    this.attempts.expire();
    if (mayLoad) this.parts.spool?.tend();
    const isLastStep = drains.review();
    // An answer may have ended the last wait of its handler.
    const mayStart = startForDrain || !(this.isLeftToDrains || (this.parts.isHandlerBound && !mayLoad));
    if (!isLastStep && mayStart) this.startAttempts(mayLoad, startForDrain);
    if (mayLoad && drains.isSaving) outbox.saveNow('slice');
    else if (mayLoad) outbox.saveOld();
    this.plan();
  }

  private startAttempts(mayLoad: boolean, startForDrain?: (batch: Batch) => void): void {
    const { clock, isLeaving } = this.parts;
    for (let started = 0; started < STARTS_PER_STEP || isLeaving(); started++) {
      const times = this.timetable();
      const fresh = this.isMemoryUrgent ? (['memory', 'disk'] as const) : (['disk', 'memory'] as const);
      const due = (['quarantine', 'retry', ...fresh] as const).filter(
        (each) => (times[each] ?? Infinity) <= clock.now(),
      );
      const source = due.find((each) => each !== this.lastSource) ?? due[0];
      if (source === undefined || (source === 'disk' && (!mayLoad || started > 0))) return;
      this.lastSource = source;
      const batch = this.take(source);
      if (batch && startForDrain) startForDrain(batch);
      else if (batch) this.attempts.start(batch, () => this.step(false));
    }
  }

  /** How many requests may be under way at a time. */
  private get window(): number {
    const { pace, outbox } = this;
    const { destination, spool, isLeaving } = this.parts;
    const lagMs = outbox.batchesWaiting * pace.replyMs;
    const isBehind = lagMs > TOLERATED_LAG_MS || spool?.hasFiles || this.attempts.count > 1;
    const isWide = (pace.health === 'slow' && isBehind && outbox.hasRoomForBatch) || isLeaving();
    return isWide ? (destination.concurrency ?? 1) : 1;
  }

  /** Whether the oldest record in the queue is urgent or waited for, or has such a record behind it. */
  private get isMemoryUrgent(): boolean {
    return (this.outbox.oldestLoose?.sequence ?? Infinity) <= Math.max(this.urgentSequence, this.drains.sequence);
  }

  private timetable(): Timetable {
    const { outbox, pace, attempts, drains } = this;
    const { destination, settings } = this.parts;
    const times: Timetable = {};
    if (attempts.count >= (destination.concurrency ?? 1) || drains.isTooLateToSend) return times;
    const inHurry = drains.isAnyoneWaiting;
    if (outbox.next('quarantine') && attempts.startsOn('quarantine').length === 0) {
      times.quarantine = pace.readyAt('quarantine', inHurry);
    }
    const latestStart = attempts.startsOn('main').at(-1);
    const mustWait = latestStart !== undefined && this.window === 1;
    if (mustWait && pace.isFailing) return times;
    const readyAt = Math.max(pace.readyAt('main', inHurry), mustWait ? latestStart + OVERDUE_MS : 0);
    if (outbox.next('main')) return { ...times, retry: readyAt };
    const { diskDueAt, oldestLoose } = outbox;
    if (diskDueAt !== undefined) times.disk = inHurry ? readyAt : Math.max(readyAt, diskDueAt);
    if (oldestLoose === undefined) return times;
    const isDue = outbox.hasFullBatch || this.isMemoryUrgent;
    return { ...times, memory: isDue ? readyAt : Math.max(readyAt, oldestLoose.since + settings.batchDelayMs) };
  }

  private take(source: Source): Batch | undefined {
    const { outbox } = this;
    if (source === 'memory') return outbox.cut();
    if (source === 'disk') return outbox.load();
    const batch = outbox.next(source === 'quarantine' ? 'quarantine' : 'main');
    return batch && outbox.withinSize(batch);
  }

  /** Makes sure that there is a step when the next thing is due. */
  private plan(): void {
    const { outbox, attempts, drains } = this;
    const { spool, clock, setPending } = this.parts;
    if (this.phase === 'closed') return;
    setPending(!outbox.isEmpty);
    const sendAts = this.isLeftToDrains ? [] : Object.values(this.timetable());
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

  private beginEnding(): void {
    if (this.phase !== 'running') return;
    this.phase = 'ending';
    this.pace.forgetOldRefusals();
  }

  private quarantinedWorthTrying(): Batch | undefined {
    return this.outbox.batches.find((batch) => batch.track === 'quarantine' && !isPoison(batch));
  }

  private trackAtTheEnd(): Track | undefined {
    const { outbox, pace } = this;
    const { spool } = this.parts;
    const hasMain = outbox.next('main') || outbox.oldestLoose || spool?.hasFiles || spool?.isScanning;
    if (this.quarantinedWorthTrying() === undefined) return hasMain ? 'main' : undefined;
    const mainAt = Math.max(pace.readyAt('quarantine', true), this.parts.clock.now());
    return hasMain && pace.readyAt('main', true) <= mainAt ? 'main' : 'quarantine';
  }

  private batchesAtTheEnd(track: Track): Batch[] {
    if (track === 'quarantine') return [this.outbox.withinSize(this.quarantinedWorthTrying() as Batch)];
    const batches: Batch[] = [];
    const { window } = this;
    while (batches.length === 0 || (batches.length < window && this.outbox.hasRoomForBatch)) {
      const batch = this.take('retry') ?? this.take('memory') ?? this.take('disk');
      if (batch === undefined) break;
      batch.isSending = true;
      batches.push(batch);
    }
    return batches;
  }

  private giveUp(occasion: string): void {
    this.attempts.cancel();
    this.drains.endAll();
    this.clearAlarm();
    this.parts.setPending(false);
    this.outbox.abandon(`${occasion} before they could be sent (${this.attempts.obstacle})`);
  }
}
