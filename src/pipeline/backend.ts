import type { Context } from '@opentelemetry/api';
import type { AmbientScope } from '../context/ambient.js';
import type { Urgency } from '../delivery/exit/exit.js';
import { sharedState } from '../platform/shared-state.js';
import type { AttributeLookup } from '../record/level-rules.js';
import type { LogRecord, Resource } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import type { Output } from './functions.js';
import type { LevelSettings } from './level-settings.js';
import type { Stats } from './stats.js';

/**
 * Why a record is made. `level`: it reached its logger's level. `runtime-rule`: it fits a rule from `addRule`.
 * `quiet`: it is below the level, but the backlog or a live tail wants it.
 */
export type Admission = 'level' | 'runtime-rule' | 'quiet';

/** By attribute key: gives what is logged in place of the value. Each runs before redaction. */
export type Serializers = Readonly<Record<string, { show(value: never): unknown }['show']>>;

/** What the `caller` option adds to a record. */
export interface CallerOptions {
  /** Frames to pass over, for a wrapper of your own around the logger. Default 0. */
  skip?: number;
  /** Give an error or fatal call that has no Error the stack of the call, as `code.stacktrace`. */
  stack?: boolean;
}

/** Where loggers send their records: spanlog's pipeline, or a provider that somebody else registered. */
export interface Backend {
  readonly levels: LevelSettings;
  readonly resource: Resource;
  /** The lowest severity at which `wantsQuiet` can be true. */
  readonly quietSeverity: number;
  readonly caller?: CallerOptions;
  readonly serializers?: Serializers;
  readonly wantsFindings: boolean;
  policyFor(logger: string): Policy;
  /** Present where a record may have no taker at all. */
  listens?(logger: string, severity: number, context: Context): boolean;
  wantsQuiet(logger: string, severity: number, lookup: AttributeLookup, isInRequest: boolean): boolean;
  dispatch(record: LogRecord, admission: Admission, context: Context, scope: AmbientScope | undefined): void;
  /** Tells of a record that could not be made. */
  failed(thrown: unknown): void;
  addExporter(exporter: Output): () => Promise<void>;
  /** `latest`, a time of `now()`, can only shorten the wait. */
  flush(latest?: number, urgency?: Urgency): Promise<void>;
  shutdown(): Promise<void>;
  stats(): Stats;
}

/** `current` is the pipeline that `configure` made the process's. */
export const configured: { current: Backend | undefined } = sharedState('configured', () => ({ current: undefined }));
