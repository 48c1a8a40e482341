import type { PrettyRecord } from '../formats/pretty/index.js';
import { isMap } from '../formats/pretty/values.js';
import { anObject, aString, must, oneOf, shape } from '../options/check.js';
import { loggerPattern } from '../options/wildcard.js';
import { attributeAt } from '../record/capture/objects.js';
import { declaredLevels, type LevelName, SEVERITY } from '../record/levels.js';

/** A record as tests see it: redacted, with bound and ambient attributes among the others. */
export interface CapturedRecord extends PrettyRecord {}

/** The conditions on a record. All that are given must hold. */
export interface QueryFields {
  level?: LevelName | (string & {});
  /** An event's name, or a pattern. */
  event?: string | RegExp;
  /** A name, in which `*` stands for any text. */
  logger?: string;
  /** The whole message, or a pattern. */
  message?: string | RegExp;
  /** Objects match in part, at any depth. A RegExp or a function tests the value; `undefined` asks for none. */
  attributes?: object;
  traceId?: string;
}

/** Describes records. A string or a RegExp on its own is the message. */
export type Query = string | RegExp | QueryFields;

/** One condition that a record does not meet. */
export interface Mismatch {
  readonly field: string;
  readonly wanted: unknown;
  readonly found: unknown;
}

const aText = must('a string or a RegExp', (value) => typeof value === 'string' || value instanceof RegExp);
const aQuery = shape<QueryFields>({
  level(value, name) {
    const further = [...declaredLevels()].map((each) => each.replace(/^\d+ /, '').toLowerCase());
    oneOf([...Object.keys(SEVERITY), ...further])(value, name);
  },
  event: aText,
  logger: must('a string', (value) => typeof value === 'string'),
  message: aText,
  attributes: anObject,
  traceId: aString,
});

/** A query in its long form. A misspelt one throws, since it would make `assertNotLogged` pass. */
export function fieldsOfQuery(query: Query): QueryFields {
  const fields = typeof query === 'string' || query instanceof RegExp ? { message: query } : query;
  aQuery(fields, 'the query');
  return fields;
}

function matches(wanted: unknown, found: unknown): boolean {
  if (wanted instanceof RegExp) return typeof found === 'string' && found.search(wanted) >= 0;
  if (wanted instanceof Date) return found === wanted.toISOString();
  if (typeof wanted === 'bigint')
    return found === (Number.isSafeInteger(Number(wanted)) ? Number(wanted) : `${wanted}`);
  if (typeof wanted === 'function') return found !== undefined && Boolean(wanted(found));
  if (Array.isArray(wanted) || wanted instanceof Uint8Array) {
    const isList = Array.isArray(found) || found instanceof Uint8Array;
    return isList && found.length === wanted.length && [...wanted].every((item, at) => matches(item, found[at]));
  }
  if (!isMap(wanted)) return Object.is(wanted, found) || wanted === found;
  if (Object.prototype.toString.call(wanted) !== '[object Object]') {
    throw new TypeError('spanlog: a query takes values as records hold them, such as an array for a Set');
  }
  return isMap(found) && Object.entries(wanted).every(([key, item]) => matches(item, attributeAt(found, key)));
}

/** The conditions that `record` does not meet. */
export function mismatches(query: QueryFields, record: CapturedRecord): Mismatch[] {
  const { attributes = {}, ...header } = query;
  const conditions = [
    ...Object.entries(header)
      .filter(
        ([field, wanted]) => wanted !== undefined && !(field === 'logger' && loggerPattern(`${wanted}`)(record.logger)),
      )
      .map(([field, wanted]) => ({
        field,
        wanted,
        found: (field === 'level' && record.levelName) || record[field as keyof typeof header],
      })),
    ...Object.entries(attributes).map(([field, wanted]) => ({
      field,
      wanted,
      found: attributeAt(record.attributes, field),
    })),
  ];
  return conditions.filter(({ wanted, found }) => !matches(wanted, found));
}
