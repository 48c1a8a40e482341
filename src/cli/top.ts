import { durationText } from '../formats/pretty/duration.js';
import { padded, shortened, visible, widest } from '../formats/pretty/text.js';
import type { Request } from './arguments.js';
import { readEntries } from './input/entries.js';
import { notice } from './output.js';
import { MAX_GROUPS } from './query/groups.js';
import { rateText, sizeText, Top, type TopRow, type TopSummary } from './query/top.js';
import { counted, type Look, lookOf, printJson, printLines, withinLimit } from './report.js';

const ROWS_FOR_PEOPLE = 25;
const MIN_VALUE_WIDTH = 20;

interface Column {
  readonly text: (amount: number, row: TopRow) => string;
  /** What to call the row that has the most, if it is not among those shown. */
  readonly most?: string;
}

function errorsText(errors: number, row: TopRow): string {
  return errors === 0 ? '0     ' : `${errors} ${rateText(row).padStart(4)}`;
}

const COLUMNS: Record<Exclude<keyof TopRow, 'value'>, Column> = {
  count: { text: String },
  errors: { text: errorsText, most: 'most errors' },
  bytes: { text: sizeText, most: 'most bytes' },
  p50: { text: durationText },
  p95: { text: durationText, most: 'slowest' },
  max: { text: durationText },
};

type ColumnName = keyof typeof COLUMNS;

function table(rows: readonly TopRow[], all: readonly TopRow[], { by, fields }: Request, { style, width }: Look) {
  const names = (Object.keys(COLUMNS) as ColumnName[]).filter((name) =>
    fields ? fields.includes(name) : all.some((row) => row[name] !== null),
  );
  // The row that matters may be a rare one.
  const leaders = new Map<TopRow, string[]>();
  for (const name of names) {
    const leader = all.reduce((best, row) => ((row[name] ?? 0) > (best[name] ?? 0) ? row : best));
    const { most } = COLUMNS[name];
    if (most && !rows.includes(leader)) leaders.set(leader, [...(leaders.get(leader) ?? []), most]);
  }
  const shown = [...rows, ...leaders.keys()];
  const columns = names.map((name) => {
    const cells = shown.map((row) => (row[name] === null ? '' : COLUMNS[name].text(row[name], row)));
    const heading = name === 'errors' ? 'errors rate' : name;
    const size = widest([heading, ...cells]);
    const paint = (row: TopRow) => (name !== 'errors' ? String : row.errors > 0 ? style.error : style.muted);
    const painted = shown.map((row, at) => paint(row)(padded(cells[at] as string, size, true)));
    return { size, cells: [style.muted(padded(heading, size, true)), ...painted] };
  });
  const room = Math.max(width - columns.reduce((sum, { size }) => sum + size + 2, 0), MIN_VALUE_WIDTH);
  const values = shown.map((row) => {
    const note = leaders.has(row) ? ` (${leaders.get(row)?.join(', ')})` : '';
    const text = shortened(visible(String(row.value)), Math.max(room - note.length, MIN_VALUE_WIDTH / 2));
    return (text || style.muted('(empty)')) + style.muted(note);
  });
  const lines = [style.muted(shortened(visible(by ?? 'statement'), room)), ...values].map((value, at) =>
    [...columns.map(({ cells }) => cells[at]), value].join('  '),
  );
  if (leaders.size > 0) lines.splice(rows.length + 1, 0, style.muted(padded('⋮', columns[0]?.size ?? 1, true)));
  return lines;
}

function footer({ rows, counts, withoutField }: TopSummary, by: string | undefined): string {
  const total = rows.reduce((sum, { count }) => sum + count, 0);
  const rest = withoutField > 0 ? `, and ${withoutField} without ${visible(by ?? '')}` : '';
  return `${counted(total, counts)} in ${counted(rows.length, 'row')}${rest}`;
}

/** Prints the records of the inputs by statement or by a field, the most frequent first. */
export async function printTop(request: Request): Promise<void> {
  const { by, json, limit, pretty } = request;
  const top = new Top(by);
  for await (const entries of readEntries(request)) for (const entry of entries) top.add(entry);
  const summary = top.summary();
  const { rows: all, spansLeftOut, withoutField, forgotten } = summary;
  if (process.exitCode && all.length === 0) return;
  const most = limit ?? (json || pretty.expand ? Infinity : ROWS_FOR_PEOPLE);
  await withinLimit(all, most, 'row', (rows) => {
    if (json) return printJson(rows, request);
    const drawn = rows.length > 0 ? [...table(rows, all, request, lookOf(request)), ''] : [];
    return printLines([...drawn, footer(summary, by)]);
  });
  if (all.length === 0 && withoutField > 0) notice(`--by found no record with the field "${by}"`);
  if (spansLeftOut > 0) notice(`${counted(spansLeftOut, 'span')} left out; --where 'span.kind=*' counts spans`);
  if (forgotten > 0) notice(`over ${MAX_GROUPS} rows: ${forgotten} records of rare ones are not counted`);
}
