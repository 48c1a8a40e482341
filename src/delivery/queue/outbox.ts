import { reasonOf } from '../../platform/warn.js';
import type { LogRecord } from '../../record/log-record.js';
import { earliest } from '../clock.js';
import type { Entry } from '../destination.js';
import type { ProblemCode } from '../reporter.js';
import type { Hold } from '../spool/spool.js';
import { BatchSize } from './batch-size.js';
import { arrivalOf, type Batch, Batches, holdOf } from './batches.js';
import type { Parts } from './parts.js';
import type { Arrival } from './run.js';
import { Staging } from './staging.js';

/** With a spool, what has been in memory for this long is written to it: the usual batch delay and a quick answer. */
const SAVE_AFTER_MS = 1250;
/** One turn of the event loop writes about this much. A file counts for 64 KiB at least. */
const SAVE_SLICE_BYTES = 512 * 1024;
const FILE_COST_BYTES = 64 * 1024;
/** How long the spool keeps a batch that was given up before it is offered again. */
const REST_MS = 60_000;
/** With less room than this, a queue counts as full. */
const SMALL_RECORD_BYTES = 2048;
const QUEUE_FULL = 'the queue is full, so the least severe records are dropped';

/**
 * Holds an exporter's records until they end. Each is in exactly one place: staged, in the queue, in a batch or in a
 * file of the spool. It knows nothing of the receiver.
 */
export class Outbox {
  readonly batches: Batches = new Batches();
  readonly size: BatchSize;
  private readonly staging: Staging;
  private readonly fullMargin: number;
  /** Set while the spool has only records that still wait for their batch to fill. */
  private savedEarlyUntil: number | undefined;

  constructor(private readonly parts: Parts) {
    const { destination, settings } = parts;
    this.size = new BatchSize(settings, destination);
    this.staging = new Staging(parts, (entry) => this.lose([entry], 'queue-full', 'it is larger than maxQueueBytes'));
    this.fullMargin = Math.min(SMALL_RECORD_BYTES, settings.maxQueueBytes / 32);
  }

  /** The sequence number of the newest record. */
  get sequence(): number {
    return this.staging.sequence;
  }

  /** Records that are in memory alone. */
  get queued(): number {
    return this.staging.count + this.parts.queue.count + this.batches.count;
  }

  /** The oldest record in memory that is in no batch yet. */
  get oldestLoose(): Arrival | undefined {
    return this.parts.queue.oldest ?? this.staging.oldest;
  }

  get isEmpty(): boolean {
    const { spool } = this.parts;
    return this.queued + this.batches.all.length === 0 && !spool?.hasFiles && !spool?.isScanning;
  }

  /** Whether a batch's worth waits in memory. */
  get hasFullBatch(): boolean {
    const { queue, settings } = this.parts;
    return (
      queue.count + this.staging.count >= Math.min(this.size.maxRecords, settings.maxQueueRecords / 2) ||
      queue.weight >= Math.min(this.size.maxBytes, settings.maxQueueBytes / 2)
    );
  }

  /** Whether the batches that are out, those from the spool too, take less than half as much as the queue may. */
  get hasRoomForBatch(): boolean {
    const { settings } = this.parts;
    const weight = this.batches.all.reduce((sum, batch) => sum + batch.weight, 0);
    return weight < settings.maxQueueBytes / 2 && this.batches.count < settings.maxQueueRecords / 2;
  }

  /** Roughly how many batches the records in the queue and the batches that are ready would make. */
  get batchesWaiting(): number {
    const { queue } = this.parts;
    const loose = Math.max(queue.count / this.size.maxRecords, queue.weight / this.size.maxBytes);
    return loose + this.batches.all.filter(({ track, state }) => track === 'main' && state === 'ready').length;
  }

  /** When the files of the spool should be sent; undefined if there are none. */
  get diskDueAt(): number | undefined {
    return this.parts.spool?.hasFiles ? (this.savedEarlyUntil ?? this.parts.clock.now()) : undefined;
  }

  /** When `saveOld` has something to do. */
  get saveAt(): number | undefined {
    if (!this.parts.spool?.hasRoom) return undefined;
    const since = earliest(this.oldestLoose?.since, ...this.batches.all.map((batch) => arrivalOf(batch)?.since));
    return since === undefined ? undefined : since + SAVE_AFTER_MS;
  }

  /** False if the record changes nothing about what is due when. */
  add(record: LogRecord): boolean {
    const { queue, spool, settings, destination, ledger } = this.parts;
    const isFlooded =
      this.exceedsLimits(1, this.fullMargin) && !spool?.hasRoom && settings.shed === 'newest' && !destination.onDrop;
    // In a flood, records that would only be shed again are not even encoded.
    if (isFlooded && !queue.holdsLessSevere(record.severity)) {
      ledger.lose(1, 'queue-full', QUEUE_FULL);
      return false;
    }
    if (!this.staging.add(record, isFlooded ? 1 : this.size.maxRecords)) return this.staging.count === 1;
    this.seal();
    // An event loop that is kept busy runs no timers.
    if (spool?.hasRoom) this.saveOld();
    return !isFlooded;
  }

  /** Cuts the next batch from memory. Batches cannot be shed, so together they take half of the queue at most. */
  cut(): Batch | undefined {
    const { queue, settings } = this.parts;
    const { batches } = this;
    this.seal();
    if (queue.oldest === undefined) return undefined;
    const { sequence, since } = queue.oldest;
    this.size.followRate(this.sequence, this.parts.clock.now());
    const fits = this.size.measure(
      settings.maxQueueRecords / 2 - batches.count,
      settings.maxQueueBytes / 2 - batches.weight,
    );
    return batches.add(queue.takeWhile(fits), { sequence, since });
  }

  /** Makes the next batch from the spool's oldest files. */
  load(): Batch | undefined {
    this.savedEarlyUntil = undefined;
    const claimed = this.parts.spool?.claim((records, bytes) => this.size.fitsFiles(records, bytes));
    return claimed && this.withinSize(this.batches.add(claimed.entries, claimed.hold));
  }

  /** `batch`, or its first part if it is larger than a batch may be now. */
  withinSize(batch: Batch): Batch {
    return batch.entries.every(this.size.measure()) ? batch : this.withinSize(this.batches.split(batch)[0]);
  }

  /** Ends a batch that the receiver took, but for `rejected` of its records. */
  delivered(batch: Batch, rejected: number, reason: string): void {
    const { ledger } = this.parts;
    this.end(batch);
    ledger.tally.delivered += batch.entries.length - rejected;
    ledger.lose(rejected, 'rejected', reason);
  }

  /** Ends a batch that the receiver will never take. */
  rejected(batch: Batch, reason: string): void {
    this.end(batch);
    this.lose(batch.entries, 'rejected', reason);
  }

  /** Stops trying a batch that the receiver has not refused. A spool keeps it for later; without one it is lost. */
  giveUp(batch: Batch, reason: string): void {
    if (this.parts.spool?.hasRoom) this.saveBatch(batch);
    const hold = holdOf(batch);
    if (hold === undefined) {
      this.batches.delete(batch);
      this.lose(batch.entries, 'undelivered', reason);
    } else if (this.parts.spool?.putBack(hold, batch.entries, REST_MS)) {
      this.batches.delete(batch);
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
    for (const batch of [...this.batches.all]) {
      const hold = holdOf(batch);
      this.batches.delete(batch);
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

  private save(arrivedBy: number, maxBytes: number): void {
    const { spool, queue, settings } = this.parts;
    let bytes = 0;
    const isWanted = (arrival: Arrival | undefined): arrival is Arrival =>
      arrival !== undefined && arrival.since <= arrivedBy && spool?.hasRoom === true && bytes < maxBytes;
    for (const batch of this.batches.all) {
      if (!isWanted(arrivalOf(batch))) continue;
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
  private saveBatch(batch: Batch): void {
    const hold = holdOf(batch) ? undefined : this.parts.spool?.store(batch.entries);
    if (hold) this.batches.saved(batch, hold);
  }

  private saveFromQueue(): void {
    const { queue, spool } = this.parts;
    queue.takeWhile(this.size.measure(), (entries) => {
      const hold = spool?.store(entries);
      if (hold) spool?.release(hold);
      return hold !== undefined;
    });
  }

  /** Encodes the staged records into the queue, and brings that back within its bounds. */
  private seal(): void {
    const { queue, spool, settings } = this.parts;
    this.staging.moveToQueue();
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
      queue.weight + this.batches.weight + moreBytes > settings.maxQueueBytes ||
      queue.count + this.batches.count + moreRecords > settings.maxQueueRecords
    );
  }

  private end(batch: Batch): void {
    const hold = holdOf(batch);
    this.batches.delete(batch);
    if (hold) this.parts.spool?.end(hold, batch.entries.length);
  }

  private lose(entries: readonly Entry[], code: ProblemCode, reason: string): void {
    const { ledger, destination } = this.parts;
    if (entries.length === 0) return;
    ledger.lose(entries.length, code, reason);
    try {
      destination.onDrop?.(entries, reason, code);
    } catch (thrown) {
      ledger.reporter.report('failed', `the callback for dropped records threw: ${reasonOf(thrown)}`);
    }
  }
}
