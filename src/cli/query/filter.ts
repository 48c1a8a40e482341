import { refuse } from '../../options/check.js';
import { millisecondsOf } from '../../options/quantities.js';
import { requireSeverity, SEVERITY } from '../../record/levels.js';
import type { Entry, FoundRecord } from '../records/entry.js';
import { conditionOf, momentOf } from './condition.js';

const MAX_SEARCH_DEPTH = 64;

/** The options that choose records, as `parseArgs` takes them. */
export const FILTER_OPTIONS = {
  level: { type: 'string', short: 'l' },
  since: { type: 'string', short: 's' },
  until: { type: 'string' },
  trace: { type: 'string', short: 't' },
  where: { type: 'string', short: 'w', multiple: true },
  grep: { type: 'string', multiple: true },
} as const;

/** The values of the options that choose records, as they were typed. */
export interface FilterOptions {
  level?: string | undefined;
  since?: string | undefined;
  until?: string | undefined;
  trace?: string | undefined;
  where?: string[] | undefined;
  grep?: string[] | undefined;
  /** Like `grep`, but never taken for regular expressions. */
  words?: string[] | undefined;
}

/** One of the options that choose records. */
export interface Filter {
  passes(entry: Entry): boolean;
  /** Whether the entry has what the filter goes by. */
  canJudge(entry: Entry): boolean;
  /** What to say of a record that it cannot judge, or of JSON that is no record. Absent where such records are usual. */
  doubtAbout?(record: FoundRecord | undefined): string;
  /** What to say of inputs in which it could judge nothing. */
  readonly foundNothing: string;
}

/** Names the field that probably holds what was not understood, or else the way to name it. */
function hint(record: FoundRecord | undefined, likelyKey: RegExp, part: string): string {
  if (record === undefined) return 'It is broken JSON, or has no known level or message; see --key';
  const { attributes, levelName } = record;
  if (levelName && part === 'level')
    return `A line does not say how severe "${levelName}" is; try --where level=${levelName}`;
  const key = Object.keys(attributes).find((each) => likelyKey.test(each) && typeof attributes[each] !== 'object');
  if (key === undefined) return `If another field has it, add --key ${part}=FIELD`;
  const field = `${key} is ${JSON.stringify(attributes[key])}`.slice(0, 100);
  return `Its ${field}, which is not understood; --key ${part}=FIELD names the field to read`;
}

function byLevel(level: string): Filter {
  const lowest = requireSeverity(level, '--level');
  return {
    // A crash's last words are plain text, and have no level to be judged by.
    passes: ({ record }) => record === undefined || (record.severity ?? SEVERITY.info) >= lowest,
    canJudge: ({ record }) => record?.severity !== undefined,
    doubtAbout: (record) =>
      `--level found no level in this record, and ${record ? 'takes all such for info' : 'lets it pass'}. ${hint(record, /level|lvl|sev|prio/i, 'level')}`,
    foundNothing: '--level found no record with a level, and lets plain text pass',
  };
}

function byTime(option: '--since' | '--until', when: string): Filter {
  const age = millisecondsOf(when);
  const bound = age >= 0 ? Date.now() - age : momentOf(when, option === '--since' ? '00:00' : '23:59:59.999');
  if (bound === undefined) refuse(option, 'must be an age such as 15m, or a time such as 2026-03-14T09:00Z');
  return {
    passes: ({ time }) => (option === '--since' ? time >= bound : time > -Infinity && Math.floor(time) <= bound),
    canJudge: ({ record, time }) => (record ? record.time !== undefined : time > -Infinity),
    doubtAbout: (record) =>
      `${option} found no time in this record. All such go by the last time before them, or are left out. ${hint(record, /time|date|^ts$|when/i, 'time')}`,
    foundNothing: `${option} found no line with a time that it can read, and so left out all`,
  };
}

function byTrace(typed: string): Filter {
  const id = typed.toLowerCase();
  if (!/^[\da-f]{1,32}$/.test(id)) refuse('--trace', 'must be a trace id, or its start, in hex digits');
  return {
    passes: ({ record, text }) => (record ? record.traceId?.toLowerCase().startsWith(id) === true : text.includes(id)),
    canJudge: ({ record, text }) => (record ? record.traceId !== undefined : text.includes(id)),
    foundNothing: '--trace found no record with a trace id. If another field has it, add --key trace_id=FIELD',
  };
}

function byField(text: string): Filter {
  const { holds, appliesTo, subject } = conditionOf(text);
  return {
    passes: ({ record }) => record !== undefined && holds(record),
    canJudge: ({ record }) => record !== undefined && appliesTo(record),
    foundNothing: `--where found no record with ${subject}`,
  };
}

/** A pattern that finds `text` as it stands and, if `mayBePattern`, also what it matches as a regular expression. */
function searchFor(text: string, mayBePattern: boolean): RegExp {
  const literal = text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  try {
    return new RegExp(mayBePattern ? `${new RegExp(text).source}|${literal}` : literal, 'i');
  } catch {
    return new RegExp(literal, 'i');
  }
}

function byText(pattern: RegExp): Filter {
  const isIn = (value: unknown, depth: number): boolean =>
    typeof value === 'object' && value !== null
      ? depth < MAX_SEARCH_DEPTH && Object.values(value).some((item) => isIn(item, depth + 1))
      : value !== undefined && pattern.test(String(value));
  return {
    passes({ record, text }) {
      if (record === undefined) return pattern.test(text);
      const { body, eventName, service, logger, traceId, spanId, attributes } = record;
      return isIn([body, eventName, service, logger, traceId, spanId, attributes], 0);
    },
    canJudge: () => true,
    foundNothing: '--grep found nothing to search',
  };
}

/** The filters that the options describe. An age counts back from this call. Throws a TypeError if one is wrong. */
export function filtersOf({ level, since, until, trace, where = [], grep = [], words = [] }: FilterOptions): Filter[] {
  const filters: Filter[] = [];
  if (level !== undefined) filters.push(byLevel(level));
  if (since !== undefined) filters.push(byTime('--since', since));
  if (until !== undefined) filters.push(byTime('--until', until));
  if (trace !== undefined) filters.push(byTrace(trace));
  const searches = [...grep.map((text) => searchFor(text, true)), ...words.map((text) => searchFor(text, false))];
  return filters.concat(where.map(byField), searches.map(byText));
}

/** Whether every filter lets the entry pass. */
export function passesAll(filters: readonly Filter[], entry: Entry): boolean {
  return filters.every((filter) => filter.passes(entry));
}
