import { withoutColors } from '../../formats/format.js';
import { isOwnLine, objectOf } from '../../formats/reading/json.js';
import type { RecordReader } from '../../formats/reading/record.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import type { Fields } from '../../record/capture/objects.js';
import { notice } from '../output.js';
import { completeRecord } from './dialects.js';
import { DocumentSplitter } from './documents.js';
import type { Entry, FoundRecord } from './entry.js';
import { adoptError } from './exception.js';
import { alignZone, recordsIn } from './file-reader.js';
import { InsightsCsv } from './insights-csv.js';
import { KLOG_START } from './klog.js';
import { criLine, PartJoiner, type StoredLine, storedLineIn, withoutPartStamps } from './parts.js';
import { MAX_PREFIX_LENGTH, type Prefix, prefixOf, stampIn } from './prefix.js';

/** How the records of spanlog and pino start. */
const RECORD_STARTS = ['{"time":"', '{"level":', '{"resourceLogs":', '{"resourceSpans":'];
const JSON_START = /\{\s?"/;
const LOGFMT_START = /(?<=^|[\s>])[\w.@-]+=/;
const NO_PREFIX: Prefix = { name: undefined, time: undefined, kind: 'label' };

/** The less a prefix looks like a runner's, the more what follows must look like a record. */
function isConvincing({ kind }: Prefix, { time, severity }: FoundRecord): boolean {
  return (
    kind === 'label' || (kind !== 'sentence' && severity !== undefined && (kind === 'likely' || time !== undefined))
  );
}

/** Turns the lines of one input into entries. */
export class Parser {
  private entries: Entry[] = [];
  private lineNumber = 0;
  private time = -Infinity;
  private isInText = false;
  private hasMetOmission = false;
  private csv: InsightsCsv | undefined;
  private readonly prefixes = new BoundedCache(prefixOf, 256);
  private readonly parts = new PartJoiner();
  private readonly documents = new DocumentSplitter({
    takeRecords: (json) => this.addJson(json, json, NO_PREFIX),
    takeLine: (line) => this.addLine(line),
    tooLarge: () => notice(`${this.name}:${this.lineNumber}: a JSON object of over 16 MiB is read as text; try jq -c`),
  });

  constructor(
    private readonly name: string,
    private readonly reader: RecordReader,
  ) {}

  /** The entries that `lines` complete. */
  parse(lines: readonly string[]): Entry[] {
    for (const line of lines) {
      this.lineNumber++;
      // NULs come from a truncated file, or from UTF-16 appended to UTF-8.
      const text = line.includes('\0') ? line.replaceAll('\0', '').replace(/^\ufffd+/, '') : line;
      if (this.takesAsCsv(text) || this.documents.push(text)) continue;
      const stored = criLine(text);
      if (stored) this.addStored(stored);
      else this.addLine(text);
    }
    return this.take();
  }

  /** The entries that the end of the input completes. */
  end(): Entry[] {
    if (this.csv?.rest !== undefined) this.addText(this.csv.rest, NO_PREFIX);
    this.documents.end();
    for (const line of this.parts.takeRest()) this.addWhole(line);
    return this.take();
  }

  /** Whether `line` is the start of a record that was never finished. */
  isTorn(line: string): boolean {
    const start = line.indexOf('{');
    if (this.csv || start < 0 || start > MAX_PREFIX_LENGTH || prefixOf(line.slice(0, start)).kind !== 'label')
      return false;
    const json = line.slice(start).trimEnd();
    // The last item of an array ends in its bracket.
    return /^\{("|$)/.test(json) && objectOf(json.replace(/\s?[\],]$/, '')) === undefined && !line.startsWith('[{');
  }

  private take(): Entry[] {
    const { entries } = this;
    this.entries = [];
    return entries;
  }

  private takesAsCsv(line: string): boolean {
    if (this.lineNumber === 1) this.csv = InsightsCsv.after(line);
    if (this.csv === undefined) return false;
    const row = this.lineNumber === 1 ? undefined : this.csv.push(line);
    if (row && !(row.fields && this.addObject(row.fields, false, row.text, NO_PREFIX)))
      this.addText(row.text, NO_PREFIX);
    return true;
  }

  private addLine(text: string, around = NO_PREFIX): void {
    if (this.addRecords(text, around)) return;
    // A writer that died in mid-line leaves its successor's first record on the same line.
    const restart = text.startsWith('{') ? Math.max(...RECORD_STARTS.map((start) => text.lastIndexOf(start))) : 0;
    const isTorn = restart > 0 && objectOf(text.slice(restart).trimEnd()) !== undefined;
    this.addText(isTorn ? text.slice(0, restart) : text, around);
    if (isTorn) this.addLine(text.slice(restart), around);
  }

  /** Blank lines are kept inside text only. */
  private addText(text: string, around: Prefix): void {
    if (!this.isInText && text.trim().replace('\x1a', '') === '') return;
    this.time = around.time ?? stampIn(text) ?? this.time;
    this.entries.push({ record: undefined, text, time: this.time, source: this.name, lineNumber: this.lineNumber });
    this.isInText = true;
  }

  private addRecords(text: string, around: Prefix): boolean {
    if (text.startsWith('{')) return this.addJson(text, text, around);
    const line = withoutColors(text).trimEnd();
    const head = line.slice(0, MAX_PREFIX_LENGTH);
    const before = (start: number): Prefix => (start === 0 ? around : this.prefixes.get(line.slice(0, start)));
    if (/^<\d>/.test(line)) return this.accept(text, around, [this.reader.fromText(line)]);
    const klog = head.includes(']') ? head.search(KLOG_START) : -1;
    if (klog >= 0 && this.accept(text, before(klog), [this.reader.fromText(line.slice(klog))])) return true;
    const json = head.search(JSON_START);
    if (json >= 0 && this.addJson(line.slice(json), text, before(json))) return true;
    const pairs = head.includes('=') ? head.search(LOGFMT_START) : -1;
    return pairs >= 0 && this.accept(text, before(pairs), [this.reader.fromText(line.slice(pairs))]);
  }

  private addJson(given: string, text: string, prefix: Prefix): boolean {
    // Records cut from an array end in a comma.
    const trimmed = given.trimEnd();
    const json = trimmed.endsWith(',') ? trimmed.slice(0, -1) : trimmed;
    const object = objectOf(json) ?? (prefix.time === undefined ? undefined : objectOf(withoutPartStamps(json)));
    if (object === undefined) return false;
    if (object.MESSAGE === null && !this.hasMetOmission) {
      this.hasMetOmission = true;
      notice(`${this.name}:${this.lineNumber}: the journal's long messages are left out; export with journalctl --all`);
    }
    const stored = prefix.kind === 'label' && prefix.time === undefined ? storedLineIn(object) : undefined;
    if (stored === undefined) return this.addObject(object, isOwnLine(json), text, prefix);
    this.addStored(stored, prefix);
    return true;
  }

  private addObject(object: Fields, isOwn: boolean, text: string, prefix: Prefix): boolean {
    const records = recordsIn(object, isOwn, this.reader);
    return records !== undefined && this.accept(text, prefix, records);
  }

  private addStored(part: StoredLine, prefix = NO_PREFIX): void {
    const whole = this.parts.add(part);
    if (whole !== undefined) this.addWhole(whole, prefix);
  }

  private addWhole({ text, time, journal }: StoredLine, prefix = NO_PREFIX): void {
    if (journal && this.addObject({ ...journal, MESSAGE: text }, false, text, prefix)) return;
    this.addLine(text, { ...prefix, time });
  }

  private accept(text: string, prefix: Prefix, found: readonly (FoundRecord | undefined)[]): boolean {
    if (!found.every((record) => record !== undefined && isConvincing(prefix, record))) return false;
    for (const record of found as FoundRecord[]) {
      completeRecord(record);
      adoptError(record);
      alignZone(record, prefix.time);
      record.time ??= prefix.time;
      if (record.service === undefined && prefix.name !== undefined) {
        record.service = prefix.name;
        record.isNamedByPrefix = true;
      }
      this.time = record.time ?? this.time;
      const own = found.length > 1 || (record.origin && !record.line) ? '' : text;
      this.entries.push({ record, text: own, time: this.time, source: this.name, lineNumber: this.lineNumber });
    }
    this.isInText = false;
    return true;
  }
}
