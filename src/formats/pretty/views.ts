import type { Fields } from '../../record/capture/objects.js';
import type { Paint } from './colors.js';
import { padded, paragraph, visible, widthOf, wrapped } from './text.js';
import type { Style } from './themes.js';
import { block, inline, isMap, keyText, MAX_DEPTH, MIN_WIDTH } from './values.js';

/** The attribute that names the way to draw a record: `box`, `table`, `diff`, `badge` or `group`. */
export const VIEW = 'spanlog.view';
/** The attribute that holds the labels of the enclosing groups, outermost first. */
export const GROUP = 'spanlog.group';

/** Padding multiplies the widest cell by the number of rows, so drawings have limits of their own. */
const MAX_WIDTH = 160;
const MAX_ROWS = 1000;
const MAX_COLUMNS = 32;

function widest(lines: readonly string[]): number {
  return lines.reduce((most, line) => Math.max(most, widthOf(line)), 0);
}

/** `text` in a frame. */
export function boxLines(text: string, title: string, border: Paint, style: Style, width: number): string[] {
  const room = Math.min(width, MAX_WIDTH) - 4;
  const [heading = '', ...restOfTitle] = wrapped(visible(title), room - 2);
  const lines = restOfTitle.concat(paragraph(text, room));
  const top = heading && ` ${heading} `;
  const inner = Math.max(widest(lines), widthOf(top));
  return [
    border('╭─') + style.bold(top) + border(`${'─'.repeat(inner - widthOf(top) + 1)}╮`),
    ...lines.map((line) => `${border('│')} ${padded(line, inner)} ${border('│')}`),
    border(`╰${'─'.repeat(inner + 2)}╯`),
  ];
}

/** Narrows the widest columns until all fit in `room`. */
function shared(natural: readonly number[], room: number): number[] {
  let cap = MAX_WIDTH;
  while (cap > 2 && natural.reduce((sum, each) => sum + Math.min(each, cap), 0) > room) cap--;
  return natural.map((each) => Math.min(each, cap));
}

/** A list of rows, or rows by name, as a table. Cells wrap, and numbers line up on the right. */
export function tableLines(source: unknown[] | Fields, style: Style, width: number): string[] {
  const all = Object.entries(source);
  const lead = Array.isArray(source) ? [] : [''];
  const rows = all.slice(0, MAX_ROWS).map(([key, row]): Fields => {
    const fields = isMap(row) || Array.isArray(row) ? row : { value: row };
    return { ...(lead.length > 0 && { '': key }), ...fields };
  });
  const allKeys = [...new Set(lead.concat(rows.flatMap(Object.keys)))];
  const keys = allKeys.slice(0, Math.min(MAX_COLUMNS, Math.floor(width / 7)));
  if (keys.length === lead.length) return [style.muted('(no rows)')];
  const cells = rows.map((row) => keys.map((key) => (Object.hasOwn(row, key) ? row[key] : '')));
  const textOf = (value: unknown): string =>
    typeof value === 'string' ? visible(value) : inline(value, style.bare ?? style);
  const natural = keys.map((key, column) => widest([visible(key), ...cells.map((row) => textOf(row[column]))]));
  const widths = shared(natural, width - 3 * keys.length - 1);
  const isNumeric = keys.map((_, column) =>
    cells.every((row) => row[column] === '' || typeof row[column] === 'number'),
  );
  const bar = style.muted('│');
  const rule = (left: string, middle: string, right: string): string =>
    style.muted(left + widths.map((each) => '─'.repeat(each + 2)).join(middle) + right);
  const draw = (row: readonly unknown[]): string[] => {
    const parts = row.map((value, column) => wrapped(textOf(value), widths[column] as number));
    return Array.from({ length: Math.max(...parts.map((part) => part.length)) }, (_, line) => {
      const texts = parts.map((part, column) => {
        const paint = row === keys ? style.bold : typeof row[column] === 'number' ? style.number : style.string;
        return padded(paint(part[line] ?? ''), widths[column] as number, isNumeric[column]);
      });
      return `${bar} ${texts.join(` ${bar} `)} ${bar}`;
    });
  };
  const notes = Object.entries({ rows: all.length - rows.length, columns: allKeys.length - keys.length })
    .filter(([, count]) => count > 0)
    .map(([what, count]) => style.muted(`… ${what} not shown: ${count}`));
  const head = [rule('╭', '┬', '╮'), ...draw(keys), rule('├', '┼', '┤')];
  return [...head, ...cells.flatMap(draw), rule('╰', '┴', '╯'), ...notes];
}

/** A removed and an added line for each field of `before` and `after`, which hold what changed and no more. */
export function diffLines(before: unknown, after: unknown, style: Style, width: number): string[] {
  const side = (sign: string, paint: Paint, path: string, value: unknown): string[] =>
    (value === undefined
      ? []
      : block(path && `${path}: `, value, style.bare ?? style, Math.max(width - 2, MIN_WIDTH))
    ).map((line) => paint(`${sign} ${line}`));
  const walk = (from: unknown, to: unknown, path: string, depth: number): string[] => {
    if (!isMap(from) || !isMap(to) || depth > MAX_DEPTH || path.length > MAX_WIDTH) {
      return side('-', style.error, path, from).concat(side('+', style.success, path, to));
    }
    const [old, now] = [new Map(Object.entries(from)), new Map(Object.entries(to))];
    return [...new Set([...old.keys(), ...now.keys()])].flatMap((key) =>
      walk(old.get(key), now.get(key), (path && `${path}.`) + keyText(key), depth + 1),
    );
  };
  const lines = walk(before, after, '', 0);
  return lines.length > 0 ? lines : [style.muted('(no changes)')];
}
