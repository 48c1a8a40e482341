import { decoder, encoder, toBinaryString } from './text-codec.js';

export { toBinaryString };

const INITIAL_BYTES = 1024;
const KEPT_BYTES = 64 * 1024;
/** Up to this length a loop copies faster than a call into the runtime. */
const SHORT = 128;
/** Bytes that every buffer has to spare, so that a copy can end with a whole block. */
const SPARE = 32;
/** Up to this length the views that a copy needs are kept. */
const LONGEST_VIEW = 4096;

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
  /** An even number of them. */
  readonly words: readonly number[];
  /** In bytes. */
  readonly length: number;
}

/** A copy of what `source` holds from `start` to `end`. The rest of the last sixteen bytes is cleared there. */
export function fragmentAt(source: ByteWriter, start: number, end: number): Fragment {
  source.reserve(0).fill(0, end, end + ((start - end) & 15));
  const words: number[] = [];
  for (let at = start; at < end; at += 16)
    words.push(source.words.getFloat64(at, true), source.words.getFloat64(at + 8, true));
  return { words, length: end - start };
}

/** Encodes `text` for `ByteWriter.fragment`. */
export function fragmentOf(text: string): Fragment {
  fragmentWriter.clear();
  fragmentWriter.text(text);
  return fragmentAt(fragmentWriter, 0, fragmentWriter.length);
}

// The `put` functions write where there is known to be room, with `SPARE` bytes after it, and give the position after.

export function putFragment(target: DataView, at: number, { words, length }: Fragment): number {
  for (let index = 0; index < words.length; index += 2) {
    target.setFloat64(at + 8 * index, words[index] as number, true);
    target.setFloat64(at + 8 * index + 8, words[index + 1] as number, true);
  }
  return at + length;
}

/** Copies `count` bytes of JSON. */
export function putCopy(target: DataView, at: number, source: DataView, start: number, count: number): number {
  // No double may reach past the end, where it could be a NaN.
  const last = count - 16;
  if (last < 0) {
    for (let offset = 0; offset < count; offset += 4)
      target.setInt32(at + offset, source.getInt32(start + offset, true), true);
  } else {
    for (let next = 0; next < count; next += 16) {
      // biome-ignore lint/complexity/useMathMinMax: before its last tier the engine makes that a call, or a double
      const offset = next < last ? next : last;
      target.setFloat64(at + offset, source.getFloat64(start + offset, true), true);
      target.setFloat64(at + offset + 8, source.getFloat64(start + offset + 8, true), true);
    }
  }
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
  /** The same memory as `bytes`. It always has `SPARE` bytes after those that were reserved. */
  words: DataView;
  length = 0;
  /** Views that begin at `viewsStart`, by their number of blocks. Making one costs more than the copy that it serves. */
  private views: (Uint8Array | undefined)[] = [];
  private viewsStart = 0;

  constructor(capacity: number = INITIAL_BYTES) {
    this.bytes = new Uint8Array(capacity);
    this.words = new DataView(this.bytes.buffer);
  }

  /** Makes room for `count` more bytes and returns the buffer. */
  reserve(count: number): Uint8Array {
    if (this.length + count + SPARE > this.bytes.length) this.grow(count);
    return this.bytes;
  }

  fragment(fragment: Fragment): void {
    this.reserve(fragment.length);
    this.length = putFragment(this.words, this.length, fragment);
  }

  /** Copies JSON from another writer. */
  copy(source: ByteWriter, start: number, count: number): void {
    const bytes = this.reserve(count);
    const at = this.length;
    this.length = at + count;
    if (count <= SHORT) {
      putCopy(this.words, at, source.words, start, count);
      return;
    }
    const known = start === source.viewsStart && count <= LONGEST_VIEW ? source.views[(count + 31) >> 5] : undefined;
    bytes.set(known ?? source.blocksAt(start, count), at);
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

  /** A view of `count` bytes, and of up to 31 more. */
  private blocksAt(start: number, count: number): Uint8Array {
    if (count > LONGEST_VIEW) return this.bytes.subarray(start, start + count);
    if (start !== this.viewsStart) this.views = [];
    this.viewsStart = start;
    const blocks = (count + 31) >> 5;
    const view = this.bytes.subarray(start, start + 32 * blocks);
    this.views[blocks] = view;
    return view;
  }

  private grow(count: number): void {
    this.resize(Math.max(this.bytes.length * 2, this.length + count + SPARE));
  }

  private resize(capacity: number): void {
    this.views = [];
    const written = this.view();
    this.bytes = new Uint8Array(capacity);
    this.words = new DataView(this.bytes.buffer);
    this.bytes.set(written);
  }
}

const fragmentWriter = /* @__PURE__ */ new ByteWriter();
