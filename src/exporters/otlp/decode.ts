// Reads a queued record back, for `onDrop`. Only what was encoded is kept, in memory and in a spool.
import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { type Entry, fieldsOfLine } from '../../delivery/destination.js';
import type { Format } from '../../formats/format.js';
import { jsonFormat } from '../../formats/json.js';
import { ByteWriter, fromUtf8 } from '../../platform/byte-writer.js';
import { adoptRecord } from '../../record/adopt.js';
import type { ReadableLogRecord } from '../../record/otel-types.js';
import { asProtobuf } from './json-to-protobuf.js';
import { PROTOBUF_ENCODING } from './protobuf.js';
import { type Field, readFields } from './protobuf-fields.js';
import { TAG } from './protobuf-writer.js';

const NOTHING = /* @__PURE__ */ new Uint8Array();

let format: Format | undefined;

class Message {
  private readonly fields: Field[];

  constructor(bytes: Uint8Array = NOTHING) {
    this.fields = readFields(bytes, true);
  }

  all(tag: number): Message[] {
    return this.fields.filter(({ number }) => number === tag >> 3).map(({ content }) => new Message(content));
  }

  field(tag: number): Field | undefined {
    return this.fields.find(({ number }) => number === tag >> 3);
  }

  inner(tag: number): Message {
    return new Message(this.field(tag)?.content);
  }

  text(tag: number): string {
    return fromUtf8(this.field(tag)?.content ?? NOTHING);
  }

  hex(tag: number): string {
    return Array.from(this.field(tag)?.content ?? [], (byte) => (byte + 256).toString(16).slice(1)).join('');
  }

  /** A little-endian number with this many bits to a byte. */
  integer(tag: number, bits: 7 | 8): bigint {
    const bytes = this.field(tag)?.content ?? NOTHING;
    return BigInt.asIntN(
      64,
      bytes.reduceRight((sum, byte) => (sum << BigInt(bits)) + BigInt(byte % 2 ** bits), BigInt(0)),
    );
  }

  map(tag: number): AnyValueMap {
    return Object.fromEntries(this.all(tag).map((pair) => [pair.text(TAG.key), pair.inner(TAG.value).anyValue()]));
  }

  anyValue(): AnyValue {
    const [field] = this.fields;
    switch (field?.number) {
      case TAG.string >> 3:
        return this.text(TAG.string);
      case TAG.bool >> 3:
        return field?.value === 1;
      case TAG.int >> 3:
        return Number(this.integer(TAG.int, 7));
      case TAG.double >> 3:
        return new DataView(Uint8Array.from(field?.content ?? []).buffer).getFloat64(0, true);
      case TAG.array >> 3:
        return this.inner(TAG.array)
          .all(TAG.item)
          .map((item) => item.anyValue());
      case TAG.map >> 3:
        return this.inner(TAG.map).map(TAG.item);
      default:
        return field?.content ?? null;
    }
  }
}

/** The record of an entry, with the fields of its JSON line. */
export function decodeEntry(entry: Entry): Record<string, unknown> {
  const [{ group, data }] = asProtobuf([entry]) as [Entry];
  const [resource, scope] = PROTOBUF_ENCODING.split(group).map(
    (text) => new Message(Uint8Array.from(text, (character) => character.charCodeAt(0))),
  ) as [Message, Message];
  const record = new Message(data).inner(TAG.logRecord);
  const [nanos, second] = [record.integer(TAG.time, 8), BigInt(1e9)];
  const source = {
    hrTime: [Number(nanos / second), Number(nanos % second)],
    severityNumber: record.field(TAG.severityNumber)?.value,
    severityText: record.text(TAG.severityText),
    eventName: record.text(TAG.eventName),
    body: record.inner(TAG.body).anyValue() ?? undefined,
    attributes: record.map(TAG.attribute),
    droppedAttributesCount: record.field(TAG.dropped)?.value,
    spanContext: {
      traceId: record.hex(TAG.traceId),
      spanId: record.hex(TAG.spanId),
      traceFlags: Number(record.integer(TAG.flags, 8)),
    },
    resource: { attributes: resource.inner(TAG.resource).map(TAG.resourceAttribute) },
    instrumentationScope: { name: scope.inner(TAG.scope).text(TAG.scopeName) },
  };
  const out = new ByteWriter();
  format ??= jsonFormat();
  format(adoptRecord(source as unknown as ReadableLogRecord), out);
  return fieldsOfLine({ data: out.view() });
}
