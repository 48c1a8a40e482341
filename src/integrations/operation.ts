import { type Context, propagation, ROOT_CONTEXT, type Span, type SpanContext, trace } from '@opentelemetry/api';
import { context, runInContext } from '../context/active.js';
import { AmbientScope, type Attributes, ownScopeOf, scopeOf, withScope } from '../context/ambient.js';
import { newTrace } from '../context/new-trace.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { pinToContext } from '../logger/facade.js';
import { elapsedSince } from '../logger/timing.js';
import type { Logger } from '../logger/types.js';
import { type Check, withMethods } from '../options/check.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { SEVERITY_TEXT, SILENT } from '../record/levels.js';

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
  /** The scope whose attributes it inherits. */
  readonly outer: AmbientScope | undefined;
  /** Its ids outside a span. Without them, and without a span, it begins a trace. */
  readonly trace: SpanContext | undefined;
  readonly baggage: unknown;
  /** Of new traces, if it is known already. */
  readonly tracedShare?: number;
  /** The span of the whole operation, if the active one may be a mere part of it. */
  readonly span?: Span | undefined;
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
  private readonly startedAt = performance.now();
  private pinned: Logger | undefined = undefined;

  constructor(
    private readonly base: Logger,
    attributes: Attributes,
    start: Start,
  ) {
    const { parent, span } = start;
    const whole = span ? trace.setSpan(parent, span) : parent;
    const origin = {
      operation: this,
      inherited: start.outer?.bindings,
      trace: traceIdsOf(whole, undefined) ?? start.trace ?? newTrace(start.tracedShare),
      // Baggage that a tracer has taken over is the application's to change.
      baggage: start.baggage && !propagation.getBaggage(parent) ? start.baggage : undefined,
    };
    this.scope = new AmbientScope(attributes, undefined, origin);
    this.parent = parent;
    this.context = withScope(whole, this.scope);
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
    return runInContext(keepsSpan ? withScope(active, this.scope) : this.context, task);
  }

  /** Offers an error that a framework is about to log by calling `report`, so that it is not logged twice. */
  takeError(_error: unknown, report: () => void): void {
    report();
  }

  /** Whether a record of this severity would be made. */
  wants(severityNumber: number): boolean {
    return severityNumber < SILENT && this.base.enabled({ severityNumber, context: this.context });
  }

  /** Logs a record about the operation as a whole. `exception` can be any thrown value. */
  write(severityNumber: number, body: string, attributes: Attributes, exception?: unknown): void {
    const severityText = SEVERITY_TEXT[severityNumber];
    const record = { severityNumber, severityText, body, attributes, exception, context: this.context };
    this.base.emit(record as Parameters<Logger['emit']>[0]);
  }

  private isInside(active: Context): boolean {
    return active === this.context || ownScopeOf(active)?.request === this.scope;
  }
}
