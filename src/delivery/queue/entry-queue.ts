import { ByteWriter } from '../../platform/byte-writer.js';
import { rangeOf } from '../../record/levels.js';
import type { Destination, Entry } from '../destination.js';
import type { Clock } from '../timing.js';
import type { QueueSettings } from './queue-settings.js';
import { type Order, type Ranked, SeverityQueue, type Shed } from './severity-queue.js';

/** What an entry takes in memory besides its data. */
export const ENTRY_OVERHEAD = 64;
/** What a run takes in memory besides its entries. */
const RUN_OVERHEAD = 400;
const MAX_STAGED_BYTES = 256 * 1024;
const MAX_STAGED_RECORDS = 512;
/** No receiver or proxy is taken to refuse a batch of this size for its size. */
const SMALLEST_LEARNED_BYTES = 32 * 1024;
const REGROWTH = 1.02;
/** A request costs as much CPU as a hundred records or more, so a batch that may grow takes in this much logging. */
const BATCH_SPAN_MS = 25;
const RATE_PERIOD_MS = 250;

/** The memory that an entry is charged with. */
export function weightOf(entry: Entry): number {
  return entry.data.length + ENTRY_OVERHEAD;
}

/** A record's place in the order of logging, and the time since which it has waited, or a little earlier. */
export interface Enqueued {
  readonly sequence: number;
  readonly since: number;
}

/** Entries of one severity range, packed into one buffer. An object for each would triple a full queue's memory. */
class Run implements Ranked, Enqueued {
  readonly weight: number = RUN_OVERHEAD;
  head = 0;
  tail: number;

  constructor(
    readonly severity: number,
    private readonly start: Enqueued,
    readonly bytes: Uint8Array,
    /** For each entry, its sequence number less that of `start`, and where it ends in `bytes`. */
    private readonly index: Uint32Array,
    /** One for each entry, or a single one for all. */
    private readonly groups: readonly string[],
  ) {
    this.tail = index.length / 2;
  }

  get sequence(): number {
    return this.start.sequence + (this.index[this.head * 2] as number);
  }

  get since(): number {
    return this.start.since;
  }

  entry(at: number): Entry {
    const { groups, index } = this;
    return {
      group: groups[groups.length > 1 ? at : 0] as string,
      data: this.bytes.subarray(at === 0 ? 0 : index[at * 2 - 1], index[at * 2 + 1]),
    };
  }
}

/** Gathers the entries of one run after another. */
class RunBuilder {
  /** The next entry is written here, and is then added or taken back. */
  readonly out: ByteWriter = new ByteWriter();
  private end = 0;
  private index: number[] = [];
  private groups: string[] = [];

  constructor(private readonly severity: number) {}

  /** The size of the entry that has been written. */
  get written(): number {
    return this.out.length - this.end;
  }

  /** The entry is the record at `position` after the run's start. */
  add(group: string, position: number): void {
    this.end = this.out.length;
    this.index.push(position, this.end);
    this.groups.push(group);
  }

  takeBack(): Uint8Array {
    const data = this.out.bytes.slice(this.end, this.out.length);
    this.out.length = this.end;
    return data;
  }

  /** Undefined if nothing was added. */
  finish(start: Enqueued): Run | undefined {
    const { out, index, groups } = this;
    if (groups.length === 0) return undefined;
    const distinct = groups.every((group) => group === groups[0]) ? groups.slice(0, 1) : groups;
    const run = new Run(this.severity, start, out.bytes.slice(0, out.length), new Uint32Array(index), distinct);
    out.length = 0;
    if (out.bytes.length > MAX_STAGED_BYTES) out.clear();
    this.end = 0;
    this.index = [];
    this.groups = [];
    return run;
  }
}

/** Encoded records, of which the least severe can be shed. The newest are staged until `seal` packs them into runs. */
export class EntryQueue {
  /** The sequence number of the newest record. */
  sequence = 0;
  /** Like `weight` and `oldest`, it leaves out what is staged. */
  count = 0;
  staged = 0;
  oldestStaged: Enqueued | undefined = undefined;
  private readonly runs: SeverityQueue<Run>;
  /** By severity range. */
  private readonly builders: (RunBuilder | undefined)[] = [];
  private stagedBytes = 0;
  private entryWeight = 0;

  constructor(order?: Order) {
    this.runs = new SeverityQueue(order);
  }

  /** The memory it takes, in bytes. */
  get weight(): number {
    return this.entryWeight + this.runs.weight;
  }

  get oldest(): Enqueued | undefined {
    return this.runs.oldest;
  }

  /** Where the next entry of this severity is written. */
  builderFor(severity: number): RunBuilder {
    const range = rangeOf(severity);
    this.builders[range] ??= new RunBuilder(range * 4 + 1);
    return this.builders[range];
  }

  /** Takes the entry that has been written to `builder`. */
  stage(builder: RunBuilder, group: string, clock: Clock): void {
    this.sequence++;
    this.oldestStaged ??= { sequence: this.sequence, since: clock.now() };
    this.staged++;
    this.stagedBytes += builder.written;
    builder.add(group, this.sequence - this.oldestStaged.sequence);
  }

  shouldSeal(maxStaged: number): boolean {
    return this.staged >= Math.min(maxStaged, MAX_STAGED_RECORDS) || this.stagedBytes >= MAX_STAGED_BYTES;
  }

  seal(): void {
    if (this.oldestStaged === undefined) return;
    for (const builder of this.builders) {
      const run = builder?.finish(this.oldestStaged);
      if (run === undefined) continue;
      this.runs.push(run);
      this.count += run.tail;
      this.entryWeight += run.bytes.length + run.tail * ENTRY_OVERHEAD;
    }
    this.staged = 0;
    this.stagedBytes = 0;
    this.oldestStaged = undefined;
  }

  /** Removes the next entries for as long as `wanted` agrees. If `agrees` then refuses them, they stay after all. */
  takeWhile(wanted: (entry: Entry, taken: number) => boolean, agrees?: (entries: Entry[]) => boolean): Entry[] {
    const { runs } = this;
    const taken: Entry[] = [];
    const sources: Run[] = [];
    for (let run = runs.peek(); run !== undefined; run = runs.peek()) {
      const entry = run.entry(run.head);
      if (!wanted(entry, taken.length)) break;
      taken.push(entry);
      if (agrees) sources.push(run);
      if (run.head + 1 === run.tail) runs.shift();
      run.head++;
    }
    if (agrees?.(taken) ?? true) return this.removed(taken);
    for (const run of sources.reverse()) if (run.head-- === run.tail) runs.unshift(run);
    return [];
  }

  /** Removes one of the least severe entries. The queue must not be empty. */
  shed(which: Shed): Entry {
    const run = this.runs.shed(which) as Run;
    const entry = run.entry(which === 'newest' ? --run.tail : run.head++);
    if (run.tail > run.head) this.runs[which === 'newest' ? 'push' : 'unshift'](run);
    this.removed([entry]);
    return entry;
  }

  holdsLessSevere(severity: number): boolean {
    return this.runs.holdsLessSevere(severity);
  }

  private removed(entries: Entry[]): Entry[] {
    this.count -= entries.length;
    for (const entry of entries) this.entryWeight -= weightOf(entry);
    return entries;
  }
}

/** How much is taken from the queue for one batch: within the settings, and below a size that the receiver seems to refuse. */
export class BatchSize {
  maxRecords: number;
  maxBytes: number;
  private period: { readonly since: number; readonly logged: number } | undefined;

  constructor(
    private readonly settings: QueueSettings,
    private readonly destination: Destination,
  ) {
    this.maxRecords = settings.maxBatchRecords;
    this.maxBytes = destination.maxBatchBytes;
  }

  /** Fits the number of records to the rate of logging, given how many had been logged by `time`. */
  followRate(logged: number, time: number): void {
    const { maxBatchRecords, busyBatchRecords = maxBatchRecords } = this.settings;
    this.period ??= { since: time, logged };
    const elapsedMs = time - this.period.since;
    if (elapsedMs < RATE_PERIOD_MS) return;
    const inSpan = Math.floor(((logged - this.period.logged) * BATCH_SPAN_MS) / elapsedMs);
    this.maxRecords = Math.max(maxBatchRecords, Math.min(inSpan, busyBatchRecords));
    this.period = { since: time, logged };
  }

  /** A test for one entry after another that agrees to a batch's worth, and always to the first. */
  measure(maxRecords = Infinity, maxWeight = Infinity): (next: Entry, taken: number) => boolean {
    const { entryOverhead = 0, canShareBatch } = this.destination;
    const { maxBytes } = this;
    const maxCount = Math.min(maxRecords, this.maxRecords);
    let [bytes, weight, group] = [0, 0, ''];
    return (next, taken) => {
      const isNewGroup = next.group !== group;
      if (isNewGroup && taken > 0 && canShareBatch?.(group, next.group) === false) return false;
      bytes += next.data.length + entryOverhead + (isNewGroup ? next.group.length : 0);
      group = next.group;
      weight += weightOf(next);
      return taken === 0 || (bytes <= maxBytes && taken < maxCount && weight <= maxWeight);
    };
  }

  /** Whether spool files with this many records and bytes make one batch. */
  fitsFiles(records: number, bytes: number): boolean {
    return records <= this.maxRecords && bytes + records * (this.destination.entryOverhead ?? 0) <= this.maxBytes;
  }

  /** Notes that these entries may have failed for their size. */
  shrink(entries: readonly Entry[]): void {
    const bytes = entries.reduce((sum, { data }) => sum + data.length, 0);
    if (entries.length === 1 || bytes <= SMALLEST_LEARNED_BYTES) return;
    this.maxBytes = Math.min(this.maxBytes, Math.max(bytes / 2, SMALLEST_LEARNED_BYTES));
  }

  regrow(): void {
    this.maxBytes = Math.min(this.maxBytes * REGROWTH, this.destination.maxBatchBytes);
  }
}
