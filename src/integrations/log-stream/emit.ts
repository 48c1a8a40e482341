import { type Context, context, type SpanContext, trace } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap, LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import { withoutColors } from '../../formats/format.js';
import { FROM_STREAM } from '../../formats/reading/echo.js';
import type { Logger } from '../../logger/types.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { isError } from '../../record/capture/objects.js';
import { withoutQuotes } from '../../record/errors/exception.js';
import { errorFields, isErrorLike, quotesOf } from '../../record/errors/fields.js';
import { isData, mapMembers } from '../../record/errors/quoted-request.js';
import { SEVERITY_TEXT } from '../../record/levels.js';
import type { StreamRecord } from './parts.js';

/** Logs a record. `mask` hides what its message holds of a secret that began on an earlier line. */
export type Emit = (record: StreamRecord, mask?: (message: string) => string) => void;

/** The context with `span`, if that is another than the active one. */
function contextWith(span: SpanContext): Context | undefined {
  const active = context.active();
  const { traceId, spanId } = trace.getSpanContext(active) ?? {};
  return traceId === span.traceId && spanId === span.spanId ? undefined : trace.setSpanContext(active, span);
}

/** How far into a record's attributes an error is looked for. */
const MAX_ERROR_DEPTH = 4;

/**
 * Leaves out the requests of errors that have become plain data. With no serializer pino writes neither message nor
 * stack, so only the call shows that such fields are an error's.
 */
function withoutRequests({ attributes, body, error, given }: StreamRecord): [attributes: unknown, body: unknown] {
  let text = withoutQuotes(body ?? error?.message, error);
  const filtered = (written: unknown, key: string, inCall: unknown, depth: number): unknown => {
    try {
      if (!isData(written) || depth > MAX_ERROR_DEPTH) return written;
      const original: unknown = Object.getOwnPropertyDescriptor(Object(inCall), key)?.value;
      if (!isError(original) && !isErrorLike(written))
        return mapMembers(written, (member, name) => filtered(member, name, original, depth + 1));
      const unquoted = quotesOf(isError(original) ? original : written);
      text = unquoted(text);
      return unquoted({ ...written, ...errorFields(written) });
    } catch {
      // Capture marks what cannot be read.
      return written;
    }
  };
  return [mapMembers(attributes, (written, key) => filtered(written, key, given, 1), Infinity), text];
}

/** Logs other loggers' records through `log`. Those without a level get `usualSeverity`. */
export function emitterFor(log: Logger, usualSeverity: number): Emit {
  const named = new BoundedCache((name) => log.child({}, { name }), 256);
  return (record, mask = (message) => message) => {
    const { time, severity = usualSeverity, logger, error, span } = record;
    const [attributes, body] = withoutRequests(record);
    const source: ApiLogRecord & { exception?: unknown } = {
      timestamp: time === undefined ? undefined : new Date(time),
      severityNumber: severity,
      severityText: SEVERITY_TEXT[severity],
      body: (typeof body === 'string' ? mask(withoutColors(body)) : body) as AnyValue,
      eventName: record.eventName,
      attributes: attributes as AnyValueMap,
      exception: error,
      context: span && contextWith(span),
    };
    (logger === undefined ? log : named.get(logger)).emit(Object.assign(source, { [FROM_STREAM]: record.body }));
  };
}
