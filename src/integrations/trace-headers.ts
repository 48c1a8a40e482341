import { type Baggage, propagation } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { scopeOf } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { envList } from '../options/environment.js';
import { wellFormed } from '../record/capture/text.js';
import { yieldToInstrumentedFetch } from './instrumented-fetch.js';

/** W3C's limit, in characters that any HTTP client takes. */
const SENDABLE_BAGGAGE = /^[\t\x20-\x7e]{1,8192}$/;

function serialize(baggage: Baggage): string {
  const encode = (text: string): string => encodeURIComponent(wellFormed(text));
  return baggage
    .getAllEntries()
    .map(([key, { value, metadata }]) => `${encode(key)}=${encode(value)}${metadata ? `;${metadata}` : ''}`)
    .join(',');
}

function propagatesBaggage(): boolean {
  const names = envList('OTEL_PROPAGATORS');
  return names.length === 0 || names.includes('baggage');
}

/** The W3C headers that carry the current trace and baggage to an outgoing call. Empty outside any trace. */
export function traceHeaders(): Record<string, string> {
  const active = context.active();
  const scope = scopeOf(active);
  const ids = traceIdsOf(active, scope);
  if (ids === undefined) return {};
  yieldToInstrumentedFetch();
  // Of the flags, only `sampled` and `random` are defined; the others must be sent as zero.
  const headers: Record<string, string> = { traceparent: `00-${ids.traceId}-${ids.spanId}-0${ids.traceFlags & 3}` };
  const tracestate = ids.traceState?.serialize();
  if (tracestate) headers.tracestate = tracestate;
  const entries = propagation.getBaggage(active);
  const baggage = entries ? serialize(entries) : scope?.origin?.baggage;
  if (typeof baggage === 'string' && SENDABLE_BAGGAGE.test(baggage) && propagatesBaggage()) headers.baggage = baggage;
  return headers;
}
