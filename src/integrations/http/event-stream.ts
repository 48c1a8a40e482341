import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { fitUtf8 } from '../../record/capture/text.js';
import { parseJson, withoutLastWord } from './cut-text.js';

/** An event of more characters than this, or than the cap if that is higher, is counted but not read. */
const LONGEST_EVENT = 64 * 1024;
/** Charged for each event, so that empty ones use up the cap too. */
const EVENT_BYTES = 16;
/** Events that hold nothing but a piece of a tool's arguments, of reasoning or the like. */
const PIECE_TYPE = /^(?:content_block_delta|(?:reasoning|tool-input|tool-call)-delta|response\..*\.delta)$/;
/** Where such pieces are in the `choices` of OpenAI. */
const PIECE_KEY = /^(?:arguments|input|content|text|refusal|reasoning\w*|audio|logprobs)$/;
/** A tool's name, the reason for stopping, or the usage. */
const MORE_THAN_PIECES = /"(?:name|finish_reason)":\s*"|"usage":\s*\{/;

/** The piece of generated text in an event of the AI SDK, Anthropic or OpenAI. */
function textDelta(data: unknown): unknown {
  if (!isObject(data)) return undefined;
  const { type, delta, choices } = data;
  if (type === 'text-delta' || type === 'response.output_text.delta') return delta ?? data.textDelta;
  if (type === 'content_block_delta') return isObject(delta) ? delta.text : undefined;
  const choice: unknown = Array.isArray(choices) && choices.length === 1 ? choices[0] : undefined;
  if (!isObject(choice) || choice.index) return undefined;
  return (isObject(choice.delta) ? choice.delta.content : choice.text) || undefined;
}

/** Redaction cannot know a secret by its pieces, so this takes them out. False if the event says nothing else. */
function stripPieces(data: unknown, source: string): boolean {
  if (!isObject(data)) return true;
  if (typeof data.type === 'string' && PIECE_TYPE.test(data.type)) return false;
  if (!Array.isArray(data.choices)) return true;
  let hadPieces = false;
  const strip = (value: unknown, depth: number): void => {
    if (typeof value !== 'object' || value === null || depth === 0) return;
    for (const [key, inner] of Object.entries(value)) {
      if (inner && PIECE_KEY.test(key)) hadPieces = Reflect.deleteProperty(value, key);
      else strip(inner, depth - 1);
    }
  };
  // The deepest is `delta.tool_calls[0].function.arguments`. A choice without `index` or `delta` is not OpenAI's.
  for (const choice of data.choices) if (isObject(choice) && ('index' in choice || 'delta' in choice)) strip(choice, 5);
  return !hadPieces || MORE_THAN_PIECES.test(source);
}

/** Gathers server-sent events from text that is split anywhere. Text and events each keep up to `maxBytes`. */
export class EventStream {
  isCut = false;
  private readonly events: Fields[] = [];
  private count = 0;
  private text = '';
  private textRoom: number;
  private isTextCut = false;
  private eventRoom: number;
  private readonly longestEvent: number;
  private line = '';
  private isLineEmpty = true;
  private endedInReturn = false;
  private fields: { event?: string; id?: string; data?: string } = {};
  private length = 0;

  constructor(maxBytes: number) {
    this.textRoom = maxBytes;
    this.eventRoom = maxBytes;
    this.longestEvent = Math.max(maxBytes, LONGEST_EVENT);
  }

  add(chunk: string): void {
    if (chunk === '') return;
    const pieces = (this.endedInReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk).split(/\r\n?|\n/);
    this.endedInReturn = chunk.endsWith('\r');
    for (const [index, piece] of pieces.entries()) {
      if (index > 0) this.endLine();
      this.length += piece.length;
      this.isLineEmpty &&= piece === '';
      if (this.length <= this.longestEvent) this.line += piece;
    }
  }

  /** What was gathered. An event without its closing blank line never reaches the client's code, and is left out. */
  get content(): Fields {
    const text = this.isTextCut ? withoutLastWord(this.text) : this.text;
    return { ...(text !== '' && { text }), events: this.events, event_count: this.count };
  }

  private endLine(): void {
    const { line, fields } = this;
    if (this.isLineEmpty) this.endEvent();
    this.line = '';
    this.isLineEmpty = true;
    const [, name, value = ''] = /^(data|event|id)(?:: ?(.*))?$/s.exec(line) ?? [];
    if (name === 'data') fields.data = fields.data === undefined ? value : `${fields.data}\n${value}`;
    else if (name !== undefined) fields[name as 'event' | 'id'] = value;
    else if (this.length <= this.longestEvent) this.length -= line.length;
  }

  private endEvent(): void {
    const { fields, length } = this;
    this.fields = {};
    this.length = 0;
    if (length > this.longestEvent) {
      this.count++;
      this.isCut = true;
    } else if (fields.data !== undefined) {
      this.count++;
      this.keep(fields, fields.data);
    }
  }

  private keep(fields: Fields, source: string): void {
    const data = /^\s*[{[]/.test(source) ? (parseJson(source) ?? source) : source;
    const delta = textDelta(data);
    if (typeof delta !== 'string') {
      if (!stripPieces(data, source)) return;
      const size = fitUtf8(Object.values(fields).join(''), Infinity).bytes + EVENT_BYTES;
      if (size > this.eventRoom) this.isCut = true;
      else {
        this.eventRoom -= size;
        this.events.push({ ...fields, data });
      }
    } else if (!this.isTextCut) {
      const fit = fitUtf8(delta, this.textRoom);
      this.text += delta.slice(0, fit.length);
      this.textRoom -= fit.bytes;
      this.isTextCut = fit.length < delta.length;
      this.isCut ||= this.isTextCut;
    }
  }
}
