import type { AnyValue } from '@opentelemetry/api-logs';
import { base64, fromUtf8, putDigits, putFragment } from '../../platform/byte-writer.js';
import { errorInPlace, readField, unreadable } from '../errors/fields.js';
import { INLINE_TEXT, type Masker, PLAIN, type Place, QUERY, SCAN_PAST_CUT } from '../policy.js';
import { capturedText, type Exotic, parseCaptured, stack } from './captured-json.js';
import { quoteJson, writeJsonNumber } from './json-text.js';
import { contentOf, type Fields, isError, isPlain } from './objects.js';
import { ESCAPE_CUE } from './scanner.js';
import { Key } from './shapes.js';
import { type PathStep, SHORT_TEXT, TextCapture, TRUNCATED } from './text-capture.js';

/** Charged for punctuation, numbers and the like, so that many empty values use up the budget too. */
export const VALUE_BYTES = 8;
/** What any value that is written inline takes at most, with some to spare for closing brackets. */
const INLINE_BYTES = 2 * INLINE_TEXT;
/** In place of a position: there was nothing to write. */
export const NOTHING = -1;

/** Bytes as text, unless they begin like binary data. */
function textIn(bytes: Uint8Array): string | undefined {
  const start = fromUtf8(bytes.subarray(0, 256));
  return start.split('\ufffd').length > 2 + start.length / 8 ? undefined : fromUtf8(bytes);
}

/** Sees to it that `count` bytes and then a value can be written inline at `at`. */
function makeRoom(at: number, count: number): void {
  if (at + count + INLINE_BYTES <= stack.bytes.length) return;
  stack.length = at;
  stack.reserve(count + INLINE_BYTES);
}

function putText(at: number, text: string): number {
  stack.length = at;
  stack.text(text);
  return stack.length;
}

/** Members are written each behind a comma. This turns the first comma into `open`, and adds its closing bracket. */
function enclose(start: number, end: number, open: number): number {
  const last = end > start ? end : start + 1;
  makeRoom(last, 1);
  stack.bytes[start] = open;
  stack.bytes[last] = open + 2;
  return last + 1;
}

/**
 * Makes values fit for a record: bounded, well formed and, if the policy has a masker, redacted. One walk reads each
 * value, looks for secrets and writes it as JSON. It never changes what it reads, and marks what it cannot read.
 * Each `write` method takes the position in `stack` at which to write, and gives the position after, or `NOTHING`.
 */
export class ValueCapture extends TextCapture {
  /** Where the JSON starts. */
  start = 0;
  exotics: Exotic[] | undefined = undefined;
  /** The object that the current top-level attribute was taken from. */
  protected root: object | undefined = undefined;
  protected renamed: Set<string> | undefined = undefined;
  /** Inside an object with a secret's name, the kind under which its parts are judged. */
  protected outer: string | undefined = undefined;

  /** Captures a value that stands alone, such as a body. Undefined stays undefined. */
  value(value: unknown, step: PathStep): AnyValue {
    const { start, exotics } = this;
    const at = stack.length;
    this.start = at;
    this.exotics = undefined;
    try {
      const end = this.write(at, value, step);
      if (end === NOTHING) return undefined;
      return parseCaptured(capturedText(stack.bytes.subarray(at, end), this.exotics), this.exotics);
    } finally {
      stack.length = at;
      this.start = start;
      this.exotics = exotics;
    }
  }

  /** Writes `,"key":value`. */
  protected writeField(at: number, key: Key, value: unknown, holder: object | undefined): number {
    const { length } = key;
    if (at + length + INLINE_BYTES > stack.bytes.length) makeRoom(at, length);
    this.size += length + VALUE_BYTES;
    const valueAt = putFragment(stack.words, at, key);
    const end =
      key.isPlain && this.outer === undefined
        ? this.writeInline(valueAt, value, key.text, key)
        : this.writeJudged(valueAt, value, this.placeOf(key.text, key.kind, holder), key);
    if (end === NOTHING) this.note('undefined', key.text);
    return end;
  }

  /** For a key that has to be changed: one whose name neither its neighbours nor another changed key have. */
  protected renamedKey({ text, name, kind }: Key, source: Fields): Key {
    return new Key(text, { name: this.freeName(name, source), kind, isPlain: false });
  }

  /** Forgets the exotic values from `at` on, since they are about to be overwritten. */
  protected rewind(at: number): void {
    this.exotics = this.exotics?.filter(({ end }) => this.start + end <= at);
  }

  /** The usual values are written here, where `makeRoom` has been. `owner` is the nearest key above. */
  private writeInline(at: number, value: unknown, step: PathStep, owner: Key): number {
    if (typeof value === 'string') {
      const count = value.length;
      const { inlineLength, scanner } = this.policy;
      let cues: number | undefined;
      if (count <= inlineLength && this.size + count <= this.maxSize) {
        cues = this.copyText(at, value);
        stack.length = at + count + 2;
        if (
          ((cues & scanner.triggers) === 0 && count < scanner.alwaysSearchedLength) ||
          ((cues & ESCAPE_CUE) === 0 && this.isCopyClean(at, value, cues))
        ) {
          this.size += count + 2;
          return at + count + 2;
        }
      }
      this.writeText(at, value, step, cues);
      return stack.length;
    }
    if (typeof value === 'number' && Number.isFinite(value)) {
      if (value >= 0 && (value | 0) === value) return putDigits(stack.bytes, at, value | 0);
      stack.length = at;
      writeJsonNumber(stack, value);
      return stack.length;
    }
    if (typeof value === 'object' && value !== null) return this.writeObject(at, value, step, owner);
    if (typeof value !== 'boolean') return this.write(at, value, step);
    // "true", or "fals" and then "e".
    stack.words.setInt32(at, value ? 0x65757274 : 0x736c6166, true);
    stack.bytes[at + 4] = 0x65;
    return at + (value ? 4 : 5);
  }

  /** Writes any value. */
  private write(at: number, value: unknown, step: PathStep, owner?: Key): number {
    stack.length = at;
    if (value === undefined) return NOTHING;
    if (value === null || typeof value === 'boolean') stack.ascii(`${value}`);
    else if (typeof value === 'object') return this.writeObject(at, value, step, owner ?? this.policy.shapes.empty.key);
    else if (typeof value === 'number' && Number.isFinite(value)) writeJsonNumber(stack, value);
    else if (typeof value === 'number') this.appendExotic(value, String(value));
    else if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) writeJsonNumber(stack, Number(value));
    else if (typeof value !== 'function') this.writeText(at, String(value), step);
    else {
      const name = readField(value, 'name');
      this.writeText(at, `[Function ${typeof name === 'string' && name !== '' ? name : 'anonymous'}]`, step);
    }
    return stack.length;
  }

  private placeOf(key: PathStep, kind: string, holder: object | undefined): Place {
    const parent = this.depth > 0 ? (this.trail?.[2 * this.depth - 1] as PathStep) : undefined;
    return { key, kind, holder, parent, outer: this.outer };
  }

  /** Writes a value whose name or place may make it a secret. */
  private writeJudged(at: number, value: unknown, place: Place, owner: Key): number {
    const { masker } = this;
    const { key: step, outer } = place;
    stack.length = at;
    if (masker === undefined) return this.write(at, value, step, owner);
    const verdict =
      masker.isSecretPath?.(this.pathTo(), String(step)) ||
      ((place.kind !== PLAIN || outer !== undefined) && masker.judge(value, place));
    if (verdict === true) return this.writeCensored(at, masker, value, step);
    if (verdict === QUERY) return putText(at, quoteJson(this.text(`?${value}`, step).slice(1)));
    this.outer = verdict || undefined;
    try {
      return this.write(at, value, step, owner);
    } finally {
      this.outer = outer;
    }
  }

  private writeCensored(at: number, masker: Masker, value: unknown, step: PathStep): number {
    if (value === undefined) return NOTHING;
    const { size } = this;
    this.note('masked', step);
    this.masker = undefined;
    try {
      if (masker.fixedCensor !== undefined)
        return this.writeInline(at, masker.fixedCensor, step, this.policy.shapes.empty.key);
      const secret = this.value(value, step);
      this.size = Math.min(this.size, size + SHORT_TEXT);
      const replacement = masker.censor(secret, () => this.pathTo(step));
      return this.write(at, replacement, step);
    } finally {
      this.masker = masker;
    }
  }

  private writeObject(at: number, value: object, step: PathStep, owner: Key): number {
    const { depth } = this;
    const { limits } = this.policy;
    // Made with room for three levels, since growing an array is slow.
    this.trail ??= [value, step, value, step, value, step];
    const { trail } = this;
    let isCircular = value === this.root;
    for (let level = 0; level < depth; level++) if (trail[2 * level] === value) isCircular = true;
    if (isCircular) return this.write(at, '[Circular]', step);
    trail[2 * depth] = value;
    trail[2 * depth + 1] = step;
    stack.length = at;
    try {
      const isData =
        typeof (value as Fields).toJSON !== 'function' &&
        (Array.isArray(value) ||
          (isPlain(value) && (value as Record<symbol, unknown>)[Symbol.toStringTag] === undefined));
      const content = isData ? value : contentOf(value, limits.entries);
      if (typeof content !== 'object' || content === null || (!isData && ArrayBuffer.isView(content)))
        return this.writeLeaf(at, content, step);
      if (depth >= limits.depth || this.size >= this.maxSize) return this.write(at, this.cut(TRUNCATED), step);
      this.depth = depth + 1;
      if (Array.isArray(content)) return enclose(at, this.writeItems(at, content, step, owner), 0x5b);
      const fields = !isData && isError(content) ? errorInPlace(content) : (content as Fields);
      return enclose(at, this.writeFields(at, fields, owner), 0x7b);
    } catch (thrown) {
      stack.length = at;
      this.rewind(at);
      return this.write(at, unreadable(thrown), step);
    } finally {
      this.depth = depth;
    }
  }

  private writeFields(start: number, source: Fields, owner: Key): number {
    const { shapes, limits } = this.policy;
    let at = start;
    let room = limits.entries;
    let previous: Key | undefined;
    for (const text in source) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: in a for-in loop the engine proves this form away
      if (!Object.prototype.hasOwnProperty.call(source, text)) continue;
      if (room-- <= 0 || this.size >= this.maxSize) return this.writeCutMark(at, source);
      let value: unknown;
      try {
        value = source[text];
      } catch (thrown) {
        value = unreadable(thrown);
      }
      let key = previous === undefined ? owner.first : previous.next;
      if (key === undefined || key.text !== text) key = shapes.keyAfter(previous, owner, text);
      previous = key;
      const end = this.writeField(at, key.isRenamed ? this.renamedKey(key, source) : key, value, source);
      if (end !== NOTHING) at = end;
      // Even the step to the next key runs the application's code, if the object is a proxy.
      stack.length = at;
    }
    return at;
  }

  private writeCutMark(at: number, source: Fields): number {
    stack.length = at;
    const name = Object.hasOwn(source, '…') ? this.freeName('…', source) : '…';
    return putText(at, `,${quoteJson(name)}:"${this.cut(TRUNCATED)}"`);
  }

  private writeItems(start: number, source: unknown[], step: PathStep, owner: Key): number {
    const { masker, outer } = this;
    // Entries come as [name, value] pairs, and headers also as one flat list of both.
    const holdsPairs = typeof step === 'number' ? source.length === 2 : step.length >= 7 && step.endsWith('eaders');
    const isPlainPlace = outer === undefined && masker?.isSecretPath === undefined;
    let at = start;
    let first: unknown;
    let item: unknown;
    for (let index = 0; index < source.length; index++) {
      makeRoom(at, 1);
      stack.bytes[at++] = 0x2c;
      if (index >= this.policy.limits.entries || this.size >= this.maxSize)
        return putText(at, `"${this.cut(TRUNCATED)}"`);
      const previous = item;
      stack.length = at;
      try {
        item = source[index];
      } catch (thrown) {
        item = unreadable(thrown);
      }
      if (index === 0) first = item;
      const kind =
        (typeof previous === 'string' && masker?.kindOfItem(item, previous, first, holdsPairs && index % 2 === 1)) ||
        PLAIN;
      const end =
        kind === PLAIN && isPlainPlace
          ? this.writeInline(at, item, index, owner)
          : this.writeJudged(at, item, this.placeOf(index, kind, undefined), owner);
      at = end === NOTHING ? putText(at, 'null') : end;
      stack.length = at;
      this.size += VALUE_BYTES;
    }
    return at;
  }

  /** For an object that turned out to be a primitive or bytes. */
  private writeLeaf(at: number, content: unknown, step: PathStep): number {
    const { masker, outer } = this;
    if (
      outer !== undefined &&
      masker?.judge(content, { key: step, kind: outer, holder: undefined, parent: undefined, outer: undefined }) ===
        true
    )
      return this.writeCensored(at, masker, content, step);
    return ArrayBuffer.isView(content)
      ? this.writeBytes(at, content as Uint8Array, step)
      : this.write(at, content, step);
  }

  private writeBytes(at: number, source: Uint8Array, step: PathStep): number {
    const room = Math.min(this.policy.limits.stringLength, Math.floor((this.maxSize - this.size) * 0.75));
    const copy = new Uint8Array(source.subarray(0, Math.max(0, room)));
    const { masker } = this;
    const text = masker && room > 0 ? textIn(source.subarray(0, room + SCAN_PAST_CUT)) : undefined;
    // Base64 would hide a secret from nobody but redaction, so such bytes leave as masked text.
    if (text !== undefined && !masker?.isClean(text, this.policy.scanner.cuesIn(text)))
      return this.write(at, text, step);
    const isCut = copy.length < source.length;
    stack.length = at;
    if (isCut) stack.ascii('{"bytes":');
    this.appendExotic(copy, base64(copy));
    if (isCut) stack.text(`,"…":"${this.cut(TRUNCATED)}"}`);
    return stack.length;
  }

  private appendExotic(value: Exotic['value'], shown: string): void {
    const start = stack.length - this.start;
    stack.ascii(`"${shown}"`);
    this.size += shown.length;
    this.exotics ??= [];
    this.exotics.push({ start, end: stack.length - this.start, value });
  }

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
