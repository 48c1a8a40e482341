import { type ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { isAccessLine } from './access-logs.js';
import { type FoundRecord, furtherName } from './entry.js';
import { klogFields } from './klog.js';
import { isOtlp, otlpRecords } from './otlp.js';

const AS_INSIGHTS_WRITES = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}$/;
const WITHOUT_ZONE = /^\d{4}[-/]\d\d[-/]\d\d[T ][\d:.,]{5,20}$/;
const QUARTER_HOUR_MS = 900_000;
const MAX_ZONE_GAP_MS = 26 * 3_600_000;
const MAX_DELAY_MS = 60_000;

/** CloudWatch Logs Insights writes UTC and does not say so, whichever other fields the query chose. */
function withInsightsZone(fields: Fields): Fields {
  const stamp = fields['@timestamp'];
  if (typeof stamp !== 'string') return fields;
  const isInsights = AS_INSIGHTS_WRITES.test(stamp) || ('@message' in fields && WITHOUT_ZONE.test(stamp));
  return isInsights ? { ...fields, '@timestamp': `${stamp.replace(' ', 'T')}Z` } : fields;
}

/** A time without a zone was read as local. The time at which a platform stored the line shows its true zone. */
export function alignZone(record: FoundRecord, stored: number | undefined): void {
  const { time, line = {} } = record;
  if (time === undefined || stored === undefined) return;
  const shift = Math.round((stored - time) / QUARTER_HOUR_MS) * QUARTER_HOUR_MS;
  if (shift === 0 || Math.abs(shift) > MAX_ZONE_GAP_MS || Math.abs(stored - time - shift) > MAX_DELAY_MS) return;
  const isLocal = (value: unknown): boolean =>
    typeof value === 'string' && WITHOUT_ZONE.test(value) && timeOf(value) === time;
  if (Object.values(line).some(isLocal)) record.time = time + shift;
}

/** Where the answers of CloudWatch and Google Cloud have their records. */
const LIST_KEYS = ['events', 'logEvents', 'results', 'entries'];

/** CloudWatch Logs Insights gives a record as a list of `{ field, value }`. */
function fieldsIn(item: unknown): Fields {
  if (!Array.isArray(item)) return isObject(item) ? item : {};
  return Object.fromEntries(item.filter(isObject).map(({ field, value }) => [String(field), value]));
}

function listedRecords(object: Fields, reader: RecordReader): ReadRecord[] | undefined {
  const list = LIST_KEYS.map((key) => object[key]).find(Array.isArray) ?? [];
  const records = list.map((item) => reader.fromFields(fieldsIn(item)));
  return records.length > 0 && records.every((each) => each?.time !== undefined)
    ? (records as ReadRecord[])
    : undefined;
}

/** The records that a JSON object is or holds, if any. */
export function recordsIn(object: Fields, isOwn: boolean, reader: RecordReader): ReadRecord[] | undefined {
  try {
    if (!isOwn && isOtlp(object)) return otlpRecords(object);
    const record = reader.fromFields(object, isOwn);
    return record ? [record] : listedRecords(object, reader);
  } catch {
    // Nested too deeply to walk: the line passes through as text.
    return undefined;
  }
}

const OWN_TIME = /^(?:[\d-]{10}T[\d:.]{12}Z|\d{13})$/;

/** The level of a line that starts as spanlog's do, if that comes from the `levels` option. */
function furtherLevelIn(line: Fields): string | undefined {
  const { time, level } = line;
  if (typeof level !== 'string' || furtherName(level) !== level || typeof time === 'object') return undefined;
  const [first, second] = Object.keys(line);
  return first === 'time' && second === 'level' && OWN_TIME.test(String(time)) ? level : undefined;
}

/** Reads what log files hold besides a logger's JSON and logfmt: klog's text, access logs and other bare events. */
export class FileRecordReader extends RecordReader {
  override fromText(text: string, depth = 0): ReadRecord | undefined {
    const fields = klogFields(text);
    return fields ? this.fromFields(fields, false, depth) : super.fromText(text, depth);
  }

  override fromFields(given: Fields, isOwn = false, depth = 0): ReadRecord | undefined {
    const further = furtherLevelIn(given);
    if (further) return this.withFurtherLevel(given, further, depth);
    const fields = isOwn ? given : withInsightsZone(given);
    const record = super.fromFields(fields, isOwn, depth) ?? this.bareEvent(fields, depth);
    if (record?.origin)
      alignZone(record, timeOf(fields['@timestamp'] ?? fields.timestamp ?? fields.__REALTIME_TIMESTAMP));
    return record;
  }

  private withFurtherLevel(line: Fields, levelName: string, depth: number): FoundRecord {
    const record = super.fromFields({ ...line, level: 'info' }, true, depth) as ReadRecord;
    return { ...record, severity: severityFrom(levelName), levelName, line };
  }

  /** Fields without a level or a message are a record if they have a time, or tell of a request. */
  private bareEvent(fields: Fields, depth: number): ReadRecord | undefined {
    if (LIST_KEYS.some((key) => Array.isArray(fields[key]))) return undefined;
    const record = super.fromFields({ ...fields, msg: '' }, false, depth);
    if (record === undefined || (record.time === undefined && !isAccessLine(fields))) return undefined;
    return { ...record, body: undefined, line: fields };
  }
}
