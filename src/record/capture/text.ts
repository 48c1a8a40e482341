const NOT_ASCII = /[\u0080-\uffff]/;

/** `text` as a property name: it is no slice of a larger string, and equals constants and keys by identity. */
export function interned(text: string): string {
  // An object with a prototype would get a hidden class for each text.
  const holder: Record<string, number> = Object.create(null);
  holder[text] = 0;
  return Object.keys(holder)[0] as string;
}

/** `text` with each lone surrogate replaced by U+FFFD. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, '\ufffd');
}

/** The size of `text` in UTF-8, or Infinity if it has a lone surrogate. */
export function wellFormedBytes(text: string): number {
  let bytes = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.codePointAt(at) as number;
    if (code >= 0xd800 && code < 0xe000) return Infinity;
    bytes += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    if (code >= 0x10000) at++;
  }
  return bytes;
}

/** The largest length up to `length` at which `text` can be cut without halving a character. */
export function cutAt(text: string, length: number): number {
  if (length >= text.length) return text.length;
  if (length <= 0) return 0;
  return (text.charCodeAt(length - 1) & 0xfc00) === 0xd800 ? length - 1 : length;
}

/** The longest start of well-formed `text` that fits in `maxBytes` of UTF-8: its length and its bytes. */
export function fitUtf8(text: string, maxBytes: number): { length: number; bytes: number } {
  if (!NOT_ASCII.test(text)) {
    const length = Math.max(0, Math.min(text.length, maxBytes));
    return { length, bytes: length };
  }
  let length = 0;
  let bytes = 0;
  while (length < text.length) {
    const code = text.charCodeAt(length);
    const width = code < 0x80 ? 1 : code < 0x800 ? 2 : (code & 0xfc00) === 0xd800 ? 4 : 3;
    if (bytes + width > maxBytes) break;
    bytes += width;
    length += width === 4 ? 2 : 1;
  }
  return { length, bytes };
}
