import { propagation } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { scopeOf } from '../context/ambient.js';
import { baggageHeader, joinBaggage, propagates, toBaggage, traceParent } from '../context/carrier.js';
import { traceIdsOf, tracingIn } from '../context/trace-ids.js';
import { attributeAt } from '../record/capture/objects.js';
import { yieldToInstrumentedFetch } from './instrumented-fetch.js';

/** The W3C headers that carry the current trace and baggage to an outgoing call or a job. Empty if there is neither. */
export function traceHeaders(): Record<string, string> {
  const active = context.active();
  const scope = scopeOf(active);
  const ids = traceIdsOf(active, scope);
  const headers: Record<string, string> = {};
  if (ids !== undefined && propagates('trace')) {
    yieldToInstrumentedFetch();
    headers.traceparent = traceParent(ids);
    const tracestate = ids.traceState?.serialize();
    if (tracestate) headers.tracestate = tracestate;
  }
  const named = toBaggage(
    tracingIn(scope).baggage.map((name) => [name, attributeAt(scope?.bindings.attributes, name)]),
  );
  const entries = propagation.getBaggage(active);
  const baggage = joinBaggage(named, ids && (entries ? baggageHeader(entries) : scope?.request?.origin?.baggage));
  if (baggage !== '' && propagates('baggage')) headers.baggage = baggage;
  return headers;
}
