import { ImmediateExporter } from '../delivery/immediate-exporter.js';
import type { Exporter } from '../delivery/managed-exporter.js';
import { aCount, aString, checkOptions, type Factory, factory } from '../options/check.js';
import type { LogRecord } from '../record/log-record.js';
import type { ReadableLogRecord } from '../record/otel-types.js';

/** Options for `memoryExporter`. */
export interface MemoryOptions {
  /** Its key in `stats().exporters`. Default `memory`. */
  name?: string;
  /** Past this many, the oldest tenth is dropped and counted. Default 100,000. */
  maxRecords?: number;
}

/** An exporter that keeps its records. */
export interface MemoryExporter extends Exporter {
  /** Oldest first. A record is here as soon as its log call returns. */
  readonly records: ReadableLogRecord[];
  /** Forgets the records. */
  clear(): void;
}

class RecordKeeper extends ImmediateExporter implements MemoryExporter {
  readonly records: ReadableLogRecord[] = [];

  constructor(
    name: string,
    private readonly maxRecords: number,
  ) {
    super(name);
  }

  clear(): void {
    this.records.length = 0;
  }

  protected receive(record: LogRecord): void {
    if (this.records.length >= this.maxRecords) {
      const evicted = this.records.splice(0, Math.ceil(this.maxRecords / 10)).length;
      this.tally.delivered -= evicted;
      this.lose(evicted, 'queue-full', `it keeps the newest ${this.maxRecords} records only (maxRecords)`);
    }
    this.records.push(record.hold().toJSON());
    this.tally.delivered++;
  }
}

/** Keeps records in memory, for tests and for showing recent logs. */
export const memoryExporter: Factory<MemoryOptions, MemoryExporter> = /* @__PURE__ */ factory((options = {}) => {
  checkOptions('memoryExporter', options, { name: aString, maxRecords: aCount });
  return new RecordKeeper(options.name ?? 'memory', options.maxRecords ?? 100_000);
});
