import { type Fields, freeKey, setField } from '../../record/capture/objects.js';

const PAIR = /([^\s="]+)=(?:("[^"\\]*(?:\\.[^"\\]*)*")|([^\s"]*))(?: +|$)/y;

/** Go's quoting has escapes that JSON lacks. */
function unquoted(quoted: string): string {
  if (!quoted.includes('\\')) return quoted.slice(1, -1);
  try {
    return JSON.parse(quoted.replace(/\\(.)/gs, (pair, letter) => (letter === 'x' ? '\\u00' : pair))) as string;
  } catch {
    return quoted.slice(1, -1);
  }
}

/** logfmt has no types. A word is a number only if nothing of it is lost that way. */
function bareValue(word: string): unknown {
  if (word === 'true' || word === 'false') return word === 'true';
  if (word === 'null') return null;
  return Number.isFinite(Number(word)) && String(Number(word)) === word ? Number(word) : word;
}

/** The fields of a line that is nothing but `key=value` pairs, two at least. */
export function pairsOf(text: string): Fields | undefined {
  const fields: Fields = {};
  let count = 0;
  try {
    for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; count++) {
      const [, key, quoted, word = ''] = PAIR.exec(text) ?? [];
      if (key === undefined) return undefined;
      setField(fields, freeKey(fields, key, count), quoted === undefined ? bareValue(word) : unquoted(quoted));
    }
  } catch {
    // A value with millions of escapes overflows the matcher's stack.
    return undefined;
  }
  return count > 1 ? fields : undefined;
}
