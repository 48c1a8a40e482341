import { serviceNameOf, traceFlagsText } from '../../formats/envelope.js';
import type { ReadRecord } from '../../formats/reading/record.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { effectiveSeverity, levelOf, SEVERITY } from '../../record/levels.js';
import type { Resource } from '../../record/log-record.js';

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

function recordOf(source: Fields, service: string | undefined, logger: string | undefined, origin: Fields): ReadRecord {
  const traceId = textOf(source.traceId);
  return {
    time: timeOf(source.timeUnixNano) ?? timeOf(source.observedTimeUnixNano),
    severity: severityIn(source),
    service,
    logger,
    origin,
    body: plain(objectIn(source, 'body')) ?? undefined,
    eventName: textOf(source.eventName),
    traceId,
    spanId: textOf(source.spanId),
    traceFlags: traceId && traceFlagsText(Number(source.flags)),
    droppedAttributes: Number(source.droppedAttributesCount) || undefined,
    attributes: mapOf(objectsIn(source, 'attributes')),
  };
}

/** The records in an OTLP `LogsData`. */
export function otlpRecords(data: Fields): ReadRecord[] {
  return objectsIn(data, 'resourceLogs').flatMap((resourceLogs) => {
    const attributes = mapOf(objectsIn(objectIn(resourceLogs, 'resource'), 'attributes'));
    const service = serviceNameOf({ attributes } as Resource);
    const { 'service.name': _, ...origin } = attributes;
    return objectsIn(resourceLogs, 'scopeLogs').flatMap((scopeLogs) => {
      const logger = textOf(objectIn(scopeLogs, 'scope').name);
      return objectsIn(scopeLogs, 'logRecords').map((source) => recordOf(source, service, logger, origin));
    });
  });
}
