import type { Context } from '@opentelemetry/api';
import type { LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import type { Output, Serializers, Stats } from '../pipeline/backend.js';
import type { Attributes, EventArguments, LogArgument, TypedAttributes, TypedKey } from '../record/declarations.js';
import type { Rule } from '../record/level-rules.js';
import type { CheckedLevel, Level, LevelName } from '../record/levels.js';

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

/** The arguments of a log call, of which the first three are checked. */
type LogArguments<Fields, A extends PropertyKey, B extends PropertyKey, C extends PropertyKey> = [
  first?: LogArgument<Fields, A>,
  second?: LogArgument<Fields, B>,
  third?: LogArgument<Fields, C>,
  ...more: unknown[],
];

/** A `LogMethod` where fields have types. It has one signature, so that an error points at the field. */
export interface TypedLogMethod<Fields = object> {
  /** Logs a message, attributes and an error, in any order. A function in place of attributes runs only if needed. */
  // biome-ignore lint/style/useShorthandFunctionType: editors show the comment of a signature
  <A extends PropertyKey = never, B extends PropertyKey = never, C extends PropertyKey = never>(
    ...args: LogArguments<Fields, A, B, C>
  ): void;
}

type MethodFor<Fields> = [TypedKey<Fields>] extends [never] ? LogMethod : TypedLogMethod<Fields>;

/** Options for `child`. */
export interface ChildOptions<Name extends Level = Level> {
  /** Joined to the parent's name with a dot. */
  name?: string;
  /** Without it, the child follows its parent's level. */
  level?: Name;
  /** Added to the parent's. */
  serializers?: Serializers;
}

/** Options for `event`. */
export interface EventOptions<Name extends Level = Level> {
  /** Default `info`. */
  level?: Name | undefined;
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
export type EmittedRecord<Data = Attributes> = Omit<ApiLogRecord, 'body' | 'attributes'> & {
  body?: unknown;
  attributes?: Data;
};

/** The type of a well-known symbol, if the user's TypeScript settings know it. */
type WellKnown<Name extends string> = SymbolConstructor extends Record<Name, infer Key extends symbol> ? Key : never;

/** A running measurement. With `using` it ends with its block. */
export interface LogTimer<Fields = object> extends Record<WellKnown<'dispose'>, () => void> {
  /** Logs the label with `duration_ms`, the first time only, and returns the duration. */
  end(attributes?: TypedAttributes<Fields>): number;
}

/** A logger with a method for each of the levels `Further`, as `configure` and `createLogger` return it. */
export type LoggerWithLevels<Further extends string, Fields extends object = object> = [Further] extends [never]
  ? Logger<Fields>
  : string extends Further
    ? Logger<Fields>
    : Logger<Fields, Further> & Record<Further, MethodFor<Fields>>;

/**
 * A spanlog logger. It is also a valid OTel `Logger`. The level methods and `log` work when detached.
 * `Fields` gives attributes their types as `LogFields` does, for this logger and its children.
 */
export interface Logger<Fields extends object = object, Further extends string = never>
  extends Record<LevelName | keyof SpanlogDeclared.Levels, MethodFor<Fields>>,
    Record<WellKnown<'asyncDispose'>, () => Promise<void>> {
  /** The instrumentation scope. */
  readonly name: string;
  /** The level in force, rules aside. Assigning is `setLevel`. */
  level: Level;
  /** Takes the level by name, or as winston has it: in an object whose other fields are attributes. */
  log<
    Text extends string = never,
    A extends PropertyKey = never,
    B extends PropertyKey = never,
    C extends PropertyKey = never,
  >(
    level: CheckedLevel<Text, Further> | (TypedAttributes<Fields> & { level: CheckedLevel<Text, Further> }),
    ...args: LogArguments<Fields, A, B, C>
  ): void;
  /** Always undefined. With it a logger fits pino's `BaseLogger` type. */
  readonly msgPrefix: undefined;
  /** Logs nothing. Frameworks that expect pino's methods ask for it. */
  silent: MethodFor<Fields>;
  /** A logger whose records also carry `attributes`, as they are now. An undefined value removes the parent's. */
  child<Text extends string = never>(
    attributes: TypedAttributes<Fields>,
    options?: ChildOptions<CheckedLevel<Text, Further, Exclude<Text, ''>>>,
  ): LoggerWithLevels<Further, Fields>;
  /** A copy of the bound attributes, not redacted. */
  bindings(): Record<string, unknown>;
  /** Changes this logger's bound attributes; an undefined value removes one. Its children keep theirs. */
  setBindings(attributes: TypedAttributes<Fields>): void;
  /** Logs an OTel event: a record with a fixed name, its data in attributes, and no message. */
  event<Name extends string = never, Text extends string = never>(
    name: keyof SpanlogDeclared.Events | `${Name}` | (string & {}),
    ...rest: EventArguments<Name, Fields, EventOptions<CheckedLevel<Text, Further>>>
  ): void;
  /** On the root logger this is the level of every logger that has none of its own. */
  setLevel<Text extends string = never>(level: CheckedLevel<Text, Further>): void;
  /** Whether a record at `level` would be wanted here and now. */
  isLevelEnabled<Text extends string = never>(level: CheckedLevel<Text, Further>): boolean;
  emit(record: EmittedRecord<TypedAttributes<Fields>>): void;
  enabled(options?: Pick<EmittedRecord, 'context' | 'severityNumber' | 'eventName'>): boolean;
  /** Starts a timer. */
  time(label: string, attributes?: TypedAttributes<Fields>): LogTimer<Fields>;
  /**
   * Runs `work` as a job, and logs its duration, outcome and added context. Its result or error passes through.
   * With a tracer registered, it is a span too.
   */
  measure<Result>(
    label: string,
    work: () => Result,
    attributes?: TypedAttributes<Fields>,
    options?: MeasureOptions,
  ): Result;
  /** Adds a rule to the whole pipeline, and returns what removes it. */
  addRule<Text extends string = never>(
    rule: Rule<CheckedLevel<Text, Further>>,
    options?: { ttlMs?: number },
  ): () => void;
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
