import { reasonOf } from '../../platform/warn.js';
import { rangeOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Destination, Entry } from '../destination.js';
import type { ManagedExporter } from '../managed-exporter.js';
import type { ProblemCode } from '../reporter.js';
import { type Segment, Spool } from '../spool/spool.js';
import { EntryQueue, weightOf } from './entry-queue.js';
import type { QueueSettings } from './queue-settings.js';

const MAX_STAGED_BYTES = 256 * 1024;
const MAX_STAGED_RECORDS = 512;
/** With less room than this, a queue that had to shed counts as full. */
const SMALL_RECORD_BYTES = 2048;
const QUEUE_FULL = 'the queue is full, so the least severe records are dropped';

/** Entries that are sent together. */
export interface Batch {
  readonly entries: readonly Entry[];
  /** The sequence number of its oldest record; Infinity if it is safe on disk. */
  readonly firstSequence: number;
  /** The spool file it was read from, which goes when all batches made from it have ended. */
  readonly file?: { readonly segment: Segment; open: number };
}

/** Holds an exporter's records until they end: as objects for a moment, then encoded in memory or on disk. */
export class Outbox {
  /** The sequence number of the newest record. */
  sequence = 0;
  spooled = 0;
  readonly spool: Spool | undefined;
  private staged: LogRecord[] = [];
  private stagedBytes = 0;
  private readonly queue: EntryQueue;
  /** Batches that were handed out and have not ended. Those in `returned` wait to be sent again. */
  private readonly out = new Set<Batch>();
  private returned: Batch[] = [];
  private outCount = 0;
  private outWeight = 0;
  private isFull = false;

  constructor(
    private readonly owner: ManagedExporter,
    private readonly destination: Destination,
    private readonly settings: QueueSettings,
  ) {
    this.queue = new EntryQueue(destination.isSeverestFirst);
    this.spool = settings.spool && new Spool(settings.spool.dir, settings.spool.maxBytes);
  }

  /** Records in memory. */
  get queued(): number {
    return this.staged.length + this.queue.count + this.outCount;
  }

  /** Whether anything waits to be sent. */
  get hasWork(): boolean {
    return this.staged.length + this.queue.count + this.returned.length > 0 || this.spool?.hasWork === true;
  }

  /** Whether a batch's worth waits to be sent. */
  get hasBatch(): boolean {
    const { queue, settings } = this;
    if (this.returned.length > 0 || this.isFull || queue.count >= settings.maxBatchRecords) return true;
    return queue.weight >= Math.min(this.destination.maxBatchBytes, settings.maxQueueBytes / 2);
  }

  /** Whether a record up to `sequence` is still in memory. */
  holds(sequence: number): boolean {
    if (this.staged.length > 0 && this.sequence - this.staged.length < sequence) return true;
    if (this.queue.firstSequence <= sequence) return true;
    for (const batch of this.out) if (batch.firstSequence <= sequence) return true;
    return false;
  }

  add(record: LogRecord): void {
    // In a flood, records that would only be shed again are not even encoded.
    const isFlooded = this.isFull && !this.destination.onDrop;
    if (isFlooded && !this.queue.holdsLessSevere(record.severity)) {
      this.owner.lose(1, 'queue-full', QUEUE_FULL);
      return;
    }
    this.sequence++;
    this.stagedBytes += record.size;
    const count = this.staged.push(record);
    // The few that a flood leaves would each keep a slab of shed records alive.
    const maxCount = isFlooded ? 1 : Math.min(this.settings.maxBatchRecords, MAX_STAGED_RECORDS);
    if (count >= maxCount || this.stagedBytes >= MAX_STAGED_BYTES) {
      this.seal();
    }
  }

  /** The next batch to send: a returned one, else one from disk if wanted, else the oldest records in memory. */
  take(fromDisk: boolean): Batch | undefined {
    const batch = this.returned.shift() ?? (fromDisk ? this.claim() : undefined);
    batch?.file?.segment.touch();
    if (batch) return batch;
    if (this.queue.count < this.settings.maxBatchRecords || this.destination.isSeverestFirst) this.seal();
    return this.queue.count > 0 ? this.handOut(this.cutBatchToSend()) : undefined;
  }

  /** Takes back a batch that is to be sent again. */
  giveBack(batch: Batch): void {
    this.returned.push(batch);
    this.returned.sort((a, b) => a.firstSequence - b.firstSequence || 0);
  }

  /** Takes back a batch as two halves. */
  split(batch: Batch): void {
    const middle = Math.ceil(batch.entries.length / 2);
    const halves = [batch.entries.slice(0, middle), batch.entries.slice(middle)];
    this.returned.unshift(...halves.map((entries) => this.handOut({ ...batch, entries })));
    this.forget(batch);
  }

  /** Ends a batch that the receiver took, but for `rejected` of its records. */
  delivered(batch: Batch, rejected: number, reason: string): void {
    this.end(batch);
    this.owner.tally.delivered += batch.entries.length - rejected;
    this.owner.lose(rejected, 'rejected', reason);
  }

  /** Ends a batch that is given up. */
  drop(batch: Batch, code: ProblemCode, reason: string): void {
    this.end(batch);
    this.lose(batch.entries, code, reason);
  }

  /** Moves what waits in memory to the spool, as far as there is room. */
  spill(): void {
    if (this.spool === undefined) return;
    this.seal();
    this.spillQueue();
  }

  /** Spools everything, batches in flight too, and counts what is left as lost. */
  abandon(reason: string): void {
    this.returned = [...this.out];
    this.spill();
    this.seal();
    for (const batch of this.returned.splice(0)) {
      if (batch.file) batch.file.segment.release();
      else this.drop(batch, 'undelivered', reason);
    }
    this.out.clear();
    this.lose(
      this.queue.takeWhile(() => true),
      'undelivered',
      reason,
    );
  }

  /** Encodes the staged records into the queue, and brings that back within its bounds. */
  private seal(): void {
    const { staged, queue } = this;
    if (staged.length === 0) return;
    this.staged = [];
    this.stagedBytes = 0;
    const before = this.sequence - staged.length;
    const positionsByRange: number[][] = [];
    staged.forEach((record, position) => {
      const range = rangeOf(record.severity);
      positionsByRange[range] ??= [];
      positionsByRange[range].push(position);
    });
    positionsByRange.forEach((positions, range) => {
      const encoded = this.encode(positions.map((position) => staged[position] as LogRecord));
      const sequences = positions.filter((_, index) => encoded[index]).map((position) => before + position + 1);
      queue.push(
        range * 4 + 1,
        encoded.filter((entry) => entry !== undefined),
        sequences,
      );
    });
    if (this.exceedsLimits(0, 0)) this.spillQueue();
    const shed: Entry[] = [];
    while (queue.count > 0 && this.exceedsLimits(0, 0)) shed.push(queue.shed());
    this.isFull = (this.isFull || shed.length > 0) && this.queued > 0 && this.exceedsLimits(1, SMALL_RECORD_BYTES);
    this.lose(shed, 'queue-full', QUEUE_FULL);
  }

  private exceedsLimits(moreRecords: number, moreBytes: number): boolean {
    const { queue, settings } = this;
    return (
      queue.weight + this.outWeight + moreBytes > settings.maxQueueBytes ||
      queue.count + this.outCount + moreRecords > settings.maxQueueRecords
    );
  }

  /** A record that cannot be encoded is lost alone. */
  private encode(records: readonly LogRecord[]): (Entry | undefined)[] {
    try {
      return this.destination.encode(records).map((entry) => this.unlessTooLarge(entry));
    } catch (thrown) {
      if (records.length > 1) return records.flatMap((record) => this.encode([record]));
      this.owner.lose(1, 'failed', `it could not be encoded: ${reasonOf(thrown)}`);
      return [undefined];
    }
  }

  /** A record that can never fit must not push the others out. */
  private unlessTooLarge(entry: Entry): Entry | undefined {
    if (this.spool !== undefined || weightOf(entry) <= this.settings.maxQueueBytes) return entry;
    this.lose([entry], 'queue-full', 'it is larger than maxQueueBytes');
    return undefined;
  }

  /** Batches cannot be shed, so together they take half of the queue at most, and leave room for severe records. */
  private cutBatchToSend(): Batch {
    const { maxQueueRecords, maxQueueBytes } = this.settings;
    return this.cutBatch(maxQueueRecords / 2 - this.outCount, maxQueueBytes / 2 - this.outWeight);
  }

  private cutBatch(recordRoom = Infinity, weightRoom = Infinity): Batch {
    const { queue } = this;
    const maxRecords = Math.min(this.settings.maxBatchRecords, recordRoom);
    let weightLeft = weightRoom;
    const { maxBatchBytes, entryOverhead = 0 } = this.destination;
    const { firstSequence } = queue;
    let bytes = 0;
    let group = '';
    const entries = queue.takeWhile((next, taken) => {
      bytes += next.data.length + entryOverhead + (next.group === group ? 0 : next.group.length);
      group = next.group;
      weightLeft -= weightOf(next);
      return taken === 0 || (bytes <= maxBatchBytes && taken < maxRecords && weightLeft >= 0);
    });
    return { entries, firstSequence };
  }

  private spillQueue(): void {
    if (this.spool === undefined) return;
    for (const batch of this.returned.filter(({ file }) => !file)) {
      if (!this.store(batch.entries)) return;
      this.returned.splice(this.returned.indexOf(batch), 1);
      this.forget(batch);
    }
    // A batch that found no room stays returned, and ends this round.
    while (this.queue.count > 0 && this.returned.every(({ file }) => file)) {
      const batch = this.cutBatch();
      if (this.store(batch.entries)) this.isFull = false;
      else this.giveBack(this.handOut(batch));
    }
  }

  private store(entries: readonly Entry[]): boolean {
    try {
      this.spool?.store(entries);
      this.spooled += entries.length;
      return true;
    } catch (thrown) {
      this.owner.reporter.report('spool', `records stay in memory, since the spool takes no more: ${reasonOf(thrown)}`);
      return false;
    }
  }

  private claim(): Batch | undefined {
    for (let segment = this.spool?.claim(); segment; segment = this.spool?.claim()) {
      const { entries, damaged } = segment;
      if (segment.isAdopted) {
        this.owner.tally.accepted += entries.length + damaged;
        this.spooled += entries.length + damaged;
      }
      this.spooled -= damaged;
      this.owner.lose(damaged, 'spool', 'a spool file was torn or damaged');
      if (entries.length > 0) return this.handOut({ entries, firstSequence: Infinity, file: { segment, open: 0 } });
      segment.remove();
    }
    return undefined;
  }

  private handOut(batch: Batch): Batch {
    this.out.add(batch);
    this.count(batch, 1);
    return batch;
  }

  private forget(batch: Batch): void {
    this.out.delete(batch);
    this.count(batch, -1);
    this.isFull = false;
  }

  private count({ entries, file }: Batch, sign: 1 | -1): void {
    if (file) {
      file.open += sign;
      return;
    }
    this.outCount += sign * entries.length;
    for (const entry of entries) this.outWeight += sign * weightOf(entry);
  }

  private end(batch: Batch): void {
    this.forget(batch);
    if (!batch.file) return;
    this.spooled -= batch.entries.length;
    if (batch.file.open === 0) batch.file.segment.remove();
  }

  private lose(entries: readonly Entry[], code: ProblemCode, reason: string): void {
    if (entries.length === 0) return;
    this.owner.lose(entries.length, code, reason);
    try {
      this.destination.onDrop?.(entries, reason);
    } catch (thrown) {
      this.owner.reporter.report('failed', `the callback for dropped records threw: ${reasonOf(thrown)}`);
    }
  }
}
