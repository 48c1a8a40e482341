import type { Context, SpanContext } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { type AmbientScope, scopeOf } from '../context/ambient.js';
import { aCount, type Check, type Checks, checkOptions, shape } from '../options/check.js';
import { aSize, bytesOf, type Size } from '../options/quantities.js';
import type { Next, Stage } from '../pipeline/pipeline.js';
import { ownString } from '../platform/own-string.js';
import { adoptRecord } from '../record/adopt.js';
import { aLevel, effectiveSeverity, type Level, SEVERITY, severityOf } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordProcessor } from '../record/otel-types.js';
import { aProcessor, type OwnProcessor, ownProcessor } from './processor.js';

/** Holds a request's quiet records, and emits them only if it fails. */
export interface BacklogOptions {
  /** The lowest level that is held. Default `debug`. */
  level?: Level;
  /** The level that releases them. Default `error`. */
  trigger?: Level;
  /** Records held per request; the newest are kept. Default 200. */
  max?: number;
  /** Memory for all requests; those longest idle are forgotten first. Default 16 MiB. */
  maxBytes?: Size;
}

/** The checks for `BacklogOptions`. */
const BACKLOG_CHECKS: Checks<BacklogOptions> = { level: aLevel, trigger: aLevel, max: aCount, maxBytes: aSize };

/** Checks the `backlog` option, when that is an object. */
export const backlogOptions: Check = (value, name) => shape(BACKLOG_CHECKS)(value, name);

/** What a record and a request take in memory besides content. */
const RECORD_OVERHEAD = 950;
const REQUEST_OVERHEAD = 600;
const MAX_FAILURES_REMEMBERED = 16;

type Lineage = readonly number[];

interface Request {
  held: { readonly record: LogRecord; readonly lineage: Lineage }[];
  failed: Lineage[];
  weight: number;
}

function weightOf(record: LogRecord): number {
  return record.size + RECORD_OVERHEAD;
}

/** Scopes are related if one lies inside the other. Siblings, such as two jobs of one worker, are not. */
function areRelated(a: Lineage, b: Lineage): boolean {
  return a.every((id, depth) => depth >= b.length || id === b[depth]);
}

/** Held records by trace or, outside a trace, by outermost scope. */
class Backlog {
  readonly severity: number;
  readonly trigger: number;
  held = 0;
  private readonly max: number;
  private readonly maxBytes: number;
  /** Longest idle first. */
  private readonly requests = new Map<string | number, Request>();
  private weight = 0;

  constructor(options: BacklogOptions) {
    this.severity = severityOf(options.level) ?? SEVERITY.debug;
    this.trigger = severityOf(options.trigger) ?? SEVERITY.error;
    this.max = options.max ?? 200;
    this.maxBytes = bytesOf(options.maxBytes ?? 16 * 2 ** 20);
  }

  /** Holds a quiet record. False if its request has failed already, so that it should go on at once. */
  hold(record: LogRecord, scope: AmbientScope | undefined): boolean {
    const { request, lineage } = this.visit(record.spanContext, scope);
    if (request === undefined) return true;
    if (request.failed.some((failed) => areRelated(failed, lineage))) return false;
    request.held.push({ record: record.hold(), lineage });
    this.count(request, record, 1);
    while (request.held.length > this.max || request.weight > this.maxBytes / 4) {
      const oldest = request.held.shift();
      if (oldest === undefined) break;
      this.count(request, oldest.record, -1);
    }
    this.evict();
    return true;
  }

  /** Notes that a request failed, and gives its held records, oldest first. */
  release(trace: SpanContext | undefined, scope: AmbientScope | undefined): LogRecord[] {
    const { request, lineage } = this.visit(trace, scope);
    if (request === undefined) return [];
    request.failed = [...request.failed.filter((failed) => failed !== lineage), lineage].slice(
      -MAX_FAILURES_REMEMBERED,
    );
    const released = request.held.filter((each) => areRelated(each.lineage, lineage)).map(({ record }) => record);
    request.held = request.held.filter((each) => !areRelated(each.lineage, lineage));
    for (const record of released) this.count(request, record, -1);
    this.evict();
    return released;
  }

  private visit(
    trace: SpanContext | undefined,
    scope: AmbientScope | undefined,
  ): { request?: Request; lineage: Lineage } {
    const lineage = trace || !scope ? [] : scope.lineage;
    const key = trace?.traceId ?? lineage[0];
    if (key === undefined) return { lineage };
    const known = this.requests.get(key);
    const request = known ?? { held: [], failed: [], weight: REQUEST_OVERHEAD };
    if (known) this.requests.delete(key);
    else this.weight += REQUEST_OVERHEAD;
    this.requests.set(ownString(key), request);
    return { request, lineage };
  }

  private count(request: Request, record: LogRecord, sign: 1 | -1): void {
    request.weight += sign * weightOf(record);
    this.weight += sign * weightOf(record);
    this.held += sign;
  }

  /** Frees a tenth at a time, since finding the front of a Map gets slower with each deletion. */
  private evict(): void {
    if (this.weight <= this.maxBytes) return;
    for (const [key, request] of this.requests) {
      if (this.weight <= this.maxBytes * 0.9) return;
      this.requests.delete(key);
      this.weight -= request.weight;
      this.held -= request.held.length;
    }
  }
}

/** The `backlog` option. */
export function backlogStage(next: Next, options: BacklogOptions): Stage {
  const backlog = new Backlog(options);
  const release = (record: LogRecord, context: Context): void => {
    record.admission = 'released';
    next(record, context);
  };
  return {
    quietSeverity: backlog.severity,
    accept(record, context): void {
      const { admission, severity } = record;
      if (admission !== 'backlog' && admission !== 'tail') {
        if (severity >= backlog.trigger)
          for (const held of backlog.release(record.spanContext, scopeOf(context))) release(held, context);
        next(record, context);
      } else if (severity >= backlog.severity && !backlog.hold(record, scopeOf(context))) release(record, context);
      else if (admission === 'tail') next(record, context);
    },
    stats: () => ({ backlog: backlog.held }),
  };
}

/**
 * Holds records below `passLevel` (default `info`) and gives them to `next` only if their request fails.
 * For a stock `LoggerProvider`; spanlog's own has the `backlog` option.
 */
export function backlogProcessor(
  next: LogRecordProcessor,
  options: BacklogOptions & { passLevel?: Level } = {},
): LogRecordProcessor {
  aProcessor(next, 'the first argument of backlogProcessor');
  checkOptions('backlogProcessor', options, { ...BACKLOG_CHECKS, passLevel: aLevel });
  const backlog = new Backlog(options);
  const passSeverity = severityOf(options.passLevel) ?? SEVERITY.info;
  const processor: OwnProcessor = {
    ...ownProcessor((record, active = context.active()) => {
      const severity = effectiveSeverity(record.severityNumber, record.severityText);
      const scope = scopeOf(active);
      if (severity >= backlog.trigger) {
        for (const held of backlog.release(record.spanContext, scope)) next.onEmit(held, active);
      } else if (severity < passSeverity && (severity < backlog.severity || backlog.hold(adoptRecord(record), scope))) {
        return;
      }
      next.onEmit(record, active);
    }),
    holdsNothing: false,
    forceFlush: () => next.forceFlush(),
    shutdown: () => next.shutdown(),
  };
  return processor;
}
