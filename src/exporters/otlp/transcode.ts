// A record's attributes are JSON bytes, and parsing them only to be encoded again costs more than the rest of the
// log call. So they go to protobuf directly.
import { ByteWriter, fromUtf8 } from '../../platform/byte-writer.js';
import { MESSAGE_BYTES } from '../../record/capture/capture.js';
import type { LogRecord } from '../../record/log-record.js';
import { close, open, TAG, writeAnyValue, writeKeyValues, writeNumber } from './protobuf-writer.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const OPEN_LIST = 0x5b;
const OPEN_MAP = 0x7b;
/** In ASCII each closing bracket comes two after its opening one. */
const TO_CLOSING = 2;

/** The JSON being read. Copying it here costs less than making a view of it. */
const source = /* @__PURE__ */ new ByteWriter();

// Each of these takes the position at which its part of the JSON starts, and gives the position after it.

/** Starts at the comma or brace before the key. */
function keyValue(out: ByteWriter, tag: number, at: number): number {
  const start = open(out, tag);
  const end = anyValue(out, TAG.value, string(out, TAG.key, at + 1) + 1);
  close(out, start);
  return end;
}

function anyValue(out: ByteWriter, tag: number, at: number): number {
  const start = open(out, tag);
  const first = source.bytes[at];
  let end: number;
  if (first === QUOTE) end = string(out, TAG.string, at);
  else if (first === OPEN_MAP || first === OPEN_LIST) end = container(out, first, at);
  else if (first === 0x6e) end = at + 'null'.length;
  else if (first === 0x74 || first === 0x66) end = boolean(out, first === 0x74, at);
  else end = number(out, at);
  close(out, start);
  return end;
}

function container(out: ByteWriter, bracket: number, from: number): number {
  const start = open(out, bracket === OPEN_MAP ? TAG.map : TAG.array);
  const json = source.bytes;
  let at = json[from + 1] === bracket + TO_CLOSING ? from + 1 : from;
  while (json[at] !== bracket + TO_CLOSING) {
    at = bracket === OPEN_MAP ? keyValue(out, TAG.item, at) : anyValue(out, TAG.item, at + 1);
  }
  close(out, start);
  return at + 1;
}

/** A mask whose lowest bit set lies in the first byte of `word` that is a quote or a backslash; 0 if none is. */
function stopsIn(word: number): number {
  const quotes = word ^ 0x22222222;
  const backslashes = word ^ 0x5c5c5c5c;
  return (((quotes - 0x01010101) & ~quotes) | ((backslashes - 0x01010101) & ~backslashes)) & 0x80808080;
}

/** Copies four bytes at a time. The last word goes past the end, for which both writers have room. */
function string(out: ByteWriter, tag: number, at: number): number {
  const start = open(out, tag);
  out.reserve(source.length - at);
  const from = source.words;
  const to = out.words;
  let length = 0;
  let stops = 0;
  for (; stops === 0; length += 4) {
    const word = from.getInt32(at + 1 + length, true);
    to.setInt32(start + length, word, true);
    stops = stopsIn(word);
  }
  length -= 1 + (Math.clz32(stops & -stops) >> 3);
  let end = at + 1 + length;
  if (source.bytes[end] === QUOTE) out.length = start + length;
  else end = escapedString(out, at, end);
  close(out, start);
  return end + 1;
}

/** Gives the position of the closing quote. */
function escapedString(out: ByteWriter, at: number, firstEscape: number): number {
  const json = source.bytes;
  let end = firstEscape;
  while (json[end] !== QUOTE) end += json[end] === BACKSLASH ? 2 : 1;
  out.text(JSON.parse(fromUtf8(json.subarray(at, end + 1))) as string);
  return end;
}

function boolean(out: ByteWriter, value: boolean, at: number): number {
  out.byte(TAG.bool);
  out.byte(value ? 1 : 0);
  return at + (value ? 'true'.length : 'false'.length);
}

function number(out: ByteWriter, at: number): number {
  const { bytes: json, length } = source;
  let whole = 0;
  let end = at;
  for (; end < length; end++) {
    const byte = json[end] as number;
    if (byte === COMMA || byte === OPEN_LIST + TO_CLOSING || byte === OPEN_MAP + TO_CLOSING) break;
    whole = byte >= 0x30 && byte <= 0x39 ? whole * 10 + (byte - 0x30) : NaN;
  }
  writeNumber(out, whole <= Number.MAX_SAFE_INTEGER / 2 ? whole : numberBetween(at, end));
  return end;
}

function numberBetween(start: number, end: number): number {
  let text = '';
  for (let at = start; at < end; at++) text += String.fromCharCode(source.bytes[at] as number);
  return Number(text);
}

export function writeBody(out: ByteWriter, { body, buffer, writtenMessage, start }: LogRecord): void {
  if (buffer === undefined || typeof body !== 'string' || body !== writtenMessage) {
    if (body !== undefined) writeAnyValue(out, TAG.body, body);
    return;
  }
  const value = open(out, TAG.body);
  const text = open(out, TAG.string);
  out.copy(buffer, start - MESSAGE_BYTES + 1, body.length);
  close(out, text);
  close(out, value);
}

/** Writes a record's attributes: from their bytes, unless they were read as objects or hold what JSON cannot. */
export function writeAttributes(out: ByteWriter, record: LogRecord): void {
  if (!record.hasJson || record.exotics !== undefined) {
    writeKeyValues(out, TAG.attribute, record.attributes);
    return;
  }
  source.clear();
  source.copy(record.buffer as ByteWriter, record.start, record.end - record.start);
  for (let at = 0; at < source.length; ) at = keyValue(out, TAG.attribute, at);
}
