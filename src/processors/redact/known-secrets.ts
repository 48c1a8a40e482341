// Secrets that are known by their value. They are kept in closures, where no dump of a logger or a global shows them.
import { refuse } from '../../options/check.js';
import { changes } from '../../pipeline/level-settings.js';
import { base64, utf8 } from '../../platform/byte-writer.js';
import { ownString } from '../../platform/engine.js';
import { sharedState } from '../../platform/shared-state.js';
import { warnOnce } from '../../platform/warn.js';
import { wellFormed } from '../../record/capture/text.js';
import type { Span } from './detector.js';

/** Shorter values are ordinary words too often, such as `postgres`. */
export const MIN_SECRET_LENGTH = 12;
const MAX_SECRETS = 1000;
/** A longer secret counts as several. In hex this is as far as text is searched past a cut. */
const MAX_PIECE_LENGTH = 4096;
const MAX_PIECES = 16;

/**
 * Text is probed at every ninth place, for four characters. Any twelve in a row hold one such probe, so the index needs
 * only the nine that lie in the last twelve characters of each form. Ends differ where prefixes do not.
 */
const GRAM = 4;
const STRIDE = MIN_SECRET_LENGTH - GRAM + 1;
const HASH_BITS = 20;

function hashOf(gram: number): number {
  return Math.imul(gram, 0x9e3779b1) >>> (32 - HASH_BITS);
}

function hashAt(text: string, at: number): number {
  const gram =
    text.charCodeAt(at) ^
    (text.charCodeAt(at + 1) << 8) ^
    (text.charCodeAt(at + 2) << 16) ^
    (text.charCodeAt(at + 3) << 24);
  return hashOf(gram);
}

/** In longer base64 a secret may begin at any of three bytes. Only the characters that its neighbours leave alone count. */
function base64Forms(bytes: Uint8Array): string[] {
  const inside = [0, 1, 2].map((skipped) => {
    const rest = bytes.subarray(skipped);
    return base64(rest).slice(0, Math.floor((rest.length * 4) / 3));
  });
  const alone = base64(bytes);
  const standard = [alone, alone.replace(/=+$/, ''), ...inside];
  return [...standard, ...standard.map((form) => form.replaceAll('+', '-').replaceAll('/', '_'))];
}

/** The ways in which programs write a secret. */
function formsOf(secret: string): string[] {
  const bytes = utf8(secret);
  const hex = Array.from(bytes, (byte) => (byte + 256).toString(16).slice(1)).join('');
  const forms = [secret, hex, hex.toUpperCase(), ...base64Forms(bytes)];
  if (/[^\w.-]/.test(secret)) {
    const json = (text: string): string => JSON.stringify(text).slice(1, -1);
    const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    const component = encodeURIComponent(wellFormed(secret));
    const strict = component.replace(/[!'()*]/g, (each) => `%${each.charCodeAt(0).toString(16).toUpperCase()}`);
    const inForm = strict.replaceAll('%20', '+').replaceAll('%2A', '*').replaceAll('~', '%7E');
    const encoded = [component, strict, strict.replaceAll('%2F', '/'), inForm, encodeURI(wellFormed(secret))];
    forms.push(
      ...encoded,
      encodeURIComponent(component),
      component.replace(/%../g, (each) => each.toLowerCase()),
    );
    // PHP escapes slashes, Python all that is not ASCII, and Go what HTML would read.
    const once = json(secret);
    forms.push(
      once,
      json(once),
      once.replaceAll('/', '\\/'),
      once.replace(/[^ -~]/g, escaped),
      once.replace(/[<>&]/g, escaped),
    );
  }
  // A key's lines may be logged one at a time.
  if (secret.includes('\n')) forms.push(...(secret.match(/^[\w+/=-]{32,}(?=\r?$)/gm) ?? []));
  return [...new Set(forms)].filter((form) => form.length >= MIN_SECRET_LENGTH);
}

function piecesOf(secret: string): string[] {
  const count = Math.ceil(secret.length / MAX_PIECE_LENGTH);
  if (count > MAX_PIECES)
    warnOnce(`only the first ${MAX_PIECES * MAX_PIECE_LENGTH} characters of a known secret are masked`);
  const length = Math.min(Math.ceil(secret.length / count), MAX_PIECE_LENGTH);
  return Array.from({ length: Math.min(count, MAX_PIECES) }, (_, at) =>
    ownString(secret.slice(at * length, (at + 1) * length)),
  );
}

export interface KnownSecrets {
  /** Rises with each change. */
  revision: number;
  /** Returns what forgets the secret. */
  add(secret: string): () => void;
  /** Whether `text` holds one. With `spans`, it goes on to the end, and adds the place of each. */
  find(text: string, spans?: Span[]): boolean;
  /** False if the ASCII text in these bytes holds none. Bytes are several times quicker to probe than a string. */
  mayBeIn(bytes: DataView, start: number, end: number): boolean;
}

export function knownSecrets(): KnownSecrets {
  /** By piece, oldest first: its forms, and how many callers have added it. */
  const pieces = new Map<string, { readonly forms: string[]; holders: number }>();
  const formsByHash = new Map<number, string[]>();
  /** A bit for each key of `formsByHash`, which spares nearly every probe the map. */
  let marks: Int32Array | undefined;

  const hashesOf = (form: string): Set<number> =>
    new Set(Array.from({ length: STRIDE }, (_, at) => hashAt(form, form.length - GRAM - at)));
  const index = (form: string, change: (forms: string[]) => void): void => {
    marks ??= new Int32Array(2 ** (HASH_BITS - 5));
    for (const hash of hashesOf(form)) {
      const forms = formsByHash.get(hash) ?? [];
      change(forms);
      (marks[hash >> 5] as number) |= 1 << hash;
      formsByHash.set(hash, forms);
      if (forms.length > 0) continue;
      (marks[hash >> 5] as number) ^= 1 << hash;
      formsByHash.delete(hash);
    }
  };
  const remove = (piece: string): void => {
    for (const form of pieces.get(piece)?.forms ?? []) index(form, (forms) => forms.splice(forms.indexOf(form), 1));
    pieces.delete(piece);
    known.revision++;
  };
  const addPiece = (piece: string): (() => void) => {
    const entry = pieces.get(piece) ?? { forms: formsOf(piece), holders: 0 };
    if (entry.holders++ === 0) {
      for (const form of entry.forms) index(form, (forms) => forms.push(form));
      known.revision++;
    }
    pieces.delete(piece);
    pieces.set(piece, entry);
    if (pieces.size > MAX_SECRETS) {
      warnOnce(`more than ${MAX_SECRETS} secrets are known, so the oldest are no longer masked by their value`);
      remove(pieces.keys().next().value as string);
    }
    return () => {
      if (--entry.holders === 0 && pieces.get(piece) === entry) remove(piece);
    };
  };
  /** Whether one of `forms` has the probe at `at` among its last twelve characters. */
  const confirm = (text: string, at: number, forms: readonly string[], spans: Span[] | undefined): boolean => {
    let isFound = false;
    for (const form of forms) {
      const last = form.charCodeAt(form.length - 1);
      for (let end = Math.min(at + MIN_SECRET_LENGTH, text.length); end >= at + GRAM; end--) {
        if (text.charCodeAt(end - 1) !== last || !text.endsWith(form, end)) continue;
        spans?.push({ start: end - form.length, end });
        isFound = true;
      }
    }
    return isFound;
  };
  const known: KnownSecrets = {
    revision: 0,
    add(secret): () => void {
      const forgetters = piecesOf(secret).map(addPiece);
      return () => {
        for (const forget of forgetters.splice(0)) forget();
      };
    },
    mayBeIn(bytes, start, end): boolean {
      const bits = marks;
      if (bits === undefined) return false;
      for (let at = start + STRIDE - 1; at + GRAM <= end; at += STRIDE) {
        const hash = hashOf(bytes.getInt32(at, true));
        if (((bits[hash >> 5] as number) & (1 << hash)) !== 0) return true;
      }
      return false;
    },
    find(text, spans): boolean {
      if (marks === undefined) return false;
      const bits = marks;
      let isFound = false;
      for (let at = STRIDE - 1; at + GRAM <= text.length; at += STRIDE) {
        const hash = hashAt(text, at);
        if (((bits[hash >> 5] as number) & (1 << hash)) === 0) continue;
        if (!confirm(text, at, formsByHash.get(hash) as string[], spans)) continue;
        if (spans === undefined) return true;
        isFound = true;
      }
      return isFound;
    },
  };
  return known;
}

/** Those of `addSecret`, for every pipeline and redactor of the process. */
export const addedSecrets: KnownSecrets = /* @__PURE__ */ sharedState('added secrets', knownSecrets);

/**
 * Masks `value` wherever it occurs from now on, also percent-encoded, JSON-escaped, in base64 and in hex.
 * It needs at least 12 characters. Returns what forgets it.
 */
export function addSecret(value: string): () => void {
  // The usual check would quote the value.
  if (typeof value !== 'string') refuse('the argument of addSecret', 'must be a string');
  const secret = value.trim();
  if (secret.length < MIN_SECRET_LENGTH) {
    warnOnce(
      `addSecret() ignores values of fewer than ${MIN_SECRET_LENGTH} characters, which would mask ordinary words`,
    );
    return () => {};
  }
  const forget = addedSecrets.add(secret);
  changes.count++;
  return () => {
    forget();
    changes.count++;
  };
}
