import { serviceNameOf, traceFlagsText } from '../../formats/envelope.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { effectiveSeverity, levelOf } from '../../record/levels.js';
import type { Resource } from '../../record/log-record.js';
import { type ReadRecord, timeOf } from './entry.js';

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

function recordOf(source: Fields, service: string | undefined, logger: string | undefined): ReadRecord {
  const severityText = textOf(source.severityText);
  const severity = effectiveSeverity(Number(source.severityNumber), severityText);
  const traceId = textOf(source.traceId);
  return {
    time: timeOf(source.timeUnixNano) ?? timeOf(source.observedTimeUnixNano),
    level: levelOf(severity, severityText),
    severity,
    service,
    logger,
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
    return objectsIn(resourceLogs, 'scopeLogs').flatMap((scopeLogs) => {
      const logger = textOf(objectIn(scopeLogs, 'scope').name);
      return objectsIn(scopeLogs, 'logRecords').map((source) => recordOf(source, service, logger));
    });
  });
}
