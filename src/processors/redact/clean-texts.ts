import { ownString } from '../../platform/own-string.js';

const SLOTS = 256;
const MAX_LENGTH = 256;
const SIGHTINGS_BEFORE_KEEPING = 4;

/** A few characters stand for the text, since reading them all would cost a good part of a search. */
function markOf(text: string): number {
  const { length } = text;
  let mark = length;
  for (let at = length - 1, step = 1; at >= 0; at -= step++) mark = Math.imul(mark ^ text.charCodeAt(at), 0x9e3779b1);
  return mark;
}

type IsClean = (text: string, cues: number) => boolean;

/**
 * Spares `search` for short values that it found clean again and again, such as a user agent. Only copies are kept,
 * and a text that does not come back, such as an id, is never copied.
 */
export function rememberingClean(search: IsClean): IsClean {
  const texts: (string | undefined)[] = Array(SLOTS).fill(undefined);
  const marks = new Int32Array(SLOTS);
  const sightings = new Uint8Array(SLOTS);
  return (text, cues) => {
    if (text.length > MAX_LENGTH) return search(text, cues);
    const mark = markOf(text);
    const slot = mark >>> 24;
    if (texts[slot] === text) return true;
    if (!search(text, cues)) return false;
    const count = marks[slot] === mark ? (sightings[slot] as number) + 1 : 1;
    marks[slot] = mark;
    // The count wraps round, so texts that share a mark are copied only now and then.
    sightings[slot] = count;
    if (count === SIGHTINGS_BEFORE_KEEPING) texts[slot] = ownString(text);
    return true;
  };
}
