import type { AnyValue } from '@opentelemetry/api-logs';
import { type Format, formatToText } from '../formats/format.js';
import { textOf } from '../formats/json-value.js';
import { fromUtf8, utf8 } from '../platform/byte-writer.js';
import { fitUtf8 } from '../record/capture/text.js';
import { TRUNCATED } from '../record/capture/text-capture.js';
import { LogRecord } from '../record/log-record.js';
import { PLAIN_POLICY } from '../record/policy.js';

const MARKER = `...${TRUNCATED}`;
const SHORTEST_VALUE_BYTES = 48;

export { textOf };

/** The size of `text` in UTF-8. */
export function utf8Length(text: string): number {
  return fitUtf8(text, Infinity).bytes;
}

/** `text` in at most `maxBytes` of UTF-8, ending in a marker if it was cut. */
export function cutToBytes(text: string, maxBytes: number): string {
  const start = text.slice(0, maxBytes + 1);
  if (fitUtf8(start, maxBytes).length === text.length) return text;
  return (text.slice(0, fitUtf8(start, maxBytes - MARKER.length).length) + MARKER).slice(0, maxBytes);
}

/** Ever smaller copies of a record: first its longest values are cut, then its last attributes are left out. */
function* smallerCopies(record: LogRecord, maxBytes: number): Generator<LogRecord> {
  const { severityNumber, severityText, eventName, spanContext, time } = record;
  const copy = new LogRecord(record.resource, record.instrumentationScope, PLAIN_POLICY);
  Object.assign(copy, { severityNumber, severityText, eventName, spanContext, time });
  const withText = (value: AnyValue): { value: AnyValue; text: string } => ({ value, text: textOf(value) });
  const body = withText(record.body);
  const fields = Object.entries(record.attributes).map(([key, value]) => [key, withText(value)] as const);
  for (let cap = maxBytes, kept = fields.length; kept >= 0; ) {
    const capped = ({ value, text }: typeof body): AnyValue => {
      const cut = cutToBytes(text, cap);
      return cut === text ? value : cut;
    };
    copy.body = capped(body);
    copy.values = Object.fromEntries(fields.slice(0, kept).map(([key, field]) => [key, capped(field)]));
    copy.droppedAttributesCount = record.droppedAttributesCount + fields.length - kept;
    yield copy;
    if (cap > SHORTEST_VALUE_BYTES) cap = Math.max(Math.floor(cap * 0.75), SHORTEST_VALUE_BYTES);
    else kept = Math.ceil(kept * 0.75) - 1;
  }
}

/** A record's line without the newline, in at most `maxBytes`. Values are cut, so that the line can still be parsed. */
export function lineWithin(maxBytes: number, format: Format, record: LogRecord): Uint8Array {
  const render = (each: LogRecord): Uint8Array => utf8(formatToText(format, each).slice(0, -1));
  let line = render(record);
  if (line.length <= maxBytes) return line;
  for (const copy of smallerCopies(record, maxBytes)) {
    line = render(copy);
    if (line.length <= maxBytes) return line;
  }
  return utf8(cutToBytes(fromUtf8(line), maxBytes));
}
