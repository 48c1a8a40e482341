import type { Attempts } from './attempts.js';
import type { Drains } from './drains.js';
import type { Outbox } from './outbox.js';
import type { Pace } from './pace.js';
import type { Parts } from './parts.js';

/** A request that has had no answer for this long no longer keeps the next one waiting. */
const OVERDUE_MS = 1000;
/** One request at a time keeps the order, so there are more only if what waits would take longer than this. */
const TOLERATED_LAG_MS = 500;

/** Where a batch comes from: those set aside, those to be sent again, the spool's files or the queue. */
export type Source = 'aside' | 'retry' | 'disk' | 'memory';

/** When each source may next be sent from. One that is missing has nothing, or must wait for an answer. */
export type Timetable = { [Each in Source]?: number };

/** Works out what may be sent when. It changes nothing. */
export class Schedule {
  /** The newest record that does not wait for its batch to fill: it is fatal, or the process may soon end. */
  urgentSequence = 0;

  constructor(
    private readonly parts: Parts,
    private readonly outbox: Outbox,
    private readonly pace: Pace,
    private readonly attempts: Attempts,
    private readonly drains: Drains,
  ) {}

  /** How many requests may be under way at a time. */
  get window(): number {
    const { pace, outbox } = this;
    const { destination, spool, isLeaving } = this.parts;
    const lagMs = outbox.batchesWaiting * pace.replyMs;
    const isBehind = lagMs > TOLERATED_LAG_MS || spool?.hasFiles || this.attempts.count > 1;
    const isWide = (pace.health === 'slow' && isBehind && outbox.hasRoomForBatch) || isLeaving();
    return isWide ? (destination.concurrency ?? 1) : 1;
  }

  /** Whether the oldest record in the queue is urgent or waited for, or has such a record behind it. */
  get isMemoryUrgent(): boolean {
    return (this.outbox.oldestLoose?.sequence ?? Infinity) <= Math.max(this.urgentSequence, this.drains.sequence);
  }

  timetable(): Timetable {
    const { outbox, pace, attempts, drains } = this;
    const { destination, settings } = this.parts;
    const times: Timetable = {};
    if (attempts.count >= (destination.concurrency ?? 1) || drains.isLanding) return times;
    const inHurry = drains.isAnyoneWaiting;
    if (outbox.batches.next('aside') && attempts.startsOn('aside').length === 0) {
      times.aside = pace.readyAt('aside', inHurry);
    }
    const latestStart = attempts.startsOn('main').at(-1);
    const mustWait = latestStart !== undefined && this.window === 1;
    if (mustWait && pace.isFailing) return times;
    const readyAt = Math.max(pace.readyAt('main', inHurry), mustWait ? latestStart + OVERDUE_MS : 0);
    if (outbox.batches.next('main')) return { ...times, retry: readyAt };
    const { diskDueAt, oldestLoose } = outbox;
    if (diskDueAt !== undefined) times.disk = inHurry ? readyAt : Math.max(readyAt, diskDueAt);
    if (oldestLoose === undefined) return times;
    const isDue = outbox.hasFullBatch || this.isMemoryUrgent;
    return { ...times, memory: isDue ? readyAt : Math.max(readyAt, oldestLoose.since + settings.batchDelayMs) };
  }
}
