import type { HrTime } from '@opentelemetry/api';
import type { ByteWriter } from '../../platform/byte-writer.js';

/** Tags are `field number << 3 | wire type`. */
// biome-ignore format: by message
export const TAG = {
  resourceLogs: 0x0a,
  resource: 0x0a, scopeLogs: 0x12, schemaUrl: 0x1a,
  resourceAttribute: 0x0a, resourceDropped: 0x10,
  scope: 0x0a, logRecord: 0x12,
  scopeName: 0x0a, scopeVersion: 0x12, scopeAttribute: 0x1a, scopeDropped: 0x20,
  time: 0x09, severityNumber: 0x10, severityText: 0x1a, body: 0x2a, attribute: 0x32, dropped: 0x38,
  flags: 0x45, traceId: 0x4a, spanId: 0x52, observedTime: 0x59, eventName: 0x62,
  key: 0x0a, value: 0x12, item: 0x0a,
  string: 0x0a, bool: 0x10, int: 0x18, double: 0x21, array: 0x2a, map: 0x32, bytes: 0x3a,
} as const;

/** Writes an int64. */
export function writeVarint(out: ByteWriter, value: number): void {
  if (value >= 0 && value <= 0xffffffff) {
    const bytes = out.reserve(5);
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) bytes[out.length++] = (rest & 0x7f) | 0x80;
    bytes[out.length++] = rest;
  } else {
    writeLongVarint(out, value);
  }
}

function writeLongVarint(out: ByteWriter, value: number): void {
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest >= 0x80n; rest >>= 7n) out.byte(Number(rest & 0x7fn) | 0x80);
  out.byte(Number(rest));
}

export function writeInteger(out: ByteWriter, tag: number, value: number): void {
  out.byte(tag);
  writeVarint(out, value);
}

export function writeFixed32(out: ByteWriter, tag: number, value: number): void {
  out.reserve(5)[out.length] = tag;
  out.words.setUint32(out.length + 1, value, true);
  out.length += 5;
}

/** The bytes that a length-delimited field takes, with its tag and length. */
export function fieldSize(length: number): number {
  return 2 + Math.floor((31 - Math.clz32(length | 1)) / 7) + length;
}

/** Starts a length-delimited field, guessing that its length fits one byte. Gives the start of its content. */
export function open(out: ByteWriter, tag: number): number {
  out.reserve(2)[out.length] = tag;
  out.length += 2;
  return out.length;
}

export function close(out: ByteWriter, start: number): void {
  const length = out.length - start;
  if (length < 0x80) out.bytes[start - 1] = length;
  else closeLong(out, start, length);
}

/** Moves the content up, to make room for a length of several bytes. */
function closeLong(out: ByteWriter, start: number, length: number): void {
  const extra = Math.floor((31 - Math.clz32(length)) / 7);
  out.reserve(extra).copyWithin(start + extra, start, start + length);
  out.length = start - 1;
  writeVarint(out, length);
  out.length += length;
}

export function writeString(out: ByteWriter, tag: number, text: string): void {
  const start = open(out, tag);
  out.text(text);
  close(out, start);
}

export function writeId(out: ByteWriter, tag: number, hex: string): void {
  const start = open(out, tag);
  const nibble = (at: number): number => (hex.charCodeAt(at) & 15) + (hex.charCodeAt(at) >> 6) * 9;
  for (let at = 0; at < hex.length; at += 2) out.byte((nibble(at) << 4) | nibble(at + 1));
  close(out, start);
}

export function writeTime(out: ByteWriter, tag: number, time: HrTime): void {
  const seconds = time[0];
  // seconds * 1e9 + nanos in two halves, in steps that stay exact in a double.
  const high = Math.floor(seconds / 2 ** 16);
  const upper = high * 1e9;
  const lower = (upper & 0xffff) * 2 ** 16 + (seconds - high * 2 ** 16) * 1e9 + time[1];
  out.byte(tag);
  out.reserve(8);
  out.words.setUint32(out.length, lower >>> 0, true);
  out.words.setUint32(out.length + 4, Math.floor(upper / 2 ** 16) + Math.floor(lower / 2 ** 32), true);
  out.length += 8;
}

/** The content of an `AnyValue` that is a number. */
export function writeNumber(out: ByteWriter, value: number): void {
  if (Number.isInteger(value) && value >= -(2 ** 63) && value < 2 ** 63) {
    writeInteger(out, TAG.int, value);
    return;
  }
  out.byte(TAG.double);
  out.reserve(8);
  out.words.setFloat64(out.length, value, true);
  out.length += 8;
}

export function writeAnyValue(out: ByteWriter, tag: number, value: unknown): void {
  const start = open(out, tag);
  if (typeof value === 'string') writeString(out, TAG.string, value);
  else if (typeof value === 'number') writeNumber(out, value);
  else if (typeof value === 'boolean') writeInteger(out, TAG.bool, value ? 1 : 0);
  else if (typeof value === 'object' && value !== null) writeObject(out, value);
  close(out, start);
}

function writeObject(out: ByteWriter, value: object): void {
  const start = open(out, Array.isArray(value) ? TAG.array : value instanceof Uint8Array ? TAG.bytes : TAG.map);
  if (Array.isArray(value)) for (const item of value) writeAnyValue(out, TAG.item, item);
  else if (value instanceof Uint8Array) out.append(value);
  else writeKeyValues(out, TAG.item, value);
  close(out, start);
}

export function writeKeyValues(out: ByteWriter, tag: number, attributes: object): void {
  for (const key of Object.keys(attributes)) {
    const start = open(out, tag);
    writeString(out, TAG.key, key);
    writeAnyValue(out, TAG.value, (attributes as Record<string, unknown>)[key]);
    close(out, start);
  }
}
