import { timeOf } from '../formats/reading/values.js';
import { refuse } from '../options/check.js';
import { millisecondsOf } from '../options/quantities.js';
import { wildcard } from '../options/wildcard.js';
import type { Fields } from '../record/capture/objects.js';
import { attributeAt } from '../record/level-rules.js';
import { requireSeverity, SEVERITY } from '../record/levels.js';
import { type Entry, type FoundRecord, standardFieldsOf } from './records/entry.js';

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
  const { attributes } = record;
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

function bySince(when: string): Filter {
  const age = millisecondsOf(when);
  const midnight = /^\d{4}-\d\d-\d\d$/.test(when) ? 'T00:00' : '';
  const since = age >= 0 ? Date.now() - age : /^\d{4}-/.test(when) ? timeOf(when + midnight) : undefined;
  if (since === undefined) refuse('--since', 'must be an age such as 15m, or a time such as 2026-03-14T09:00Z');
  return {
    passes: ({ time }) => time >= since,
    canJudge: ({ record, time }) => (record ? record.time !== undefined : time > -Infinity),
    doubtAbout: (record) =>
      `--since found no time in this record. All such go by the last time before them, or are left out. ${hint(record, /time|date|^ts$|when/i, 'time')}`,
    foundNothing: '--since found no line with a time that it can read, and so left out all',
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

function byField(condition: string): Filter {
  const [, key, not, pattern = ''] = /^([^=]+?)(!?)=(.*)$/s.exec(condition) ?? [];
  if (key === undefined) refuse('--where', 'must be KEY=VALUE or KEY!=VALUE');
  const fits = wildcard(pattern);
  const isMatch = (value: unknown): boolean =>
    typeof value === 'object' && value !== null ? pattern === '*' : value !== undefined && fits(String(value));
  const holds = (value: unknown): boolean => isMatch(value) || (Array.isArray(value) && value.some(isMatch));
  // A field answers to the name on its line, and to spanlog's name for it.
  const hasValue = (record: FoundRecord, passes: (value: unknown) => boolean): boolean => {
    const isIn = (fields: Fields | undefined): boolean => passes(attributeAt(fields, key));
    return isIn(record.line) || isIn(standardFieldsOf(record)) || (key === 'message' && passes(record.body));
  };
  return {
    passes: ({ record }) => record !== undefined && hasValue(record, holds) !== (not === '!'),
    canJudge: ({ record }) => record !== undefined && hasValue(record, (value) => value !== undefined),
    foundNothing: `--where found no record with the field "${key}"`,
  };
}

/** The filters that the options describe. Throws if one is wrong. */
export function filtersOf(options: { level?: string; since?: string; trace?: string; where?: string[] }): Filter[] {
  const { level, since, trace, where = [] } = options;
  const filters: Filter[] = [];
  if (level !== undefined) filters.push(byLevel(level));
  if (since !== undefined) filters.push(bySince(since));
  if (trace !== undefined) filters.push(byTrace(trace));
  return filters.concat(where.map(byField));
}
