// Stacks differ, but are made of the same few frames. One that was found clean before is only compared and copied.
import { fragmentOf, putCopy } from '../../platform/byte-writer.js';
import { stack as out } from '../capture/captured-json.js';
import { quoteJson, writeJsonString } from '../capture/json-text.js';
import { asciiBytesOf } from '../capture/long-text.js';
import { wellFormed } from '../capture/text.js';
import type { Policy } from '../policy.js';
import { FRAME_START, type Frame, frameOf } from './fingerprint.js';

const SLOTS = 2048;
const SHORTEST = 16;
const LONGEST = 400;
/** The end of a frame's position or of its brackets. A line that ends otherwise might announce a secret in the next. */
const FRAME_END = /[\d)]$/;
const ERROR_NAME = /* @__PURE__ */ fragmentOf('"Error"');

interface KnownFrame extends Frame {
  /** The line, from the line break before it, as eight bytes to a number. The last eight are apart. */
  readonly words: readonly number[];
  readonly lastWord: number;
  readonly length: number;
  /** The line as JSON, if it has more to escape than its line break, as a path on Windows has. */
  readonly escaped: string | undefined;
}

/** An error's type and message as the record has them. Unless `start` is negative, the message is there as JSON. */
interface Stored {
  readonly type: string;
  readonly message: string;
  readonly start: number;
  readonly end: number;
}

/** One policy's frames. */
class KnownFrames {
  /** By `slotOf`. */
  readonly slots: (KnownFrame | undefined)[] = new Array(SLOTS).fill(undefined);
  /** By a line's first letters and those of the line before. A right guess spares the search for its end. */
  readonly guesses: (KnownFrame | undefined)[] = new Array(SLOTS).fill(undefined);
}

const caches = new WeakMap<Policy, KnownFrames>();

function isClean({ masker, scanner }: Policy, text: string): boolean {
  return masker === undefined || masker.isClean(text, scanner.cuesIn(text));
}

/** A hash of the eight bytes after a line's `at`. */
function lettersAt(bytes: DataView, start: number): number {
  return Math.imul(bytes.getInt32(start + 8, true), 0x9e3779b1) ^ bytes.getInt32(start + 12, true);
}

/** By its length, its function's first letters and its position, which tell most frames apart. */
function slotOf(bytes: DataView, start: number, end: number): number {
  const head = Math.imul(lettersAt(bytes, start) + end - start, 0x9e3779b1);
  const tail = Math.imul(head + bytes.getInt32(end - 8, true), 0x9e3779b1) ^ bytes.getInt32(end - 4, true);
  return Math.imul(tail, 0x9e3779b1) >>> 21;
}

/**
 * Copies the line at `start` to `out`, one byte past its end, and says if it is `frame`. The text has `count` bytes.
 * Text holds no zero byte and no byte of a NaN, so equal numbers are equal bytes.
 */
function copyIfSame({ words, lastWord, length }: KnownFrame, bytes: DataView, start: number, count: number): boolean {
  const end = start + length;
  if (end > count || (end < count && bytes.getUint8(end) !== 0x0a) || bytes.getFloat64(end - 8, true) !== lastWord)
    return false;
  const target = out.words;
  const at = out.length + 1;
  for (let index = 0; index < words.length; index++) {
    const word = bytes.getFloat64(start + 8 * index, true);
    if (word !== words[index]) return false;
    target.setFloat64(at + 8 * index, word, true);
  }
  target.setFloat64(at + length - 8, lastWord, true);
  return true;
}

function learn(line: string, bytes: DataView, start: number, policy: Policy): KnownFrame | undefined {
  if (!FRAME_END.test(line) || line.includes('\x7f') || !isClean(policy, line)) return undefined;
  const { codes, origin } = frameOf(line.slice(FRAME_START.length));
  const words: number[] = [];
  for (let at = 0; at + 8 < line.length; at += 8) words.push(bytes.getFloat64(start + at, true));
  const lastWord = bytes.getFloat64(start + line.length - 8, true);
  const json = quoteJson(line).slice(1, -1);
  const escaped = json.length === line.length + 1 ? undefined : json;
  return { codes, origin, words, lastWord, length: line.length, escaped };
}

/**
 * Writes a heading of just the type and the message, as an open JSON string. These are in the record already, so they
 * give nothing more away. False, with nothing written, for any other heading.
 */
function copyHeading(text: string, { type, message, start, end }: Stored): boolean {
  const colon = text.length - message.length - 2;
  if (start < 0 || text.charCodeAt(colon) !== 0x3a || text.charCodeAt(colon + 1) !== 0x20) return false;
  const name = text.slice(0, colon);
  if ((name !== type && name !== 'Error') || text.slice(colon + 2) !== message) return false;
  if (name === 'Error') out.fragment(ERROR_NAME);
  else writeJsonString(out, name);
  // The colon falls on the name's closing quote, and the space on the message's opening one.
  const at = out.length;
  const bytes = out.reserve(end - start);
  out.length = putCopy(out.words, at, out.words, start, end - start) - 1;
  bytes[at - 1] = 0x3a;
  bytes[at] = 0x20;
  return true;
}

/** Adds `text` to the JSON string that is open in `out`. */
function appendText(text: string): void {
  const last = --out.length;
  const byte = out.bytes[last] as number;
  // The opening quote falls on the byte before, and the closing one is dropped.
  writeJsonString(out, text);
  out.bytes[last] = byte;
  out.length--;
}

/**
 * Writes a stack that holds no secret as a JSON string, and gives its first run of frames. Gives undefined for one
 * that needs the general way; what was written must then be rewound.
 */
export function writeCleanStack(stack: string, stored: Stored, policy: Policy): Frame[] | undefined {
  const first = stack.indexOf(FRAME_START);
  if (first < 0 || policy.masker?.spansLines) return undefined;
  const bytes = asciiBytesOf(stack.slice(first));
  if (bytes === undefined) return undefined;
  let known = caches.get(policy);
  if (known === undefined) {
    known = new KnownFrames();
    caches.set(policy, known);
  }
  const { slots, guesses } = known;
  const count = stack.length - first;
  const frames: Frame[] = [];
  /** All that is no frame. It is searched as one text. */
  let words = stack.slice(0, first);
  const isHeadingKnown = copyHeading(words, stored);
  if (!isHeadingKnown) {
    writeJsonString(out, words);
    out.length--;
  }
  for (let start = 0, before = 0; start < count; ) {
    const letters = start + SHORTEST <= count ? lettersAt(bytes, start) : 0;
    const guess = Math.imul(letters ^ (before >> 1), 0x9e3779b1) >>> 21;
    let frame = guesses[guess];
    out.reserve(LONGEST + 1);
    if (frame === undefined || !copyIfSame(frame, bytes, start, count)) {
      const at = first + start;
      if (!stack.startsWith(FRAME_START, at)) {
        // The fingerprint counts an indented line as a frame.
        if (stack[at + 1] === ' ') return undefined;
        const next = stack.indexOf(FRAME_START, at);
        const text = stack.slice(at, next < 0 ? stack.length : next);
        appendText(text);
        words += text;
        start += text.length;
        continue;
      }
      const lineEnd = stack.indexOf('\n', at + 1);
      const end = lineEnd < 0 ? count : lineEnd - first;
      if (end - start < SHORTEST || end - start > LONGEST) return undefined;
      const slot = slotOf(bytes, start, end);
      frame = slots[slot];
      if (frame === undefined || !copyIfSame(frame, bytes, start, count)) {
        frame = learn(stack.slice(at, first + end), bytes, start, policy);
        if (frame === undefined || !copyIfSame(frame, bytes, start, count)) return undefined;
        slots[slot] = frame;
      }
      guesses[guess] = frame;
    }
    if (words.length === first) frames.push(frame);
    if (frame.escaped === undefined) {
      // A backslash and an n take the place of the line break.
      out.words.setUint16(out.length, 0x6e5c, true);
      out.length += frame.length + 1;
    } else out.ascii(frame.escaped);
    start += frame.length;
    before = letters;
  }
  out.byte(0x22);
  const isKnown = isHeadingKnown && words.length === first;
  return isKnown || (wellFormed(words) === words && isClean(policy, words)) ? frames : undefined;
}
