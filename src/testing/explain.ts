import { inspect } from 'node:util';
import { NO_TERMINAL } from '../formats/by-name.js';
import { Renderer } from '../formats/pretty/renderer.js';
import { type CapturedRecord, type Mismatch, mismatches, type QueryFields } from './query.js';

const SHOWN_RECORDS = 3;
const MAX_LINE_LENGTH = 300;

function shortened(text: string): string {
  const [line = ''] = text.split('\n', 1);
  return line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line;
}

/** A value on one line. */
export function shown(value: unknown): string {
  return shortened(inspect(value, { breakLength: Infinity, compact: true, depth: 6 }));
}

/** The share of the wanted text's letter pairs that the found text has too. */
function likeness({ wanted, found }: Mismatch): number {
  if (typeof found !== 'string') return found === undefined ? 0 : 0.25;
  const text = (wanted instanceof RegExp ? wanted.source : String(wanted)).slice(0, 200).toLowerCase();
  const other = found.slice(0, 1000).toLowerCase();
  const pairs = Array.from({ length: text.length - 1 }, (_, at) => text.slice(at, at + 2));
  return pairs.filter((pair) => other.includes(pair)).length / (pairs.length + 1);
}

/** The message says most about which record was meant. */
function distance(misses: readonly Mismatch[]): number {
  return misses.reduce((sum, miss) => sum + (1 - likeness(miss)) * (miss.field === 'message' ? 3 : 1), 0);
}

/** The records as a terminal would show them, without colours. */
export function allRecords(records: readonly CapturedRecord[]): string {
  const renderer = new Renderer({ theme: 'classic' }, NO_TERMINAL);
  return records.map((record) => renderer.render(record)).join('\n') || 'Nothing was logged.';
}

/** The records that come nearest to `query`, each with the ways in which it differs. */
export function nearestRecords(query: QueryFields, records: readonly CapturedRecord[]): string {
  if (records.length === 0) return 'Nothing was logged.';
  const renderer = new Renderer({ time: 'none', theme: 'classic' }, NO_TERMINAL);
  const lines = records
    .map((record) => ({ record, misses: mismatches(query, record) }))
    .map((each) => ({ ...each, distance: distance(each.misses) }))
    .sort((a, b) => a.distance - b.distance)
    .slice(0, SHOWN_RECORDS)
    .flatMap(({ record, misses }) => [
      `  ${shortened(renderer.render(record))}`,
      ...misses.map(({ field, wanted, found }) => `      ${field} is ${shown(found)}, not ${shown(wanted)}`),
    ]);
  return [`The nearest of ${records.length} logged:`, ...lines].join('\n');
}
