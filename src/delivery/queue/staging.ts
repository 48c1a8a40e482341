import { reasonOf } from '../../platform/warn.js';
import { rangeOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Books } from '../books.js';
import type { Clock } from '../clock.js';
import type { Destination, Entry } from '../destination.js';
import type { Arrival, EntryQueue } from './entry-queue.js';

const MAX_BYTES = 256 * 1024;
const MAX_RECORDS = 512;

/** The newest records, still as objects, since encoding many at once is cheaper. */
export class Staging {
  /** The sequence number of the newest record. */
  sequence = 0;
  /** Undefined while it is empty. */
  oldest: Arrival | undefined = undefined;
  private records: LogRecord[] = [];
  private bytes = 0;

  constructor(
    private readonly destination: Destination,
    private readonly clock: Clock,
    private readonly books: Books,
  ) {}

  get count(): number {
    return this.records.length;
  }

  /** True if it is time to encode them. */
  add(record: LogRecord, maxCount: number): boolean {
    this.sequence++;
    this.oldest ??= { sequence: this.sequence, since: this.clock.now() };
    this.bytes += record.size;
    return this.records.push(record) >= Math.min(maxCount, MAX_RECORDS) || this.bytes >= MAX_BYTES;
  }

  /** Encodes the records, and moves those that `admits` agrees to into `queue`. */
  moveTo(queue: EntryQueue, admits: (entry: Entry) => boolean): void {
    const { records, oldest } = this;
    if (oldest === undefined) return;
    this.records = [];
    this.bytes = 0;
    this.oldest = undefined;
    const ranges: { entries: Entry[]; sequences: number[] }[] = [];
    this.encode(records).forEach((entry, position) => {
      if (entry === undefined || !admits(entry)) return;
      const range = rangeOf((records[position] as LogRecord).severity);
      ranges[range] ??= { entries: [], sequences: [] };
      ranges[range].entries.push(entry);
      ranges[range].sequences.push(oldest.sequence + position);
    });
    ranges.forEach(({ entries, sequences }, range) => {
      queue.push(range * 4 + 1, oldest.since, entries, sequences);
    });
  }

  /** A record that cannot be encoded is lost alone. */
  private encode(records: readonly LogRecord[]): (Entry | undefined)[] {
    try {
      return this.destination.encode(records);
    } catch (thrown) {
      if (records.length > 1) return records.flatMap((record) => this.encode([record]));
      this.books.lose(1, 'failed', `it could not be encoded: ${reasonOf(thrown)}`);
      return [undefined];
    }
  }
}
