import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { fits, paragraph, visible, widthOf } from './text.js';
import type { Style } from './themes.js';

/** Records stop at their own depth limit; lines read from a file may not. */
export const MAX_DEPTH = 64;
/** However deep the indentation, content gets this many columns. */
export const MIN_WIDTH = 16;

const NEEDS_QUOTES = /^$|[\s"=]|^(-?[\d.]+|true|false|null)$|^[[{]/;
const SHOWN_BYTES = 32;

/** True for an object that is read by key. */
export function isMap(value: unknown): value is Fields {
  return isObject(value) && !(value instanceof Uint8Array);
}

function quoted(text: string): string {
  return `"${visible(text.replaceAll('"', '\\"'))}"`;
}

/** A key, quoted if it could be taken for something else. */
export function keyText(key: string): string {
  return /^$|[\s"=]/.test(key) ? quoted(key) : visible(key);
}

/** Any value on one line. A string on its own is quoted only where that tells something. */
export function inline(value: unknown, style: Style, depth = 0): string {
  if (value === '[REDACTED]' || value === '[Circular]') return style.keyword(value);
  if (typeof value === 'string') {
    return style.string(depth > 0 || NEEDS_QUOTES.test(value) ? quoted(value) : visible(value));
  }
  if (typeof value === 'number') return style.number(String(value));
  if (typeof value !== 'object' || value === null) return style.keyword(String(value));
  if (value instanceof Uint8Array) {
    const hex = Array.from(value.subarray(0, SHOWN_BYTES), (byte) => byte.toString(16).padStart(2, '0')).join('');
    return style.keyword(`<${value.length} bytes ${hex}${value.length > SHOWN_BYTES ? '…' : ''}>`);
  }
  if (depth > MAX_DEPTH) return style.muted('[truncated]');
  const comma = style.muted(', ');
  if (Array.isArray(value)) {
    return style.muted('[') + value.map((item) => inline(item, style, depth + 1)).join(comma) + style.muted(']');
  }
  const fields = Object.entries(value).map(
    ([key, item]) => style.muted(`${keyText(key)}: `) + inline(item, style, depth + 1),
  );
  return style.muted('{') + fields.join(comma) + style.muted('}');
}

/** At most what is left of `room` after `value`. It stops below zero, so that large values are not walked. */
function roomAfter(value: unknown, room: number): number {
  if (typeof value === 'string') return value.includes('\n') ? -1 : room - value.length / 4;
  let left = room - 1;
  if (Array.isArray(value) || isMap(value)) {
    for (const item of Object.values(value)) if (left >= 0) left = roomAfter(item, left - 1);
  }
  return left;
}

/** `label` and `value` on one line, unless that would take more than `width` columns. */
export function labelled(label: string, value: unknown, style: Style, width: number): string | undefined {
  if (width !== Infinity && roomAfter(value, Math.min(width, 1000)) < 0) return undefined;
  const line = style.muted(label) + inline(value, style);
  return fits(line, width) ? line : undefined;
}

/** Puts painted words on as few lines as it can. The first line goes on from `start`. */
export function filled(start: string, words: readonly string[], width: number, firstWidth = width): string[] {
  const lines = [start];
  let room = width === Infinity ? width : firstWidth - widthOf(start);
  for (const word of words) {
    const columns = width === Infinity ? 0 : widthOf(word);
    const last = lines.length - 1;
    if (lines[last] !== '' && columns >= room) {
      lines.push(word);
      room = width - columns;
    } else {
      lines[last] += lines[last] === '' ? word : ` ${word}`;
      room -= columns + 1;
    }
  }
  return lines;
}

function contentLines(value: unknown, style: Style, width: number, depth: number): string[] {
  if (typeof value === 'string') return paragraph(value, width).map(style.string);
  if (depth > MAX_DEPTH) return [style.muted('[truncated]')];
  if (isMap(value)) {
    return Object.entries(value).flatMap(([key, item]) => block(`${keyText(key)}: `, item, style, width, depth));
  }
  if (!Array.isArray(value)) return [inline(value, style)];
  if (value.every((item) => typeof item === 'number' || (typeof item === 'string' && item.length < width / 4))) {
    const words = value.map((item, at) => inline(item, style, 1) + style.muted(at + 1 < value.length ? ',' : ''));
    return filled('', words, width);
  }
  const inner = Math.max(width - 2, MIN_WIDTH);
  return value.flatMap((item) => {
    const line = labelled('', item, style, inner);
    const lines = line === undefined ? contentLines(item, style, inner, depth + 1) : [line];
    return lines.map((each, index) => (index === 0 ? style.muted('- ') : '  ') + each);
  });
}

/** `label` and `value` within `width` columns, indented on further lines if need be. */
export function block(label: string, value: unknown, style: Style, width: number, depth = 0): string[] {
  const line = labelled(label, value, style, width);
  if (line !== undefined) return [line];
  const content = contentLines(value, style, Math.max(width - 2, MIN_WIDTH), depth + 1);
  return paragraph(label.trimEnd(), width)
    .map(style.muted)
    .concat(content.map((each) => `  ${each}`));
}
