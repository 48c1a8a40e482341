import { durationText } from '../formats/pretty/duration.js';
import { padded, shortened, visible, visibleLines, widthOf, wrapped } from '../formats/pretty/text.js';
import { isQuiet, type Style } from '../formats/pretty/themes.js';
import type { Fields } from '../record/capture/objects.js';
import type { Request } from './arguments.js';
import { picked, tellingFields, textOf, valueAt } from './query/fields.js';
import type { Bar, Waterfall, WaterfallRow } from './query/waterfall.js';
import { counted, type Look, pairTexts } from './report.js';

const DURATION_WIDTH = 7;
const MIN_TEXT_WIDTH = 24;
const MIN_DETAIL_WIDTH = 8;
const MAX_INDENTS = 32;
const MAX_ERROR_LINES = 3;
/** A cell by which of its halves a bar covers: neither, the left, the right, both. */
const HALVES = ' ╸╺━';
/** Folded bars that touch would look like one. */
const FOLDED = '╍';
const MARKS = { trace: '·', debug: '○', info: '●', success: '✓', warn: '▲', error: '✗', fatal: '■' };

/** The cells of the time axis that `bars` cover. The shortest bar still covers half a cell. */
function barText(bars: readonly Bar[], cells: number): string {
  const halves = new Uint8Array(cells);
  for (const { left, width } of bars) {
    const from = Math.min(Math.round(left * cells * 2), cells * 2 - 1);
    const to = Math.min(Math.max(Math.round((left + width) * cells * 2), from + 1), cells * 2);
    for (let half = from; half < to; half++) halves[half >> 1] = (halves[half >> 1] as number) | (1 << (half & 1));
  }
  return Array.from(halves, (cell) => (bars.length > 1 && cell > 0 ? FOLDED : HALVES[cell])).join('');
}

function marksText({ members, level }: WaterfallRow, cells: number): string {
  const line = Array<string>(cells).fill(' ');
  for (const { left } of members) line[Math.min(Math.floor(left * cells), cells - 1)] = MARKS[level];
  return line.join('');
}

function axis(durationMs: number, cells: number): string {
  const [middle, end] = [cells >= 30 ? ` ${durationText(durationMs / 2)} ` : '', ` ${durationText(durationMs)}`];
  const half = '0 '.padEnd(Math.floor((cells - middle.length) / 2), '┄') + middle;
  return half.padEnd(cells - end.length, '┄') + end;
}

function attributesOf({ record, members }: WaterfallRow, { fields, pretty }: Request): Fields {
  const isShared = (key: string): boolean =>
    members.length === 1 ||
    members.every(({ entry }) => entry.record && textOf(valueAt(entry.record, key)) === textOf(valueAt(record, key)));
  if (fields) return picked(fields.filter(isShared), (key) => valueAt(record, key));
  return Object.fromEntries(Object.entries(tellingFields(record, pretty.expand)).filter(([key]) => isShared(key)));
}

/** What follows a row's name: a span's telling values, or the attributes of a record. */
function detailOf(row: WaterfallRow, request: Request): string {
  const { kind, members, totalMs, maxMs } = row;
  const attributes = attributesOf(row, request);
  const isBrief = kind === 'span' && !request.fields && !request.pretty.expand;
  const words = isBrief
    ? Object.values(attributes).map((value) => visible(textOf(value).replace(/\s+/g, ' ')))
    : pairTexts(attributes);
  if (kind !== 'record' && members.length > 1) {
    const mean = totalMs / members.length;
    words.unshift(maxMs > 2 * mean ? `(up to ${durationText(maxMs)})` : `(~${durationText(mean)} each)`);
  }
  return words.join(' ');
}

function textOfRow(row: WaterfallRow, room: number, request: Request, style: Style): string {
  const { kind, level, failed, service, members, record } = row;
  const hasMark = kind === 'record' || failed || level === 'warn';
  const lead = [
    hasMark && style[level](MARKS[level]),
    record.levelName && style[level](record.levelName.toUpperCase()),
    members.length > 1 && style.bold(`${members.length}×`),
    row.entersService && service && style.stable(service)(shortened(visible(service), Math.max(room / 2, 8))),
  ].flatMap((part) => (part ? [`${part} `] : []));
  const left = Math.max(room - widthOf(lead.join('')), 2);
  const name = shortened(visible(row.name), left);
  const spare = left - widthOf(name) - 1;
  const whole = detailOf(row, request);
  const detail = spare >= Math.min(widthOf(whole), MIN_DETAIL_WIDTH) ? shortened(whole, spare) : '';
  const paint = failed ? style.error : isQuiet(level) ? style.muted : String;
  return `${lead.join('')}${paint(name)}${style.muted(detail && ` ${detail}`)}`;
}

function errorLines({ error, name, record }: WaterfallRow, room: number, expands: boolean | undefined): string[] {
  const stack = record.attributes['exception.stacktrace'];
  if (expands && typeof stack === 'string') return visibleLines(stack).flatMap((line) => wrapped(line, room));
  if (error === undefined || error === name) return [];
  const lines = wrapped(visible(error), room);
  if (lines.length <= MAX_ERROR_LINES) return lines;
  return [...lines.slice(0, MAX_ERROR_LINES - 1), shortened(lines.slice(MAX_ERROR_LINES - 1).join(' '), room)];
}

function heading(id: string, waterfall: Waterfall, { style, timeText, width }: Look): string[] {
  const { start, durationMs, services, spans, records, errors } = waterfall;
  const counts = [spans > 0 && counted(spans, 'span'), records > 0 && counted(records, 'record')].filter(Boolean);
  if (services.length > 1) counts.unshift(counted(services.length, 'service'));
  const facts = [
    style.bold(durationText(durationMs)),
    counts.join(', '),
    errors > 0 && style.error(`${errors} failed`),
  ];
  const title = [`${style.muted('trace')} ${style.stable(id)(visible(id))}`, start > 0 && style.muted(timeText(start))];
  const lines = [title, facts].map((parts) => parts.filter(Boolean).join('  '));
  return widthOf(lines.join('  ')) <= width && width < Infinity ? [lines.join('  ')] : lines;
}

/** A trace as lines for a terminal. The bars come first, so that the text may take all the room that is left. */
export function drawWaterfall(id: string, waterfall: Waterfall, request: Request, look: Look): string[] {
  const { style, width } = look;
  const cells = width === Infinity ? 30 : Math.min(Math.max(Math.round((width - 28) * 0.4), 10), 60);
  const textWidth = width - cells - DURATION_WIDTH - 2;
  const indents = Math.min(Math.max(Math.floor((textWidth - MIN_TEXT_WIDTH) / 2), 1), MAX_INDENTS);
  const lines = [...heading(id, waterfall, look), '', style.muted(axis(waterfall.durationMs, cells))];
  /** For each depth above the row, the line that leads down to a later sibling. */
  const guides: string[] = [];
  for (const [at, row] of waterfall.rows.entries()) {
    const { kind, depth, isLast, failed, level, service = '' } = row;
    guides.length = depth;
    guides.push(isLast ? '  ' : '│ ');
    const above = guides.slice(Math.max(1, depth - indents + 1), depth);
    if (depth > indents && above.length > 0) above[0] = '… ';
    const [branch, below] = depth === 0 ? ['', ''] : [isLast ? '└ ' : '├ ', guides[depth]];
    const room = textWidth - 2 * above.length - branch.length;
    const paint = failed || kind === 'record' ? style[level] : style.stable(service);
    const bar = paint(kind === 'record' ? marksText(row, cells) : barText(row.members, cells));
    const duration = padded(kind === 'record' ? '' : durationText(row.totalMs), DURATION_WIDTH, true);
    lines.push(`${bar}${duration}  ${style.muted(above.join('') + branch)}${textOfRow(row, room, request, style)}`);
    const inner = (waterfall.rows[at + 1]?.depth ?? 0) > depth ? '│ ' : '  ';
    const margin = ' '.repeat(cells + DURATION_WIDTH + 2) + style.muted(above.join('') + below + inner);
    for (const line of errorLines(row, room - 2, request.pretty.expand)) lines.push(margin + style.error(line));
  }
  return lines;
}
