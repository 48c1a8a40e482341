import { Renderer } from '../formats/pretty/renderer.js';
import { visible } from '../formats/pretty/text.js';
import { clock } from '../formats/pretty/time.js';
import { ClusterTable, type ErrorCluster } from '../processors/error-clusters.js';
import { SEVERITY } from '../record/levels.js';
import type { Request } from './arguments.js';
import { readEntries } from './input/entries.js';
import { notice, print, STDOUT } from './output.js';
import { failureText } from './records/exception.js';
import { jsonText } from './view.js';

const MAX_CLUSTERS = 10_000;

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

function report(clusters: readonly ErrorCluster[], withoutException: number, { pretty }: Request): string[] {
  const { style } = new Renderer(pretty, STDOUT);
  const timeText = clock(typeof pretty.time === 'string' ? pretty.time : 'datetime', pretty.timeZone);
  const when = (date: Date): string => (Number.isNaN(date.getTime()) ? '' : timeText(date.getTime()));
  const digits = String(clusters[0]?.count).length;
  const lines = clusters.flatMap(({ count, type, message, fingerprint, firstSeen, lastSeen, traceId = '' }) => {
    const facts = [
      ['fingerprint', visible(fingerprint)],
      ['trace', style.stable(traceId)(visible(traceId))],
      ['first', when(firstSeen)],
      ['last', when(lastSeen)],
    ].map(([label, text]) => (text ? `${style.muted(`${label} `)}${text}` : ''));
    const rows = [facts.slice(0, 2), facts.slice(2)].map((row) => row.filter(Boolean).join('  ')).filter(Boolean);
    const heading = style.error(visible([type, message].filter(Boolean).join(': ')));
    const margin = ' '.repeat(digits + 2);
    return [`${style.bold(`${String(count).padStart(digits)}×`)} ${heading}`, ...rows.map((row) => margin + row), ''];
  });
  const total = clusters.reduce((sum, { count }) => sum + count, 0);
  const rest = withoutException > 0 ? `, and ${counted(withoutException, 'error record')} without an exception` : '';
  return [...lines, `${counted(total, 'error')} in ${counted(clusters.length, 'cluster')}${rest}`];
}

/** Prints the errors in the inputs by bug, the most frequent first. */
export async function printClusters(request: Request): Promise<void> {
  const table = new ClusterTable(MAX_CLUSTERS);
  let withoutException = 0;
  for await (const entries of readEntries(request)) {
    for (const { record } of entries) {
      if (record === undefined) continue;
      const attributes = { 'exception.message': failureText(record), ...record.attributes };
      if (table.add(attributes, record.time ?? NaN, record.traceId)) continue;
      if ((record.severity ?? 0) >= SEVERITY.error) withoutException++;
    }
  }
  const clusters = table.summary();
  if (process.exitCode && clusters.length === 0) return;
  const lines = request.json
    ? clusters.map((each) =>
        jsonText({ ...each, firstSeen: each.firstSeen.toJSON(), lastSeen: each.lastSeen.toJSON() }),
      )
    : report(clusters, withoutException, request);
  await print(lines.map((line) => `${line}\n`).join(''));
  if (table.forgotten > 0)
    notice(`${table.forgotten} rare errors are left out: there are over ${MAX_CLUSTERS} clusters`);
}
