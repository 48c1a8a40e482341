import { reasonOf } from '../../platform/warn.js';
import type { LogRecord } from '../../record/log-record.js';
import { type Destination, type Entry, fieldsOfLine } from '../destination.js';
import type { Ledger, ProblemCode } from '../reporter.js';
import type { Hold, Spool } from '../spool/spool.js';
import { type Clock, earliest } from '../timing.js';
import { BatchSize, ENTRY_OVERHEAD, type Enqueued, type EntryQueue, weightOf } from './entry-queue.js';
import type { QueueSettings } from './queue-settings.js';
import { QUEUE_FULL } from './severity-queue.js';

/** With a spool, what has been in memory for this long is written to it: the usual batch delay and a quick answer. */
const SAVE_AFTER_MS = 1250;
/** One turn of the event loop writes about this much. A file counts for 64 KiB at least. */
const SAVE_SLICE_BYTES = 512 * 1024;
const FILE_COST_BYTES = 64 * 1024;
/** How long the spool keeps a batch that was given up before it is offered again. */
const REST_MS = 60_000;
/** With less room than this, a queue counts as full. */
const SMALL_RECORD_BYTES = 2048;
/** A lone record with this many suspect failures, one of them isolated, is not waited for. */
export const FAILURES_OF_POISON = 6;

/** All that the delivery of one exporter touches outside itself. */
export interface Parts {
  readonly destination: Destination;
  readonly settings: QueueSettings;
  readonly queue: Readonly<EntryQueue>;
  readonly spool: Spool | undefined;
  readonly clock: Clock;
  readonly ledger: Ledger;
  /** Masks secrets in text that a receiver sent. */
  scrub(text: string): string;
  /** Runs a request outside the application's traces. */
  untraced<Result>(send: () => Result): Result;
  /** Whether a page may vanish at once, so that nothing can wait for an answer. */
  isLeaving(): boolean;
  /** Whether a request, or a timer, ends with the handler that began it, as on an edge runtime. */
  readonly isHandlerBound: boolean;
  /** Whether a repeated signal has ended the wait at the end of the process. */
  isOutOfPatience(): boolean;
  /** Is told whether there is anything to do at the end of the process. */
  setPending(isPending: boolean): void;
}

/** A batch that keeps failing goes into `quarantine`, where it has a back-off of its own and holds up no other. */
export type Track = 'main' | 'quarantine';

/** Entries that are sent together. Only the outbox changes where one is. Halves inherit what went wrong with it. */
export interface Batch {
  readonly entries: readonly Entry[];
  readonly weight: number;
  /** That of its oldest record, while it is in memory alone. */
  readonly enqueued?: Enqueued;
  /** Once it is safe on disk as well. */
  readonly hold?: Hold;
  readonly track: Track;
  isSending: boolean;
  attempts: number;
  /** The failures that may be the batch's own fault. */
  suspectFailures: number;
  /** Those of them before which the receiver had taken something else. */
  isolatedFailures: number;
  /** How many batches the receiver had taken at the latest of them. */
  deliveries: number;
}

type Mutable<Fields> = { -readonly [Key in keyof Fields]: Fields[Key] };

const UNTRIED = {
  track: 'main',
  isSending: false,
  attempts: 0,
  suspectFailures: 0,
  isolatedFailures: 0,
  deliveries: 0,
} as const;

/** Whether a batch is one record that keeps failing although the receiver takes others. */
export function isPoison({ entries, track, suspectFailures, isolatedFailures }: Batch): boolean {
  return (
    track === 'quarantine' && entries.length === 1 && isolatedFailures > 0 && suspectFailures >= FAILURES_OF_POISON
  );
}

function weightOfAll(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + weightOf(entry), 0);
}

/**
 * Holds an exporter's records until they end. Each is in exactly one place: staged, in the queue, in a batch or in a
 * file of the spool. It knows nothing of the receiver.
 */
export class Outbox {
  /** Those that were cut and have not ended, in the order in which they are to be sent. */
  private readonly list: Mutable<Batch>[] = [];
  /** Of the batches that are in memory alone. */
  private readonly batched = { count: 0, weight: 0 };
  private readonly size: Readonly<BatchSize>;
  private readonly fullMargin: number;
  /** Set while the spool has only records that still wait for their batch to fill. */
  private savedEarlyUntil: number | undefined;

  constructor(private readonly parts: Parts) {
    const { destination, settings } = parts;
    this.size = new BatchSize(settings, destination);
    this.fullMargin = Math.min(SMALL_RECORD_BYTES, settings.maxQueueBytes / 32);
  }

  /** The sequence number of the newest record. */
  get sequence(): number {
    return this.parts.queue.sequence;
  }

  get batches(): readonly Batch[] {
    return this.list;
  }

  /** Records that are in memory alone. */
  get queued(): number {
    return this.parts.queue.staged + this.parts.queue.count + this.batched.count;
  }

  /** The oldest record in memory that is in no batch yet. */
  get oldestLoose(): Enqueued | undefined {
    return this.parts.queue.oldest ?? this.parts.queue.oldestStaged;
  }

  get isEmpty(): boolean {
    const { spool } = this.parts;
    return this.queued + this.list.length === 0 && !spool?.hasFiles && !spool?.isScanning;
  }

  /** Whether a batch's worth waits in memory. */
  get hasFullBatch(): boolean {
    const { queue, settings } = this.parts;
    return (
      queue.count + queue.staged >= Math.min(this.size.maxRecords, settings.maxQueueRecords / 2) ||
      queue.weight >= Math.min(this.size.maxBytes, settings.maxQueueBytes / 2)
    );
  }

  /** Whether the batches that are out, those from the spool too, take less than half as much as the queue may. */
  get hasRoomForBatch(): boolean {
    const { settings } = this.parts;
    const weight = this.list.reduce((sum, batch) => sum + batch.weight, 0);
    return weight < settings.maxQueueBytes / 2 && this.batched.count < settings.maxQueueRecords / 2;
  }

  /** Roughly how many batches the records in the queue and the batches that are ready would make. */
  get batchesWaiting(): number {
    const { queue } = this.parts;
    const loose = Math.max(queue.count / this.size.maxRecords, queue.weight / this.size.maxBytes);
    return loose + this.list.filter(({ track, isSending }) => track === 'main' && !isSending).length;
  }

  /** When the files of the spool should be sent; undefined if there are none. */
  get diskDueAt(): number | undefined {
    return this.parts.spool?.hasFiles ? (this.savedEarlyUntil ?? this.parts.clock.now()) : undefined;
  }

  /** When `saveOld` has something to do. */
  get saveAt(): number | undefined {
    if (!this.parts.spool?.hasRoom) return undefined;
    const since = earliest(this.oldestLoose?.since, ...this.list.map((batch) => batch.enqueued?.since));
    return since === undefined ? undefined : since + SAVE_AFTER_MS;
  }

  /** Whether a record up to `sequence` is in memory alone, and worth waiting for. */
  isInMemory(sequence: number): boolean {
    const isEarlier = (enqueued: Enqueued | undefined): boolean => (enqueued?.sequence ?? Infinity) <= sequence;
    return isEarlier(this.oldestLoose) || this.list.some((batch) => isEarlier(batch.enqueued) && !isPoison(batch));
  }

  /** The first batch on a track that is not being sent. */
  next(track: Track): Batch | undefined {
    return this.list.find((batch) => batch.track === track && !batch.isSending);
  }

  /** False if the record changes nothing about what is due when. */
  add(record: LogRecord): boolean {
    const { queue, spool, settings, destination, ledger } = this.parts;
    const isFlooded =
      this.exceedsLimits(1, this.fullMargin) &&
      !spool?.hasRoom &&
      settings.shed === 'newest' &&
      !(destination.onDrop ?? settings.onDrop);
    // In a flood, records that would only be shed again are not even encoded.
    if (isFlooded && !queue.holdsLessSevere(record.severity)) {
      ledger.lose(1, 'queue-full', QUEUE_FULL);
      return false;
    }
    if (!this.stage(record) || !queue.shouldSeal(isFlooded ? 1 : this.size.maxRecords)) return queue.staged === 1;
    this.seal();
    // An event loop that is kept busy runs no timers.
    if (spool?.hasRoom) this.saveOld();
    return !isFlooded;
  }

  /** Cuts the next batch from memory. Batches cannot be shed, so together they take half of the queue at most. */
  cut(): Batch | undefined {
    const { queue, settings } = this.parts;
    this.seal();
    if (queue.oldest === undefined) return undefined;
    const { sequence, since } = queue.oldest;
    this.size.followRate(this.sequence, this.parts.clock.now());
    const fits = this.size.measure(
      settings.maxQueueRecords / 2 - this.batched.count,
      settings.maxQueueBytes / 2 - this.batched.weight,
    );
    return this.addBatch(queue.takeWhile(fits), { enqueued: { sequence, since } });
  }

  /** Makes the next batch from the spool's oldest files. */
  load(): Batch | undefined {
    this.savedEarlyUntil = undefined;
    const claimed = this.parts.spool?.claim((records, bytes) => this.size.fitsFiles(records, bytes));
    return claimed && this.withinSize(this.addBatch(claimed.entries, { hold: claimed.hold }));
  }

  /** `batch`, or its first part if it is larger than a batch may be now. */
  withinSize(batch: Batch): Batch {
    return batch.entries.every(this.size.measure()) ? batch : this.withinSize(this.split(batch)[0]);
  }

  /** Puts two halves in the batch's place, and gives them. */
  split(batch: Batch): [Batch, Batch] {
    const middle = Math.ceil(batch.entries.length / 2);
    const half = (entries: readonly Entry[]): Batch => ({ ...batch, entries, weight: weightOfAll(entries) });
    const halves: [Batch, Batch] = [half(batch.entries.slice(0, middle)), half(batch.entries.slice(middle))];
    this.list.splice(this.list.indexOf(batch), 1, ...halves);
    return halves;
  }

  /** It goes behind the others there, so that one bad record never means a long run of failures. */
  quarantine(batch: Mutable<Batch>): void {
    batch.track = 'quarantine';
    this.list.splice(this.list.indexOf(batch), 1);
    this.list.push(batch);
  }

  /** Notes that a batch may have failed for its size. */
  shrinkBelow(batch: Batch): void {
    this.size.shrink(batch.entries);
  }

  /** Ends a batch that the receiver took, but for `rejected` of its records. `which` names those, if it told. */
  delivered(batch: Batch, rejected: number, reason: string, which?: readonly Entry[]): void {
    const { ledger } = this.parts;
    this.size.regrow();
    this.end(batch);
    ledger.tally.delivered += batch.entries.length - rejected;
    const known = rejected === batch.entries.length ? batch.entries : which;
    if (known) this.lose(known, 'rejected', reason);
    else ledger.lose(rejected, 'rejected', reason);
  }

  /** Ends a batch that the receiver will never take. */
  rejected(batch: Batch, reason: string): void {
    this.end(batch);
    this.lose(batch.entries, 'rejected', reason);
  }

  /** Stops trying a batch that the receiver has not refused. A spool keeps it for later; without one it is lost. */
  giveUp(batch: Batch, reason: string): void {
    if (this.parts.spool?.hasRoom) this.saveBatch(batch);
    const { hold } = batch;
    if (hold === undefined) {
      this.remove(batch);
      this.lose(batch.entries, 'undelivered', reason);
    } else if (this.parts.spool?.putBack(hold, batch.entries, REST_MS)) {
      this.remove(batch);
    }
  }

  /** Writes a slice of what has been in memory for too long to the spool. */
  saveOld(): void {
    this.save(this.parts.clock.now() - SAVE_AFTER_MS, SAVE_SLICE_BYTES);
  }

  /** Writes what is in memory to the spool: a slice of it, or all. */
  saveNow(extent: 'slice' | 'all'): void {
    this.save(this.parts.clock.now(), extent === 'slice' ? SAVE_SLICE_BYTES : Infinity);
  }

  /** Leaves all that fits in the spool, free for whoever comes next, and counts the rest as lost. */
  abandon(reason: string): void {
    const { queue, spool } = this.parts;
    this.seal();
    this.saveNow('all');
    const held = new Map<Hold, readonly Entry[]>();
    for (const batch of [...this.list]) {
      const { hold } = batch;
      this.remove(batch);
      if (hold) held.set(hold, [...(held.get(hold) ?? []), ...batch.entries]);
      else this.lose(batch.entries, 'undelivered', reason);
    }
    for (const [hold, entries] of held) if (!spool?.putBack(hold, entries)) spool?.release(hold);
    // A batch at a time, since objects for a whole queue would take more memory than it does.
    for (let left = queue.count; left > 0 && queue.count > 0; ) {
      const entries = queue.takeWhile(this.size.measure());
      left -= entries.length;
      this.lose(entries, 'undelivered', reason);
    }
  }

  /** False if the record is lost instead. */
  private stage(record: LogRecord): boolean {
    const { queue, destination, ledger, clock, settings, spool } = this.parts;
    const builder = queue.builderFor(record.severity);
    let group: string;
    try {
      group = destination.encode(record, builder.out);
    } catch (thrown) {
      builder.takeBack();
      ledger.lose(1, 'failed', `it could not be encoded: ${reasonOf(thrown)}`);
      return false;
    }
    if (builder.written + ENTRY_OVERHEAD > settings.maxQueueBytes && !spool?.hasRoom) {
      this.lose([{ group, data: builder.takeBack() }], 'queue-full', 'it is larger than maxQueueBytes');
      return false;
    }
    queue.stage(builder, group, clock);
    return true;
  }

  private addBatch(entries: readonly Entry[], place: Pick<Batch, 'enqueued' | 'hold'>): Batch {
    const batch: Batch = { ...UNTRIED, ...place, entries, weight: weightOfAll(entries) };
    this.list.push(batch);
    this.countIn(batch, 1);
    return batch;
  }

  private remove(batch: Batch): void {
    this.list.splice(this.list.indexOf(batch), 1);
    this.countIn(batch, -1);
  }

  private countIn(batch: Batch, sign: 1 | -1): void {
    if (batch.hold) return;
    this.batched.count += sign * batch.entries.length;
    this.batched.weight += sign * batch.weight;
  }

  private save(enqueuedBy: number, maxBytes: number): void {
    const { spool, queue, settings } = this.parts;
    let bytes = 0;
    const isWanted = (enqueued: Enqueued | undefined): enqueued is Enqueued =>
      enqueued !== undefined && enqueued.since <= enqueuedBy && spool?.hasRoom === true && bytes < maxBytes;
    for (const batch of this.list) {
      if (!isWanted(batch.enqueued)) continue;
      this.saveBatch(batch);
      bytes += Math.max(batch.weight, FILE_COST_BYTES);
    }
    if (isWanted(this.oldestLoose)) this.seal();
    for (let { oldest } = queue; isWanted(oldest); { oldest } = queue) {
      const { weight } = queue;
      if (!spool?.hasFiles) this.savedEarlyUntil = oldest.since + settings.batchDelayMs;
      this.saveFromQueue();
      bytes += Math.max(weight - queue.weight, FILE_COST_BYTES);
    }
  }

  /** The batch goes on as it was, in flight too. */
  private saveBatch(batch: Mutable<Batch>): void {
    const hold = batch.hold ? undefined : this.parts.spool?.store(batch.entries);
    if (hold === undefined) return;
    this.countIn(batch, -1);
    batch.enqueued = undefined;
    batch.hold = hold;
  }

  private saveFromQueue(): void {
    const { queue, spool } = this.parts;
    queue.takeWhile(this.size.measure(), (entries) => {
      const hold = spool?.store(entries);
      if (hold) spool?.release(hold);
      return hold !== undefined;
    });
  }

  /** Seals the queue, and brings it back within its bounds. */
  private seal(): void {
    const { queue, spool, settings } = this.parts;
    queue.seal();
    while (queue.count > 0 && this.exceedsLimits(0, 0) && spool?.hasRoom) {
      this.savedEarlyUntil = undefined;
      this.saveFromQueue();
    }
    const shed: Entry[] = [];
    while (queue.count > 0 && this.exceedsLimits(0, 0)) shed.push(queue.shed(settings.shed));
    this.lose(shed, 'queue-full', QUEUE_FULL);
  }

  private exceedsLimits(moreRecords: number, moreBytes: number): boolean {
    const { queue, settings } = this.parts;
    return (
      queue.weight + this.batched.weight + moreBytes > settings.maxQueueBytes ||
      queue.count + this.batched.count + moreRecords > settings.maxQueueRecords
    );
  }

  private end(batch: Batch): void {
    this.remove(batch);
    if (batch.hold) this.parts.spool?.end(batch.hold, batch.entries.length);
  }

  private lose(entries: readonly Entry[], code: ProblemCode, reason: string): void {
    const { ledger, destination, settings } = this.parts;
    if (entries.length === 0) return;
    const failed = (thrown: unknown): void =>
      ledger.reporter.report('failed', `the callback for dropped records threw: ${reasonOf(thrown)}`);
    ledger.lose(entries.length, code, reason);
    try {
      destination.onDrop?.(entries, reason, code);
      const returned = settings.onDrop?.(entries.map(destination.decode ?? fieldsOfLine), reason);
      if (returned !== undefined) Promise.resolve(returned).catch(failed);
    } catch (thrown) {
      failed(thrown);
    }
  }
}
