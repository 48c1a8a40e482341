import {
  type Context,
  propagation,
  ROOT_CONTEXT,
  type Span,
  type SpanContext,
  SpanKind,
  trace,
} from '@opentelemetry/api';
import { context, runInContext } from '../context/active.js';
import { AmbientScope, ownScopeOf, scopeOf, serverCallOf, withScope } from '../context/ambient.js';
import { namedBaggage } from '../context/carrier.js';
import { newTrace } from '../context/new-trace.js';
import { arrivingTrace, liveParentOf, tracerIdsOf } from '../context/trace-ids.js';
import { DEFAULT_TRACING, type JoinedTracers, joinTracers, type Tracing } from '../context/tracers.js';
import { elapsedSince, Work } from '../context/work.js';
import { emitterOf, furtherLevelsOf, pinToContext } from '../logger/facade.js';
import type { Logger } from '../logger/types.js';
import { workSpan } from '../logger/work-span.js';
import { type Check, withMethods } from '../options/check.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import type { Bindings } from '../record/bindings.js';
import type { Attributes } from '../record/declarations.js';
import { SEVERITY_TEXT, SILENT, severityTextOf } from '../record/levels.js';

/** Checks that a value is a spanlog logger. */
export const aLogger: Check = /* @__PURE__ */ withMethods('a spanlog logger', 'emit', 'enabled', 'child', 'flush');

/** Calls a function from the options. If it throws, that is said once and the result is undefined. */
export function ask<Input, Result>(
  option: string,
  callback: ((input: Input) => Result) | undefined,
  input: Input,
): Result | undefined {
  try {
    const result = callback?.(input);
    if (!(result instanceof Promise)) return result;
    result.catch(() => {});
    throw new Error('it must not be async');
  } catch (thrown) {
    warnOnce(`requestLogger went on without options.${option}, which failed: ${reasonOf(thrown)}`);
    return undefined;
  }
}

/** Where an operation comes from. */
export interface Start {
  /** The context that it arrives in. */
  readonly parent: Context;
  /** The ids that a tracer has for it. */
  readonly traced: SpanContext | undefined;
  /** The ids that its caller gave. Without either, it begins a trace. */
  readonly trace: SpanContext | undefined;
  readonly baggage: unknown;
  readonly inherited: Bindings | undefined;
  /** The running request that it is a part of. */
  readonly within?: Work | undefined;
  /** Of new traces, if it is known already. */
  readonly tracedShare?: number;
  /** The span of the whole operation, if the active one may be a mere part of it. */
  readonly span?: Span | undefined;
}

export function tracingOf(log: Logger): Tracing {
  return emitterOf(log)?.current.backend.tracing ?? DEFAULT_TRACING;
}

/** The start of a call that a transport hands on: it is part of the request that brought it, while that runs. */
export function startOfCall(log: Logger): Start {
  const active = context.active();
  const outer = scopeOf(active);
  const running = outer?.running && outer.origin;
  const tracing = tracingOf(log);
  const { context: parent, ids } = liveParentOf(active, tracing);
  return {
    parent,
    traced: ids?.traceId === tracerIdsOf(parent, tracing)?.traceId ? ids : undefined,
    trace: ids,
    baggage: running?.baggage,
    inherited: running ? outer?.bindings : outer?.inheritance,
    within: running && !running.isJob ? running.work : undefined,
  };
}

/** Where no instrumentation names the server's span, the active one is taken unless it says that it is another kind. */
function serverSpanIn(parent: Context): Span | undefined {
  const span: (Span & { kind?: SpanKind }) | undefined = trace.getSpan(parent);
  return serverCallOf(parent)?.span ?? ((span?.kind ?? SpanKind.SERVER) === SpanKind.SERVER ? span : undefined);
}

/** The request or call that the running code is part of. */
export function currentOperation(): Operation | undefined {
  return (scopeOf(context.active())?.request?.origin as { operation?: Operation } | undefined)?.operation;
}

/** One request or call: its context, its own logger and its clock. */
export class Operation {
  protected readonly scope: AmbientScope;
  /** For its own records, and for code that runs from elsewhere. */
  private readonly context: Context;
  private readonly parent: Context;
  /** The tracers outside OTel, if they had no trace for it. */
  private readonly joined: JoinedTracers | undefined;
  private readonly startedAt = performance.now();
  private pinned: Logger | undefined = undefined;

  constructor(
    private readonly base: Logger,
    attributes: Attributes,
    start: Start,
  ) {
    const { parent, span, traced } = start;
    const tracing = tracingOf(base);
    const ids = traced ?? start.trace ?? arrivingTrace(parent) ?? newTrace(start.tracedShare);
    const origin = {
      operation: this,
      work: start.within?.open() ?? new Work(this.startedAt),
      isJob: false,
      inherited: start.inherited,
      trace: ids,
      // Baggage that a tracer has taken over is the application's to change.
      baggage: start.baggage && !propagation.getBaggage(parent) ? start.baggage : undefined,
      tracing,
    };
    const named =
      start.within && start.baggage === scopeOf(parent)?.origin?.baggage
        ? undefined
        : namedBaggage(start.baggage, tracing.baggage);
    this.scope = new AmbientScope(named ? { ...named, ...attributes } : attributes, undefined, origin);
    const server = traced && serverSpanIn(parent);
    const emitter = server?.spanContext().traceId === ids.traceId ? emitterOf(base) : undefined;
    this.scope.traced = server && emitter && workSpan(server, emitter);
    this.joined = traced ? undefined : joinTracers(ids);
    this.parent = parent;
    this.context = withScope(span ? trace.setSpan(parent, span) : parent, this.scope);
  }

  /** Its records belong to this operation, wherever it is called from. */
  get log(): Logger {
    this.pinned ??= pinToContext(this.base, this.context);
    return this.pinned;
  }

  get durationMs(): number {
    return elapsedSince(this.startedAt);
  }

  /** Whether the running code is inside this operation. */
  get isActive(): boolean {
    return this.isInside(context.active());
  }

  /** Runs `task` as part of this operation. Code that is already inside it keeps its span and its scope. */
  run<Result>(task: () => Result): Result {
    const active = context.active();
    if (this.isInside(active)) return task();
    const keepsSpan = active === this.parent && active !== ROOT_CONTEXT;
    const inside = keepsSpan ? withScope(active, this.scope) : this.context;
    return this.joined ? this.joined.run(() => runInContext(inside, task)) : runInContext(inside, task);
  }

  /** Offers an error that a framework is about to log by calling `report`, so that it is not logged twice. */
  takeError(_error: unknown, report: () => void): void {
    report();
  }

  /** Whether a record of this severity would be made. */
  wants(severityNumber: number): boolean {
    return severityNumber < SILENT && this.base.enabled({ severityNumber, context: this.context });
  }

  /** Logs a record about the operation as a whole. `exception` can be any thrown value, and `level` names the severity. */
  write(severityNumber: number, body: string, attributes: Attributes, exception?: unknown, level?: unknown): void {
    const severityText = level
      ? severityTextOf(severityNumber, level, furtherLevelsOf(this.base))
      : SEVERITY_TEXT[severityNumber];
    const record = { severityNumber, severityText, body, attributes, exception, context: this.context };
    this.base.emit(record as Parameters<Logger['emit']>[0]);
  }

  /** Ends it, after its record. */
  protected close(): void {
    this.scope.end(this.context);
  }

  private isInside(active: Context): boolean {
    return active === this.context || ownScopeOf(active)?.request === this.scope;
  }
}
