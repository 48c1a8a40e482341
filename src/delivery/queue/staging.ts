import { reasonOf } from '../../platform/warn.js';
import { rangeOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Entry } from '../destination.js';
import type { Parts } from './parts.js';
import { type Arrival, RunBuilder } from './run.js';

const MAX_BYTES = 256 * 1024;
const MAX_RECORDS = 512;
/**
 * Encoding several records at once is cheaper. But an object keeps alive the strings that its own were sliced from,
 * and many that survive a collection make the engine enlarge its heap.
 */
const MAX_OBJECTS = 16;

/** The newest records, on their way into the queue. */
export class Staging {
  /** The sequence number of the newest record. */
  sequence = 0;
  /** Undefined while it is empty. */
  oldest: Arrival | undefined = undefined;
  count = 0;
  private objects: LogRecord[] = [];
  /** By severity range. */
  private readonly builders: (RunBuilder | undefined)[] = [];
  private bytes = 0;
  /** Encoding runs the application's `transform` and `onDrop`, which may log. What they log waits as objects. */
  private isEncoding = false;

  /** An entry that `admits` refuses is its to account for. */
  constructor(
    private readonly parts: Parts,
    private readonly admits: (entry: Entry) => boolean,
  ) {}

  /** True if it is time to move them on. */
  add(record: LogRecord, maxCount: number): boolean {
    this.sequence++;
    this.oldest ??= { sequence: this.sequence, since: this.parts.clock.now() };
    this.count++;
    this.bytes += record.size;
    this.objects.push(record);
    if (this.isEncoding) return false;
    if (this.objects.length >= MAX_OBJECTS) this.encodeObjects();
    return this.count >= Math.min(maxCount, MAX_RECORDS) || this.bytes >= MAX_BYTES;
  }

  moveToQueue(): void {
    if (this.isEncoding) return;
    this.encodeObjects();
    const { oldest } = this;
    if (oldest === undefined) return;
    for (const builder of this.builders) {
      const run = builder?.finish(oldest);
      if (run) this.parts.queue.push(run);
    }
    this.count = this.objects.length;
    this.bytes = 0;
    this.oldest = this.count > 0 ? { ...oldest, sequence: this.sequence - this.count + 1 } : undefined;
  }

  private encodeObjects(): void {
    const { objects, oldest } = this;
    if (objects.length === 0 || oldest === undefined) return;
    this.objects = [];
    const first = this.sequence - objects.length + 1 - oldest.sequence;
    this.isEncoding = true;
    try {
      const entries = this.encode(objects);
      for (let at = 0; at < objects.length; at++) this.keep(objects[at] as LogRecord, entries[at], first + at);
    } finally {
      this.isEncoding = false;
    }
  }

  private keep({ severity }: LogRecord, entry: Entry | undefined, position: number): void {
    if (entry === undefined || !this.admits(entry)) {
      this.count--;
      return;
    }
    const range = rangeOf(severity);
    this.builders[range] ??= new RunBuilder(range * 4 + 1);
    this.builders[range].add(entry, position);
  }

  /** A record that cannot be encoded is lost alone. */
  private encode(records: readonly LogRecord[]): (Entry | undefined)[] {
    try {
      return this.parts.destination.encode(records);
    } catch (thrown) {
      if (records.length > 1) return records.flatMap((record) => this.encode([record]));
      this.parts.books.lose(1, 'failed', `it could not be encoded: ${reasonOf(thrown)}`);
      return [undefined];
    }
  }
}
