import { type ByteWriter, utf8 } from '../platform/byte-writer.js';
import { quoteJson } from '../record/capture/json-text.js';
import type { Shape } from '../record/capture/shapes.js';
import type { LogRecord } from '../record/log-record.js';
import { type Envelope, STACKTRACE } from './envelope.js';
import { writeJsonFields } from './json-value.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
/** The bytes of `","`, the first one lowest. */
const LINE_BREAK = 0x222c22;

/** Where the JSON string that starts at `start` ends, past its quote. */
function endOfString(json: Uint8Array, start: number): number {
  let at = start + 1;
  for (let byte = json[at]; byte !== QUOTE && byte !== undefined; byte = json[at]) at += byte === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** Where the value that starts at `start` ends. Another member must follow it. */
function endOfValue(json: Uint8Array, start: number): number {
  let at = start;
  for (let depth = 0, byte = json[at]; byte !== undefined && (depth > 0 || byte !== COMMA); byte = json[at]) {
    // The bit makes square brackets look like curly ones.
    if ((byte | 0x20) === 0x7b) depth++;
    else if ((byte | 0x20) === 0x7d) depth--;
    at = byte === QUOTE ? endOfString(json, at) : at + 1;
  }
  return at;
}

/** Whether one of the four bytes of `word` is a quote or a backslash. */
function holdsQuoting(word: number): boolean {
  const quotes = word ^ 0x22222222;
  const backslashes = word ^ 0x5c5c5c5c;
  return ((((quotes - 0x01010101) & ~quotes) | ((backslashes - 0x01010101) & ~backslashes)) & 0x80808080) !== 0;
}

/** Rewrites the JSON string at `start` as an array of its lines. What follows it moves along. */
function splitIntoLines(out: ByteWriter, start: number): void {
  const count = out.length - start;
  // The text moves out of the way first. It grows by half at most, so the copy back never catches up with it.
  const bytes = out.reserve(count + 8);
  const { words } = out;
  const end = out.length + count + 8;
  let at = end - count + 1;
  let to = start;
  bytes.copyWithin(at - 1, start, out.length);
  bytes[to++] = 0x5b;
  bytes[to++] = QUOTE;
  while (at < end) {
    const word = words.getInt32(at, true);
    words.setInt32(to, word, true);
    if (!holdsQuoting(word)) {
      at += 4;
      to += 4;
    } else if (bytes[at] === QUOTE) {
      break;
    } else if (bytes[at] !== BACKSLASH) {
      at++;
      to++;
    } else if (bytes[at + 1] === 0x6e) {
      words.setInt32(to, LINE_BREAK, true);
      at += 2;
      to += 3;
    } else {
      at += 2;
      to += 2;
    }
  }
  bytes[to++] = QUOTE;
  bytes[to++] = 0x5d;
  bytes.copyWithin(to, at + 1, end);
  out.length = to + end - at - 1;
}

/** A key that the envelope renames: its position among the keys, and its new name as JSON. */
interface Rename {
  readonly index: number;
  readonly name: Uint8Array;
  readonly splitsLines: boolean;
}

const AS_CAPTURED: readonly Rename[] = [];

/** Writes a record's attributes by copying the JSON that was captured, with new keys where the envelope has them. */
export class JsonAttributes {
  /** Null for a shape whose keys must be moved, which takes objects. */
  private readonly renames = new WeakMap<Shape, readonly Rename[] | null>();

  constructor(
    private readonly envelope: Envelope,
    private readonly wantsStackLines: boolean,
  ) {}

  /** Values are read only as far as the last key that changes, which spares reading a stack trace. */
  write(record: LogRecord, out: ByteWriter): void {
    const renames = record.hasJson ? this.renamesIn(record.shape as Shape) : null;
    if (renames === null) {
      writeJsonFields(out, this.envelope.arrange(record.attributes));
      return;
    }
    let at = out.length;
    let member = 0;
    out.copy(record.buffer as ByteWriter, record.start, record.end - record.start);
    if (renames === AS_CAPTURED) (record.shape as Shape).unchangedBy = this;
    for (const { index, name, splitsLines } of renames) {
      for (; member < index; member++) at = endOfValue(out.bytes, endOfString(out.bytes, at + 1));
      const value = at + name.length + 2;
      out.replace(at + 1, endOfString(out.bytes, at + 1), name);
      if (splitsLines && out.bytes[value] === QUOTE) splitIntoLines(out, value);
    }
  }

  private renamesIn(shape: Shape): readonly Rename[] | null {
    const known = this.renames.get(shape);
    if (known !== undefined) return known;
    const { attributeName, dependsOnValue, isNested } = this.envelope;
    const found = shape.names.flatMap((key, index) => {
      const splitsLines = this.wantsStackLines && key === STACKTRACE;
      return attributeName(key) === key ? [] : [{ index, name: utf8(quoteJson(attributeName(key))), splitsLines }];
    });
    const takesObjects = shape.names.some((key) => isNested?.(key) || dependsOnValue(key));
    const renames = takesObjects ? null : found.length > 0 ? found : AS_CAPTURED;
    this.renames.set(shape, renames);
    return renames;
  }
}
