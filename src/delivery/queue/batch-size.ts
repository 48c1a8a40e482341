import type { Destination, Entry } from '../destination.js';
import { weightOf } from './entry-queue.js';
import type { QueueSettings } from './queue-settings.js';

/** No receiver or proxy is taken to refuse a batch of this size for its size. */
const SMALLEST_LEARNED_BYTES = 32 * 1024;
const REGROWTH = 1.02;
/** A request costs as much CPU as a hundred records or more, so a batch that may grow takes in this much logging. */
const BATCH_SPAN_MS = 25;
const RATE_PERIOD_MS = 250;

/** How large a batch may be: within the settings, and below a size that the receiver seems to refuse. */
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
