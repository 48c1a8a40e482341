import type { Fields } from '../../record/capture/objects.js';
import type { Paint } from './colors.js';
import { fits, padded, visible, widest, widthOf, wrapped } from './text.js';
import type { Style } from './themes.js';
import { filled, inline, isMap } from './values.js';
import { MAX_WIDTH } from './views.js';

/** Padding multiplies the widest cell by the number of rows, so tables have limits of their own. */
const MAX_ROWS = 1000;
const MAX_COLUMNS = 32;
/** Prose is hard to read in a narrower column. */
const NARROWEST_PROSE = 12;

interface Cell {
  readonly text: string;
  readonly paint: Paint;
}

/** Chinese and Japanese have no spaces, and may be broken anywhere. */
function longestWord(text: string): number {
  return widest(text.split(/[ \u2e80-\u9fff]/));
}

/** Narrows the columns that hold prose, the widest first, but none below its longest word. */
function columnWidths(columns: readonly (readonly string[])[], room: number): number[] | undefined {
  const natural = columns.map(widest);
  const least = columns.map((texts) => Math.max(NARROWEST_PROSE, ...texts.map(longestWord)));
  for (let cap = MAX_WIDTH; cap >= NARROWEST_PROSE; cap--) {
    const widths = natural.map((width, at) => Math.min(width, Math.max(cap, least[at] as number), MAX_WIDTH));
    if (widths.reduce((sum, width) => sum + width, 0) <= room) return widths;
  }
  return undefined;
}

function cellRows(text: string, width: number): string[] {
  if (fits(text, width)) return [text];
  return filled(
    '',
    text.split(' ').flatMap((word) => wrapped(word, width)),
    width,
  );
}

/** Groups of rows in a frame, with a rule between each two groups. */
function grid(groups: readonly Cell[][][], widths: readonly number[], alignsRight: boolean[], style: Style): string[] {
  const bar = style.muted('│');
  const rule = (left: string, middle: string, right: string): string =>
    style.muted(left + widths.map((each) => '─'.repeat(each + 2)).join(middle) + right);
  const draw = (row: readonly Cell[]): string[] => {
    const parts = row.map(({ text, paint }, column) => cellRows(text, widths[column] as number).map(paint));
    return Array.from({ length: Math.max(...parts.map((part) => part.length)) }, (_, line) => {
      const texts = parts.map((part, at) => padded(part[line] ?? '', widths[at] as number, alignsRight[at]));
      return `${bar} ${texts.join(` ${bar} `)} ${bar}`;
    });
  };
  return groups
    .flatMap((group, index) => [index === 0 ? rule('╭', '┬', '╮') : rule('├', '┼', '┤'), ...group.flatMap(draw)])
    .concat(rule('╰', '┴', '╯'));
}

/** For a table that is too wide: one block for each row, with the column's name beside each value. */
function blocks(head: readonly Cell[], rows: readonly Cell[][], style: Style, width: number): string[] {
  const room = Math.min(width, MAX_WIDTH) - 7;
  const names = Math.min(widest(head.map(({ text }) => text)), Math.floor(room / 2));
  const values = rows.flat().reduce((most, { text }) => Math.max(most, widthOf(text)), 0);
  const groups = rows.map((row) => row.flatMap((cell, at) => (cell.text === '' ? [] : [[head[at] as Cell, cell]])));
  return grid(groups, [names, Math.min(values, room - names)], [], style);
}

/** A list of rows, or rows by name, as a table. Cells wrap between words, and numbers line up on the right. */
export function tableLines(source: unknown[] | Fields, style: Style, width: number): string[] {
  const all = Object.entries(source);
  const lead = Array.isArray(source) ? [] : [''];
  const rows = all.slice(0, MAX_ROWS).map(([key, row]): Fields => {
    const fields = isMap(row) || Array.isArray(row) ? row : { value: row };
    return { ...(lead.length > 0 && { '': key }), ...fields };
  });
  const allKeys = [...new Set(lead.concat(rows.flatMap(Object.keys)))];
  const keys = allKeys.slice(0, MAX_COLUMNS);
  if (keys.length === lead.length) return [style.muted('(no rows)')];
  const values = rows.map((row) => keys.map((key) => (Object.hasOwn(row, key) ? row[key] : '')));
  const cellOf = (value: unknown): Cell => ({
    text: typeof value === 'string' ? visible(value) : inline(value, style.bare ?? style),
    paint: typeof value === 'number' ? style.number : style.string,
  });
  const head = keys.map((key) => ({ text: visible(key), paint: style.bold }));
  const cells = values.map((row) => row.map(cellOf));
  const columns = keys.map((_, at) => [head, ...cells].map((row) => (row[at] as Cell).text));
  const widths = columnWidths(columns, width - 3 * keys.length - 1);
  const isNumeric = keys.map((_, at) => values.every((row) => row[at] === '' || typeof row[at] === 'number'));
  const shown = widths ? cells : cells.slice(0, MAX_ROWS / (keys.length + 1));
  const notes = Object.entries({ rows: all.length - shown.length, columns: allKeys.length - keys.length })
    .filter(([, count]) => count > 0)
    .map(([what, count]) => style.muted(`… ${what} not shown: ${count}`));
  return (widths ? grid([[head], cells], widths, isNumeric, style) : blocks(head, shown, style, width)).concat(notes);
}
