import { fieldAt, textOf } from '../query/fields.js';
import type { FoundRecord } from './entry.js';

/** Serilog's `{Name}`, `{@Name}` and `{Name,8:000}`, which PHP's and MongoDB's `{name}` fit too. `{{` is a brace. */
const NAMED_HOLE = /\{\{|\}\}|\{[@$]?([\w.]{1,200})(?:,-?\d{1,4})?(:[^{}]{1,200})?\}/g;
/** SLF4J's `{}`, unless a backslash is before it. */
const NUMBERED_HOLE = /\\?\{\}/g;
/** A short template can name one long value many times. */
const MAX_VALUE_LENGTH = 1000;
const MAX_TEMPLATE_LENGTH = 10_000;

function holeText(value: unknown): string {
  const text = textOf(value);
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
}

function fill(record: FoundRecord, holes: RegExp, filling: (hole: string, name?: string, format?: string) => string) {
  const { body } = record;
  if (typeof body !== 'string' || body.length > MAX_TEMPLATE_LENGTH) return;
  record.body = body.replace(holes, filling);
  if (record.body !== body) record.template = body;
}

/** Fills the message's named holes from the attributes. `renderings` are the texts of the holes that have a format. */
export function fillByName(record: FoundRecord, renderings: readonly unknown[] = [], escapesBraces = false): void {
  let next = 0;
  fill(record, NAMED_HOLE, (hole, name, format) => {
    if (name === undefined) return escapesBraces ? hole.charAt(0) : hole;
    const value = (format === undefined ? undefined : renderings[next++]) ?? fieldAt(record.attributes, name);
    return value === undefined ? hole : holeText(value);
  });
}

/** Fills each `{}` in the message with the next of `values`. */
export function fillInOrder(record: FoundRecord, values: readonly unknown[]): void {
  let next = 0;
  fill(record, NUMBERED_HOLE, (hole) => (hole === '{}' && next < values.length ? holeText(values[next++]) : '{}'));
}
