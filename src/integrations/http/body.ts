import { encoder, toBinaryString } from '../../platform/text-codec.js';
import { type Fields, freeKey, setField } from '../../record/capture/objects.js';
import { parseCutJson, parseJson, withoutLastWord } from './cut-text.js';
import { EventStream } from './event-stream.js';

const FORM = 'application/x-www-form-urlencoded';
/** Markup and multipart forms are not among these: redaction does not find the fields in them. */
const READABLE = /^$|json$|^text\/(?!html|xml)|^application\/(?:graphql|x-www-form-urlencoded)$/;
const UNFINISHED_CHARACTER = /(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})$/;

/** Gives the text of the next chunk, and throws if that is not UTF-8. */
type Decode = (chunk: Uint8Array) => string;

function chunkDecoder(): Decode {
  if (typeof TextDecoder === 'function') {
    const decoder = new TextDecoder('utf-8', { fatal: true });
    return (chunk) => decoder.decode(chunk, { stream: true });
  }
  // Jest's jsdom environment has no such class.
  let rest = '';
  return (chunk) => {
    const binary = rest + toBinaryString(chunk);
    rest = UNFINISHED_CHARACTER.exec(binary.slice(-3))?.[0] ?? '';
    return decodeURIComponent(escape(binary.slice(0, binary.length - rest.length)));
  };
}

function formFields(text: string): Fields {
  const fields: Record<string, string> = {};
  let position = 1;
  for (const [key, value] of new URLSearchParams(text)) setField(fields, freeKey(fields, key, position++), value);
  return fields;
}

/** The start of a body, copied from its chunks as they pass. */
export class BodyCopy {
  /** Set once the last chunk has passed. */
  isComplete = false;
  /** Bytes that have passed. */
  size = 0;
  private readonly type: string;
  private readonly events: EventStream | undefined;
  /** Absent for content that is not text. */
  private decode: Decode | undefined;
  private text = '';

  constructor(
    private readonly maxBytes: number,
    contentType: unknown,
  ) {
    const [type = ''] = String(contentType ?? '').split(';', 1);
    this.type = type.trim().toLowerCase().slice(0, 100);
    this.events = this.type === 'text/event-stream' ? new EventStream(maxBytes) : undefined;
    this.decode = READABLE.test(this.type) ? chunkDecoder() : undefined;
  }

  /** Whether further chunks would change nothing. */
  get isFull(): boolean {
    return this.decode === undefined || (this.events === undefined && this.size > this.maxBytes);
  }

  /** Takes text or bytes and ignores anything else. Never throws. */
  add(chunk: unknown): void {
    if (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk)) return;
    const room = this.events ? Infinity : Math.max(0, this.maxBytes - this.size);
    const bytes =
      typeof chunk === 'string'
        ? encoder.encode(chunk.slice(0, room + 1))
        : new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    this.size += bytes.length;
    try {
      const text = this.decode?.(bytes.subarray(0, room)) ?? '';
      if (this.events) this.events.add(text);
      else this.text += text;
    } catch {
      // Compressed, or in another character set.
      this.decode = undefined;
    }
  }

  /** Stores the body under `key`, parsed where it can be, so that its fields are redacted by name. */
  addTo(attributes: Fields, key: string): void {
    if (this.size === 0) return;
    if (this.decode === undefined) {
      attributes[key] = `[not captured: ${READABLE.test(this.type) ? 'not UTF-8' : this.type}]`;
      return;
    }
    const isCut = !this.isComplete || (this.events?.isCut ?? this.size > this.maxBytes);
    attributes[key] = this.events?.content ?? this.parse(isCut);
    if (isCut) attributes[`${key}_truncated`] = true;
  }

  private parse(isCut: boolean): unknown {
    const { text, type } = this;
    const looksLikeJson = !type.endsWith('ndjson') && /^\s*[{[]/.test(text);
    const json = looksLikeJson ? (isCut ? parseCutJson : parseJson)(text) : undefined;
    if (json !== undefined) return json;
    const safe = isCut ? withoutLastWord(text) : text;
    return type === FORM ? formFields(safe) : safe;
  }
}
