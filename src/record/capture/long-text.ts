import type { ByteWriter } from '../../platform/byte-writer.js';
import { encoder } from '../../platform/text-codec.js';
import { ANY_CUE, type Scanner } from './scanner.js';

const MAX_BYTES = 16_384;
let buffer: { bytes: Uint8Array; words: DataView } | undefined;

/** ASCII text that fits, as bytes. They are valid until the next call. */
export function asciiBytesOf(text: string): DataView | undefined {
  if (text.length > MAX_BYTES - 8) return undefined;
  if (buffer === undefined) {
    const bytes = new Uint8Array(MAX_BYTES);
    buffer = { bytes, words: new DataView(bytes.buffer) };
  }
  const { read, written } = encoder.encodeInto(text, buffer.bytes);
  return read === text.length && written === read ? buffer.words : undefined;
}

/**
 * The scanner's loop for long ASCII text, four bytes at a time. Such text is often a stack trace or JSON, so its line
 * breaks and quotes are escaped on the way. Gives its cues, or undefined for other text.
 */
export function copyLongText(text: string, out: ByteWriter, scanner: Scanner): number | undefined {
  const source = asciiBytesOf(text);
  if (source === undefined) return undefined;
  const { table, firstBits: first } = scanner;
  const count = text.length;
  const bytes = out.reserve(2 * count + 2);
  const { words } = out;
  let to = out.length;
  let state = 0;
  let run = 0;
  let seen = ANY_CUE;
  bytes[to++] = 0x22;
  for (let at = 0; at < count; ) {
    const word = source.getInt32(at, true);
    let a = table[word & 0xff] as number;
    const b = table[(word >> 8) & 0xff] as number;
    const c = table[(word >> 16) & 0xff] as number;
    const d = table[word >>> 24] as number;
    if ((a | b | c | d) >>> 30 === 0 && at + 4 <= count) {
      words.setInt32(to, word, true);
      const second = ((state << 1) | first) & a;
      const third = ((second << 1) | first) & b;
      const fourth = ((third << 1) | first) & c;
      state = ((fourth << 1) | first) & d;
      seen |= second | third | fourth | state;
      run = (run + 1) & a;
      seen |= run;
      run = (run + 1) & b;
      seen |= run;
      run = (run + 1) & c;
      seen |= run;
      run = (run + 1) & d;
      seen |= run;
      at += 4;
      to += 4;
      continue;
    }
    const code = word & 0xff;
    if (code === 0x0a || code === 0x22 || code === 0x5c) {
      bytes[to++] = 0x5c;
      a &= 0x3fffffff;
    }
    bytes[to++] = code === 0x0a ? 0x6e : code;
    state = ((state << 1) | first) & a;
    run = (run + 1) & a;
    seen |= state | run;
    at++;
  }
  bytes[to++] = 0x22;
  out.length = to;
  return seen & scanner.lastBits;
}
