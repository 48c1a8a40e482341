/** The part of `TextEncoder` that spanlog uses. */
export interface Encoder {
  encode(text: string): Uint8Array;
  /** Only the counts of text that fits are exact; `read` is less than its length otherwise. */
  encodeInto(text: string, bytes: Uint8Array): { read: number; written: number };
}

/** Bytes as a string with one character for each. */
export function toBinaryString(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 4096) {
    // A spread would iterate, which takes several times as long.
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + 4096));
  }
  return text;
}

function encode(text: string): Uint8Array {
  const binary = unescape(encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd')));
  return Uint8Array.from(binary, (character) => character.charCodeAt(0));
}

function encodeInto(text: string, bytes: Uint8Array): ReturnType<Encoder['encodeInto']> {
  const encoded = encode(text);
  if (encoded.length > bytes.length) return { read: 0, written: 0 };
  bytes.set(encoded);
  return { read: text.length, written: encoded.length };
}

function decode(bytes: Uint8Array): string {
  return toBinaryString(bytes).replace(/[\x80-\xff][\x80-\xbf]*/g, (sequence) => {
    try {
      return decodeURIComponent(escape(sequence));
    } catch {
      return '\ufffd';
    }
  });
}

// Jest's jsdom environment has neither class.

export const encoder: Encoder = typeof TextEncoder === 'function' ? new TextEncoder() : { encode, encodeInto };

export const decoder: { decode(bytes: Uint8Array): string } =
  typeof TextDecoder === 'function' ? new TextDecoder('utf-8', { ignoreBOM: true }) : { decode };
