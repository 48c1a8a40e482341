import { type HrTime, isSpanContextValid, type TimeInput } from '@opentelemetry/api';
import { type Capture, capturing } from './capture/capture.js';
import { addFingerprint } from './errors/exception.js';
import { isLogRecord, LogRecord } from './log-record.js';
import type { ReadableLogRecord } from './otel-types.js';
import { DEFAULT_LIMITS, Policy } from './policy.js';

/** OTLP times are nanoseconds in 64 bits; receivers read them as signed. */
const LAST_SECOND = 9_223_372_035;

/** The provider that made a record has applied its own count limit. */
const ADOPTION_POLICY: Policy = /* @__PURE__ */ new Policy({ ...DEFAULT_LIMITS, attributeCount: Infinity });

/** A time as OTel's APIs take it; undefined if it is invalid or outside what OTLP can carry. */
export function validHrTime(time: TimeInput | undefined): HrTime | undefined {
  if (!Array.isArray(time) && typeof time !== 'number' && typeof time?.getTime !== 'function') return undefined;
  if (Array.isArray(time)) {
    const [seconds, nanos] = time;
    const isValid = Number.isInteger(seconds) && seconds >= 0 && seconds <= LAST_SECOND && nanos >= 0 && nanos < 1e9;
    return isValid ? [seconds, Math.floor(nanos)] : undefined;
  }
  // A number too small to be a date is a reading of performance.now().
  const isElapsed = typeof time === 'number' && time >= 0 && time < performance.timeOrigin / 2;
  const epochMs = isElapsed ? performance.timeOrigin + time : Number(time);
  return validHrTime([Math.floor(epochMs / 1000), Math.min(Math.round((epochMs % 1000) * 1e6), 1e9 - 1)]);
}

/** What records from outside have besides values. */
export interface Header {
  severityNumber?: number;
  severityText?: string;
  eventName?: string;
  timestamp?: TimeInput;
  observedTimestamp?: TimeInput;
}

/** Copies the valid parts of `header`: one bad time or severity would fail a whole OTLP batch. */
export function copyHeader(record: LogRecord, capture: Capture, header: Header): void {
  const { severityNumber: severity, severityText, eventName } = header;
  if (Number.isInteger(severity) && Number(severity) >= 0 && Number(severity) <= 24) record.severityNumber = severity;
  if (typeof severityText === 'string') record.severityText = capture.text(severityText, '', 256);
  if (typeof eventName === 'string' && eventName !== '') record.eventName = capture.text(eventName, '', 256);
  const time = validHrTime(header.timestamp);
  const observed = validHrTime(header.observedTimestamp);
  if (observed) record.hrTimeObserved = observed;
  if (time) record.hrTime = time;
}

/** A record from any OTel provider as one of ours, so that formats and queues can trust its values. */
export function adoptRecord(source: ReadableLogRecord): LogRecord {
  if (isLogRecord(source)) return source;
  const record = new LogRecord(source.resource, source.instrumentationScope, ADOPTION_POLICY);
  const { severityNumber, severityText, eventName, hrTime, hrTimeObserved, spanContext } = source;
  if (spanContext && isSpanContextValid(spanContext)) record.spanContext = spanContext;
  record.droppedAttributesCount = source.droppedAttributesCount || 0;
  capturing(ADOPTION_POLICY, (capture) => {
    copyHeader(record, capture, {
      severityNumber,
      severityText,
      eventName,
      timestamp: hrTime,
      observedTimestamp: hrTimeObserved,
    });
    record.body = capture.body(source.body);
    capture.attributes(source.attributes);
    addFingerprint(capture, source.attributes);
    record.finish(capture).hold().settle();
  });
  return record;
}
