import { joinBaggage } from '../context/carrier.js';
import { builtIn } from '../platform/built-in.js';

const TRACE_HEADERS: readonly string[] = ['traceparent', 'tracestate', 'baggage'];

/** Names and values alternate in `headers`. Of a trace header that was appended again, only the last stays. */
function dropSuperseded(message: unknown): void {
  const headers = (message as { request?: { headers?: unknown } }).request?.headers;
  if (!Array.isArray(headers)) return;
  const placesOf = (name: string): number[] =>
    headers.flatMap((each, at) => (at % 2 === 0 && String(each).toLowerCase() === name ? [at] : []));
  if (placesOf('traceparent').length < 2) return;
  for (const name of TRACE_HEADERS) {
    const places = placesOf(name);
    const [ours = 0, theirs] = places;
    if (theirs === undefined) continue;
    // The tracer does not know the entries that the `baggage` option adds.
    if (name === 'baggage') headers[theirs + 1] = joinBaggage(String(headers[ours + 1]), headers[theirs + 1]);
    headers.splice(ours, 2);
  }
}

/**
 * OTel's instrumentation of `fetch` appends its trace headers to the caller's, and a doubled `traceparent` is invalid.
 * This lets the tracer's win, as they do with `node:http`. Subscribing anew keeps our turn after the tracer's.
 */
export function yieldToInstrumentedFetch(): void {
  const requests = builtIn('diagnostics_channel').channel('undici:request:create');
  requests.unsubscribe(dropSuperseded);
  if (requests.hasSubscribers) requests.subscribe(dropSuperseded);
}
