import { textBy } from '../../formats/function-format.js';
import { refuse } from '../../options/check.js';
import type { LogRecord } from '../../record/log-record.js';
import type { PlainRecord } from '../../record/plain-record.js';
import { Calendar, type Period } from '../calendar.js';
import { NameTemplate, parseTemplate } from '../name-template.js';
import type { Place } from './events.js';

const MAX_NAME_LENGTH = 512;
const MAX_VALUE_LENGTH = 128;
const DEFAULT_STREAM = '{date}/{host}/{pid}';

/** Names of groups and streams. They take the placeholders of file names, such as `{service}` and `{date}`. */
export interface NameOptions {
  /** The log group. */
  group: string;
  /** The log stream, or a function that names it for each record. Default `{date}/{host}/{pid}`. */
  stream?: string | ((record: PlainRecord) => string);
  /** The period that `{date}` stands for. Default `day`. */
  every?: Period;
  /** The IANA zone of `{date}`. Default UTC. */
  timeZone?: string;
}

type Namer = (record: LogRecord) => string;

function makeSafe(value: string): string {
  return value.slice(0, MAX_VALUE_LENGTH).replace(/[^\w./#-]/g, '_');
}

/** A record for which the function gives no name is better off in the default stream than lost. */
function streamsBy(given: (record: PlainRecord) => string, fallback: Namer, failed: (thrown: unknown) => void): Namer {
  const nameOf = textBy(given, 'stream');
  return (record) => {
    try {
      const name = nameOf(record).slice(0, MAX_NAME_LENGTH);
      if (name === '') throw new Error('the stream function returned an empty name');
      return name.replace(/[:*\p{Cc}\p{Cs}]/gu, '_');
    } catch (thrown) {
      failed(thrown);
      return fallback(record);
    }
  };
}

/** Gives each record its group and stream. Throws for a template that CloudWatch would refuse. */
export function placeFinder(options: NameOptions, failed: (thrown: unknown) => void): (record: LogRecord) => Place {
  const { group, stream = DEFAULT_STREAM, every, timeZone } = options;
  const calendar = new Calendar(every, timeZone);
  const template = (option: string, text: string, forbidden: RegExp, rule: string): Namer => {
    const name = `cloudwatchExporter options.${option}`;
    const parts = parseTemplate(text, name);
    const isRefused = parts.some((part) => typeof part === 'string' && part.search(forbidden) >= 0);
    if (isRefused || text.length > MAX_NAME_LENGTH) refuse(name, `must have at most ${MAX_NAME_LENGTH} ${rule}`);
    const names = new NameTemplate(parts, calendar, makeSafe);
    return (record) => names.nameFor(record).slice(0, MAX_NAME_LENGTH);
  };
  const streamText = typeof stream === 'string' ? stream : DEFAULT_STREAM;
  const groupOf = template('group', group, /[^\w./#-]/, 'ASCII letters, digits and characters of "_-/.#"');
  const byTemplate = template('stream', streamText, /[:*]/, 'characters, and no ":" or "*"');
  const streamOf = typeof stream === 'string' ? byTemplate : streamsBy(stream, byTemplate, failed);
  if (every !== undefined && !(typeof stream === 'string' ? group + stream : group).includes('{date}'))
    refuse('cloudwatchExporter options.every', 'needs {date} in the group or the stream');
  return (record) => ({ logGroupName: groupOf(record), logStreamName: streamOf(record) });
}
