import { ROOT_CONTEXT } from '@opentelemetry/api';
import { randomnessOf, wasDecided } from '../context/new-trace.js';
import { aBoolean, aCount, aFunction, type Check, mapOf, must, objectOr, shape } from '../options/check.js';
import type { Next, Stage } from '../pipeline/pipeline.js';
import { chance } from '../platform/real-time.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { effectiveSeverity, furtherLevelOf, type LevelName, levelNames, levelOf, SEVERITY } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordProcessor, ReadableLogRecord } from '../record/otel-types.js';
import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';
import { BurstLimiter } from './burst.js';
import { aProcessor, type OwnProcessor, ownProcessor, type ProcessedRecord } from './processor.js';

/** Which records to keep. A rate is a number from 0 to 1; the most specific one applies. */
export interface SampleOptions {
  /** For records below error. Default 1. */
  rate?: number;
  levels?: Partial<Record<LevelName | (string & {}), number>>;
  /** By event name or message, before `%s` is filled. For records below error. */
  events?: Readonly<Record<string, number>>;
  /** Keeps the `first` records of each message per interval (default 1000 ms) and counts the rest in a summary. */
  burst?: { first: number; intervalMs?: number };
  /** A record for which this returns true is always kept. */
  keep?: (record: ReadableLogRecord) => boolean | undefined;
  /** Keep a trace's records below error only if it is sampled. Where no sampler decided, the rates apply. */
  followTrace?: boolean;
}

/** Gives the rate for a record of any level: a number from 0 to 1, or a boolean. Giving nothing keeps the record. */
type RateOf = (record: PlainRecord) => number | boolean | undefined;

/** One rate, rates by kind of record, or a function that gives the rate. */
export type Sample = number | SampleOptions | RateOf;

function isRate(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value <= 1;
}

/** Checks the `sample` option. */
export const sampleOptions: Check = (value, name) => {
  if (typeof value === 'function') return;
  const aRate = must('a rate from 0 to 1', isRate);
  const options = shape<SampleOptions>({
    rate: aRate,
    levels: shape(Object.fromEntries(levelNames().map((level) => [level, aRate]))),
    events: mapOf(aRate),
    burst: shape({ first: aCount, intervalMs: aCount }, ['first']),
    keep: aFunction,
    followTrace: aBoolean,
  });
  objectOr(options, aRate)(value, name);
};

/** In doubt a record is kept. */
function askRate(rateOf: RateOf, record: ProcessedRecord): number {
  try {
    const answer: unknown = rateOf(toPlainRecord(record)) ?? true;
    if (typeof answer === 'boolean' || isRate(answer)) return Number(answer);
    if (answer instanceof Promise) answer.catch(() => {});
    warnOnce('the sample function must return a boolean or a rate from 0 to 1, so its records are kept');
  } catch (thrown) {
    warnOnce(`the sample function failed, so its records are kept: ${reasonOf(thrown)}`);
  }
  return 1;
}

function messageOf(record: ProcessedRecord): string {
  return (record as LogRecord).template ?? (typeof record.body === 'string' ? record.body : (record.eventName ?? ''));
}

/** Decides which records go on. */
class Sampler {
  private readonly options: SampleOptions;
  private readonly custom: RateOf | undefined;
  private readonly events: ReadonlyMap<string | undefined, number>;
  private readonly burst: BurstLimiter | undefined;

  constructor(options: Sample, emitSummary: (summary: LogRecord) => void) {
    this.custom = typeof options === 'function' ? options : undefined;
    this.options = typeof options === 'object' ? options : typeof options === 'number' ? { rate: options } : {};
    const { events = {}, burst } = this.options;
    this.events = new Map(Object.entries(events));
    this.burst = burst && new BurstLimiter(burst.first, burst.intervalMs ?? 1000, emitSummary);
  }

  /** Whether `record` is kept, or left out by chance or as part of a burst. One kept by chance gets `sample.rate`. */
  judge(record: ProcessedRecord): 'kept' | 'chance' | 'burst' {
    if (this.isWanted(record)) return 'kept';
    const severity = effectiveSeverity(record.severityNumber, record.severityText);
    const rate = this.custom ? askRate(this.custom, record) : this.rateOf(record, severity);
    if (rate < 1 && (record.spanContext ? randomnessOf(record.spanContext) : chance()) < 1 - rate) return 'chance';
    if (severity < SEVERITY.fatal && this.burst?.admits(record, messageOf(record)) === false) return 'burst';
    if (rate < 1) record.setAttribute('sample.rate', rate);
    return 'kept';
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
    const further = levels && furtherLevelOf(record.severityNumber, record.severityText);
    const byLevel = levels?.[further ?? level] ?? levels?.[level] ?? (level === 'success' ? levels?.info : undefined);
    if (severity >= SEVERITY.error) return byLevel ?? 1;
    if (followTrace && record.spanContext && wasDecided(record.spanContext)) return record.spanContext.traceFlags & 1;
    return this.events.get(record.eventName) ?? this.events.get(messageOf(record)) ?? byLevel ?? rate;
  }
}

/**
 * The `sample` option. Records that somebody asked for, by a rule, a live tail or the backlog, are not sampled.
 * With `hasBacklog`, those that chance leaves out go on as `sampled-out`, for the next stage to hold and to count.
 */
export function sampleStage(next: Next, options: Sample, hasBacklog: boolean): Stage {
  const sampler = new Sampler(options, (summary) => next(summary, ROOT_CONTEXT));
  // The application's function may keep the record.
  const mustHold = typeof options === 'object' && options.keep !== undefined;
  let sampledOut = 0;
  return {
    accept(record, context): void {
      const verdict = record.admission === 'level' ? sampler.judge(mustHold ? record.hold() : record) : 'kept';
      if (verdict === 'chance' && hasBacklog) record.admission = 'sampled-out';
      if (verdict === 'kept' || record.admission === 'sampled-out') next(record, context);
      else sampledOut++;
    },
    flush: () => sampler.flush(),
    stats: () => ({ sampledOut }),
  };
}

/** Passes a sample of the records to `next`. For a stock `LoggerProvider`; spanlog's own has the `sample` option. */
export function sampleProcessor(next: LogRecordProcessor, options: Sample): LogRecordProcessor {
  aProcessor(next, 'the first argument of sampleProcessor');
  sampleOptions(options, 'sampleProcessor options');
  const pass = ownProcessor((record, context) => next.onEmit(record, context));
  const sampler = new Sampler(options, pass.onEmit);
  const processor: OwnProcessor = {
    ...ownProcessor((record, context) => {
      if (sampler.judge(record) === 'kept') next.onEmit(record, context);
    }),
    holdsNothing: false,
    enabled: (query) => next.enabled?.(query) ?? true,
    forceFlush(): Promise<void> {
      sampler.flush();
      return next.forceFlush();
    },
    shutdown(): Promise<void> {
      sampler.flush();
      return next.shutdown();
    },
  };
  return processor;
}
