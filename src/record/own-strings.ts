import { ownString } from '../platform/own-string.js';
import type { LogRecord } from './log-record.js';

/** Gives a record that will be held its own copy of each of the caller's strings. Attributes are copies already. */
export function ownStrings(record: LogRecord): LogRecord {
  record.body = ownString(record.body);
  record.template = ownString(record.template);
  record.eventName = ownString(record.eventName);
  record.severityText = ownString(record.severityText);
  return record;
}
