import { type Context, propagation, type SpanContext, SpanStatusCode, trace } from '@opentelemetry/api';
import { runInContext } from '../context/active.js';
import { AmbientScope, lastScopeOf, scopeOf, withScope } from '../context/ambient.js';
import { baggageHeader, headerIn, namedBaggage, remoteTrace } from '../context/carrier.js';
import { newTrace } from '../context/new-trace.js';
import type { WorkSpan } from '../context/scope.js';
import { arrivingTrace, liveParentOf, tracerIdsOf, withoutTrace } from '../context/trace-ids.js';
import { type JoinedTracers, joinTracers, type Runner, type Tracing } from '../context/tracers.js';
import { elapsedSince, Work } from '../context/work.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { Bindings } from '../record/bindings.js';
import { isError } from '../record/capture/objects.js';
import type { Attributes } from '../record/declarations.js';
import { errorType, readField } from '../record/errors/fields.js';
import { SEVERITY } from '../record/levels.js';
import { callerOf, type EntryPoint, stackOfCall } from './caller.js';
import type { Emitter } from './emitter.js';
import { isControlFlow } from './thrown-answer.js';
import type { MeasureOptions } from './types.js';
import { hasOtelTracer, spanText, startSpan, workSpan } from './work-span.js';

/** What a `measure` call continues. */
interface Parent {
  /** The context to run in, with the parent's span if it has one. */
  readonly context: Context;
  readonly ids: SpanContext | undefined;
  readonly baggage?: unknown;
  /** The scope of the running work, if the call is a step of that. */
  readonly within?: AmbientScope | undefined;
  /** Whether the tracers outside OTel are in its trace already. */
  readonly isCurrent?: boolean;
}

function isContext(value: object): value is Context {
  return typeof (value as Partial<Context>).getValue === 'function';
}

/** Whatever cannot be read begins a new trace. */
function givenParent(given: unknown, active: Context): Parent {
  const context = withoutTrace(active);
  try {
    if (typeof given !== 'object' || given === null) return { context, ids: undefined };
    if (!isContext(given)) {
      const ids = remoteTrace(headerIn(given, 'traceparent'), headerIn(given, 'tracestate'));
      return { context, ids, baggage: headerIn(given, 'baggage') };
    }
    const [span, entries, origin] = [trace.getSpan(given), propagation.getBaggage(given), lastScopeOf(given)?.origin];
    const ids = tracerIdsOf(given, undefined);
    const spanned = span && ids ? trace.setSpan(context, span) : context;
    const baggage = entries ? baggageHeader(entries) : origin?.baggage;
    return {
      context: entries ? propagation.setBaggage(spanned, entries) : spanned,
      ids: ids ?? origin?.trace,
      baggage,
    };
  } catch {
    return { context, ids: undefined };
  }
}

/** A request's own logger stays with its request, also after the response. */
function ambientParent(active: Context, tracing: Tracing, isPinned: boolean): Parent {
  const scope = scopeOf(active);
  const { context, ids } = liveParentOf(active, tracing);
  if (scope?.running || (isPinned && scope?.request)) return { context, ids: ids ?? scope.trace, within: scope };
  const entries = propagation.getBaggage(context);
  const baggage = entries && baggageHeader(entries);
  if (ids) return { context, ids, baggage, isCurrent: true };
  // Lambda's ids are no reason to overrule a tracer's sampler.
  return { context, ids: hasOtelTracer() ? undefined : arrivingTrace(context), baggage };
}

/** The trace, the scope and the span of one `measure` call. */
class Measurement {
  private readonly scope: AmbientScope;
  private readonly context: Context;
  private readonly traced: WorkSpan | undefined = undefined;
  private readonly joined: JoinedTracers | undefined = undefined;

  constructor(
    private readonly emitter: Emitter,
    label: string,
    options: MeasureOptions | undefined,
  ) {
    const { tracing } = emitter.current.backend;
    const active = emitter.activeContext();
    const given = options?.parent;
    const parent = given === undefined ? ambientParent(active, tracing, emitter.isPinned) : givenParent(given, active);
    const { within, baggage } = parent;
    let { context, ids } = parent;
    if (hasOtelTracer() && (tracing.spans || given !== undefined)) {
      const continued = ids && !trace.getSpan(context) ? trace.setSpanContext(context, ids) : context;
      const span = tracing.spans
        ? guarded(() => startSpan(spanText(label, emitter), options?.kind, continued))
        : undefined;
      context = span ? trace.setSpan(continued, span) : continued;
      ids = span?.spanContext() ?? ids;
      this.traced = span && workSpan(span, emitter);
    }
    if (within) {
      this.scope = AmbientScope.step(within);
    } else {
      ids ??= newTrace();
      if (!parent.isCurrent && !this.traced) {
        this.joined = joinTracers(ids, tracing.spans ? () => spanText(label, emitter) : undefined);
        ids = this.joined?.ids ?? ids;
      }
      const origin = { work: new Work(), isJob: true, trace: ids, baggage, tracing };
      this.scope = AmbientScope.job(namedBaggage(baggage, tracing.baggage), scopeOf(active), origin);
    }
    this.scope.traced = this.traced;
    this.context = withScope(context, this.scope);
  }

  readonly run: Runner = (task) => {
    const inContext = (): ReturnType<typeof task> => runInContext(this.context, task);
    return this.joined ? this.joined.run(inContext) : inContext();
  };

  /** `failure` is the type of what was thrown. */
  end(attributes: object | undefined, failure: string | undefined): void {
    const { traced, joined } = this;
    if (traced || joined) {
      guarded(() => {
        const type = failure && spanText(failure, this.emitter);
        if (attributes && traced?.span.isRecording())
          traced.annotate(Bindings.of(attributes, this.emitter.current.policy));
        if (type) traced?.span.setAttribute('error.type', type).setStatus({ code: SpanStatusCode.ERROR });
        traced?.span.end();
        joined?.end(type);
      });
    }
    this.scope.end(this.context);
  }
}

/** The work goes on whatever a tracer does. */
function guarded<Result>(task: () => Result): Result | undefined {
  try {
    return task();
  } catch (thrown) {
    warnOnce(`the tracer failed in measure(): ${reasonOf(thrown)}`);
    return undefined;
  }
}

/** Runs `work` as a job or a step, and logs `label` with its duration and outcome. */
export function measureWork<Result>(
  emitter: Emitter,
  entry: EntryPoint,
  label: string,
  work: () => Result,
  attributes: object | undefined,
  options: MeasureOptions | undefined,
): Result {
  const { caller } = emitter.current.backend;
  const measurement = new Measurement(emitter, label, options);
  const start = performance.now();
  let place: Attributes | undefined;
  let stack: string | undefined;
  const end = (failure: string | undefined, outcome: Attributes, ...error: unknown[]): void => {
    const summary = (): Attributes => ({ ...attributes, duration_ms: elapsedSince(start), ...outcome, ...place });
    // Browsers lose the context at the first `await`.
    measurement.run(() => emitter.write(failure ? SEVERITY.error : SEVERITY.info, entry, label, summary, ...error));
    measurement.end(attributes, failure);
  };
  const succeed = <Value>(value: Value): Value => {
    end(undefined, { outcome: 'success' });
    return value;
  };
  const fail = (thrown: unknown): never => {
    if (isControlFlow(thrown)) succeed(undefined);
    else if (isError(thrown)) end(errorType(thrown) || 'Error', { outcome: 'failure' }, thrown);
    // Any other thrown value would be taken for the value of a `%s` in the label.
    else end('_OTHER', { outcome: 'failure', error: thrown, ...(stack && { 'code.stacktrace': stack }) });
    throw thrown;
  };
  let result: Result;
  try {
    result = measurement.run(work);
  } catch (thrown) {
    return fail(thrown);
  }
  const isAsync = typeof readField(Object(result), 'then') === 'function';
  if (!isAsync) return succeed(result);
  // The caller is on the stack now, but will not be when the work ends.
  if (caller) place = callerOf(entry, caller.skip);
  if (caller?.stack) stack = stackOfCall(entry, caller.skip);
  // A query builder starts its work in `then`.
  return measurement.run(() => (result as PromiseLike<unknown>).then(succeed, fail) as Result);
}
