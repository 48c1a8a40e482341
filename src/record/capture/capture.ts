import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { type Fragment, fragmentAt, putFragment } from '../../platform/byte-writer.js';
import { unreadable } from '../errors/fields.js';
import type { Frame } from '../errors/fingerprint.js';
import { writeCleanStack } from '../errors/known-frames.js';
import { INLINE_TEXT, type Policy } from '../policy.js';
import { capturedText, type Exotic, parseCaptured, stack } from './captured-json.js';
import type { Fields } from './objects.js';
import { ESCAPE_CUE } from './scanner.js';
import type { Shape } from './shapes.js';
import { TextCapture } from './text-capture.js';
import { NOTHING, ValueCapture } from './value-capture.js';

/** A short message is written just before the attributes, in a place of this size. */
export const MESSAGE_BYTES: number = INLINE_TEXT + 16;

/** The attributes of a logger or a context, captured once for all of its records. */
export interface Snapshot extends Fragment {
  readonly policy: Policy;
  readonly shape: Shape;
  readonly exotics: readonly Exotic[] | undefined;
  readonly size: number;
  readonly truncated: boolean;
  readonly dropped: number;
}

/**
 * Captures one record: the attributes that it inherits, then its message and its own attributes.
 * It holds its part of `stack` from `open` to `close`, which must be called whatever happens, and can then be used again.
 */
export class Capture extends ValueCapture {
  /** The end of the last attribute that was written whole, and the keys up to there. */
  end = 0;
  shape: Shape = this.policy.shapes.empty;
  /** How many of those are inherited, and the bytes that they are charged with. */
  inheritedCount = 0;
  inheritedSize = 0;
  /** Attributes that were refused for their number. */
  dropped = 0;
  /** The message, if it stands as JSON at `start - MESSAGE_BYTES`. */
  writtenMessage: string | undefined = undefined;
  /** Where the value of the latest `textAttribute` starts, or `NOTHING` if that is not the text that it gave. */
  private textStart: number = NOTHING;

  open(policy: Policy): this {
    const start = stack.length + MESSAGE_BYTES;
    if (start + MESSAGE_BYTES > stack.bytes.length) stack.reserve(MESSAGE_BYTES);
    this.start = this.end = stack.length = start;
    // Storing an object costs more than comparing it, since the garbage collector must be told.
    if (this.policy !== policy) this.policy = policy;
    if (this.masker !== policy.masker) this.masker = policy.masker;
    this.shape = policy.shapes.empty;
    this.maxSize = policy.contentBytes;
    this.size = this.depth = this.inheritedCount = this.inheritedSize = this.dropped = 0;
    this.truncated = false;
    return this;
  }

  /** Captures the attributes of a logger or a context. They get a third of the record's bytes at most. */
  inherit(source: Fields): void {
    const { policy } = this;
    this.maxSize = policy.inheritedBytes;
    this.attributes(source);
    this.inherited(this.size);
    this.size = 0;
    this.renamed = undefined;
  }

  /** `inherit` for attributes that were captured before. */
  inheritSnapshot(snapshot: Snapshot): void {
    if (snapshot.exotics !== undefined) this.inheritExotics(snapshot.exotics);
    stack.fragment(snapshot);
    this.end = stack.length;
    if (this.shape.count === 0) this.shape = snapshot.shape;
    else this.shape = this.policy.shapes.joined(this.shape, snapshot.shape);
    this.truncated ||= snapshot.truncated;
    this.dropped += snapshot.dropped;
    this.inherited(snapshot.size);
  }

  /** Captures a message or a structured body. */
  body(body: unknown): AnyValue {
    if (typeof body !== 'string') return this.value(body, '');
    const { limits, messages } = this.policy;
    if (body.length > INLINE_TEXT || body.length > limits.messageLength || this.size + body.length > this.maxSize)
      return this.text(body, '', limits.messageLength);
    const known = messages.find(body);
    if (known !== undefined) putFragment(stack.words, this.start - MESSAGE_BYTES, known);
    else if (!this.copyMessage(body)) return this.text(body, '', limits.messageLength);
    this.size += body.length;
    this.writtenMessage = body;
    return body;
  }

  /** Captures the fields of `source`, but for `except`, as top-level attributes. */
  attributes(source: Fields, except?: string): void {
    const { shapes, limits } = this.policy;
    const maxCount = this.inheritedCount + limits.attributeCount;
    let at = stack.length === this.end ? this.end : this.resume();
    let { shape } = this;
    this.root = source;
    for (const text in source) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: in a for-in loop the engine proves this form away
      if (!Object.prototype.hasOwnProperty.call(source, text) || (except !== undefined && text === except)) continue;
      if (shape.count >= maxCount && !this.hasRoom()) continue;
      let value: unknown;
      try {
        value = source[text];
      } catch (thrown) {
        value = unreadable(thrown);
      }
      let longer = shape.next;
      if (longer === undefined || longer.key.text !== text) longer = shapes.after(shape, text);
      const key = longer.key.isRenamed ? this.renamedKey(longer.key, source) : longer.key;
      const end = this.writeField(at, key, value, source);
      if (end !== NOTHING) {
        this.shape = shape = key === longer.key ? longer : shapes.after(shape, key.name);
        this.end = at = end;
      }
      stack.length = at;
    }
  }

  /** Captures one top-level attribute under a key that is not taken. `owner` is the object it comes from. */
  attribute(name: string, value: unknown, owner?: object): void {
    const at = this.resume();
    if (!this.hasRoom()) return;
    const longer = this.policy.shapes.after(this.shape, name);
    const { key } = longer;
    this.root = owner;
    const end = this.writeField(at, key, value, owner);
    if (end === NOTHING) {
      stack.length = at;
    } else {
      this.shape = key.isRenamed ? this.policy.shapes.after(this.shape, key.name) : longer;
      this.end = stack.length = end;
    }
  }

  /** `attribute` for text, which it returns as it was stored. */
  textAttribute(name: string, text: string): string {
    const longer = this.policy.shapes.after(this.shape, name);
    const { key } = longer;
    this.textStart = NOTHING;
    if (!key.isPlain) {
      this.attribute(name, text);
      return new TextCapture(this.policy).text(text, name);
    }
    this.resume();
    if (!this.hasRoom()) return '';
    stack.fragment(key);
    const start = stack.length;
    this.size += key.length;
    const kept = this.writeText(start, text, name);
    this.shape = longer;
    this.textStart = start;
    this.end = stack.length;
    return kept;
  }

  /**
   * A shortcut for `textAttribute` that gives a stack trace's frames. If it gives none, nothing was stored.
   * It must directly follow the `textAttribute` that gave `message`.
   */
  traceAttribute(name: string, trace: string, type: string, message: string): Frame[] | undefined {
    const { policy } = this;
    const { attributeCount, stringLength } = policy.limits;
    const longer = policy.shapes.after(this.shape, name);
    const at = this.resume();
    if (longer.count - this.inheritedCount > attributeCount || !longer.key.isPlain || trace.length > stringLength)
      return undefined;
    stack.fragment(longer.key);
    const frames = writeCleanStack(trace, { type, message, start: this.textStart, end: at }, policy);
    const size = this.size + stack.length - at;
    if (frames === undefined || size > this.maxSize) return undefined;
    this.size = size;
    this.shape = longer;
    this.end = stack.length;
    return frames;
  }

  /** Whether one of the record's own attributes has this key. */
  has(name: string): boolean {
    return this.shape.has(name, this.inheritedCount);
  }

  /** The attributes so far, as objects. */
  toObject(): AnyValueMap {
    const text = capturedText(stack.bytes.subarray(this.start, this.end), this.exotics);
    return parseCaptured(text, this.exotics) as AnyValueMap;
  }

  /** The inherited attributes, in memory of their own. */
  toSnapshot(): Snapshot {
    const { policy, shape, exotics, truncated, dropped } = this;
    const { words, length } = fragmentAt(stack, this.start, this.resume());
    return { words, length, policy, shape, exotics, size: this.inheritedSize, truncated, dropped };
  }

  close(): void {
    stack.length = this.start - MESSAGE_BYTES;
    this.root = this.trail = this.renamed = this.outer = this.exotics = this.findings = this.writtenMessage = undefined;
  }

  /** Where the next attribute goes. Only a full call stack can interrupt one, but the JSON must hold even then. */
  resume(): number {
    if (stack.length !== this.end) {
      stack.length = this.end;
      this.rewind(this.end);
    }
    return this.end;
  }

  /** False if it is not stored as it is. */
  private copyMessage(message: string): boolean {
    const cues = this.copyText(this.start - MESSAGE_BYTES, message);
    const isOwnJson = (cues & ESCAPE_CUE) === 0 && this.isCopyClean(this.start - MESSAGE_BYTES, message, cues);
    if (isOwnJson) this.policy.messages.offer(message, this.start - MESSAGE_BYTES);
    return isOwnJson;
  }

  private inheritExotics(exotics: readonly Exotic[]): void {
    const shift = this.end - this.start;
    this.exotics ??= [];
    for (const { start, end, value } of exotics) this.exotics.push({ start: start + shift, end: end + shift, value });
  }

  private inherited(size: number): void {
    this.inheritedCount = this.shape.count;
    this.inheritedSize += size;
    this.maxSize = this.policy.contentBytes - this.inheritedSize;
  }

  private hasRoom(): boolean {
    if (this.shape.count - this.inheritedCount < this.policy.limits.attributeCount) return true;
    this.dropped++;
    this.truncated = true;
    return false;
  }
}

/** Runs `task` with a capture, and closes that. */
export function capturing<Result>(policy: Policy, task: (capture: Capture) => Result): Result {
  const capture = new Capture(policy).open(policy);
  try {
    return task(capture);
  } finally {
    capture.close();
  }
}

/** The fields of `source`, as a record's attributes would be. */
export function captureFields(policy: Policy, source: Fields): AnyValueMap {
  return capturing(policy, (capture) => {
    capture.attributes(source);
    return capture.toObject();
  });
}
