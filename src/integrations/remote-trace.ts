import type { SpanContext } from '@opentelemetry/api';
import { parseTraceParent, TraceState } from '@opentelemetry/core';

/** The caller's trace, if `traceparent` is valid. A comma means that the header was sent twice. */
export function remoteTrace(traceparent: unknown, tracestate: unknown): SpanContext | undefined {
  if (typeof traceparent !== 'string' || traceparent.includes(',')) return undefined;
  const ids = parseTraceParent(traceparent);
  if (ids === null) return undefined;
  ids.isRemote = true;
  if (tracestate && typeof tracestate === 'string') ids.traceState = new TraceState(tracestate);
  return ids;
}
