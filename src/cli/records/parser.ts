import { stripVTControlCharacters } from 'node:util';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { type Entry, type ReadRecord, timeOf } from './entry.js';
import { flatRecord } from './flat.js';
import { otlpRecords } from './otlp.js';

const MAX_PREFIX_LENGTH = 512;
/** `web-1  | ` from docker compose or `[pod/web-1/app] ` from kubectl, then perhaps a time and a CRI stream. */
const PREFIX = /^(?:([\w.@-]+) *\| *|\[(?:pod\/)?([\w.-]+)[\w./-]*\] +)?(?:(\d{4}-\S+) +(?:std(?:out|err) F +)?)?$/;
const MAY_HAVE_LONG_INTEGER = /[:,[] ?-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/g;
/** How the records of spanlog and pino start. */
const RECORD_STARTS = ['{"time":"', '{"level":', '{"resourceLogs":'];
/** Other loggers put the level first, or spell it differently. */
const OWN_START =
  /^\{"time":(?:"[\d-]{10}T[\d:.]{12}Z"|\d{13}),"level":"(?:trace|debug|info|success|warn|error|fatal)"/;

/** `JSON.parse` would round an id of 64 bits to a different one. */
function withLongIntegersQuoted(json: string): string {
  if (!MAY_HAVE_LONG_INTEGER.test(json)) return json;
  const isOwn = OWN_START.test(json);
  // What spanlog wrote as a number was one, however large.
  const isExact = (token: string): boolean =>
    Number.isSafeInteger(Number(token)) || (isOwn && String(Number(token)) === token);
  return json.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d{16,}$/.test(token) && !isExact(token) ? `"${token}"` : token,
  );
}

/** The object that `json` holds, if it holds one. */
export function objectOf(json: string): Fields | undefined {
  if (!json.startsWith('{') || !json.endsWith('}')) return undefined;
  try {
    const value: unknown = JSON.parse(withLongIntegersQuoted(json));
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function recordsOf(object: Fields, isOwn: boolean): ReadRecord[] | undefined {
  try {
    if (!isOwn && Array.isArray(object.resourceLogs)) return otlpRecords(object);
    const record = flatRecord(object, isOwn);
    return record && [record];
  } catch {
    // Nested too deeply to walk: the line passes through as text.
    return undefined;
  }
}

/** Turns the lines of one input into entries. */
export class Parser {
  private time = -Infinity;
  private isInText = false;

  constructor(private readonly name: string) {}

  /** Adds the entries of one line to `entries`. */
  parse(line: string, entries: Entry[]): void {
    // NULs come from a truncated file, or from UTF-16 appended to UTF-8.
    const text = line.includes('\0') ? line.replaceAll('\0', '').replace(/^\ufffd+/, '') : line;
    if (this.addRecords(text, entries)) return;
    // A writer that died in mid-line leaves its successor's first record on the same line.
    const restart = text.startsWith('{') ? Math.max(...RECORD_STARTS.map((start) => text.lastIndexOf(start))) : 0;
    const later: Entry[] = [];
    const { time } = this;
    const isTorn = restart > 0 && this.addRecords(text.slice(restart), later);
    // Blank lines are kept inside text only.
    if (this.isInText || text.trim().replace('\x1a', '') !== '') {
      entries.push({ record: undefined, text: isTorn ? text.slice(0, restart) : text, time, source: this.name });
      this.isInText = !isTorn;
    }
    for (const entry of later) entries.push(entry);
  }

  /** Whether `line` is the start of a record that was never finished. */
  isTorn(line: string): boolean {
    const found = this.jsonIn(line);
    return found !== undefined && /^\{("|$)/.test(found.json) && objectOf(found.json) === undefined;
  }

  private jsonIn(line: string): { json: string; container?: string; stamp?: string } | undefined {
    const start = line.indexOf('{');
    if (start < 0 || start > MAX_PREFIX_LENGTH) return undefined;
    if (start === 0) return { json: line.trimEnd() };
    const prefix = PREFIX.exec(stripVTControlCharacters(line.slice(0, start)).trimStart());
    const container = prefix?.[1] ?? prefix?.[2];
    return prefix ? { json: line.slice(start).trimEnd(), container, stamp: prefix[3] } : undefined;
  }

  private addRecords(text: string, entries: Entry[]): boolean {
    const found = this.jsonIn(text);
    // In an array with one record a line, each ends in a comma.
    let object = found && objectOf(found.json.endsWith(',') ? found.json.slice(0, -1) : found.json);
    if (found === undefined || object === undefined) return false;
    let { json } = found;
    let stamp: unknown = found.stamp;
    // Docker's own log files wrap each line.
    if (typeof object.log === 'string' && typeof object.stream === 'string' && object.level === undefined) {
      stamp = object.time;
      json = object.log.trim();
      object = objectOf(json);
    }
    const records = object && recordsOf(object, OWN_START.test(json));
    if (records === undefined) return false;
    for (const record of records) {
      record.time ??= timeOf(stamp);
      if (record.service === undefined && found.container !== undefined) {
        record.service = found.container;
        record.isNamedByPrefix = true;
      }
      this.time = record.time ?? this.time;
      entries.push({ record, text, time: this.time, source: this.name });
    }
    this.isInText = false;
    return true;
  }
}
