import { ownString } from '../platform/own-string.js';
import type { LogRecord } from './log-record.js';

/** Gives a record that will be held its own copy of each of the caller's strings. Attributes are copies already. */
export function ownStrings(record: LogRecord): LogRecord {
  record.body = ownString(record.body);
  record.template = ownString(record.template);
  record.eventName = ownString(record.eventName);
  record.severityText = ownString(record.severityText);
  const { spanContext: ids } = record;
  // The ids of a trace that spanlog began are its own, and their class says how it was sampled.
  if (ids?.constructor === Object)
    record.spanContext = { ...ids, traceId: ownString(ids.traceId), spanId: ownString(ids.spanId) };
  return record;
}
