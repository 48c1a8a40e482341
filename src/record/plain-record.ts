import { copyOf } from './capture/objects.js';
import { furtherLevelOf, type LevelName, levelOf } from './levels.js';
import type { ReadableLogRecord } from './otel-types.js';

/** A record as plain data: what a function in `exporters`, `processors` or `format` gets. It is already redacted. */
export interface PlainRecord {
  readonly time: Date;
  readonly level: LevelName;
  /** The name of a level of the `levels` option. `level` is then the built-in one of its range. */
  readonly levelName?: string;
  /** An event's name. */
  readonly event?: string;
  /** The logger's name; empty for the root logger. */
  readonly logger: string;
  /** Empty if there is none. A structured body from an OTel logs API is given as JSON. */
  message: string;
  attributes: Record<string, unknown>;
  readonly traceId?: string;
  readonly spanId?: string;
  /** Present only if the trace is not sampled. */
  readonly sampled?: false;
  /** The resource's attributes, such as `service.name`. */
  readonly resource: Readonly<Record<string, unknown>>;
}

/** The names that only some records have. */
export function namesOf(record: ReadableLogRecord): Pick<PlainRecord, 'levelName' | 'event'> {
  const [levelName, event] = [furtherLevelOf(record.severityNumber, record.severityText), record.eventName];
  return { ...(levelName && { levelName }), ...(event && { event }) };
}

/** A copy, so that what a function does to it reaches no other output. */
export function toPlainRecord(record: ReadableLogRecord): PlainRecord {
  const { hrTime, body, spanContext } = record;
  return {
    time: new Date(hrTime[0] * 1000 + Math.floor(hrTime[1] / 1e6)),
    level: levelOf(record.severityNumber, record.severityText),
    ...namesOf(record),
    logger: record.instrumentationScope.name,
    message: typeof body === 'string' ? body : (JSON.stringify(body) ?? ''),
    attributes: copyOf(record.attributes),
    ...(spanContext && { traceId: spanContext.traceId, spanId: spanContext.spanId }),
    ...(spanContext && (spanContext.traceFlags & 1) === 0 && { sampled: false }),
    resource: { ...record.resource.attributes },
  };
}
