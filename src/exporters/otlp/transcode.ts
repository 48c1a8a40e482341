// A record's attributes are JSON bytes, and parsing them only to be encoded again costs more than the rest of the
// log call. So they go to protobuf directly.
import { type ByteWriter, fromUtf8 } from '../../platform/byte-writer.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Snapshot } from '../../record/snapshot.js';
import { close, open, TAG, writeKeyValues, writeNumber } from './protobuf-writer.js';

/** Reads the compact JSON of one snapshot. */
class Transcoder {
  private at = 0;

  constructor(
    private readonly json: Uint8Array,
    private readonly out: ByteWriter,
  ) {}

  attributes(): void {
    while (this.at < this.json.length) this.keyValue(TAG.attribute);
  }

  /** Starts at the comma or brace before the key. */
  private keyValue(tag: number): void {
    const start = open(this.out, tag);
    this.at++;
    this.string(TAG.key);
    this.at++;
    this.anyValue(TAG.value);
    close(this.out, start);
  }

  private anyValue(tag: number): void {
    const { out, json } = this;
    const start = open(out, tag);
    const first = json[this.at];
    if (first === 0x22) this.string(TAG.string);
    else if (first === 0x7b || first === 0x5b) this.container(first);
    else if (first === 0x6e) this.at += 'null'.length;
    else if (first !== 0x74 && first !== 0x66) this.number();
    else {
      out.byte(TAG.bool);
      out.byte(first === 0x74 ? 1 : 0);
      this.at += first === 0x74 ? 'true'.length : 'false'.length;
    }
    close(out, start);
  }

  private container(bracket: number): void {
    const start = open(this.out, bracket === 0x7b ? TAG.map : TAG.array);
    // In ASCII each closing bracket comes two after its opening one.
    if (this.json[this.at + 1] === bracket + 2) this.at++;
    while (this.json[this.at] !== bracket + 2) {
      if (bracket === 0x7b) {
        this.keyValue(TAG.item);
      } else {
        this.at++;
        this.anyValue(TAG.item);
      }
    }
    this.at++;
    close(this.out, start);
  }

  private string(tag: number): void {
    const { out, json } = this;
    const start = open(out, tag);
    const bytes = out.reserve(json.length - this.at);
    let from = this.at + 1;
    let to = start;
    for (let byte = json[from]; byte !== 0x22 && byte !== 0x5c; byte = json[++from]) bytes[to++] = byte as number;
    if (json[from] === 0x22) {
      out.length = to;
    } else {
      while (json[from] !== 0x22) from += json[from] === 0x5c ? 2 : 1;
      out.text(JSON.parse(fromUtf8(json.subarray(this.at, from + 1))) as string);
    }
    this.at = from + 1;
    close(out, start);
  }

  private number(): void {
    const { out, json } = this;
    const start = this.at;
    let whole = 0;
    for (; this.at < json.length; this.at++) {
      const byte = json[this.at] as number;
      if (byte === 0x2c || byte === 0x5d || byte === 0x7d) break;
      whole = byte >= 0x30 && byte <= 0x39 ? whole * 10 + (byte - 0x30) : NaN;
    }
    const isExact = whole <= Number.MAX_SAFE_INTEGER / 2;
    writeNumber(out, isExact ? whole : Number(String.fromCharCode(...json.subarray(start, this.at))));
  }
}

function isPlainJson(snapshot: Snapshot | undefined): boolean {
  return snapshot === undefined || (snapshot.hasJson && !snapshot.hasExotics);
}

/** Writes a record's attributes: from their bytes, unless they were read as objects or hold what JSON cannot. */
export function writeAttributes(out: ByteWriter, record: LogRecord): void {
  const { merged, ambient, bound, own } = record;
  if (merged !== undefined || !isPlainJson(ambient) || !isPlainJson(bound) || !isPlainJson(own)) {
    writeKeyValues(out, TAG.attribute, record.attributes);
    return;
  }
  for (const snapshot of [ambient, bound, own]) {
    if (snapshot !== undefined) new Transcoder(snapshot.json(), out).attributes();
  }
}
