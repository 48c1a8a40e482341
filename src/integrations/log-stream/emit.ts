import { type Context, context, isSpanContextValid, trace } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap, LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import { withoutColors } from '../../formats/format.js';
import { FROM_STREAM } from '../../formats/reading/echo.js';
import type { ReadRecord } from '../../formats/reading/record.js';
import type { Logger } from '../../logger/types.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { type Fields, setField } from '../../record/capture/objects.js';
import { SEVERITY_TEXT } from '../../record/levels.js';

/** A logger's name is not redacted, so anything that looks like data stays an attribute. */
const LOGGER_NAME = /^[\w.:/-]{1,100}$/;

/** Puts a part of the record back among its attributes, under the name that its line has for it. */
function keep(attributes: Fields, line: Fields, value: string | undefined, usualKey: string): void {
  if (value === undefined) return;
  const key = Object.keys(line).find((each) => line[each] === value && !Object.hasOwn(attributes, each));
  setField<unknown>(attributes, key ?? usualKey, value);
}

/** The context with the span that a line names, if that is another than the active one. Other ids stay attributes. */
function adoptIds({ traceId, spanId, traceFlags = '00', attributes, line = {} }: ReadRecord): Context | undefined {
  if (traceId === undefined && spanId === undefined) return undefined;
  const active = context.active();
  const span = { traceId: traceId ?? '', spanId: spanId ?? '', traceFlags: parseInt(traceFlags, 16) || 0 };
  if (isSpanContextValid(span)) {
    return trace.getSpanContext(active)?.spanId === spanId ? undefined : trace.setSpanContext(active, span);
  }
  keep(attributes, line, traceId, 'trace_id');
  keep(attributes, line, spanId, 'span_id');
  return undefined;
}

/** Logs other loggers' records through `log`. Those without a level get `usualSeverity`. */
export function emitterFor(log: Logger, usualSeverity: number): (record: ReadRecord) => void {
  const named = new BoundedCache((name) => log.child({}, { name }), 256);
  return (record) => {
    const { time, severity = usualSeverity, logger, error, attributes, line = {} } = record;
    const hasName = logger !== undefined && LOGGER_NAME.test(logger);
    if (!hasName) keep(attributes, line, logger, 'logger');
    if (record.service !== undefined) attributes.service = line.service ?? record.service;
    // The resource says these already, unless the line is another process's.
    if (line.pid === process.pid) for (const key of record.routineKeys ?? []) attributes[key] = undefined;
    const body = record.body ?? error?.message;
    const source: ApiLogRecord & { exception?: unknown } = {
      timestamp: time === undefined ? undefined : new Date(time),
      severityNumber: severity,
      severityText: SEVERITY_TEXT[severity],
      body: (typeof body === 'string' ? withoutColors(body) : body) as AnyValue,
      eventName: record.eventName,
      attributes: attributes as AnyValueMap,
      exception: error,
      context: adoptIds(record),
    };
    (hasName ? named.get(logger) : log).emit(Object.assign(source, { [FROM_STREAM]: record.body }));
  };
}
