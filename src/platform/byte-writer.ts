import { decoder, encoder, toBinaryString } from './text-codec.js';

export { toBinaryString };

const INITIAL_BYTES = 1024;
const KEPT_BYTES = 64 * 1024;
/** Up to this length a loop copies faster than a call into the runtime. */
const SHORT = 512;

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}

export function fromUtf8(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

export function base64(bytes: Uint8Array): string {
  return btoa(toBinaryString(bytes));
}

/**
 * JSON text that is written often, encoded once and held as doubles, which copy eight bytes at a time.
 * None can be a NaN, whose bits might change: that takes the byte 0x7f or 0xff, and our JSON has neither.
 */
export interface Fragment {
  readonly words: readonly number[];
  /** In bytes. */
  readonly length: number;
}

/** A copy of what `source` holds from `start` to its end, which is `end`. */
export function fragmentAt(source: ByteWriter, start: number, end: number): Fragment {
  source.reserve(0).fill(0, end, end + 7);
  const words: number[] = [];
  for (let at = start; at < end; at += 8) words.push(source.words.getFloat64(at, true));
  return { words, length: end - start };
}

/** Encodes `text` for `ByteWriter.fragment`. */
export function fragmentOf(text: string): Fragment {
  fragmentWriter.clear();
  fragmentWriter.text(text);
  return fragmentAt(fragmentWriter, 0, fragmentWriter.length);
}

// The `put` functions write where there is known to be room, with seven bytes to spare, and give the position after.

export function putFragment(target: DataView, at: number, { words, length }: Fragment): number {
  for (let index = 0; index < words.length; index++) target.setFloat64(at + 8 * index, words[index] as number, true);
  return at + length;
}

/** Copies `count` bytes of JSON. */
export function putCopy(target: DataView, at: number, source: DataView, start: number, count: number): number {
  let offset = 0;
  for (; offset + 8 <= count; offset += 8)
    target.setFloat64(at + offset, source.getFloat64(start + offset, true), true);
  // What lies past the end may be a NaN.
  for (; offset < count; offset += 4) target.setInt32(at + offset, source.getInt32(start + offset, true), true);
  return at + count;
}

/** Writes a whole number from 0 to 2^31 - 1. */
export function putDigits(target: Uint8Array, start: number, value: number): number {
  let end = start + 1;
  for (let rest = value; rest >= 10; rest = (rest / 10) | 0) end++;
  for (let at = end - 1, rest = value; at >= start; at--, rest = (rest / 10) | 0) target[at] = 0x30 + (rest % 10);
  return end;
}

/** A growing buffer. Writing straight into it spares building a string only to encode it. */
export class ByteWriter {
  bytes: Uint8Array;
  /** The same memory as `bytes`. It always has seven spare bytes, so that the last word can be copied whole. */
  words: DataView;
  length = 0;

  constructor(capacity: number = INITIAL_BYTES) {
    this.bytes = new Uint8Array(capacity);
    this.words = new DataView(this.bytes.buffer);
  }

  /** Makes room for `count` more bytes and returns the buffer. */
  reserve(count: number): Uint8Array {
    if (this.length + count + 7 > this.bytes.length)
      this.resize(Math.max(this.bytes.length * 2, this.length + count + 7));
    return this.bytes;
  }

  fragment(fragment: Fragment): void {
    this.reserve(fragment.length);
    this.length = putFragment(this.words, this.length, fragment);
  }

  /** Copies JSON from another writer. */
  copy(source: ByteWriter, start: number, count: number): void {
    const bytes = this.reserve(count);
    if (count > SHORT) bytes.set(source.bytes.subarray(start, start + count), this.length);
    else putCopy(this.words, this.length, source.words, start, count);
    this.length += count;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  pair(first: number, second: number): void {
    const bytes = this.reserve(2);
    bytes[this.length++] = first;
    bytes[this.length++] = second;
  }

  append(source: Uint8Array): void {
    this.reserve(source.length).set(source, this.length);
    this.length += source.length;
  }

  /** Puts a few bytes in the place of those from `start` to `end`. */
  replace(start: number, end: number, source: Uint8Array): void {
    const count = source.length;
    const bytes = this.reserve(count);
    bytes.copyWithin(start + count, end, this.length);
    for (let index = 0; index < count; index++) bytes[start + index] = source[index] as number;
    this.length += start + count - end;
  }

  /** Writes text that is known to be ASCII. */
  ascii(text: string): void {
    const count = text.length;
    const bytes = this.reserve(count);
    const at = this.length;
    for (let index = 0; index < count; index++) bytes[at + index] = text.charCodeAt(index);
    this.length = at + count;
  }

  /** Writes a whole number from 0 to 2^31 - 1. */
  digits(value: number): void {
    this.length = putDigits(this.reserve(10), this.length, value);
  }

  text(text: string): void {
    // Short ASCII is copied faster here than by a call into the runtime.
    if (text.length <= 48) {
      const bytes = this.reserve(text.length);
      let codes = 0;
      for (let index = 0; index < text.length; index++) {
        const code = text.charCodeAt(index);
        bytes[this.length + index] = code;
        codes |= code;
      }
      if (codes < 0x80) {
        this.length += text.length;
        return;
      }
    }
    this.length += encoder.encodeInto(text, this.reserve(text.length * 3).subarray(this.length)).written;
  }

  /** What has been written. Valid until the next write. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  /** Empties the buffer, and gives back the memory that a large record took. */
  clear(): void {
    this.length = 0;
    if (this.bytes.length > KEPT_BYTES) this.resize(KEPT_BYTES);
  }

  private resize(capacity: number): void {
    const written = this.view();
    this.bytes = new Uint8Array(capacity);
    this.words = new DataView(this.bytes.buffer);
    this.bytes.set(written);
  }
}

const fragmentWriter = /* @__PURE__ */ new ByteWriter();
