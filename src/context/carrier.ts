// The text in which a trace travels between processes: W3C's headers, and Lambda's own.
import type { Baggage, SpanContext } from '@opentelemetry/api';
import { parseTraceParent, TraceState } from '@opentelemetry/core';
import { envList, percentDecoded, splitPair } from '../options/environment.js';
import { readEnv } from '../platform/runtime.js';
import { warnOnce } from '../platform/warn.js';
import { wellFormed } from '../record/capture/text.js';

/** W3C's limits, in characters that any HTTP client takes. */
const SENDABLE_BAGGAGE = /^[\t\x20-\x7e]{1,8192}$/;
const MAX_BAGGAGE_LENGTH = 8192;
/** A named entry is on every record of the request, and its caller chooses it. */
const MAX_NAMED_VALUE = 256;

/** The caller's trace, if `traceparent` is valid. A comma means that the header was sent twice. */
export function remoteTrace(traceparent: unknown, tracestate: unknown): SpanContext | undefined {
  if (typeof traceparent !== 'string' || traceparent.includes(',')) return undefined;
  const ids = parseTraceParent(traceparent);
  if (ids === null) return undefined;
  ids.isRemote = true;
  if (tracestate && typeof tracestate === 'string') ids.traceState = new TraceState(tracestate);
  return ids;
}

/** Of the flags, only `sampled` and `random` are defined; the others must be sent as zero. */
export function traceParent({ traceId, spanId, traceFlags }: SpanContext): string {
  return `00-${traceId}-${spanId}-0${traceFlags & 3}`;
}

/** A header of a `Headers`, a `Map`, an environment or an object, in any letter case. Kafka gives values as bytes. */
export function headerIn(carrier: object, name: string): unknown {
  const fields = carrier as Record<string, unknown>;
  const found: unknown =
    typeof fields.get === 'function'
      ? fields.get(name)
      : (fields[name] ?? fields[Object.keys(fields).find((key) => key.toLowerCase() === name) ?? name]);
  if (Array.isArray(found)) return found.join(',');
  return ArrayBuffer.isView(found) ? String.fromCharCode(...(found as Uint8Array).subarray(0, 8193)) : found;
}

/** The trace of the running Lambda invocation. Where invocations share a process, the runtime keeps it in a store. */
export function invocationTrace(): SpanContext | undefined {
  const { awslambda } = globalThis as { awslambda?: { InvokeStore?: { getXRayTraceId?(): string | undefined } } };
  const header = awslambda?.InvokeStore?.getXRayTraceId?.() ?? readEnv('_X_AMZN_TRACE_ID');
  if (!header) return undefined;
  const { Root = '', Parent, Sampled } = Object.fromEntries(header.split(';').map((pair) => splitPair(pair) ?? []));
  const traceId = Root.replace(/^1-|-/g, '');
  return remoteTrace(`00-${traceId}-${Parent ?? traceId.slice(16)}-0${+(Sampled === '1')}`.toLowerCase(), undefined);
}

/** Whether `OTEL_PROPAGATORS` lets the trace's headers, or the baggage, leave. */
export function propagates(what: 'trace' | 'baggage'): boolean {
  const names = envList('OTEL_PROPAGATORS').map((name) => name.toLowerCase());
  if (what === 'trace') return !names.length || names.some((name) => name !== 'none');
  return !names.length || names.includes('baggage');
}

function encoded(text: string): string {
  return encodeURIComponent(wellFormed(text));
}

export function baggageHeader(baggage: Baggage): string {
  return baggage
    .getAllEntries()
    .map(([key, { value, metadata }]) => `${encoded(key)}=${encoded(value)}${metadata ? `;${metadata}` : ''}`)
    .join(',');
}

/** Each entry of a `baggage` header by its name, with its properties. None if the header is past the limit. */
function entriesIn(header: unknown): [name: string, entry: string][] {
  if (typeof header !== 'string' || header.length > MAX_BAGGAGE_LENGTH) return [];
  return header.split(',').map((entry) => [percentDecoded(splitPair(entry)?.[0] ?? ''), entry]);
}

function fits(name: string, value: string): boolean {
  if (value.length <= MAX_NAMED_VALUE) return true;
  warnOnce(`the baggage entry "${name}" is left out where it has more than ${MAX_NAMED_VALUE} characters`);
  return false;
}

/** The entries of these names, as attributes. */
export function namedBaggage(header: unknown, names: readonly string[]): Record<string, string> | undefined {
  if (names.length === 0) return undefined;
  const found = entriesIn(header)
    .filter(([name]) => names.includes(name))
    .map(([name, entry]) => [name, percentDecoded(splitPair(entry.split(';')[0] as string)?.[1] ?? '')] as const);
  return Object.fromEntries(found.filter(([name, value]) => fits(name, value)));
}

/** `first` with those entries of `second` that it lacks, if they can be sent too. */
export function joinBaggage(first: string, second: unknown): string {
  const names = entriesIn(first).map(([name]) => name);
  const others = entriesIn(second).filter(([name]) => first === '' || !names.includes(name));
  const all = [...(first === '' ? [] : [first]), ...others.map(([, entry]) => entry)].join(',');
  return SENDABLE_BAGGAGE.test(all) ? all : first;
}

/** A `baggage` header of the texts, numbers and booleans among these values, as far as they fit. */
export function toBaggage(values: readonly (readonly [name: string, value: unknown])[]): string {
  return values
    .filter(([name, value]) => /^(string|number|boolean)$/.test(typeof value) && fits(name, String(value)))
    .reduce((header, [name, value]) => joinBaggage(header, `${encoded(name)}=${encoded(String(value))}`), '');
}
