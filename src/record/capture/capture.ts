import type { AnyValue } from '@opentelemetry/api-logs';
import { type ByteWriter, base64, fromUtf8 } from '../../platform/byte-writer.js';
import { errorInPlace, readField, unreadable } from '../errors/fields.js';
import type { Frame } from '../errors/fingerprint.js';
import { writeCleanStack } from '../errors/known-frames.js';
import { type KeyFacts, keyFacts, type Masker, PLAIN, type Place, type Policy, SCAN_PAST_CUT } from '../policy.js';
import { type Exotic, parseCaptured, returnSlab, Snapshot, takeSlab } from '../snapshot.js';
import { enclose, quoteJson, writeJsonNumber, writeJsonString } from './json-text.js';
import { contentOf, type Fields, isError, isPlain } from './objects.js';
import { ESCAPE_CUE } from './scanner.js';
import { type Key, SHORT_TEXT, TextCapture, TRUNCATED } from './text-capture.js';

/** Charged for punctuation, numbers and the like, so that many empty values use up the budget too. */
const VALUE_BYTES = 8;

/** Bytes as text, unless they begin like binary data. */
function textIn(bytes: Uint8Array): string | undefined {
  const start = fromUtf8(bytes.subarray(0, 256));
  return start.split('\ufffd').length > 2 + start.length / 8 ? undefined : fromUtf8(bytes);
}

/**
 * Takes the snapshot of one record's values: bounded, well formed and, if the policy has a masker, redacted.
 * One walk reads each value, looks for secrets and writes it as JSON. It never changes what it reads, and marks
 * what it cannot read. The `write` methods return false if there was nothing to write.
 */
export class Capture extends TextCapture {
  /** Top-level attributes that were refused for their number. */
  private dropped = 0;
  private out: ByteWriter | undefined = undefined;
  private start = 0;
  /** The end of the last top-level attribute that was written whole. */
  private wholeUpTo = 0;
  private keys: string[] | undefined = undefined;
  private hasRepeats = false;
  private exotics: Exotic[] | undefined = undefined;
  private renamed: Set<string> | undefined = undefined;
  /** The object that the current top-level attribute was taken from. */
  private root: object | undefined = undefined;
  /** Inside an object with a secret's name, the kind under which its parts are judged. */
  private outer: string | undefined = undefined;

  // The implicit constructor spreads its arguments, which is slow
  constructor(policy: Policy, used?: number) {
    super(policy, used);
  }

  /** Captures the fields of `source`, but for `except`, as top-level attributes. */
  attributes(source: Fields, except?: string): void {
    const out = this.open();
    const keys = this.keys as string[];
    const earlier = keys.length;
    this.root = source;
    try {
      this.writeFields(out, source, except);
    } finally {
      for (let index = 0; index < earlier; index++) this.hasRepeats ||= keys.includes(keys[index] as string, earlier);
    }
  }

  /** Captures one top-level attribute under a key that is not taken. `owner` is the object it comes from. */
  attribute(key: string, value: unknown, owner?: object): void {
    const out = this.open();
    this.root = owner;
    if (this.hasRoom()) this.writeField(out, this.policy.keys.get(key), value, owner);
  }

  /** `attribute` for text, which it returns as it was stored. */
  textAttribute(key: string, text: string): string {
    const out = this.open();
    const facts = this.policy.keys.get(key);
    if (facts.kind !== PLAIN || this.masker?.isSecretPath !== undefined) {
      this.attribute(key, text);
      return new TextCapture(this.policy).text(text, key);
    }
    if (!this.hasRoom()) return '';
    out.fragment(facts.opening);
    this.size += facts.opening.length;
    const kept = this.writeText(out, text, key);
    this.commit(out, facts);
    return kept;
  }

  /** A shortcut for `textAttribute` that gives a stack's frames. If it gives none, nothing was stored. */
  stackAttribute(key: string, stack: string, type: string, message: string): Frame[] | undefined {
    const out = this.open();
    const { policy } = this;
    const facts = policy.keys.get(key);
    const isFull = (this.keys as string[]).length >= policy.limits.attributeCount;
    if (isFull || facts.kind !== PLAIN || this.masker?.isSecretPath !== undefined) return undefined;
    if (stack.length > policy.limits.stringLength) return undefined;
    out.fragment(facts.opening);
    const frames = writeCleanStack(out, stack, type, message, policy);
    const size = this.size + out.length - this.wholeUpTo;
    if (frames === undefined || size > this.maxSize) return undefined;
    this.size = size;
    this.commit(out, facts);
    return frames;
  }

  /** Whether a top-level attribute has this key. */
  has(key: string): boolean {
    return this.keys?.includes(key) === true;
  }

  /** Captures a value that stands alone, such as a body. Undefined stays undefined. */
  value(value: unknown, key: Key): AnyValue {
    const { out: earlier, start, exotics } = this;
    const out = takeSlab();
    this.out = out;
    this.start = out.length;
    this.exotics = undefined;
    try {
      if (!this.write(out, value, key)) return undefined;
      return parseCaptured(out.bytes.subarray(this.start, out.length), this.exotics);
    } finally {
      out.length = this.start;
      returnSlab(out);
      this.out = earlier;
      this.start = start;
      this.exotics = exotics;
    }
  }

  /** The top-level attributes; undefined if none were given. Nothing can be added after this. */
  finish(): Snapshot | undefined {
    if (this.out === undefined) return undefined;
    const out = this.open();
    const { start } = this;
    const snapshot = new Snapshot(this.keys as string[], out.words, start, out.length - start, this.exotics);
    snapshot.size = this.size;
    snapshot.truncated = this.truncated;
    snapshot.dropped = this.dropped;
    snapshot.hasRepeats = this.hasRepeats;
    returnSlab(out);
    this.out = undefined;
    return snapshot;
  }

  private open(): ByteWriter {
    if (this.out === undefined) {
      this.out = takeSlab();
      this.start = this.out.length;
      this.wholeUpTo = this.start;
      this.keys = [];
    }
    // Only a full call stack can interrupt an attribute, but the JSON must hold even then.
    if (this.out.length !== this.wholeUpTo) this.rewind(this.out, this.wholeUpTo);
    return this.out;
  }

  private commit(out: ByteWriter, { name }: KeyFacts): void {
    (this.keys as string[]).push(name);
    this.wholeUpTo = out.length;
  }

  private rewind(out: ByteWriter, length: number): void {
    out.length = length;
    this.exotics = this.exotics?.filter(({ end }) => this.start + end <= length);
  }

  private hasRoom(): boolean {
    if ((this.keys as string[]).length < this.policy.limits.attributeCount) return true;
    this.dropped++;
    this.truncated = true;
    return false;
  }

  /** The hot loop. for-in is the fastest way to read an object's fields. */
  private writeFields(out: ByteWriter, source: Fields, except?: string): void {
    const { keys, limits } = this.policy;
    const isTopLevel = this.depth === 0;
    let room = limits.entries;
    for (const key in source) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: in a for-in loop the engine proves this form away
      if (!Object.prototype.hasOwnProperty.call(source, key)) continue;
      if (isTopLevel) {
        if (key === except || !this.hasRoom()) continue;
      } else if (room-- <= 0 || this.size >= this.maxSize) {
        out.text(
          `,${quoteJson(Object.hasOwn(source, '…') ? this.freeName('…', source) : '…')}:"${this.cut(TRUNCATED)}"`,
        );
        return;
      }
      let raw: unknown;
      try {
        raw = source[key];
      } catch (thrown) {
        raw = unreadable(thrown);
      }
      let facts = keys.get(key);
      if (facts.name !== key) facts = keyFacts(key, this.freeName(facts.name, source), facts.kind);
      this.writeField(out, facts, raw, source);
    }
  }

  private writeField(out: ByteWriter, facts: KeyFacts, raw: unknown, holder: object | undefined): void {
    const before = out.length;
    out.fragment(facts.opening);
    this.size += facts.opening.length + VALUE_BYTES;
    if (this.writeJudged(out, raw, facts.key, facts.kind, holder)) {
      if (this.depth === 0) this.commit(out, facts);
    } else {
      out.length = before;
      this.note('undefined', facts.key);
    }
  }

  private writeJudged(out: ByteWriter, raw: unknown, key: Key, kind: string, holder?: object): boolean {
    const { masker } = this;
    return masker === undefined || (kind === PLAIN && this.outer === undefined && masker.isSecretPath === undefined)
      ? this.write(out, raw, key)
      : this.writeSuspect(out, masker, raw, { key, kind, holder, outer: this.outer });
  }

  /** Apart from `writeJudged`, which must stay small enough to be inlined. */
  private writeSuspect(out: ByteWriter, masker: Masker, raw: unknown, place: Place): boolean {
    const { key, outer } = place;
    const verdict = masker.isSecretPath?.(this.pathTo(), String(key)) || masker.judge(raw, place);
    if (verdict === true) return this.writeCensored(out, masker, raw, key);
    this.outer = verdict || undefined;
    try {
      return this.write(out, raw, key);
    } finally {
      this.outer = outer;
    }
  }

  private writeCensored(out: ByteWriter, masker: Masker, raw: unknown, key: Key): boolean {
    if (raw === undefined) return false;
    this.note('masked', key);
    const replacement = masker.fixedCensor ?? masker.censor(this.unmaskedValue(raw, key), () => this.pathTo(key));
    this.masker = undefined;
    try {
      return this.write(out, replacement, key);
    } finally {
      this.masker = masker;
    }
  }

  private unmaskedValue(raw: unknown, key: Key): AnyValue {
    const { masker, size } = this;
    this.masker = undefined;
    try {
      return this.value(raw, key);
    } finally {
      this.masker = masker;
      this.size = Math.min(this.size, size + SHORT_TEXT);
    }
  }

  private write(out: ByteWriter, value: unknown, key: Key): boolean {
    if (typeof value === 'string') this.writeText(out, value, key);
    else if (typeof value === 'number' && Number.isFinite(value)) writeJsonNumber(out, value);
    else if (typeof value === 'boolean') out.ascii(value ? 'true' : 'false');
    else if (typeof value === 'object' && value !== null) return this.writeObject(out, value, key);
    else return this.writeRare(out, value, key);
    return true;
  }

  private writeText(out: ByteWriter, text: string, key: Key): string {
    const before = out.length;
    const limit = this.policy.limits.stringLength;
    const cues = this.fits(text, limit) ? this.policy.scanner.copyQuoted(text, out) : undefined;
    const kept = cues !== undefined && this.isClean(text, cues) ? text : this.maskAndCut(text, key, limit);
    if (cues === undefined || kept !== text || (cues & ESCAPE_CUE) !== 0) {
      out.length = before;
      writeJsonString(out, kept);
    }
    this.size += out.length - before;
    return kept;
  }

  private writeRare(out: ByteWriter, value: unknown, key: Key): boolean {
    if (value === undefined) return false;
    if (value === null) out.ascii('null');
    else if (typeof value === 'number') this.writeExotic(out, value, String(value));
    else if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) writeJsonNumber(out, Number(value));
    else if (typeof value !== 'function') this.writeText(out, String(value), key);
    else {
      const name = readField(value, 'name');
      this.writeText(out, `[Function ${typeof name === 'string' && name !== '' ? name : 'anonymous'}]`, key);
    }
    return true;
  }

  private writeObject(out: ByteWriter, value: object, key: Key): boolean {
    const { depth } = this;
    const { limits } = this.policy;
    const before = out.length;
    // Made with room for three levels, since growing an array is slow.
    this.trail ??= [value, key, value, key, value, key];
    const { trail } = this;
    let isCircular = value === this.root;
    for (let at = 0; at < 2 * depth; at += 2) isCircular ||= trail[at] === value;
    if (isCircular) return this.write(out, '[Circular]', key);
    trail[2 * depth] = value;
    trail[2 * depth + 1] = key;
    try {
      const isData = typeof (value as Fields).toJSON !== 'function' && isPlain(value);
      const content = isData ? value : contentOf(value, limits.entries);
      if (typeof content !== 'object' || content === null || (!isData && ArrayBuffer.isView(content)))
        return this.writeLeaf(out, content, key);
      if (depth >= limits.depth || this.size >= this.maxSize) return this.write(out, this.cut(TRUNCATED), key);
      this.depth = depth + 1;
      if (!isData && Array.isArray(content)) {
        this.writeItems(out, content, key);
        enclose(out, before, 0x5b, 0x5d);
      } else {
        this.writeFields(out, !isData && isError(content) ? errorInPlace(content) : (content as Fields));
        enclose(out, before, 0x7b, 0x7d);
      }
      return true;
    } catch (thrown) {
      this.rewind(out, before);
      return this.write(out, unreadable(thrown), key);
    } finally {
      this.depth = depth;
    }
  }

  /** For an object that turned out to be a primitive or bytes. */
  private writeLeaf(out: ByteWriter, content: unknown, key: Key): boolean {
    const { masker, outer } = this;
    if (
      outer !== undefined &&
      masker?.judge(content, { key, kind: outer, holder: undefined, outer: undefined }) === true
    )
      return this.writeCensored(out, masker, content, key);
    return ArrayBuffer.isView(content)
      ? this.writeBytes(out, content as Uint8Array, key)
      : this.write(out, content, key);
  }

  private writeItems(out: ByteWriter, source: unknown[], key: Key): void {
    // Entries come as [name, value] pairs, and headers also as one flat list of both.
    const holdsPairs = typeof key === 'number' ? source.length === 2 : key.length >= 7 && key.endsWith('eaders');
    let first: unknown;
    let item: unknown;
    for (let index = 0; index < source.length; index++) {
      out.byte(0x2c);
      if (index >= this.policy.limits.entries || this.size >= this.maxSize) {
        out.ascii(`"${this.cut(TRUNCATED)}"`);
        return;
      }
      const previous = item;
      try {
        item = source[index];
      } catch (thrown) {
        item = unreadable(thrown);
      }
      if (index === 0) first = item;
      const kind =
        typeof previous === 'string' && this.masker?.kindOfItem(item, previous, first, holdsPairs && index % 2 === 1);
      if (!this.writeJudged(out, item, index, kind || PLAIN)) out.ascii('null');
      this.size += VALUE_BYTES;
    }
  }

  private writeBytes(out: ByteWriter, source: Uint8Array, key: Key): boolean {
    const room = Math.min(this.policy.limits.stringLength, Math.floor((this.maxSize - this.size) * 0.75));
    const copy = new Uint8Array(source.subarray(0, Math.max(0, room)));
    const { masker } = this;
    const text = masker && room > 0 ? textIn(source.subarray(0, room + SCAN_PAST_CUT)) : undefined;
    // Base64 would hide a secret from nobody but redaction, so such bytes leave as masked text.
    if (text !== undefined && !masker?.isClean(text, this.policy.scanner.cuesIn(text)))
      return this.write(out, text, key);
    const isCut = copy.length < source.length;
    if (isCut) out.ascii('{"bytes":');
    this.writeExotic(out, copy, base64(copy));
    if (isCut) out.text(`,"…":"${this.cut(TRUNCATED)}"}`);
    return true;
  }

  private writeExotic(out: ByteWriter, value: Exotic['value'], shown: string): void {
    const start = out.length - this.start;
    out.ascii(`"${shown}"`);
    this.size += shown.length;
    this.exotics ??= [];
    this.exotics.push({ start, end: out.length - this.start, value });
  }

  /** For a key that had to be changed: a name that neither its neighbours nor another changed key have. */
  private freeName(name: string, source: Fields): string {
    this.renamed ??= new Set();
    let free = name;
    for (let number = this.renamed.size + 1; this.renamed.has(free) || Object.hasOwn(source, free); number++) {
      free = `${name}#${number}`;
    }
    this.renamed.add(free);
    return free;
  }
}
