import { type Fields, freeKey, setField } from '../../record/capture/objects.js';

/** Python quotes with `'`. A key on its own is a flag. */
const PAIR = /([^\s="]+)=(?:("[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\]*(?:\\.[^'\\]*)*')|([^\s"]*))(?: +|$)|(\w+)(?: +|$)/y;

const MAX_FLAGS = 16;
const IN_JSON: Record<string, string> = { '\\x': '\\u00', "\\'": "'", '"': '\\"' };

/** Go and Python have escapes that JSON lacks. */
function unquoted(quoted: string): string {
  if (!quoted.includes('\\')) return quoted.slice(1, -1);
  try {
    const inner = quoted.slice(1, -1).replace(/\\.|"/gs, (found) => IN_JSON[found] ?? found);
    return JSON.parse(`"${inner}"`) as string;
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

/** The fields of a line that is `key=value` pairs, two at least and `maxCount` at most. */
export function pairsOf(text: string, maxCount: number = Infinity): Fields | undefined {
  const fields: Fields = {};
  let [count, flags] = [0, 0];
  try {
    for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length; count++) {
      if (count === maxCount) return undefined;
      const [, named, quoted, word = 'true', flag] = PAIR.exec(text) ?? [];
      const key = named ?? flag;
      if (key === undefined || (flag !== undefined && (count === 0 || ++flags > MAX_FLAGS))) return undefined;
      setField(fields, freeKey(fields, key, count), quoted === undefined ? bareValue(word) : unquoted(quoted));
    }
  } catch {
    // A value with millions of escapes overflows the matcher's stack.
    return undefined;
  }
  // More flags than that are the words of a sentence.
  return count > 1 && flags * 3 < count ? fields : undefined;
}
