import type { Paint } from './colors.js';
import type { Layout } from './layout.js';
import { MAX_ROWS, withinRows } from './layout.js';
import { fits, padded, paragraph, visible, widest, widthOf, wrapped } from './text.js';
import { block, isMap, keyText, labelled, MAX_DEPTH, MIN_WIDTH } from './values.js';

/** The attribute that names the way to draw a record: `box`, `table`, `diff`, `badge` or `group`. */
export const VIEW = 'spanlog.view';
/** The attribute that holds the labels of the enclosing groups, outermost first. */
export const GROUP = 'spanlog.group';

/** The widest box or cell, since padding multiplies it by the number of rows. */
export const MAX_WIDTH = 160;

/** Leaves room for the record's first row and a box's borders. */
function mostRows(expands: boolean): number {
  return expands ? Infinity : MAX_ROWS - 3;
}

/** `text` in a frame. */
export function boxLines(text: string, title: string, border: Paint, { style, width, expands }: Layout): string[] {
  const room = Math.min(width, MAX_WIDTH) - 4;
  const [heading = '', ...restOfTitle] = wrapped(visible(title), room - 2);
  const lines = withinRows([restOfTitle, paragraph(text, room)], mostRows(expands), style.muted);
  const top = heading && ` ${heading} `;
  const inner = Math.max(widest(lines), widthOf(top));
  return [
    border('╭─') + style.bold(top) + border(`${'─'.repeat(inner - widthOf(top) + 1)}╮`),
    ...lines.map((line) => `${border('│')} ${padded(line, inner)} ${border('│')}`),
    border(`╰${'─'.repeat(inner + 2)}╯`),
  ];
}

/** A row for each field of `before` and `after`, which hold what changed and no more. */
export function diffLines(before: unknown, after: unknown, { style, width, expands }: Layout): string[] {
  const bare = style.bare ?? style;
  const side = (sign: string, paint: Paint, label: string, value: unknown): string[] =>
    (value === undefined ? [] : block(label, value, bare, Math.max(width - 2, MIN_WIDTH))).map((line) =>
      paint(`${sign} ${line}`),
    );
  const change = (label: string, from: unknown, to: unknown): string[][] => {
    const [old, now] = [from, to].map((value) => (value === undefined ? undefined : labelled('', value, bare, width)));
    const row =
      old && now && `${style.warn('~')} ${label}${style.error(old)} ${style.muted('→')} ${style.success(now)}`;
    return row && fits(row, width)
      ? [[row]]
      : [side('-', style.error, label, from), side('+', style.success, label, to)];
  };
  const walk = (from: unknown, to: unknown, path: string, depth: number): string[][] => {
    if (!isMap(from) || !isMap(to) || depth > MAX_DEPTH || path.length > MAX_WIDTH) {
      return change(path && `${path}: `, from, to);
    }
    const [old, now] = [new Map(Object.entries(from)), new Map(Object.entries(to))];
    return [...new Set([...old.keys(), ...now.keys()])].flatMap((key) =>
      walk(old.get(key), now.get(key), (path && `${path}.`) + keyText(key), depth + 1),
    );
  };
  const lines = withinRows(walk(before, after, '', 0), mostRows(expands), style.muted);
  return lines.length > 0 ? [...lines] : [style.muted('(no changes)')];
}
