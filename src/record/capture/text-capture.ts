import { requireStackRoom } from '../../platform/stack-room.js';
import { type Masker, type Policy, SCAN_PAST_CUT } from '../policy.js';
import { NOT_ASCII_CUE } from './scanner.js';
import { cutAt, fitUtf8, wellFormed } from './text.js';

/** Stands where something was cut. */
export const TRUNCATED = '[truncated]';
const CUT_TEXT = `…${TRUNCATED}`;

/** Short top-level values, such as ids, are kept even after large ones have spent the budget. */
export const SHORT_TEXT = 64;
const MAX_FINDINGS = 32;

/** A field's key or an item's position. */
export type Key = string | number;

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
  /** Bytes that the record's content takes so far. */
  size = 0;
  protected readonly maxSize: number;
  /** Unset for a moment while something is captured that must not be masked. */
  protected masker: Masker | undefined;
  protected depth = 0;
  /** For each level of nesting, the object and then its key. */
  protected trail: (object | Key)[] | undefined = undefined;

  /** `used` bytes of the record's limit are taken already. */
  constructor(
    readonly policy: Policy,
    used = 0,
  ) {
    this.masker = policy.masker;
    this.maxSize = policy.contentBytes - used;
  }

  /** Captures text found under `key`, as a string. */
  text(text: string, key: Key, limit: number = this.policy.limits.stringLength): string {
    if (!this.fits(text, limit) || !this.isClean(text, this.policy.scanner.cuesIn(text)))
      return this.counted(this.maskAndCut(text, key, limit));
    this.size += text.length;
    return text;
  }

  /** `text` for a record's message. */
  message(text: string): string {
    const { messages, limits } = this.policy;
    const limit = limits.messageLength;
    if (!this.fits(text, limit)) return this.text(text, '', limit);
    const known = messages.find(text);
    if (known === undefined) {
      if (!this.isClean(text, this.policy.scanner.cuesIn(text))) return this.counted(this.maskAndCut(text, '', limit));
      messages.offer(text);
    }
    this.size += text.length;
    return known ?? text;
  }

  /** Whether `value` is a secret because it follows `lead`, as after the message `'password:'`. */
  isAnnouncedSecret(lead: unknown, value: unknown): boolean {
    const isText = typeof value === 'string' || typeof value === 'number';
    return isText && typeof lead === 'string' && this.masker?.isAnnounced(lead, `${value}`) === true;
  }

  private counted(text: string): string {
    this.size += fitUtf8(text, Infinity).bytes;
    return text;
  }

  protected fits(text: string, limit: number): boolean {
    return text.length <= limit && this.size + text.length <= this.maxSize;
  }

  protected isClean(text: string, cues: number): boolean {
    return (cues & NOT_ASCII_CUE) === 0 && (this.masker === undefined || this.masker.isClean(text, cues));
  }

  protected maskAndCut(text: string, key: Key, limit: number): string {
    requireStackRoom();
    const bytesLeft = Math.max(this.maxSize - this.size, SHORT_TEXT);
    const room = Math.min(limit, bytesLeft);
    const marker = room >= 2 * CUT_TEXT.length ? CUT_TEXT : '…';
    const keep = text.length > room ? cutAt(text, room - marker.length) : text.length;
    const start = text.slice(0, keep);
    let kept = this.masker?.maskText(text.slice(0, keep + SCAN_PAST_CUT), keep, () => this.pathTo(key)) ?? start;
    if (kept !== start) this.note('masked', key);
    if (keep < text.length) kept = this.cut(kept + marker);
    kept = wellFormed(kept);
    const { length } = fitUtf8(kept, bytesLeft + 2);
    return length === kept.length ? kept : this.cut(kept.slice(0, cutAt(kept, length - marker.length)) + marker);
  }

  protected cut(marked: string): string {
    this.truncated = true;
    return marked;
  }

  protected pathTo(key?: Key): string[] {
    const path = Array.from({ length: this.depth }, (_, level) => String(this.trail?.[2 * level + 1]));
    if (key !== undefined) path.push(String(key));
    // A value that stands alone, such as a body, has no key of its own.
    return path[0] === '' ? path.slice(1) : path;
  }

  protected note(kind: Finding['kind'], key: Key): void {
    if (this.findings !== undefined && this.findings.length < MAX_FINDINGS) {
      this.findings.push({ kind, path: this.pathTo(key).join('.') });
    }
  }
}
