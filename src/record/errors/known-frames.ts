// Stacks differ, but are made of the same few frames. One that was found clean before is only compared and copied.
import type { ByteWriter } from '../../platform/byte-writer.js';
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

interface KnownFrame extends Frame {
  /** The line, from the line break before it, as eight bytes to a number. The last eight are apart. */
  readonly words: readonly number[];
  readonly lastWord: number;
  readonly length: number;
  /** The line as JSON, if it has more to escape than its line break, as a path on Windows has. */
  readonly escaped: string | undefined;
}

const caches = new WeakMap<Policy, (KnownFrame | undefined)[]>();

function isClean({ masker, scanner }: Policy, text: string): boolean {
  return masker === undefined || masker.isClean(text, scanner.cuesIn(text));
}

/** By its length, its function's first letters and its position, which tell most frames apart. */
function slotOf(bytes: DataView, start: number, end: number): number {
  const head = Math.imul(bytes.getInt32(start + 8, true) + end - start, 0x9e3779b1) ^ bytes.getInt32(start + 12, true);
  const tail = Math.imul(head + bytes.getInt32(end - 8, true), 0x9e3779b1) ^ bytes.getInt32(end - 4, true);
  return Math.imul(tail, 0x9e3779b1) >>> 21;
}

/**
 * Copies the line from `start` to `end` to `target`, and says if it is `frame`.
 * Text holds no zero byte and no byte of a NaN, so equal numbers are equal bytes.
 */
function copyIfSame(
  frame: KnownFrame,
  bytes: DataView,
  start: number,
  end: number,
  target: DataView,
  at: number,
): boolean {
  const { words, lastWord, length } = frame;
  if (length !== end - start || bytes.getFloat64(end - 8, true) !== lastWord) return false;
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

/** A heading of just the type and the message, which are in the record already, gives nothing more away. */
function isHeading(text: string, type: string, message: string): boolean {
  const colon = text.length - message.length - 2;
  if (text.charCodeAt(colon) !== 0x3a || text.charCodeAt(colon + 1) !== 0x20) return false;
  const name = text.slice(0, colon);
  return (name === type || name === 'Error') && text.slice(colon + 2) === message;
}

/** Adds `text` to the JSON string that is open in `out`. */
function appendText(out: ByteWriter, text: string): void {
  const last = --out.length;
  const byte = out.bytes[last] as number;
  // The opening quote falls on the byte before, and the closing one is dropped.
  writeJsonString(out, text);
  out.bytes[last] = byte;
  out.length--;
}

/**
 * Writes a stack that holds no secret as a JSON string, and gives its first run of frames. Gives undefined for one
 * that needs the general way; `out` must then be rewound. `type` and `message` are as the record has them.
 */
export function writeCleanStack(
  out: ByteWriter,
  stack: string,
  type: string,
  message: string,
  policy: Policy,
): Frame[] | undefined {
  const first = stack.indexOf(FRAME_START);
  if (first < 0 || policy.masker?.spansLines) return undefined;
  const bytes = asciiBytesOf(stack.slice(first));
  if (bytes === undefined) return undefined;
  let slots = caches.get(policy);
  if (slots === undefined) {
    slots = new Array(SLOTS).fill(undefined);
    caches.set(policy, slots);
  }
  const frames: Frame[] = [];
  /** All that is no frame. It is searched as one text. */
  let words = stack.slice(0, first);
  writeJsonString(out, words);
  out.length--;
  for (let at = first; at < stack.length; ) {
    const lineEnd = stack.indexOf('\n', at + 1);
    const start = at - first;
    const end = (lineEnd < 0 ? stack.length : lineEnd) - first;
    const slot = end - start >= SHORTEST && end - start <= LONGEST ? slotOf(bytes, start, end) : -1;
    const frame = slot < 0 ? undefined : slots[slot];
    out.reserve(LONGEST + 1);
    if (frame === undefined || !copyIfSame(frame, bytes, start, end, out.words, out.length + 1)) {
      if (!stack.startsWith(FRAME_START, at)) {
        // The fingerprint counts an indented line as a frame.
        if (stack[at + 1] === ' ') return undefined;
        const next = stack.indexOf(FRAME_START, at);
        const text = stack.slice(at, next < 0 ? stack.length : next);
        appendText(out, text);
        words += text;
        at += text.length;
        continue;
      }
      const learnt = slot < 0 ? undefined : learn(stack.slice(at, first + end), bytes, start, policy);
      if (learnt === undefined) return undefined;
      slots[slot] = learnt;
      continue;
    }
    if (words.length === first) frames.push(frame);
    if (frame.escaped === undefined) {
      // A backslash and an n take the place of the line break.
      out.words.setUint16(out.length, 0x6e5c, true);
      out.length += frame.length + 1;
    } else out.ascii(frame.escaped);
    at = first + end;
  }
  out.byte(0x22);
  const isKnown = words.length === first && isHeading(words, type, message);
  return isKnown || (wellFormed(words) === words && isClean(policy, words)) ? frames : undefined;
}
