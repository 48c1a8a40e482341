import { visible } from '../formats/pretty/text.js';
import { filled } from '../formats/pretty/values.js';
import type { Request } from './arguments.js';
import { readEntries } from './input/entries.js';
import { notice } from './output.js';
import { type Bug, Bugs } from './query/bugs.js';
import { picked } from './query/fields.js';
import { MAX_GROUPS } from './query/groups.js';
import { counted, type Look, lookOf, pairTexts, printJson, printLines, withinLimit } from './report.js';

function bugLines(bug: Bug, digits: number, { fields }: Request, { style, width, timeText }: Look): string[] {
  const { count, type, message, fingerprint, firstSeen, lastSeen, traceId = '', services, common } = bug;
  const margin = ' '.repeat(digits + 2);
  const fact = (label: string, text: string): string => text && `${style.muted(`${label} `)}${text}`;
  const when = (time: number | undefined): string => (time === undefined ? '' : timeText(time));
  const pairs = pairTexts(fields ? picked(fields, (key) => common[key]) : common);
  const room = width - margin.length;
  const rows = [
    [fact('fingerprint', visible(fingerprint)), fact('trace', style.stable(traceId)(visible(traceId)))],
    [fact('first', when(firstSeen)), fact('last', when(lastSeen))],
    [fact('in', services.map((service) => style.stable(service)(visible(service))).join(', '))],
  ].map((row) => row.filter(Boolean).join('  '));
  if (pairs.length > 0) {
    const [first = '', ...rest] = filled(style.muted('all with'), pairs, room - 2, room);
    rows.push(first, ...rest.map((row) => `  ${row}`));
  }
  const heading = style.error(visible([type, message].filter(Boolean).join(': ')));
  const below = rows.filter(Boolean).map((row) => margin + row);
  return [`${style.bold(`${String(count).padStart(digits)}×`)} ${heading}`, ...below, ''];
}

function footer(bugs: readonly Bug[], withoutException: number): string {
  const total = bugs.reduce((sum, { count }) => sum + count, 0);
  const rest = withoutException > 0 ? `, and ${counted(withoutException, 'error record')} without an exception` : '';
  return `${counted(total, 'error')} in ${counted(bugs.length, 'cluster')}${rest}`;
}

function withIsoTimes(bug: Bug) {
  const iso = (time: number | undefined): string | null => (time === undefined ? null : new Date(time).toISOString());
  return { ...bug, firstSeen: iso(bug.firstSeen), lastSeen: iso(bug.lastSeen) };
}

/** Prints the errors in the inputs by bug, the most frequent first. */
export async function printClusters(request: Request): Promise<void> {
  const table = new Bugs();
  for await (const entries of readEntries(request)) for (const entry of entries) table.add(entry);
  const all = table.summary();
  if (process.exitCode && all.length === 0) return;
  await withinLimit(all, request.limit ?? Infinity, 'cluster', (bugs) => {
    if (request.json) return printJson(bugs.map(withIsoTimes), request, ({ common }, key) => common[key]);
    const [digits, look] = [String(all[0]?.count).length, lookOf(request)];
    const lines = bugs.flatMap((bug) => bugLines(bug, digits, request, look));
    return printLines([...lines, footer(all, table.withoutException)]);
  });
  if (table.forgotten > 0) notice(`${table.forgotten} rare errors are left out: there are over ${MAX_GROUPS} clusters`);
}
