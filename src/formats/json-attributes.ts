import { BoundedCache } from '../platform/bounded-cache.js';
import { type ByteWriter, type Fragment, fragmentOf } from '../platform/byte-writer.js';
import { quoteJson } from '../record/capture/json-text.js';
import type { LogRecord } from '../record/log-record.js';
import type { Snapshot } from '../record/snapshot.js';
import { type Envelope, STACKTRACE } from './envelope.js';
import { writeJsonFields } from './json-value.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;

/** Where the JSON string that starts at `start` ends, past its quote. */
function endOfString(json: Uint8Array, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== QUOTE) at += json[at] === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** Where the member `,"key":value` that starts at `start` ends. */
function endOfMember(json: Uint8Array, start: number): number {
  let at = start + 1;
  for (let depth = 0; at < json.length && (depth > 0 || json[at] !== COMMA); ) {
    // The bit makes square brackets look like curly ones.
    const bracket = (json[at] as number) | 0x20;
    if (bracket === 0x7b) depth++;
    else if (bracket === 0x7d) depth--;
    at = json[at] === QUOTE ? endOfString(json, at) : at + 1;
  }
  return at;
}

/** Copies the JSON string that starts at `start` as an array of its lines, and returns where it ends. */
function copyAsLines(json: Uint8Array, start: number, out: ByteWriter): number {
  const bytes = out.reserve(2 * (json.length - start) + 2);
  let to = out.length;
  let at = start + 1;
  bytes[to++] = 0x5b;
  bytes[to++] = QUOTE;
  for (; at < json.length && json[at] !== QUOTE; at++) {
    if (json[at] !== BACKSLASH) {
      bytes[to++] = json[at] as number;
    } else if (json[++at] === 0x6e) {
      bytes[to++] = QUOTE;
      bytes[to++] = COMMA;
      bytes[to++] = QUOTE;
    } else {
      bytes[to++] = BACKSLASH;
      bytes[to++] = json[at] as number;
    }
  }
  bytes[to++] = QUOTE;
  bytes[to++] = 0x5d;
  out.length = to;
  return at + 1;
}

/** Writes a record's attributes by copying the JSON that was captured, with new keys where the envelope has them. */
export class JsonAttributes {
  /** For a key that is renamed, what its member starts with. */
  private readonly openings: BoundedCache<Fragment | undefined>;
  /** The latest of a logger's snapshots that was found to need no change. */
  private unchanged: Snapshot | undefined = undefined;

  constructor(
    private readonly envelope: Envelope,
    private readonly wantsStackLines: boolean,
  ) {
    this.openings = new BoundedCache((key) => {
      const name = envelope.attributeName(key);
      return name === key ? undefined : fragmentOf(`,${quoteJson(name)}:`);
    });
  }

  write(record: LogRecord, out: ByteWriter): void {
    const { ambient, bound, own } = record;
    if (record.merged !== undefined || !(this.canCopy(own) && this.canCopy(bound) && this.canCopy(ambient))) {
      writeJsonFields(out, this.envelope.arrange(record.attributes));
      return;
    }
    if (ambient !== undefined) this.copy(ambient, out);
    if (bound !== undefined) {
      if (bound === this.unchanged) bound.writeTo(out);
      else if (this.copy(bound, out)) this.unchanged = bound;
    }
    if (own !== undefined) this.copy(own, out);
  }

  private canCopy(snapshot: Snapshot | undefined): boolean {
    if (snapshot === undefined) return true;
    const { isNested } = this.envelope;
    return snapshot.hasJson && !(isNested !== undefined && snapshot.keys.some(isNested));
  }

  /** True if no key changed. */
  private copy(snapshot: Snapshot, out: ByteWriter): boolean {
    const { keys } = snapshot;
    for (let index = 0; index < keys.length; index++) {
      if (this.openings.get(keys[index] as string) === undefined) continue;
      this.copyRenaming(snapshot, out);
      return false;
    }
    snapshot.writeTo(out);
    return true;
  }

  /** Values are read only as far as the last key that changes, which spares reading a stack. */
  private copyRenaming(snapshot: Snapshot, out: ByteWriter): void {
    const { keys } = snapshot;
    const json = snapshot.json();
    let copied = 0;
    for (let index = 0, member = 0, at = 0; index < keys.length; index++) {
      const opening = this.openings.get(keys[index] as string);
      if (opening === undefined) continue;
      for (; member < index; member++) at = endOfMember(json, at);
      out.appendPart(json, copied, at);
      out.fragment(opening);
      copied = endOfString(json, at + 1) + 1;
      if (this.wantsStackLines && keys[index] === STACKTRACE && json[copied] === QUOTE)
        copied = copyAsLines(json, copied, out);
    }
    out.appendPart(json, copied, json.length);
  }
}
