import { refuse } from '../options/check.js';
import { millisecondsOf } from '../options/quantities.js';
import { wildcard } from '../options/wildcard.js';
import type { Fields } from '../record/capture/objects.js';
import { attributeAt } from '../record/level-rules.js';
import { requireSeverity } from '../record/levels.js';
import { type Entry, standardFieldsOf, timeOf } from './records/entry.js';

/** Whether an entry is wanted. */
export type Filter = (entry: Entry) => boolean;

function byLevel(level: string): Filter {
  const lowest = requireSeverity(level, '--level');
  // A crash's last words are plain text, and have no level to be judged by.
  return ({ record }) => record === undefined || record.severity >= lowest;
}

function bySince(when: string): Filter {
  const age = millisecondsOf(when);
  const midnight = /^\d{4}-\d\d-\d\d$/.test(when) ? 'T00:00' : '';
  const since = age >= 0 ? Date.now() - age : /^\d{4}-/.test(when) ? timeOf(when + midnight) : undefined;
  if (since === undefined) refuse('--since', 'must be an age such as 15m, or a time such as 2026-03-14T09:00Z');
  return ({ time }) => time >= since;
}

function byTrace(typed: string): Filter {
  const id = typed.toLowerCase();
  if (!/^[\da-f]{1,32}$/.test(id)) refuse('--trace', 'must be a trace id, or its start, in hex digits');
  return ({ record, text }) => (record ? record.traceId?.toLowerCase().startsWith(id) === true : text.includes(id));
}

function byField(condition: string): Filter {
  const [, key, not, pattern = ''] = /^([^=]+?)(!?)=(.*)$/s.exec(condition) ?? [];
  if (key === undefined) refuse('--where', 'must be KEY=VALUE or KEY!=VALUE');
  const fits = wildcard(pattern);
  const holds = (value: unknown): boolean =>
    typeof value === 'object' && value !== null ? pattern === '*' : value !== undefined && fits(String(value));
  const isIn = (fields: Fields | undefined): boolean => {
    const value = fields && attributeAt(fields, key);
    return holds(value) || (Array.isArray(value) && value.some(holds));
  };
  return ({ record }) => {
    if (record === undefined) return false;
    // A field answers to the name on its line, and to spanlog's name for it.
    return (isIn(record.line) || isIn(standardFieldsOf(record))) !== (not === '!');
  };
}

/** The filter that the options describe. Throws if one is wrong. */
export function filterOf(options: { level?: string; since?: string; trace?: string; where?: string[] }): Filter {
  const { level, since, trace, where = [] } = options;
  const filters: Filter[] = [];
  if (level !== undefined) filters.push(byLevel(level));
  if (since !== undefined) filters.push(bySince(since));
  if (trace !== undefined) filters.push(byTrace(trace));
  filters.push(...where.map(byField));
  return (entry) => filters.every((filter) => filter(entry));
}
