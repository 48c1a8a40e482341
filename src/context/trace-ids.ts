// Which trace a record, or new work, belongs to.
import {
  type Context,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  type Span,
  type SpanContext,
  trace,
} from '@opentelemetry/api';
import { sharedKey } from '../platform/shared-state.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { context } from './active.js';
import { type AmbientScope, ambientState, lastScopeOf, scopeOf, serverCallOf } from './ambient.js';
import { invocationTrace } from './carrier.js';
import { undecidedTrace } from './new-trace.js';
import {
  isTracerLoaded,
  loadedTracers,
  type TraceIds,
  type TraceSource,
  type Tracing,
  withOurFlags,
} from './tracers.js';

/** The key of a serverless invocation's ids. In the span slot, their sampled flag would steer a tracer. */
export const INVOCATION_TRACE: symbol = /* @__PURE__ */ sharedKey('invocation trace');

let lastValid: SpanContext | undefined;
/** A `traceFrom` that logs must not be asked for that record. */
let isAsking = false;

function valid(ids: SpanContext | undefined): SpanContext | undefined {
  if (ids === undefined || (ids !== lastValid && !isSpanContextValid(ids))) return undefined;
  lastValid = ids;
  return ids;
}

function idsFrom(source: TraceSource): SpanContext | undefined {
  const given = source();
  if (!given) return undefined;
  // Tracers with ids of 64 bits leave the upper half out.
  const traceId = String(given.traceId)
    .toLowerCase()
    .replace(/^.{16}$/, '0000000000000000$&');
  const spanId = String(given.spanId).toLowerCase();
  const { sampled } = given;
  const ids = valid(
    sampled === undefined ? undecidedTrace(traceId, spanId) : { traceId, spanId, traceFlags: +!!sampled },
  );
  if (ids === undefined) warnOnce('traceFrom is ignored where it does not give a traceId and a spanId in hexadecimal');
  return ids;
}

/** These tracers know only where the running code is, so they are not asked about any other context. */
function idsOutsideOtel(active: Context, { traceFrom }: Tracing): SpanContext | undefined {
  if (isAsking || active !== context.active()) return undefined;
  isAsking = true;
  try {
    let ids = traceFrom && idsFrom(traceFrom);
    for (const tracer of loadedTracers()) ids ??= valid(tracer.ids());
    return ids && withOurFlags(ids, scopeOf(active)?.trace);
  } catch (thrown) {
    warnOnce(`a tracer or traceFrom failed to give its ids: ${reasonOf(thrown)}`);
    return undefined;
  } finally {
    isAsking = false;
  }
}

/** The ids that a tracer has in `active`. Without `tracing`, only OTel's span counts. */
export function tracerIdsOf(active: Context, tracing: Tracing | undefined): SpanContext | undefined {
  const ids = active === ROOT_CONTEXT ? undefined : valid(trace.getSpanContext(active));
  if (ids !== undefined || tracing === undefined) return ids;
  return tracing.traceFrom !== undefined || isTracerLoaded() ? idsOutsideOtel(active, tracing) : undefined;
}

/** The options of the logger that began the work around, else those of `configure`. */
export function tracingIn(scope: AmbientScope | undefined): Tracing {
  return scope?.origin?.tracing ?? ambientState.tracing;
}

/** The ids for a record: a tracer's, else those of the request, job or invocation that `scope` lies in. */
export function traceIdsOf(
  active: Context,
  scope: AmbientScope | undefined,
  tracing: Tracing = tracingIn(scope),
): SpanContext | undefined {
  const ids = tracerIdsOf(active, tracing);
  if (ids !== undefined || scope === undefined) return ids;
  return scope.trace ?? (active.getValue(INVOCATION_TRACE) as SpanContext | undefined);
}

/** The trace that the platform gives to work which brings none. */
export function arrivingTrace(active: Context): SpanContext | undefined {
  return (active.getValue(INVOCATION_TRACE) as SpanContext | undefined) ?? invocationTrace();
}

/** The ids that a record made now would have. Undefined outside any trace. */
export function currentTrace(): TraceIds | undefined {
  const active = context.active();
  const ids = traceIdsOf(active, scopeOf(active));
  return ids && { traceId: ids.traceId, spanId: ids.spanId, sampled: (ids.traceFlags & 1) === 1 };
}

/** `active` without its span and its baggage. */
export function withoutTrace(active: Context): Context {
  const rest = trace.getSpan(active) ? trace.deleteSpan(active) : active;
  return propagation.getBaggage(rest) ? propagation.deleteBaggage(rest) : rest;
}

/** A span that is not sampled cannot tell, so it counts as ended with the work that it was part of. */
export function hasEnded(span: Span, endedWork?: SpanContext): boolean {
  if (span.isRecording()) return false;
  const ids = span.spanContext();
  return (
    (span as { ended?: boolean }).ended || ids === endedWork || (!ids.isRemote && ids.traceId === endedWork?.traceId)
  );
}

/** What new work in `active` continues: that context without the span of ended work, and the ids, if any are left. */
export function liveParentOf(active: Context, tracing: Tracing): { context: Context; ids: SpanContext | undefined } {
  const scope = lastScopeOf(active);
  const running = scope?.running;
  const ended = running ? undefined : (scope?.origin?.trace ?? scope?.leftBy);
  const span = trace.getSpan(active);
  if (span === undefined || !hasEnded(span, ended)) {
    const ids = tracerIdsOf(active, tracing);
    const isStale = span === undefined && ids?.traceId === ended?.traceId;
    return { context: active, ids: (isStale ? undefined : ids) ?? running?.trace };
  }
  const around = running?.traced?.span ?? serverCallOf(active)?.span;
  if (around && !hasEnded(around, ended)) return { context: trace.setSpan(active, around), ids: around.spanContext() };
  return { context: running ? trace.deleteSpan(active) : withoutTrace(active), ids: running?.trace };
}
