import { type ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { timeOf } from '../../formats/reading/values.js';
import type { Fields } from '../../record/capture/objects.js';
import { isAccessLine } from './access-logs.js';
import { klogFields } from './klog.js';
import { LIST_KEYS } from './objects.js';
import { alignZone, withInsightsZone } from './zones.js';

/** Reads what log files hold besides a logger's JSON and logfmt: klog's text, access logs and other bare events. */
export class FileRecordReader extends RecordReader {
  override fromText(text: string, depth = 0): ReadRecord | undefined {
    const fields = klogFields(text);
    return fields ? this.fromFields(fields, false, depth) : super.fromText(text, depth);
  }

  override fromFields(given: Fields, isOwn = false, depth = 0): ReadRecord | undefined {
    const fields = isOwn ? given : withInsightsZone(given);
    const record = super.fromFields(fields, isOwn, depth) ?? this.bareEvent(fields, depth);
    if (record?.origin)
      alignZone(record, timeOf(fields['@timestamp'] ?? fields.timestamp ?? fields.__REALTIME_TIMESTAMP));
    return record;
  }

  /** Fields without a level or a message are a record if they have a time, or tell of a request. */
  private bareEvent(fields: Fields, depth: number): ReadRecord | undefined {
    if (LIST_KEYS.some((key) => Array.isArray(fields[key]))) return undefined;
    const record = super.fromFields({ ...fields, msg: '' }, false, depth);
    if (record === undefined || (record.time === undefined && !isAccessLine(fields))) return undefined;
    return { ...record, body: undefined, line: fields };
  }
}
