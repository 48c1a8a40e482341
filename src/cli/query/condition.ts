import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { refuse } from '../../options/check.js';
import { millisecondsOf } from '../../options/quantities.js';
import { wildcard } from '../../options/wildcard.js';
import { requireSeverity, SEVERITY } from '../../record/levels.js';
import { builtInLevelOf, type FoundRecord } from '../records/entry.js';
import { fieldAt, firstLine, labelOf, numberIn, valueAt } from './fields.js';

const COMPARISONS: Record<string, (value: number, bound: number) => boolean> = {
  '>': (value, bound) => value > bound,
  '>=': (value, bound) => value >= bound,
  '<': (value, bound) => value < bound,
  '<=': (value, bound) => value <= bound,
};
const IN_MILLISECONDS = /[._]ms$|[a-z]Ms$|Millis(econds)?$|^responseTime$/;

/** One `--where`. */
export interface Condition {
  holds(record: FoundRecord): boolean;
  /** Whether the record has the field, with a value of the kind that is asked about. */
  appliesTo(record: FoundRecord): boolean;
  /** That field, in words. */
  readonly subject: string;
}

/** Epoch milliseconds of an ISO time or a date, which is local. A date alone means the time `ofDay`. */
export function momentOf(text: string, ofDay = '00:00'): number | undefined {
  return /^\d{4}-/.test(text) ? timeOf(/^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T${ofDay}` : text) : undefined;
}

/** A field answers to the name on its line, and to spanlog's name for it. A list answers for each of its items. */
function hasValue(record: FoundRecord, key: string, passes: (value: unknown) => boolean): boolean {
  const holds = (value: unknown): boolean =>
    value !== undefined && (passes(value) || (Array.isArray(value) && value.some(passes)));
  if (holds(fieldAt(record.line, key)) || holds(valueAt(record, key))) return true;
  // `http` is a further level, and also what other loggers call debug.
  if (key === 'level') return severityFrom(record.levelName) !== undefined && holds(builtInLevelOf(record));
  // A row may show an event's name or a request in place of the body, and shows one line of it.
  const isMessage = key === 'msg' || key === 'message';
  return isMessage && (holds(record.body) || holds(firstLine(labelOf(record)) || undefined));
}

function equality(key: string, pattern: string, isNegated: boolean): Condition {
  const fits = wildcard(pattern);
  const isMatch = (value: unknown): boolean =>
    typeof value === 'object' && value !== null ? pattern === '*' : fits(String(value));
  return {
    holds: (record) => hasValue(record, key, isMatch) !== isNegated,
    appliesTo: (record) => hasValue(record, key, () => true),
    subject: `the field "${key}"`,
  };
}

function comparison(key: string, operator: string, text: string): Condition {
  const compare = COMPARISONS[operator] as (typeof COMPARISONS)[string];
  if (key === 'level' && numberIn(text) === undefined) {
    const bound = requireSeverity(text, 'the level in --where');
    return {
      holds: (record) => compare(SEVERITY[builtInLevelOf(record)], bound),
      appliesTo: ({ severity }) => severity !== undefined,
      subject: 'a level',
    };
  }
  const moment = momentOf(text);
  const bound = moment ?? numberIn(text) ?? (IN_MILLISECONDS.test(key) ? millisecondsOf(text) : NaN);
  if (Number.isNaN(bound)) refuse('--where', `must have a number or a time after ${operator}, or 2s for a field in ms`);
  const read = (value: unknown): number | undefined =>
    moment === undefined
      ? numberIn(value)
      : ((typeof value === 'string' ? momentOf(value) : undefined) ?? timeOf(value));
  return {
    holds: (record) => hasValue(record, key, (value) => compare(read(value) ?? NaN, bound)),
    appliesTo: (record) => hasValue(record, key, (value) => read(value) !== undefined),
    subject: `a ${moment === undefined ? 'number' : 'time'} in the field "${key}"`,
  };
}

/** Reads `KEY=VALUE`, `KEY!=VALUE` or a comparison such as `KEY>=500`. Throws if it is none of these. */
export function conditionOf(text: string): Condition {
  const [, key, operator = '', value = ''] = /^([^=]+?)(!=|[<>]=?|=)(.*)$/s.exec(text) ?? [];
  if (key === undefined)
    refuse('--where', "must be KEY=VALUE, KEY!=VALUE or, in quotes, a comparison such as 'KEY>=5'");
  return operator in COMPARISONS
    ? comparison(key.trim(), operator, value.trim())
    : equality(key, value, operator === '!=');
}
