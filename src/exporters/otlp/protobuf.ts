import type { SpanContext } from '@opentelemetry/api';
import { ByteWriter, toBinaryString } from '../../platform/byte-writer.js';
import type { InstrumentationScope, LogRecord, Resource } from '../../record/log-record.js';
import type { Encoding } from './encoding.js';
import {
  close,
  fieldSize,
  open,
  TAG,
  writeFixed32,
  writeId,
  writeInteger,
  writeKeyValues,
  writeString,
  writeTime,
} from './protobuf-writer.js';
import { writeAttributes, writeBody } from './transcode.js';

function writeResource(out: ByteWriter, { attributes, schemaUrl }: Resource): void {
  const start = open(out, TAG.resource);
  writeKeyValues(out, TAG.resourceAttribute, attributes ?? {});
  writeInteger(out, TAG.resourceDropped, 0);
  close(out, start);
  if (schemaUrl) writeString(out, TAG.schemaUrl, String(schemaUrl));
}

function writeScope(
  out: ByteWriter,
  { name, version, attributes, droppedAttributesCount, schemaUrl }: InstrumentationScope,
): void {
  const start = open(out, TAG.scope);
  writeString(out, TAG.scopeName, String(name ?? ''));
  if (version) writeString(out, TAG.scopeVersion, String(version));
  writeKeyValues(out, TAG.scopeAttribute, attributes ?? {});
  if (droppedAttributesCount) writeInteger(out, TAG.scopeDropped, droppedAttributesCount);
  close(out, start);
  if (schemaUrl) writeString(out, TAG.schemaUrl, String(schemaUrl));
}

/** The fields of the latest span, which as a rule has more than one record. */
const latestSpan = { traceId: '', spanId: '', traceFlags: 0, fields: /* @__PURE__ */ new ByteWriter(64) };

function writeSpan(out: ByteWriter, { traceId, spanId, traceFlags }: SpanContext): void {
  const { fields } = latestSpan;
  if (spanId !== latestSpan.spanId || traceId !== latestSpan.traceId || traceFlags !== latestSpan.traceFlags) {
    fields.length = 0;
    if (traceFlags) writeFixed32(fields, TAG.flags, traceFlags & 0xff);
    writeId(fields, TAG.traceId, traceId);
    writeId(fields, TAG.spanId, spanId);
    latestSpan.traceId = traceId;
    latestSpan.spanId = spanId;
    latestSpan.traceFlags = traceFlags;
  }
  // Not as doubles, since ids may have the bytes of a NaN.
  out.reserve(fields.length);
  for (let at = 0; at < fields.length; at += 4)
    out.words.setInt32(out.length + at, fields.words.getInt32(at, true), true);
  out.length += fields.length;
}

function writeRecord(out: ByteWriter, record: LogRecord): void {
  const { severityNumber, severityText, spanContext, eventName } = record;
  const start = open(out, TAG.logRecord);
  writeTime(out, TAG.time, record.hrTime);
  if (severityNumber) writeInteger(out, TAG.severityNumber, severityNumber);
  if (severityText) writeString(out, TAG.severityText, severityText);
  writeBody(out, record);
  writeAttributes(out, record);
  writeInteger(out, TAG.dropped, record.droppedAttributesCount);
  if (spanContext) writeSpan(out, spanContext);
  writeTime(out, TAG.observedTime, record.hrTimeObserved);
  if (eventName) writeString(out, TAG.eventName, eventName);
  close(out, start);
}

function scopeLogsSize([scope, records]: [string, Uint8Array[]]): number {
  return records.reduce((size, record) => size + record.length, scope.length);
}

/**
 * OTLP as protobuf; a property test holds it to the bytes of the official serializer. A group is `<n>:`, then
 * n bytes of `ResourceLogs` fields, then `ScopeLogs` fields.
 */
export const PROTOBUF_ENCODING: Encoding = {
  contentType: 'application/x-protobuf',

  group(resource, scope) {
    const out = new ByteWriter();
    writeResource(out, resource);
    const resourceSize = out.length;
    writeScope(out, scope);
    return `${resourceSize}:${toBinaryString(out.view())}`;
  },

  split(group) {
    const start = group.indexOf(':') + 1;
    const middle = start + Number.parseInt(group, 10);
    return [group.slice(start, middle), group.slice(middle)];
  },

  record: writeRecord,

  request(tree) {
    const out = new ByteWriter(0);
    for (const [resource, scopes] of tree) {
      const size = [...scopes].reduce((sum, each) => sum + fieldSize(scopeLogsSize(each)), resource.length);
      out.reserve(fieldSize(size));
      writeInteger(out, TAG.resourceLogs, size);
      out.ascii(resource);
      for (const [scope, records] of scopes) {
        writeInteger(out, TAG.scopeLogs, scopeLogsSize([scope, records]));
        out.ascii(scope);
        for (const record of records) out.append(record);
      }
    }
    return out.view();
  },
};
