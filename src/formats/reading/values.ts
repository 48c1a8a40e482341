import { SEVERITY, SILENT, severityOf } from '../../record/levels.js';
import { withoutColors } from '../format.js';
import { type LoggerRow, loggerRows } from './loggers.js';

/** The year comes first: a date such as `01/02/2026` could be read in two ways, and is not guessed at. */
const DATE_AND_TIME = /^\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d/;
/** As HTTP, `Date`'s own text and access logs have it: `14 Mar 2026 09:00`, `Mar 14 2026 09:00`, `14/Mar/2026:09:00`. */
const WITH_MONTH_NAME = /^(?:[A-Z][a-z]{2},? )?(?:\d\d?[ /][A-Z][a-z]{2}[ /]|[A-Z][a-z]{2} \d\d?,? )\d{4}[ :]\d\d:\d\d/;
/** The end of the year 9999. */
const LAST_TIME = 253_402_300_799_999;

let levelNames: Map<string, number> | undefined;

function namedSeverity(name: string): number | undefined {
  levelNames ??= new Map(
    Object.values(loggerRows()).flatMap(({ levels = {} }) =>
      Object.entries(levels).flatMap(([level, names]) =>
        names.split(' ').map((each) => [each, severityOf(level) as number] as const),
      ),
    ),
  );
  // slog writes the steps between its levels as ERROR+2, and OTel as ERROR3.
  const bare = withoutColors(name)
    .trim()
    .toLowerCase()
    .replace(/[+-]?\d\d?$/, '');
  return severityOf(bare) ?? levelNames.get(bare);
}

/** The severity that any logger's level name stands for, or a number on the scale `numbers`. */
export function severityFrom(level: unknown, numbers: LoggerRow['numbers'] = {}): number | undefined {
  if (typeof level === 'number' || (typeof level === 'string' && /^\d{1,3}$/.test(level))) {
    let name = numbers[Number(level)];
    if (name === undefined) for (const lowest in numbers) if (Number(lowest) <= Number(level)) name = numbers[lowest];
    return name ? SEVERITY[name] : undefined;
  }
  if (typeof level !== 'string' || level.length > 40) return undefined;
  const severity = severityOf(level) ?? namedSeverity(level);
  return severity === SILENT ? undefined : severity;
}

function parsedDate(text: string): number {
  // Python puts a comma before the milliseconds, and Go slashes in the date and a zone's name after its offset.
  const iso = text.endsWith('Z')
    ? text.replace(',', '.')
    : text
        .replaceAll('/', '-')
        .replace(',', '.')
        .replace(/(?<=[+-]\d{4}) [A-Z].*/, '');
  const day = Number(iso.slice(8, 10));
  // `Date.parse` takes 31 February for a day in March.
  return day <= 28 || new Date(iso.slice(0, 10)).getUTCDate() === day ? Date.parse(iso) : NaN;
}

function countedTime(count: number): number {
  // A smaller number is a duration.
  if (count < 1e8) return NaN;
  return count < 1e11 ? Math.round(count * 1e3) : count < 1e14 ? count : count / (count < 1e17 ? 1e3 : 1e6);
}

/** Epoch milliseconds from a date that can be read in one way only, or from a count of seconds or smaller units. */
export function timeOf(value: unknown): number | undefined {
  let time = NaN;
  if (typeof value === 'number') time = countedTime(value);
  else if (value instanceof Date) time = value.getTime();
  else if (typeof value === 'object' && value !== null) {
    const { seconds, nanos = 0 } = value as { seconds?: unknown; nanos?: unknown };
    if (typeof nanos === 'number' && typeof seconds !== 'object') time = countedTime(Number(seconds) + nanos / 1e9);
  } else if (typeof value !== 'string' || value.length > 80) return undefined;
  else if (DATE_AND_TIME.test(value)) time = parsedDate(value);
  else if (WITH_MONTH_NAME.test(value)) time = Date.parse(value.replace(/(?<=\d{4}):/, ' '));
  else if (/^\d{16,19}$/.test(value)) time = Number(value.slice(0, value.length > 17 ? -6 : -3));
  else if (/^\d{9,15}(\.\d+)?$/.test(value)) time = countedTime(Number(value));
  return time >= 0 && time <= LAST_TIME ? Math.floor(time) : undefined;
}
