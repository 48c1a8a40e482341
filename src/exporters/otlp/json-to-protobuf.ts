// A spool that was written under `http/json` may have to be sent over gRPC, which takes protobuf only.
import type { HrTime } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import type { Entry } from '../../delivery/destination.js';
import { RESOURCE_LOGS_END } from '../../formats/otlp-json.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { type InstrumentationScope, LogRecord, type Resource } from '../../record/log-record.js';
import { PLAIN_POLICY } from '../../record/policy.js';
import { encoderFor, entryOf } from './encoding.js';
import { isJsonGroup } from './json.js';
import { PROTOBUF_ENCODING } from './protobuf.js';

/** The JSON below is what formats/otlp-json.ts writes, and no other. */
interface JsonValue {
  stringValue?: string;
  boolValue?: boolean;
  intValue?: string;
  doubleValue?: number | string;
  bytesValue?: string;
  arrayValue?: { values: JsonValue[] };
  kvlistValue?: { values: JsonPairs };
}

type JsonPairs = { key: string; value: JsonValue }[];

interface JsonGroup {
  resource: { attributes: JsonPairs };
  schemaUrl?: string;
  scopeLogs: [{ scope: { name: string; version?: string; attributes?: JsonPairs }; schemaUrl?: string }];
}

interface JsonRecord extends Pick<LogRecord, 'severityNumber' | 'severityText' | 'eventName'> {
  timeUnixNano: string;
  observedTimeUnixNano: string;
  body?: JsonValue;
  attributes: JsonPairs;
  droppedAttributesCount?: number;
  flags?: number;
  traceId?: string;
  spanId?: string;
}

type Origin = readonly [Resource, InstrumentationScope];

function bytesOf(binary: string): Uint8Array {
  return Uint8Array.from(binary, (character) => character.charCodeAt(0));
}

function plainValue(value: JsonValue): AnyValue {
  if (value.arrayValue) return value.arrayValue.values.map(plainValue);
  if (value.kvlistValue) return plainMap(value.kvlistValue.values);
  if (value.bytesValue !== undefined) return bytesOf(atob(value.bytesValue));
  const number = value.intValue ?? value.doubleValue;
  return number === undefined ? (value.stringValue ?? value.boolValue ?? null) : Number(number);
}

function plainMap(pairs: JsonPairs = []): AnyValueMap {
  return Object.fromEntries(pairs.map(({ key, value }) => [key, plainValue(value)]));
}

function hrTimeOf(nanos: string): HrTime {
  return [Number(nanos.slice(0, -9)), Number(nanos.slice(-9))];
}

function originOf(group: string): Origin {
  const { resource, schemaUrl, scopeLogs } = JSON.parse(fromUtf8(bytesOf(group)) + RESOURCE_LOGS_END) as JsonGroup;
  const [{ scope, schemaUrl: scopeSchemaUrl }] = scopeLogs;
  return [
    { attributes: plainMap(resource.attributes), schemaUrl } as Resource,
    { ...scope, attributes: plainMap(scope.attributes), schemaUrl: scopeSchemaUrl },
  ];
}

function recordOf(data: Uint8Array, [resource, scope]: Origin): LogRecord {
  const json = JSON.parse(fromUtf8(data)) as JsonRecord;
  const { traceId, spanId, flags = 0 } = json;
  const record = new LogRecord(resource, scope, PLAIN_POLICY);
  record.hrTime = hrTimeOf(json.timeUnixNano);
  record.hrTimeObserved = hrTimeOf(json.observedTimeUnixNano);
  record.severityNumber = json.severityNumber;
  record.severityText = json.severityText;
  record.eventName = json.eventName;
  record.body = json.body && plainValue(json.body);
  record.values = plainMap(json.attributes);
  record.droppedAttributesCount = json.droppedAttributesCount ?? 0;
  if (traceId && spanId) record.spanContext = { traceId, spanId, traceFlags: flags };
  return record;
}

/** `entries`, with those in JSON encoded anew as protobuf. */
export function asProtobuf(entries: readonly Entry[]): readonly Entry[] {
  const inJson = entries.filter(({ group }) => isJsonGroup(group));
  if (inJson.length === 0) return entries;
  const origins = new Map([...new Set(inJson.map(({ group }) => group))].map((group) => [group, originOf(group)]));
  const records = inJson.map(({ group, data }) => recordOf(data, origins.get(group) as Origin));
  const encode = encoderFor(PROTOBUF_ENCODING);
  return [...records.map((record) => entryOf(encode, record)), ...entries.filter(({ group }) => !isJsonGroup(group))];
}
