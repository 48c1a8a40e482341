import { requireStackRoom } from '../../platform/engine.js';
import { INLINE_TEXT, type Masker, type Policy, SCAN_PAST_CUT } from '../policy.js';
import { stack } from './captured-json.js';
import { writeJsonString } from './json-text.js';
import { copyLongText } from './long-text.js';
import { ANY_CUE, ESCAPE_CUE, NOT_ASCII_CUE } from './scanner.js';
import { cutAt, fitUtf8, wellFormed, wellFormedBytes } from './text.js';

/** Stands where something was cut. */
export const TRUNCATED = '[truncated]';
const CUT_TEXT = `…${TRUNCATED}`;

/** Short top-level values, such as ids, are kept even after large ones have spent the budget. */
export const SHORT_TEXT = 64;
const MAX_FINDINGS = 32;
const QUOTE = 0x22;

/** A field's key or an item's position. */
export type PathStep = string | number;

/** Something a development check may want to mention. */
export interface Finding {
  readonly kind: 'undefined' | 'masked';
  readonly path: string;
}

/** The part of a capture that makes text fit for a record: redacted, within its limits and well formed. */
export class TextCapture {
  /** Whether a limit cut anything. */
  truncated = false;
  /** Set to an array to collect findings. */
  findings: Finding[] | undefined = undefined;
  /** Bytes that the content takes so far, and may take. */
  size = 0;
  protected maxSize: number;
  /** Unset for a moment while something is captured that must not be masked. */
  protected masker: Masker | undefined;
  protected depth = 0;
  /** For each level of nesting, the object and then the step that led to it. */
  protected trail: (object | PathStep)[] | undefined = undefined;

  constructor(public policy: Policy) {
    this.masker = policy.masker;
    this.maxSize = policy.contentBytes;
  }

  /** Captures text found at `step`, as a string. */
  text(text: string, step: PathStep, limit: number = this.policy.limits.stringLength): string {
    const fits = text.length <= limit && this.size + text.length <= this.maxSize;
    const cues = fits ? this.policy.scanner.cuesIn(text) : undefined;
    const kept = cues !== undefined && this.isClean(text, cues) ? text : this.maskAndCut(text, step, limit);
    this.size +=
      kept === text && cues !== undefined && (cues & NOT_ASCII_CUE) === 0 ? text.length : wellFormedBytes(kept);
    return kept;
  }

  /** Whether `value` is a secret because it follows `lead`, as after the message `'password:'`. */
  isAnnouncedSecret(lead: unknown, value: unknown): boolean {
    const isText = typeof value === 'string' || typeof value === 'number';
    return isText && typeof lead === 'string' && this.masker?.isAnnounced(lead, `${value}`) === true;
  }

  /** Copies short text to `at`, between quotes, and gives its cues. The copy is JSON unless they hold `ESCAPE_CUE`. */
  protected copyText(at: number, text: string): number {
    const { bytes, words } = stack;
    const { table, firstBits, lastBits } = this.policy.scanner;
    const count = text.length;
    let state = 0;
    let run = 0;
    let seen = ANY_CUE;
    let index = 0;
    // Four at a time is a third faster, and makes this too long for the engine to compile again into each caller.
    for (; index + 4 <= count; index += 4) {
      const first = text.charCodeAt(index);
      const second = text.charCodeAt(index + 1);
      const third = text.charCodeAt(index + 2);
      const fourth = text.charCodeAt(index + 3);
      if ((first | second | third | fourth) > 0xff) break;
      words.setInt32(at + 1 + index, first | (second << 8) | (third << 16) | (fourth << 24), true);
      let bits = table[first] as number;
      state = ((state << 1) | firstBits) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
      bits = table[second] as number;
      state = ((state << 1) | firstBits) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
      bits = table[third] as number;
      state = ((state << 1) | firstBits) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
      bits = table[fourth] as number;
      state = ((state << 1) | firstBits) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
    }
    for (; index < count; index++) {
      const code = text.charCodeAt(index);
      const bits = table[code > 0xfe ? 0xff : code] as number;
      state = ((state << 1) | firstBits) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
      bytes[at + 1 + index] = code;
    }
    bytes[at] = QUOTE;
    bytes[at + 1 + count] = QUOTE;
    return seen & lastBits;
  }

  /** Writes any text at `at`, and gives it as it was stored. `copied` is what `copyText` gave, if that has run. */
  protected writeText(at: number, text: string, step: PathStep, copied?: number): string {
    const { limits, scanner } = this.policy;
    const count = text.length;
    const fits = count <= limits.stringLength && this.size + count <= this.maxSize;
    let cues = copied;
    stack.length = at;
    if (fits && count > INLINE_TEXT) {
      cues = copyLongText(text, stack, scanner);
    } else if (fits) {
      if (cues === undefined) {
        stack.reserve(count + 2);
        cues = this.copyText(at, text);
      }
      stack.length = at + count + 2;
    }
    const isClean = fits && this.isClean(text, cues ?? scanner.cuesIn(text));
    const kept = isClean ? text : this.maskAndCut(text, step, limits.stringLength);
    if (!fits || cues === undefined || kept !== text || (cues & ESCAPE_CUE) !== 0) {
      stack.length = at;
      writeJsonString(stack, kept);
    }
    this.size += stack.length - at;
    return kept;
  }

  /** `isClean` for ASCII text that `copyText` has put at `at`. */
  protected isCopyClean(at: number, text: string, cues: number): boolean {
    const { masker } = this;
    if (masker === undefined) return true;
    const end = at + 1 + text.length;
    const mayHoldKnown =
      end - at > masker.scanner.alwaysSearchedLength && masker.mayHoldKnown(stack.words, at + 1, end);
    return masker.isClean(text, cues, mayHoldKnown);
  }

  /** Whether text that is within its limits, and has these cues, is stored as it is. */
  protected isClean(text: string, cues: number): boolean {
    if ((cues & NOT_ASCII_CUE) !== 0 && this.size + wellFormedBytes(text) > this.maxSize) return false;
    return this.masker === undefined || this.masker.isClean(text, cues);
  }

  private maskAndCut(text: string, step: PathStep, limit: number): string {
    requireStackRoom();
    const bytesLeft = Math.max(this.maxSize - this.size, SHORT_TEXT);
    const room = Math.min(limit, bytesLeft);
    const marker = room >= 2 * CUT_TEXT.length ? CUT_TEXT : '…';
    const keep = text.length > room ? cutAt(text, room - marker.length) : text.length;
    const start = text.slice(0, keep);
    let kept = this.masker?.maskText(text.slice(0, keep + SCAN_PAST_CUT), keep, () => this.pathTo(step)) ?? start;
    if (kept !== start) this.note('masked', step);
    if (keep < text.length) kept = this.cut(kept + marker);
    kept = wellFormed(kept);
    const { length } = fitUtf8(kept, bytesLeft + 2);
    return length === kept.length ? kept : this.cut(kept.slice(0, cutAt(kept, length - marker.length)) + marker);
  }

  protected cut(marked: string): string {
    this.truncated = true;
    return marked;
  }

  protected pathTo(step?: PathStep): string[] {
    const path = Array.from({ length: this.depth }, (_, level) => String(this.trail?.[2 * level + 1]));
    if (step !== undefined) path.push(String(step));
    // A value that stands alone, such as a body, has no key of its own.
    return path[0] === '' ? path.slice(1) : path;
  }

  protected note(kind: Finding['kind'], step: PathStep): void {
    if (this.findings !== undefined && this.findings.length < MAX_FINDINGS) {
      this.findings.push({ kind, path: this.pathTo(step).join('.') });
    }
  }
}
