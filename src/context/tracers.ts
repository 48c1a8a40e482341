// The tracers that stand outside the OTel API, and how to ask them.

import type { SpanContext } from '@opentelemetry/api';
import { chance } from '../platform/real-time.js';
import { traceParent } from './carrier.js';
import { undecidedTrace, wasDecided } from './new-trace.js';
import { randomSpanId } from './random-ids.js';

/** The ids of a trace and of a span in it, in hexadecimal as in `traceparent`. */
export interface TraceIds {
  traceId: string;
  spanId: string;
  sampled: boolean;
}

/** Gives the ids of the running code, if it has any. */
export type TraceSource = () => { traceId: string; spanId: string; sampled?: boolean | undefined } | null | undefined;

/** A pipeline's options about traces. */
export interface Tracing {
  readonly spans: boolean;
  readonly traceFrom: TraceSource | undefined;
  readonly baggage: readonly string[];
}

export const DEFAULT_TRACING: Tracing = { spans: true, traceFrom: undefined, baggage: [] };

export type Runner = <Result>(task: () => Result) => Result;

/** A trace that was begun or continued in a tracer. */
interface JoinedTrace {
  readonly run: Runner;
  end?(errorType: string | undefined): void;
}

/** The same in all of them, with the ids that they chose. */
export type JoinedTracers = Required<JoinedTrace> & { readonly ids: SpanContext };

interface Tracer {
  ids(): SpanContext | undefined;
  /** Makes `ids` the tracer's trace. `spanName` allows a span, for a tracer that has no trace without one. */
  join(ids: SpanContext, spanName: string | undefined): JoinedTrace;
  readonly withoutSpans: Runner;
}

interface DatadogSpan {
  context(): { toTraceId(asHex: true): string; toSpanId(asHex: true): string; _sampling?: { priority?: number } };
  addTags(tags: object): void;
  finish(): void;
}

interface Datadog {
  scope(): { active(): DatadogSpan | null; activate<Result>(span: object | null, task: () => Result): Result };
  extract(format: string, headers: object): object | null;
  startSpan(name: string, options: object): DatadogSpan;
}

function datadog(tracer: Datadog): Tracer {
  const known = new WeakMap<DatadogSpan, SpanContext>();
  // dd-trace would copy what is thrown to the span, unredacted.
  const activating =
    (span: object | null): Runner =>
    (task) =>
      tracer.scope().activate(span, () => {
        try {
          const result = task();
          return () => result;
        } catch (thrown) {
          return () => {
            throw thrown;
          };
        }
      })();
  return {
    ids(): SpanContext | undefined {
      const span = tracer.scope().active();
      if (!span) return undefined;
      let ids = known.get(span);
      if (ids !== undefined) return ids;
      // `toTraceparent()` would make the sampler decide early, before the span has the tags that its rules read.
      const source = span.context();
      const [traceId, spanId, priority] = [source.toTraceId(true), source.toSpanId(true), source._sampling?.priority];
      ids = priority === undefined ? undecidedTrace(traceId, spanId) : { traceId, spanId, traceFlags: +(priority > 0) };
      known.set(span, ids);
      return ids;
    },
    join(ids, spanName): JoinedTrace {
      if (spanName === undefined) return { run: activating(null) };
      const childOf = ids.isRemote ? tracer.extract('text_map', { traceparent: traceParent(ids) }) : null;
      // A span holds on to the one that was active at its start, so jobs that schedule each other would form a chain.
      const span = activating(null)(() =>
        tracer.startSpan('spanlog.measure', { childOf, tags: { 'resource.name': spanName } }),
      );
      return {
        run: activating(span),
        end(errorType): void {
          if (errorType !== undefined) span.addTags({ error: 1, 'error.type': errorType });
          span.finish();
        },
      };
    },
    withoutSpans(task) {
      // It has no public call for this. Its plugins stand still in a store that is marked so, and a span brings its own.
      const span = Object.create(tracer.scope().active(), { _store: { value: { noop: true } } }) as object;
      return activating(span)(task);
    },
  };
}

interface SentryTrace {
  traceId: string;
  propagationSpanId?: string;
  parentSpanId?: string | undefined;
  sampled?: boolean;
  sampleRand?: number;
}

interface SentrySpan {
  spanContext(): SpanContext;
}

interface SentryScope {
  getClient(): object | undefined;
  getPropagationContext(): SentryTrace;
  setPropagationContext(trace: SentryTrace): void;
  setSDKProcessingMetadata(data: object): void;
  /** Version 11 has no call for the active span but those of its package, which we cannot import. */
  refs?: { span?: { deref?(): SentrySpan | undefined } };
}

interface Sentry {
  acs?: {
    getCurrentScope(): SentryScope;
    withScope<Result>(task: (scope: SentryScope) => Result): Result;
    getActiveSpan?(): SentrySpan | undefined;
    suppressTracing?: Runner;
  };
  defaultCurrentScope?: SentryScope;
}

function sentry(carrier: Record<string, Sentry | undefined> & { version?: string }): Tracer {
  const current = (): Sentry | undefined => carrier[carrier.version as string];
  const known = new WeakMap<SentryTrace, SpanContext>();
  const forking =
    (prepare: (scope: SentryScope) => void): Runner =>
    (task) => {
      const strategy = current()?.acs;
      if (!strategy?.getCurrentScope().getClient()) return task();
      return strategy.withScope((scope) => {
        prepare(scope);
        return task();
      });
    };
  const suppressing = forking((scope) => scope.setSDKProcessingMetadata({ __SENTRY_SUPPRESS_TRACING__: true }));
  return {
    ids(): SpanContext | undefined {
      const { acs: strategy, defaultCurrentScope } = current() ?? {};
      const scope = strategy?.getCurrentScope();
      if (!scope?.getClient()) return undefined;
      const span = strategy?.getActiveSpan?.() ?? scope.refs?.span?.deref?.();
      if (span) return span.spanContext();
      const trace = scope.getPropagationContext();
      // Outside requests Sentry has one trace for the life of the process, which tells no story.
      if (trace.traceId === defaultCurrentScope?.getPropagationContext().traceId) return undefined;
      if (!known.has(trace)) {
        const { traceId, propagationSpanId: spanId = randomSpanId(), sampled } = trace;
        known.set(
          trace,
          sampled === undefined ? undecidedTrace(traceId, spanId) : { traceId, spanId, traceFlags: +sampled },
        );
      }
      return known.get(trace);
    },
    join: ({ traceId, spanId, isRemote }) => ({
      run: forking((scope) => {
        const parentSpanId = isRemote ? spanId : undefined;
        scope.setPropagationContext({ traceId, propagationSpanId: spanId, parentSpanId, sampleRand: chance() });
        if (scope.refs) scope.refs = { ...scope.refs, span: undefined };
      }),
    }),
    withoutSpans: (task) => (current()?.acs?.suppressTracing ?? suppressing)(task),
  };
}

const globals = globalThis as { _ddtrace?: object; __SENTRY__?: object };

/** By the global that each sets. The first that has ids gives them. */
const TRACERS: readonly [global: keyof typeof globals, adapt: (global: never) => Tracer][] = [
  ['_ddtrace', datadog],
  ['__SENTRY__', sentry],
];

/** Asked for each record, so it names the globals of the table again: a computed key is ten times as slow. */
export function isTracerLoaded(): boolean {
  return globals._ddtrace !== undefined || globals.__SENTRY__ !== undefined;
}

const NONE: readonly Tracer[] = [];
const adapters: WeakMap<object, Tracer> = /* @__PURE__ */ new WeakMap();

export function loadedTracers(): readonly Tracer[] {
  if (!isTracerLoaded()) return NONE;
  const loaded: Tracer[] = [];
  for (const [name, adapt] of TRACERS) {
    const global = globals[name];
    if (typeof global !== 'object' || global === null) continue;
    if (!adapters.has(global)) adapters.set(global, adapt(global as never));
    loaded.push(adapters.get(global) as Tracer);
  }
  return loaded;
}

/** Runs `task` inside `outer`, or without it if the tracer behind that fails before it has begun the task. */
export function runInside<Result>(outer: Runner, task: () => Result): Result {
  let hasBegun = false;
  try {
    return outer(() => {
      hasBegun = true;
      return task();
    });
  } catch (thrown) {
    if (hasBegun) throw thrown;
    return task();
  }
}

/** Runs `task` so that none of these tracers makes spans of it. */
export function withoutSpans<Result>(task: () => Result): Result {
  return loadedTracers().reduce((inner, tracer) => () => runInside(tracer.withoutSpans, inner), task)();
}

/** A tracer that only repeats the ids it was given does not know their sampled flag and their `tracestate`. */
export function withOurFlags(theirs: SpanContext, ours: SpanContext | undefined): SpanContext {
  return theirs.spanId === ours?.spanId && theirs.traceId === ours.traceId && !wasDecided(theirs) ? ours : theirs;
}

/** Makes `ids` the trace of each of these tracers. With `spanName`, one may begin a span and choose other ids. */
export function joinTracers(ids: SpanContext, spanName?: () => string): JoinedTracers | undefined {
  const tracers = loadedTracers();
  if (tracers.length === 0) return undefined;
  const joins: JoinedTrace[] = [];
  const run: Runner = (task) => joins.reduce((inner, each) => () => runInside(each.run, inner), task)();
  let latest = ids;
  for (const tracer of tracers) {
    try {
      joins.push(tracer.join(latest, spanName?.()));
      latest = withOurFlags(run(tracer.ids) ?? latest, latest);
    } catch {
      // A version that we do not know. The work has our ids then.
    }
  }
  return { ids: latest, run, end: (errorType) => void joins.map((each) => each.end?.(errorType)) };
}
