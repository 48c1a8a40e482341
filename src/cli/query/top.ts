import { withoutColors } from '../../formats/format.js';
import type { Entry, FoundRecord } from '../records/entry.js';
import { Durations } from './durations.js';
import { bytesOf, durationOf, isFailure, isSpan, textOf, valueAt } from './fields.js';
import { Groups, kept } from './groups.js';
import { statementIn, statementOf } from './statement.js';

const MAX_VALUE_LENGTH = 1000;

/** The records that share a value. The three durations are in milliseconds, and null if no record had one. */
export interface TopRow {
  /** The field's value, or the statement, in which `*` stands for what varies. An object is given as JSON. */
  readonly value: string | number | boolean | null;
  readonly count: number;
  /** How many were at `error` or above. */
  readonly errors: number;
  readonly bytes: number;
  readonly p50: number | null;
  readonly p95: number | null;
  readonly max: number | null;
}

/** What a `Top` has counted. */
export interface TopSummary {
  /** The most frequent first. */
  readonly rows: readonly TopRow[];
  /** A request often has both a record and a span, so spans count only if no record does. */
  readonly counts: 'record' | 'span';
  readonly spansLeftOut: number;
  /** How many of the counted kind lack the field. */
  readonly withoutField: number;
  /** How many are in no row because there were too many rows. If any, the rarer rows' counts may be too low. */
  readonly forgotten: number;
}

interface Group {
  readonly value: TopRow['value'];
  count: number;
  errors: number;
  bytes: number;
  readonly durations: Durations;
}

/** Bytes as people say them: `812B`, `4.2kB`. */
export function sizeText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(bytes + 0.5) / 3), 4);
  const amount = bytes / 1000 ** power;
  return `${amount.toFixed(power > 0 && amount < 9.95 ? 1 : 0)}${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

/** The share of a row's records that failed. It is never rounded to none or all. */
export function rateText({ errors, count }: TopRow): string {
  const percent = (100 * errors) / count;
  return `${percent < 1 ? '<1' : percent > 99 && percent < 100 ? '>99' : Math.round(percent)}%`;
}

function tally() {
  return { groups: new Groups<Group>((a, b) => b.count - a.count || b.bytes - a.bytes), counted: 0, withoutField: 0 };
}

function plainValue(value: unknown): TopRow['value'] {
  const isPlain = value === null || typeof value === 'number' || typeof value === 'boolean';
  return isPlain ? value : kept(textOf(value), MAX_VALUE_LENGTH);
}

/** Counts entries by a field or, without one, by statement. A list counts once for each different item. */
export class Top {
  private readonly records = tally();
  private readonly spans = tally();

  constructor(private readonly by?: string) {}

  add(entry: Entry): void {
    const { record } = entry;
    const side = record && isSpan(record) ? this.spans : this.records;
    const values = this.valuesOf(record, entry.text);
    if (values.length === 0) {
      if (record) side.withoutField++;
      return;
    }
    side.counted++;
    const [bytes, duration] = [bytesOf(entry), record && durationOf(record)];
    for (const value of values) {
      const start = (): Group => ({ value, count: 0, errors: 0, bytes: 0, durations: new Durations() });
      const group = side.groups.at(String(value), start);
      group.count++;
      group.bytes += bytes;
      if (record && isFailure(record)) group.errors++;
      if (duration !== undefined) group.durations.add(duration);
    }
  }

  /** May be called at any time, and adding may go on. */
  summary(): TopSummary {
    const side = this.records.counted === 0 && this.spans.counted > 0 ? this.spans : this.records;
    return {
      rows: side.groups.ranked().map(({ durations, ...row }) => ({
        ...row,
        p50: durations.percentile(0.5),
        p95: durations.percentile(0.95),
        max: durations.percentile(1),
      })),
      counts: side === this.spans ? 'span' : 'record',
      spansLeftOut: side === this.spans ? 0 : this.spans.counted,
      withoutField: side.withoutField,
      forgotten: side.groups.forgotten,
    };
  }

  private valuesOf(record: FoundRecord | undefined, text: string): TopRow['value'][] {
    if (this.by === undefined) {
      if (record) return [kept(statementIn(record))];
      return text.trim() === '' ? [] : [kept(statementOf(withoutColors(text)))];
    }
    const value = record && valueAt(record, this.by);
    if (value === undefined) return [];
    return Array.isArray(value) ? [...new Set(value.map(plainValue))] : [plainValue(value)];
  }
}
