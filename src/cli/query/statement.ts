import type { FoundRecord } from '../records/entry.js';
import { firstLine, labelOf } from './fields.js';

const MAX_LENGTH = 200;

/** What stands in a statement for a part that varies. It is the wildcard of `--where`. */
const ANY = '*';

/** The parts of a message that vary from call to call, the widest first. */
const VARYING = new RegExp(
  [
    // A quoted value, an address for mail, a UUID, a time and a query.
    /(?<![\w"'])(?:"[^"]*"|'[^']*')(?!\w)/,
    /(?<![\w.+-])[\w.+-]+@[\w-]+\.[\w.-]*\w/,
    /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/,
    /\b\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]*\d(?:Z|[+-]\d\d:?\d\d)?/,
    /(?<=\w\?)\w+=\S*/,
    // A word with a digit, and any digits that dots, commas or colons join to it.
    /(?<![a-z\d])(?:(?<=^|[\s=(:])-)?[a-z]*\d[a-z\d]*(?:[.,:]\d[a-z\d]*)*/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gi',
);
/** A name with a digit or two, such as `s3`, `v2`, `utf8` or `oauth2`. */
const NAME = /^(?:v\d|s3|ec2|[a-z]\d\d?[a-z]|(?:utf|sha|md|base|ipv|oauth|http|h|p|int|uint|float|log)\d{1,3}[a-z]*)$/i;
const WITH_UNIT = /^-?[\d.,]+([mnu]?s|[kmg]i?b)$/i;

/** A message without its numbers, ids and quoted values, so that the records of one log statement share it. */
export function statementOf(message: string): string {
  const line = firstLine(message.slice(0, 2 * MAX_LENGTH));
  const statement = line.replace(VARYING, (part) => (NAME.test(part) ? part : ANY + (WITH_UNIT.exec(part)?.[1] ?? '')));
  const short = statement.replace(/\*(?:(?:[-_]|, ?)?\*)+/g, ANY);
  return short.length > MAX_LENGTH || line.length === 2 * MAX_LENGTH ? short.slice(0, MAX_LENGTH) + ANY : short;
}

/** What the records of one log statement share. An event's name is fixed, so none of it is taken out. */
export function statementIn(record: FoundRecord): string {
  const label = record.template?.replace(/\{[^{}]*\}/g, ANY) ?? labelOf(record);
  return label === record.eventName ? label : statementOf(label);
}
