import { context } from '../context/active.js';
import { scopeOf } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';

/** The W3C headers that carry the current trace to an outgoing call. Empty outside a span and a request. */
export function traceHeaders(): Record<string, string> {
  const active = context.active();
  const ids = traceIdsOf(active, scopeOf(active));
  if (ids === undefined) return {};
  // Of the flags, only `sampled` and `random` are defined; the others must be sent as zero.
  const traceparent = `00-${ids.traceId}-${ids.spanId}-0${ids.traceFlags & 3}`;
  const tracestate = ids.traceState?.serialize();
  return tracestate ? { traceparent, tracestate } : { traceparent };
}
