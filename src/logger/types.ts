import type { Context } from '@opentelemetry/api';
import type { LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import type { Attributes } from '../context/ambient.js';
import type { Output, Serializers, Stats } from '../pipeline/backend.js';
import type { Rule } from '../record/level-rules.js';
import type { Level, LevelName } from '../record/levels.js';

/**
 * Logs one record. No argument is ever discarded, and the call never throws.
 * A function in place of attributes runs only if the record is wanted.
 */
export interface LogMethod {
  (message: string, attributes?: Attributes | (() => Attributes)): void;
  (message: string, error: unknown, attributes?: Attributes | (() => Attributes)): void;
  (attributes: Attributes, message?: string): void;
  (error: unknown, attributes?: Attributes): void;
  (...args: unknown[]): void;
}

/** Options for `child`. */
export interface ChildOptions {
  /** Joined to the parent's name with a dot. */
  name?: string;
  /** Without it, the child follows its parent's level. */
  level?: Level;
  /** Added to the parent's. */
  serializers?: Serializers;
}

/** Options for `event`. */
export interface EventOptions {
  /** Default `info`. */
  level?: Level | undefined;
}

/** Options for `measure`. */
export interface MeasureOptions {
  /**
   * The trace to continue: headers as `traceHeaders()` gives them, `process.env` or an OTel `Context`.
   * `null` begins a new one. Default: the running request, job or span.
   */
  parent?: Readonly<Record<string, unknown>> | { get(name: string): unknown } | Context | null | undefined;
  /** The kind of its span. Default `internal`. */
  kind?: 'internal' | 'server' | 'client' | 'producer' | 'consumer' | undefined;
}

/** A record of either OTel logs API. Its values may be any that JavaScript has. */
export type EmittedRecord = Omit<ApiLogRecord, 'body' | 'attributes'> & { body?: unknown; attributes?: Attributes };

/** The type of a well-known symbol, if the user's TypeScript settings know it. */
type WellKnown<Name extends string> = SymbolConstructor extends Record<Name, infer Key extends symbol> ? Key : never;

/** A running measurement. With `using` it ends with its block. */
export interface LogTimer extends Record<WellKnown<'dispose'>, () => void> {
  /** Logs the label with `duration_ms`, the first time only, and returns the duration. */
  end(attributes?: object): number;
}

/** A spanlog logger. It is also a valid OTel `Logger`. The level methods and `log` work when detached. */
export interface Logger extends Record<LevelName, LogMethod>, Record<WellKnown<'asyncDispose'>, () => Promise<void>> {
  /** The instrumentation scope. */
  readonly name: string;
  /** The level in force, rules aside. Assigning is `setLevel`. */
  level: Level;
  log(level: Level, ...args: unknown[]): void;
  /** As winston has it: the other fields are attributes. */
  log(entry: Attributes & { level: Level }): void;
  /** Always undefined. With it a logger fits pino's `BaseLogger` type. */
  readonly msgPrefix: undefined;
  /** Logs nothing. Frameworks that expect pino's methods ask for it. */
  silent: LogMethod;
  /** A logger whose records also carry `attributes`, as they are now. An undefined value removes the parent's. */
  child(attributes: object, options?: ChildOptions): Logger;
  /** A copy of the bound attributes, not redacted. */
  bindings(): Record<string, unknown>;
  /** Changes this logger's bound attributes; an undefined value removes one. Its children keep theirs. */
  setBindings(attributes: object): void;
  /** Logs an OTel event: a record with a fixed name, its data in attributes, and no message. */
  event(name: string, attributes?: object, options?: EventOptions): void;
  /** On the root logger this is the level of every logger that has none of its own. */
  setLevel(level: Level): void;
  /** Whether a record at `level` would be wanted here and now. */
  isLevelEnabled(level: Level): boolean;
  emit(record: EmittedRecord): void;
  enabled(options?: Pick<EmittedRecord, 'context' | 'severityNumber' | 'eventName'>): boolean;
  /** Starts a timer. */
  time(label: string, attributes?: object): LogTimer;
  /**
   * Runs `work` as a job, and logs its duration, outcome and added context. Its result or error passes through.
   * With a tracer registered, it is a span too.
   */
  measure<Result>(label: string, work: () => Result, attributes?: object, options?: MeasureOptions): Result;
  /** Adds a rule to the whole pipeline, and returns what removes it. */
  addRule(rule: Rule, options?: { ttlMs?: number }): () => void;
  /** The rules in force, the strongest last. */
  listRules(): (Rule & { expiresAt?: Date })[];
  /** Removes the rules that `addRule` added. */
  clearRules(): void;
  /** Adds an exporter to the pipeline, and returns what removes it, drains it and shuts it down. */
  addExporter(exporter: Output): () => Promise<void>;
  /** Resolves when every earlier record is delivered, or at the deadline. Never rejects. */
  flush(callback?: () => void): Promise<void>;
  /** Flushes, then closes the pipeline's exporters. Never rejects. */
  shutdown(): Promise<void>;
  stats(): Stats;
}
