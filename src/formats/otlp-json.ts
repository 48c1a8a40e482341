// The official JSON serializer writes NaN as null and 1e21 as an intValue, which fails the whole request.
import type { HrTime } from '@opentelemetry/api';
import type { AnyValue } from '@opentelemetry/api-logs';
import { base64 } from '../platform/byte-writer.js';
import { quoteJson } from '../record/capture/json-text.js';
import type { InstrumentationScope, LogRecord, Resource } from '../record/log-record.js';
import { type Format, textFormat } from './format.js';

function anyValue(value: AnyValue): object {
  if (typeof value === 'string') return { stringValue: value };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'number') {
    if (Number.isInteger(value) && value >= -(2 ** 63) && value < 2 ** 63) return { intValue: `${BigInt(value)}` };
    return { doubleValue: Number.isFinite(value) ? value : `${value}` };
  }
  if (typeof value !== 'object' || value === null) return {};
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  return value instanceof Uint8Array ? { bytesValue: base64(value) } : { kvlistValue: { values: keyValues(value) } };
}

function keyValues(attributes: object): object[] {
  return Object.entries(attributes).map(([key, value]) => ({ key, value: anyValue(value) }));
}

function unixNanos([seconds, nanos]: HrTime): string {
  return seconds === 0 ? `${nanos}` : `${seconds}${String(nanos).padStart(9, '0')}`;
}

/** One OTLP `LogRecord` as JSON. */
export function otlpJsonRecord(record: LogRecord): string {
  return quoteJson({
    timeUnixNano: unixNanos(record.hrTime),
    observedTimeUnixNano: unixNanos(record.hrTimeObserved),
    severityNumber: record.severityNumber,
    severityText: record.severityText,
    body: record.body === undefined ? undefined : anyValue(record.body),
    eventName: record.eventName,
    attributes: keyValues(record.attributes),
    droppedAttributesCount: record.droppedAttributesCount || undefined,
    flags: record.spanContext?.traceFlags,
    traceId: record.spanContext?.traceId,
    spanId: record.spanContext?.spanId,
  });
}

/** An OTLP `ResourceLogs` up to its first record. `RESOURCE_LOGS_END` closes it. */
export function resourceLogsStart(resource: Resource, scope: InstrumentationScope): string {
  const { name, version, attributes, schemaUrl } = scope;
  const empty = quoteJson({
    resource: { attributes: keyValues(resource.attributes) },
    schemaUrl: resource.schemaUrl,
    scopeLogs: [
      { scope: { name, version, attributes: attributes && keyValues(attributes) }, schemaUrl, logRecords: [] },
    ],
  });
  return empty.slice(0, -RESOURCE_LOGS_END.length);
}

/** What follows the last record of a `ResourceLogs`. */
export const RESOURCE_LOGS_END = ']}]}';

/** The OTLP file format: each line is a whole `LogsData`. */
export function otlpJsonFormat(): Format {
  return textFormat((record) => {
    const start = resourceLogsStart(record.resource, record.instrumentationScope);
    return `{"resourceLogs":[${start}${otlpJsonRecord(record)}${RESOURCE_LOGS_END}]}`;
  });
}
