import { aBoolean, aCount, aFunction, type Check, mapOf, must, objectOr, shape } from '../options/check.js';
import { effectiveSeverity, type LevelName, levelOf, SEVERITY } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordProcessor, ReadableLogRecord } from '../record/otel-types.js';
import { BurstLimiter } from './burst.js';
import { aProcessor, ownProcessor, type ProcessedRecord } from './processor.js';

/** Which records to keep. A rate is a number from 0 to 1; the most specific one applies. */
export interface SampleOptions {
  /** For records below error. Default 1. */
  rate?: number;
  levels?: Partial<Record<LevelName, number>>;
  /** By event name or message, before `%s` is filled. For records below error. */
  events?: Readonly<Record<string, number>>;
  /** Keeps the `first` records of each message per interval (default 1000 ms) and counts the rest in a summary. */
  burst?: { first: number; intervalMs?: number };
  /** A record for which this returns true is always kept. */
  keep?: (record: ReadableLogRecord) => boolean | undefined;
  /** Inside a trace, keep records below error only if the trace is sampled, whatever the rate. */
  followTrace?: boolean;
}

const aRate: Check = must('a rate from 0 to 1', (value) => typeof value === 'number' && value >= 0 && value <= 1);

/** Checks the `sample` option. */
export const sampleOptions: Check = objectOr(
  shape<SampleOptions>({
    rate: aRate,
    levels: shape(Object.fromEntries(Object.keys(SEVERITY).map((level) => [level, aRate]))),
    events: mapOf(aRate),
    burst: shape({ first: aCount, intervalMs: aCount }, ['first']),
    keep: aFunction,
    followTrace: aBoolean,
  }),
  aRate,
);

/** From 0 to 1. Inside a trace it comes from the id's last 56 bits, as in OTel's consistent sampling. */
function randomnessOf({ spanContext }: ProcessedRecord): number {
  return spanContext ? Number.parseInt(spanContext.traceId.slice(18, 31), 16) / 2 ** 52 : Math.random();
}

function messageOf(record: ProcessedRecord): string {
  return (record as LogRecord).template ?? (typeof record.body === 'string' ? record.body : (record.eventName ?? ''));
}

/** Decides which records go on. */
export class Sampler {
  sampledOut = 0;
  private readonly options: SampleOptions;
  private readonly events: ReadonlyMap<string | undefined, number>;
  private readonly burst: BurstLimiter | undefined;

  constructor(options: number | SampleOptions, emitSummary: (summary: LogRecord) => void) {
    this.options = typeof options === 'number' ? { rate: options } : options;
    const { events = {}, burst } = this.options;
    this.events = new Map(Object.entries(events));
    this.burst = burst && new BurstLimiter(burst.first, burst.intervalMs ?? 1000, emitSummary);
  }

  /** Whether to keep `record`. One kept by chance gets `sample.rate`. */
  keeps(record: ProcessedRecord): boolean {
    if (this.isWanted(record)) return true;
    const severity = effectiveSeverity(record.severityNumber, record.severityText);
    const rate = this.rateOf(record, severity);
    const isKept =
      (rate === 1 || randomnessOf(record) >= 1 - rate) &&
      (severity >= SEVERITY.fatal || (this.burst?.admits(record, messageOf(record)) ?? true));
    if (!isKept) this.sampledOut++;
    else if (rate < 1) record.setAttribute('sample.rate', rate);
    return isKept;
  }

  /** Emits the summaries that are owed. */
  flush(): void {
    this.burst?.drainSync();
  }

  private isWanted(record: ProcessedRecord): boolean {
    try {
      return this.options.keep?.(record) === true;
    } catch {
      // In doubt a record is kept.
      return true;
    }
  }

  private rateOf(record: ProcessedRecord, severity: number): number {
    const { levels, rate = 1, followTrace } = this.options;
    const level = levelOf(record.severityNumber, record.severityText);
    const byLevel = levels?.[level] ?? (level === 'success' ? levels?.info : undefined);
    if (severity >= SEVERITY.error) return byLevel ?? 1;
    if (followTrace && record.spanContext) return record.spanContext.traceFlags & 1;
    return this.events.get(record.eventName) ?? this.events.get(messageOf(record)) ?? byLevel ?? rate;
  }
}

/** Passes a sample of the records to `next`. For a stock `LoggerProvider`; spanlog's own has the `sample` option. */
export function sampleProcessor(next: LogRecordProcessor, options: number | SampleOptions): LogRecordProcessor {
  aProcessor(next, 'the first argument of sampleProcessor');
  sampleOptions(options, 'sampleProcessor options');
  const pass = ownProcessor((record, context) => next.onEmit(record, context));
  const sampler = new Sampler(options, pass.onEmit);
  return {
    ...ownProcessor((record, context) => {
      if (sampler.keeps(record)) next.onEmit(record, context);
    }),
    forceFlush(): Promise<void> {
      sampler.flush();
      return next.forceFlush();
    },
    shutdown(): Promise<void> {
      sampler.flush();
      return next.shutdown();
    },
  };
}
