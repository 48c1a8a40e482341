import type { Context } from '@opentelemetry/api';
import type { Tracing } from '../context/tracers.js';
import { sharedState } from '../platform/shared-state.js';
import type { AttributeLookup } from '../record/level-rules.js';
import type { Admission, LogRecord, Resource } from '../record/log-record.js';
import type { EnabledQuery, InstrumentationScope, LogRecordExporter } from '../record/otel-types.js';
import type { PlainRecord } from '../record/plain-record.js';
import type { Policy } from '../record/policy.js';
import type { LevelSettings } from './level-settings.js';
import type { ExporterStats, Urgency } from './sinks.js';

/** An OTel exporter, or a function that gets each record. If it is async, the next call waits for it. */
export type Output = LogRecordExporter | ((record: PlainRecord) => unknown);

/** By attribute key: gives what is logged in place of the value. Each runs before redaction. */
export type Serializers = Readonly<Record<string, { show(value: never): unknown }['show']>>;

/** What the `caller` option adds to a record. */
export interface CallerOptions {
  /** Frames to pass over, for a wrapper of your own around the logger. Default 0. */
  skip?: number;
  /** Give an error or fatal call that has no Error the stack of the call, as `code.stacktrace`. */
  stack?: boolean;
}

/** What a pipeline has done so far. */
export interface Stats {
  exporters: Record<string, ExporterStats>;
  /** Records that sampling left out. */
  sampledOut: number;
  /** Records in which a limit cut something. */
  truncated: number;
  /** Records that the backlog holds now. */
  backlog: number;
}

/** Whether a record of an OTel logs API is a second copy of the one before. `isWanted` if it would be made. */
export type EchoTest = (backend: object, source: { body?: unknown }, logger: string, isWanted: boolean) => boolean;

/** Where loggers send their records: spanlog's pipeline, or a provider that somebody else registered. */
export interface Backend {
  readonly levels: LevelSettings;
  readonly resource: { readonly current: Resource };
  /** The lowest severity that `admitBelowLevel` can admit. */
  readonly quietSeverity: number;
  readonly caller?: CallerOptions;
  readonly serializers?: Serializers;
  readonly tracing: Tracing;
  readonly wantsFindings: boolean;
  readonly isEcho?: EchoTest;
  policyFor(logger: string): Policy;
  /** Present where something other than the levels decides whether a record is made. */
  listens?(logger: InstrumentationScope, severity: number, context: Context, eventName?: string): boolean;
  /** Whether an output or a processor has a use for such a record. Only `enabled` asks, never a log call. */
  hasTaker?(query: EnabledQuery): boolean;
  admitBelowLevel(
    logger: string,
    severity: number,
    lookup: AttributeLookup,
    isInRequest: boolean,
  ): Admission | undefined;
  dispatch(record: LogRecord, context: Context): void;
  /** Tells of a record that could not be made. */
  failed(thrown: unknown): void;
  addExporter(exporter: Output): () => Promise<void>;
  /** `latest`, a time of `now()`, can only shorten the wait. */
  flush(latest?: number, urgency?: Urgency): Promise<void>;
  shutdown(): Promise<void>;
  stats(): Stats;
}

interface Configured {
  /** The pipeline that `configure` made the process's, for as long as `published` is the shared one. */
  current?: Backend;
  published?: object;
  /** While several tests capture records: the pipeline for the running code. Loggers then ask at each call. */
  choose?: (() => Backend | undefined) | undefined;
}

export const configured: Configured = sharedState('configured', () => ({}));
