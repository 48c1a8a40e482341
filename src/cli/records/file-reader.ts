import { type ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { severityFrom, timeOf } from '../../formats/reading/values.js';
import type { Fields } from '../../record/capture/objects.js';
import { isAccessLine } from './access-logs.js';
import { type FoundRecord, furtherName } from './entry.js';
import { klogFields } from './klog.js';
import { LIST_KEYS } from './objects.js';
import { alignZone, withInsightsZone } from './zones.js';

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
