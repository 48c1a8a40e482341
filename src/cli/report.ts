import type { AnyValue } from '@opentelemetry/api-logs';
import { writeJsonValue } from '../formats/json-value.js';
import { Renderer } from '../formats/pretty/renderer.js';
import { visible } from '../formats/pretty/text.js';
import type { Style } from '../formats/pretty/themes.js';
import { clock } from '../formats/pretty/time.js';
import { ByteWriter, fromUtf8 } from '../platform/byte-writer.js';
import type { Fields } from '../record/capture/objects.js';
import type { Request } from './arguments.js';
import { notice, print, STDOUT } from './output.js';
import { fieldAt, picked, textOf } from './query/fields.js';

const MIN_WIDTH = 40;

/** How a report is drawn. */
export interface Look {
  readonly style: Style;
  /** Infinity where the output is no terminal and `COLUMNS` is unset. */
  readonly width: number;
  timeText(time: number): string;
}

export function lookOf({ pretty }: Request): Look {
  return {
    style: new Renderer(pretty, STDOUT).style,
    width: Math.max(STDOUT.columns() || Number(process.env.COLUMNS) || Infinity, MIN_WIDTH),
    timeText: clock(typeof pretty.time === 'string' ? pretty.time : 'datetime', pretty.timeZone),
  };
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Each field as `key=value`, safe to print. */
export function pairTexts(fields: Readonly<Fields>): string[] {
  return Object.entries(fields).map(([key, value]) => {
    const needsQuotes = typeof value === 'string' && !/^[^\s"]+$/.test(value);
    return visible(`${key}=${needsQuotes ? JSON.stringify(value) : textOf(value)}`);
  });
}

/** `value` as JSON that is safe to print. */
export function jsonText(value: unknown, out = new ByteWriter()): string {
  out.clear();
  writeJsonValue(out, value as AnyValue);
  return fromUtf8(out.view());
}

export async function printLines(lines: readonly string[]): Promise<void> {
  await print(lines.map((line) => `${line}\n`).join(''));
}

/** Prints a line of JSON for each row. `--fields` looks in the row, and then asks `more`. */
export function printJson<Row extends object>(
  rows: readonly Row[],
  { fields }: Request,
  more?: (row: Row, key: string) => unknown,
): Promise<void> {
  const out = new ByteWriter();
  const find = (row: Row, key: string): unknown => {
    const own = fieldAt(row, key);
    return own === undefined ? more?.(row, key) : own;
  };
  return printLines(rows.map((row) => jsonText(fields ? picked(fields, (key) => find(row, key)) : row, out)));
}

/** Hands the first `limit` rows to `show`, and then says how many more there are. */
export async function withinLimit<Row>(
  rows: readonly Row[],
  limit: number,
  noun: string,
  show: (rows: readonly Row[]) => Promise<void>,
): Promise<void> {
  await show(rows.slice(0, limit));
  if (rows.length > limit) notice(`the first ${limit} of ${counted(rows.length, noun)}; --limit shows more`);
}
