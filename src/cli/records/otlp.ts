import { serviceNameOf, traceFlagsText } from '../../formats/envelope.js';
import type { ReadRecord } from '../../formats/reading/record.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import { type Fields, freeKey, setField } from '../../record/capture/objects.js';
import { effectiveSeverity, levelOf, SEVERITY } from '../../record/levels.js';
import type { Resource } from '../../record/log-record.js';
import { type Entry, type FoundRecord, furtherName } from './entry.js';
import { addFingerprint } from './exception.js';

const SPAN_KINDS = ['unspecified', 'internal', 'server', 'client', 'producer', 'consumer'];
const SPAN_STATUSES = ['unset', 'ok', 'error'];
/** The Collector's file may hold every signal. */
const SIGNALS = ['resourceLogs', 'resourceSpans', 'resourceMetrics', 'resourceProfiles'];

function objectIn(parent: Fields, key: string): Fields {
  const value = parent[key];
  return isObject(value) ? value : {};
}

function objectsIn(parent: Fields, key: string): Fields[] {
  const value = parent[key];
  return Array.isArray(value) ? value.filter(isObject) : [];
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function plain(value: Fields): unknown {
  if (value.arrayValue) return objectsIn(objectIn(value, 'arrayValue'), 'values').map(plain);
  if (value.kvlistValue) return mapOf(objectsIn(objectIn(value, 'kvlistValue'), 'values'));
  const { intValue } = value;
  if (intValue !== undefined) return Number.isSafeInteger(Number(intValue)) ? Number(intValue) : intValue;
  return value.stringValue ?? value.boolValue ?? value.doubleValue ?? value.bytesValue ?? null;
}

function mapOf(pairs: readonly Fields[]): Fields {
  return Object.fromEntries(pairs.map((pair) => [String(pair.key), plain(objectIn(pair, 'value'))]));
}

function severityIn({ severityNumber, severityText }: Fields): number | undefined {
  // Protobuf's own JSON mapping, which some tools use, writes the number's name.
  const number = Number(severityNumber) || severityFrom(textOf(severityNumber)?.replace('SEVERITY_NUMBER_', ''));
  if (number === undefined) return severityFrom(severityText);
  const severity = effectiveSeverity(number, textOf(severityText));
  return levelOf(severity, textOf(severityText)) === 'info' ? SEVERITY.info : severity;
}

/** Another logger's word for a built-in level, such as Python's `WARNING`, is no further level. */
function furtherLevelIn({ severityNumber, severityText: text }: Fields): string | undefined {
  const [name, number] = [furtherName(text), Number(severityNumber)];
  if (name === undefined || !number) return undefined;
  const usual = severityFrom(name);
  return usual === undefined || (usual !== number && text === name.toUpperCase()) ? name : undefined;
}

/** Protobuf's own JSON mapping, which Tempo uses, writes ids in base64. An id of zeros is none. */
function idOf(value: unknown): string | undefined {
  let id = textOf(value);
  if (id !== undefined && /^(?:[a-z\d+/]{11}=|[a-z\d+/]{22}==)$/i.test(id)) {
    id = [...atob(id)].map((byte) => byte.charCodeAt(0).toString(16).padStart(2, '0')).join('');
  }
  return id === undefined || /^0+$/.test(id) ? undefined : id.toLowerCase();
}

/** An enum's value, which is given as its number or as a name such as `SPAN_KIND_SERVER`. */
function enumOf(value: unknown, names: readonly string[]): string {
  const name = String(value).toLowerCase();
  return names.find((each, at) => name === String(at) || name.endsWith(each)) ?? (names[0] as string);
}

/** Epoch milliseconds with their fraction, which orders the spans and records of one millisecond. */
function exactTimeOf(nanos: unknown): number | undefined {
  const time = timeOf(nanos);
  return time !== undefined && /^\d{18,19}$/.test(String(nanos))
    ? time + Number(String(nanos).slice(-6, -3)) / 1000
    : time;
}

function millisecondsBetween(start: number | undefined, nanos: unknown): number {
  return Math.max(Math.round(((exactTimeOf(nanos) ?? NaN) - (start ?? NaN)) * 1000) / 1000, 0) || 0;
}

function logRecordOf(source: Fields): FoundRecord {
  const traceId = idOf(source.traceId);
  return {
    time: exactTimeOf(source.timeUnixNano) ?? exactTimeOf(source.observedTimeUnixNano),
    severity: severityIn(source),
    levelName: furtherLevelIn(source),
    body: plain(objectIn(source, 'body')) ?? undefined,
    eventName: textOf(source.eventName),
    traceId,
    spanId: idOf(source.spanId),
    traceFlags: traceId && traceFlagsText(Number(source.flags)),
    droppedAttributes: Number(source.droppedAttributesCount) || undefined,
    attributes: mapOf(objectsIn(source, 'attributes')),
  };
}

/** A span in the shape of a record, so that every filter and count works on it. Its last exception is its error. */
function spanOf(source: Fields): ReadRecord {
  const time = exactTimeOf(source.startTimeUnixNano);
  const { code, message } = objectIn(source, 'status');
  const status = enumOf(code, SPAN_STATUSES);
  const events = objectsIn(source, 'events').map((event) => ({
    name: textOf(event.name) ?? '',
    offset_ms: millisecondsBetween(time, event.timeUnixNano),
    attributes: mapOf(objectsIn(event, 'attributes')),
  }));
  const exception = events.filter(({ name }) => name === 'exception').pop();
  const others = events.filter((event) => event !== exception);
  const ofSpan = {
    duration_ms: millisecondsBetween(time, source.endTimeUnixNano),
    'span.kind': enumOf(source.kind, SPAN_KINDS),
    'span.status': status,
    'span.status_message': textOf(message),
    'span.parent_id': idOf(source.parentSpanId),
    'span.events': others.length > 0 ? others : undefined,
  };
  const attributes = Object.fromEntries(Object.entries(ofSpan).filter(([, value]) => value !== undefined));
  for (const [key, value] of Object.entries({ ...mapOf(objectsIn(source, 'attributes')), ...exception?.attributes })) {
    setField(attributes, freeKey(attributes, key), value);
  }
  return {
    time,
    severity: status === 'error' ? SEVERITY.error : SEVERITY.info,
    body: textOf(source.name) ?? '',
    traceId: idOf(source.traceId),
    spanId: idOf(source.spanId),
    droppedAttributes: Number(source.droppedAttributesCount) || undefined,
    attributes,
    routineKeys: ['span.status', 'span.parent_id'],
  };
}

function recordsUnder(resources: Fields[], scopesKey: string, itemsKey: string, read: (item: Fields) => ReadRecord) {
  return resources.flatMap((resource) => {
    const attributes = mapOf(objectsIn(objectIn(resource, 'resource'), 'attributes'));
    const service = serviceNameOf({ attributes } as Resource);
    const { 'service.name': _, ...origin } = attributes;
    return objectsIn(resource, scopesKey).flatMap((scope) => {
      const logger = textOf(objectIn(scope, 'scope').name);
      return objectsIn(scope, itemsKey).map((item): ReadRecord => {
        const record = Object.assign(read(item), { service, logger, origin });
        addFingerprint(record.attributes);
        return record;
      });
    });
  });
}

/** Whether `data` is OTLP JSON of any signal, or Tempo's answer, which has `batches`. */
export function isOtlp(data: Fields): boolean {
  return SIGNALS.some((key) => Array.isArray(data[key])) || objectsIn(data, 'batches').some((each) => each.scopeSpans);
}

/** The records and spans in OTLP JSON. Other signals give none. */
export function otlpRecords(data: Fields): ReadRecord[] {
  const withSpans = objectsIn(data, 'resourceSpans').concat(objectsIn(data, 'batches'));
  return recordsUnder(objectsIn(data, 'resourceLogs'), 'scopeLogs', 'logRecords', logRecordOf).concat(
    recordsUnder(withSpans, 'scopeSpans', 'spans', spanOf),
  );
}

/** The entries of one parsed OTLP JSON request, of logs or of spans. Throws a RangeError if it is nested too deeply. */
export function otlpEntries(data: Fields, source = '', lineNumber = 0): Entry[] {
  return otlpRecords(data).map((record) => ({ record, text: '', time: record.time ?? -Infinity, source, lineNumber }));
}
