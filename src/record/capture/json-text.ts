import { type ByteWriter, putDigits } from '../../platform/byte-writer.js';

/** Valid in JSON, but terminals act on these or break the line at them. */
const UNSAFE_IN_TERMINALS = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** `JSON.stringify`, safe to print. */
export function quoteJson(value: string | object): string {
  return JSON.stringify(value).replace(
    UNSAFE_IN_TERMINALS,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Copies the leading groups of four characters that need no escape, and returns how many characters that was. */
function copyPlainWords(text: string, words: DataView, at: number): number {
  let index = 0;
  for (; index + 4 <= text.length; index += 4) {
    const first = text.charCodeAt(index);
    const second = text.charCodeAt(index + 1);
    const third = text.charCodeAt(index + 2);
    const fourth = text.charCodeAt(index + 3);
    const word = first | (second << 8) | (third << 16) | (fourth << 24);
    // The top bit of a byte gets set by a control character, DEL, a quote and a backslash, in that order.
    const marks =
      (word - 0x20202020) |
      (word + 0x01010101) |
      ((word ^ 0x22222222) - 0x01010101) |
      ((word ^ 0x5c5c5c5c) - 0x01010101);
    if ((first | second | third | fourth) > 0x7f || (marks & 0x80808080) !== 0) break;
    words.setInt32(at + index, word, true);
  }
  return index;
}

/** The letter after the backslash, for the control characters that have one. */
const SHORT_ESCAPES = '        btn fr';

function isUnsafeInTerminals(code: number): boolean {
  return code < 0xa0 || (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

/** Writes what `quoteJson` gives for a string, in UTF-8. */
export function writeJsonString(out: ByteWriter, text: string): void {
  const count = text.length;
  let bytes = out.reserve(3 * count + 2);
  let at = out.length;
  bytes[at++] = 0x22;
  let index = copyPlainWords(text, out.words, at);
  for (at += index; index < count; index++) {
    let code = text.codePointAt(index) as number;
    if (code >= 0x20 && code < 0x7f) {
      if (code === 0x22 || code === 0x5c) bytes[at++] = 0x5c;
      bytes[at++] = code;
    } else if (code < SHORT_ESCAPES.length && SHORT_ESCAPES[code] !== ' ') {
      bytes[at++] = 0x5c;
      bytes[at++] = SHORT_ESCAPES.charCodeAt(code);
    } else if (isUnsafeInTerminals(code) || code >> 11 === 0xd800 >> 11) {
      out.length = at;
      out.ascii(`\\u${code.toString(16).padStart(4, '0')}`);
      bytes = out.reserve(3 * (count - index));
      at = out.length;
    } else {
      const more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
      for (let to = at + more; to > at; to--, code >>= 6) bytes[to] = 0x80 | (code & 0x3f);
      bytes[at] = ((0xf0 << (3 - more)) & 0xff) | code;
      at += more + 1;
      if (more === 3) index++;
    }
  }
  bytes[at++] = 0x22;
  out.length = at;
}

/** Writes a number. NaN and the infinities, which JSON lacks, become strings. */
export function writeJsonNumber(out: ByteWriter, value: number): void {
  if (value >= 0 && (value | 0) === value) {
    out.digits(value | 0);
    return;
  }
  // Prices and durations have few decimals, and need not go through the engine's slow general method.
  const thousandths = Math.round(value * 1000);
  if (!(value > 0 && value < 2e6 && thousandths / 1000 === value)) {
    out.ascii(Number.isFinite(value) ? `${value}` : `"${value}"`);
    return;
  }
  const bytes = out.reserve(11);
  let at = putDigits(bytes, out.length, value | 0);
  bytes[at++] = 0x2e;
  for (let rest = (thousandths | 0) % 1000; rest > 0; rest = (rest % 100) * 10) bytes[at++] = 0x30 + ((rest / 100) | 0);
  out.length = at;
}

/** Items are written each behind a comma. This turns the comma at `start` into `open`, and adds `close`. */
export function enclose(out: ByteWriter, start: number, open: number, close: number): void {
  if (out.length === start) out.byte(open);
  else out.bytes[start] = open;
  out.byte(close);
}
