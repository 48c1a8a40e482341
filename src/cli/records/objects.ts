import type { ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { isOtlp, otlpRecords } from './otlp.js';

/** Where the answers of CloudWatch and Google Cloud have their records. */
export const LIST_KEYS = ['events', 'logEvents', 'results', 'entries'];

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
