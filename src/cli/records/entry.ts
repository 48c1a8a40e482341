import { envelopeOf } from '../../formats/envelope.js';
import { type Fields, setField } from '../../record/capture/objects.js';
import type { LevelName } from '../../record/levels.js';

/** A record from any of the formats that the command reads. */
export interface ReadRecord {
  /** Epoch milliseconds. */
  time: number | undefined;
  level: LevelName;
  severity: number;
  service: string | undefined;
  logger: string | undefined;
  body: unknown;
  eventName: string | undefined;
  traceId: string | undefined;
  spanId: string | undefined;
  traceFlags: string | undefined;
  droppedAttributes: number | undefined;
  attributes: Fields;
  /** Attributes that are the same on every line, and that people need not see. */
  routineKeys?: readonly string[];
  /** The fields as its line has them. Absent for OTLP. */
  line?: Fields;
  /** Whether spanlog wrote the line. */
  isOwn?: boolean;
  /** Whether `service` is the container named before the line. */
  isNamedByPrefix?: boolean;
}

/** One record, or one line that is none. */
export interface Entry {
  readonly record: ReadRecord | undefined;
  /** The line that it was read from. */
  readonly text: string;
  /** Its own time, or else that of the last record before it; -Infinity if there was none. */
  readonly time: number;
  /** The file that it came from. */
  readonly source: string;
}

const ISO_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/;
/** The end of the year 9999. */
const LAST_TIME = 253_402_300_799_999;
const { attributeName } = envelopeOf();

/** `Date.parse` takes 31 February for a day in March. */
function isRealDay(iso: string): boolean {
  const day = Number(iso.slice(8, 10));
  return day <= 28 || new Date(iso.slice(0, 10)).getUTCDate() === day;
}

/** Epoch milliseconds from ISO text, or from a count of seconds, milliseconds, microseconds or nanoseconds. */
export function timeOf(value: unknown): number | undefined {
  let time = NaN;
  if (typeof value === 'string' && ISO_TIME.test(value)) time = isRealDay(value) ? Date.parse(value) : NaN;
  else if (typeof value === 'string' && /^\d{16,19}$/.test(value))
    time = Number(value.slice(0, value.length > 17 ? -6 : -3));
  else if (typeof value === 'number' || (typeof value === 'string' && /^\d{9,15}(\.\d+)?$/.test(value))) {
    time = Number(value);
    // A smaller number is a duration.
    time =
      time < 1e8 ? NaN : time < 1e11 ? Math.round(time * 1e3) : time < 1e14 ? time : time / (time < 1e17 ? 1e3 : 1e6);
  }
  return time >= 0 && time <= LAST_TIME ? Math.floor(time) : undefined;
}

/** A record as the fields of a spanlog JSON line. A line that is one already keeps its own. */
export function fieldsOf(record: ReadRecord): Fields {
  const { line, service } = record;
  if (line && record.isOwn)
    return record.isNamedByPrefix ? { time: line.time, level: line.level, service, ...line } : line;
  return standardFieldsOf(record);
}

/** A record's fields under the names of format 1, whatever its line calls them. */
export function standardFieldsOf(record: ReadRecord): Fields {
  const fields: Fields = {
    time: record.time === undefined ? undefined : new Date(record.time).toISOString(),
    level: record.level,
    service: record.service,
    logger: record.logger,
    msg: record.body,
    event_name: record.eventName,
    trace_id: record.traceId,
    span_id: record.spanId,
    trace_flags: record.traceFlags,
  };
  for (const key of Object.keys(record.attributes)) setField(fields, attributeName(key), record.attributes[key]);
  fields.dropped_attributes = record.droppedAttributes;
  return fields;
}
