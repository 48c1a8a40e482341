import { reasonOf } from '../../platform/warn.js';
import { rangeOf } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Entry } from '../destination.js';
import { ENTRY_OVERHEAD } from './entry-queue.js';
import type { Parts } from './parts.js';
import { type Arrival, RunBuilder } from './run.js';

const MAX_BYTES = 256 * 1024;
const MAX_RECORDS = 512;

/** The newest records, on their way into the queue. */
export class Staging {
  /** The sequence number of the newest record. */
  sequence = 0;
  /** Undefined while it is empty. */
  oldest: Arrival | undefined = undefined;
  count = 0;
  /** By severity range. */
  private readonly builders: (RunBuilder | undefined)[] = [];
  private bytes = 0;

  /** `refuse` gets an entry that is larger than the whole queue, and must account for it. */
  constructor(
    private readonly parts: Parts,
    private readonly refuse: (entry: Entry) => void,
  ) {}

  /** True if it is time to move them on. */
  add(record: LogRecord, maxCount: number): boolean {
    const { destination, ledger, clock, settings, spool } = this.parts;
    const range = rangeOf(record.severity);
    this.builders[range] ??= new RunBuilder(range * 4 + 1);
    const builder = this.builders[range];
    let group: string;
    try {
      group = destination.encode(record, builder.out);
    } catch (thrown) {
      builder.takeBack();
      ledger.lose(1, 'failed', `it could not be encoded: ${reasonOf(thrown)}`);
      return false;
    }
    const { written } = builder;
    if (written + ENTRY_OVERHEAD > settings.maxQueueBytes && !spool?.hasRoom) {
      this.refuse({ group, data: builder.takeBack() });
      return false;
    }
    this.sequence++;
    this.oldest ??= { sequence: this.sequence, since: clock.now() };
    this.count++;
    this.bytes += written;
    builder.add(group, this.sequence - this.oldest.sequence);
    return this.count >= Math.min(maxCount, MAX_RECORDS) || this.bytes >= MAX_BYTES;
  }

  moveToQueue(): void {
    const { oldest } = this;
    if (oldest === undefined) return;
    for (const builder of this.builders) {
      const run = builder?.finish(oldest);
      if (run) this.parts.queue.push(run);
    }
    this.count = 0;
    this.bytes = 0;
    this.oldest = undefined;
  }
}
