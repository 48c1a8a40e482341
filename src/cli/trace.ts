import type { Request } from './arguments.js';
import { readEntries } from './input/entries.js';
import { failure, notice } from './output.js';
import { bytesOf, isFailure, isSpan, valueAt } from './query/fields.js';
import { filtersOf, passesAll } from './query/filter.js';
import { kept } from './query/groups.js';
import { layOutTrace, type WaterfallRow } from './query/waterfall.js';
import type { Entry } from './records/entry.js';
import { counted, lookOf, printJson, printLines, withinLimit } from './report.js';
import { drawWaterfall } from './waterfall.js';

const MAX_ENTRIES = 20_000;
const MAX_BYTES = 32 * 2 ** 20;
/** Outer spans end last, and a failure often comes late, so they have this much more room. */
const RESERVE = 1.1;
const MAX_IDS_NAMED = 5;

function isVital({ record }: Entry): boolean {
  if (record === undefined) return false;
  const { 'span.parent_id': parent, 'span.kind': kind } = record.attributes;
  return isFailure(record) || (isSpan(record) && (parent === undefined || kind === 'server' || kind === 'consumer'));
}

/** A line, and the values cut from a line of logfmt, keep alive the whole chunk that they were read in. */
function detached(entry: Entry): Entry {
  const isParsed = entry.text === '' || entry.text.includes('{');
  return isParsed ? { ...entry, text: kept(entry.text, Infinity) } : structuredClone(entry);
}

/** The entries of the traces whose ids start with `id`, as far as they can be held. */
async function collect(request: Request, id: string) {
  const entries: Entry[] = [];
  const ids = new Set<string>();
  let [bytes, leftOut] = [0, 0];
  for await (const batch of readEntries({ ...request, filters: filtersOf({ trace: id }) })) {
    for (const entry of batch) {
      const { traceId } = entry.record ?? {};
      if (traceId !== undefined && ids.size <= MAX_IDS_NAMED) ids.add(kept(traceId.toLowerCase(), 64));
      if (Math.max(entries.length / MAX_ENTRIES, bytes / MAX_BYTES) >= (isVital(entry) ? RESERVE : 1)) leftOut++;
      else {
        bytes += bytesOf(entry);
        entries.push(detached(entry));
      }
    }
  }
  return { entries, ids: [...ids], leftOut };
}

function jsonRow({ kind, depth, name, service, level, failed, error, record, members, ...row }: WaterfallRow) {
  const rounded = (ms: number): number => Math.round(ms * 1000) / 1000;
  const [isBar, isOne] = [kind !== 'record', members.length === 1];
  return {
    kind,
    depth,
    name,
    service,
    level: record.levelName ?? level,
    event_name: record.eventName,
    failed,
    error,
    count: members.length,
    offset_ms: rounded(row.offsetMs),
    duration_ms: isBar ? rounded(row.totalMs) : undefined,
    max_ms: isBar && !isOne ? rounded(row.maxMs) : undefined,
    trace_id: record.traceId,
    span_id: isOne ? record.spanId : undefined,
    attributes: isOne ? record.attributes : undefined,
  };
}

/** Prints one trace as a waterfall. The filters choose among its records. */
export async function printTrace(request: Request, id: string): Promise<void> {
  const { entries, ids, leftOut } = await collect(request, id);
  if (ids.length > 1) {
    const named = ids.slice(0, MAX_IDS_NAMED).join(', ') + (ids.length > MAX_IDS_NAMED ? ' and more' : '');
    return failure(`several traces start with ${id}`, named);
  }
  if (entries.length === 0) {
    if (!process.exitCode)
      failure(`found no trace ${id}`, `it is not in ${request.files.join(', ').replace(/^-$/, 'stdin')}`);
    return;
  }
  const keeps = (entry: Entry): boolean => passesAll(request.filters, entry);
  const waterfall = layOutTrace(entries, { unfolds: request.pretty.expand, keeps });
  await withinLimit(waterfall.rows, request.limit ?? Infinity, 'row', (rows) => {
    if (!request.json) return printLines(drawWaterfall(ids[0] ?? id, { ...waterfall, rows }, request, lookOf(request)));
    const records = new Map(rows.map((row) => [jsonRow(row), row.members.length === 1 ? row.record : undefined]));
    return printJson([...records.keys()], request, (row, key) => {
      const record = records.get(row);
      return record && valueAt(record, key);
    });
  });
  if (waterfall.orphans > 0) notice(`the parent of ${counted(waterfall.orphans, 'span')} is not in the input`);
  if (leftOut > 0) notice(`the trace is too large to hold: ${leftOut} of its spans and records are left out`);
}
