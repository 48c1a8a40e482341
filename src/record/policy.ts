import type { AnyValue } from '@opentelemetry/api-logs';
import { requireStackRoom } from '../platform/engine.js';
import { KnownMessages } from './capture/known-messages.js';
import { Scanner } from './capture/scanner.js';
import { type Judgement, Shapes } from './capture/shapes.js';
import { cutAt, wellFormed } from './capture/text.js';

/** How much of a record is kept. What lies past a limit is cut, marked and counted. */
export interface Limits {
  /** Characters in a string, bytes in a byte array. Default 131,072. */
  stringLength: number;
  /** Levels of nesting. Default 32. */
  depth: number;
  /** Entries in one array or object. Default 10,000. */
  entries: number;
  /** Top-level attributes. Default 128. */
  attributeCount: number;
  /** Bytes of content in one record. Default 524,288. */
  recordBytes: number;
}

/** The limits in force. The message has its own length, as OTel's attribute limit does not cover the body. */
export type ResolvedLimits = Readonly<Limits & { messageLength: number }>;

/** The limits when nobody sets any. */
export const DEFAULT_LIMITS: ResolvedLimits = {
  stringLength: 131_072,
  messageLength: 131_072,
  depth: 32,
  entries: 10_000,
  attributeCount: 128,
  recordBytes: 524_288,
};

/** How far past a cut text is searched, so that a secret lying across the cut is still recognised. */
export const SCAN_PAST_CUT = 8192;

/** The kind of a key that says nothing about its value. Only the masker knows the other kinds. */
export const PLAIN = 'plain';

/** The verdict on text that is searched as the query of a URL. */
export const QUERY = 'query';

/** Where a value was found. */
export interface Place {
  readonly key: string | number;
  readonly kind: string;
  /** The object that has the key. */
  readonly holder: object | undefined;
  /** The key of the holder itself. */
  readonly parent: string | number | undefined;
  /** The kind that `judge` gave to the holder's parts, if any. */
  readonly outer: string | undefined;
}

/** What capture needs from redaction. Masking during the copy saves a second walk and comes before any cut. */
export interface Masker {
  /** Looks for the cues that `isClean` takes. */
  readonly scanner: Scanner;
  /** Whether `text`, which has these cues, holds nothing that `maskText` would replace. */
  isClean(text: string, cues: number, mayHoldKnown?: boolean): boolean;
  /** False if the ASCII text in these bytes holds no secret that is known by its value. `isClean` then need not look. */
  mayHoldKnown(bytes: DataView, start: number, end: number): boolean;
  /** Whether a secret may be known only by several lines together, so that no line is clean by itself. */
  readonly spansLines: boolean;
  /** The censor, if it is a text. A secret then need not be read. */
  readonly fixedCensor: string | undefined;
  kindOfKey(key: string): string;
  /** The kind of an item that follows a text in a list. `isPaired` if that text may be its name. */
  kindOfItem(item: unknown, previous: string, first: unknown, isPaired: boolean): string;
  /** True to mask the value, false to leave it to the text search, or the kind under which to judge its parts. */
  judge(value: unknown, place: Place): boolean | string;
  /** Whether `value` is a secret because it follows `lead`, as after `'password:'`. */
  isAnnounced(lead: string, value: string): boolean;
  /** Present if there are path rules. */
  readonly isSecretPath?: (parents: readonly string[], key: string) => boolean;
  /** Whether `isSecretPath` can be true for this key. */
  mayEndPath(key: string): boolean;
  /** The first `keep` characters of `text`, with the secrets that begin there replaced. */
  maskText(text: string, keep: number, path: () => string[]): string;
  /** What stands in for a secret. Never throws. */
  censor(value: AnyValue, path: () => string[]): unknown;
}

const MAX_KEY_LENGTH = 1024;
/** Up to this length a text is read by character. A longer one is quicker to read once the runtime has made it bytes. */
export const INLINE_TEXT = 128;

/** The rules under which values are captured. */
export class Policy {
  readonly shapes: Shapes = new Shapes((key) => this.judge(key));
  /** Bytes for a record's content. The rest of its limit is for markers and short values. */
  readonly contentBytes: number;
  /** The part of `contentBytes` that a logger's attributes may take, and so may the context's. */
  readonly inheritedBytes: number;
  /** The longest text that is written inline. */
  readonly inlineLength: number;
  readonly scanner: Scanner;
  readonly messages: KnownMessages = new KnownMessages();
  private unmasked: Policy | undefined;

  constructor(
    readonly limits: ResolvedLimits,
    readonly masker?: Masker,
  ) {
    this.scanner = masker?.scanner ?? new Scanner();
    this.contentBytes = Math.floor(Math.min(limits.recordBytes, 2 ** 29) * 0.96875);
    this.inheritedBytes = Math.floor(this.contentBytes / 3);
    this.inlineLength = Math.min(limits.stringLength, INLINE_TEXT);
  }

  /** For values that are copied now and captured again later: a little wider, so that the later cut decides. */
  get forCopies(): Policy {
    const { stringLength, depth, entries, recordBytes } = this.limits;
    this.unmasked ??= new Policy({
      ...this.limits,
      stringLength: stringLength + SCAN_PAST_CUT,
      depth: depth + 1,
      entries: entries + 1,
      recordBytes: recordBytes + 2 * SCAN_PAST_CUT,
    });
    return this.unmasked;
  }

  private judge(key: string): Judgement {
    requireStackRoom();
    const scanned = key.slice(0, MAX_KEY_LENGTH + SCAN_PAST_CUT);
    const keep = cutAt(scanned, MAX_KEY_LENGTH);
    const shown = this.masker?.maskText(scanned, keep, () => []) ?? scanned.slice(0, keep);
    const name = wellFormed(keep < key.length ? `${shown}…` : shown) || '(empty)';
    const kind = this.masker?.kindOfKey(scanned.slice(0, keep)) ?? PLAIN;
    const isPlain = name === key && kind === PLAIN && !this.masker?.mayEndPath(key);
    return { name: name === key ? key : name, kind, isPlain };
  }
}

/** Default limits and no redaction. */
export const PLAIN_POLICY: Policy = /* @__PURE__ */ new Policy(DEFAULT_LIMITS);
