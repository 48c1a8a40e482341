// The interfaces of OTel's logs SDK, declared here so that spanlog's types need no SDK package and fit both of its
// generations. Their methods are compared loosely by TypeScript, which is what lets either generation's objects pass.
import type { Attributes, Context, HrTime, SpanContext } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';

/** An OTel `Resource`: the service that a record comes from. */
export interface Resource {
  readonly attributes: Attributes;
  readonly schemaUrl?: string;
  readonly asyncAttributesPending?: boolean;
  waitForAsyncAttributes?(): Promise<void>;
  merge(other: Resource | null): Resource;
  getRawAttributes(): [string, Attributes[string] | Promise<Attributes[string]>][];
}

/** The instrumentation scope: the logger's name, and what a library said about itself. */
export interface InstrumentationScope {
  readonly name: string;
  readonly version?: string;
  readonly schemaUrl?: string;
  readonly attributes?: AnyValueMap;
  readonly droppedAttributesCount?: number;
}

/** A record as an OTel exporter gets it. */
export interface ReadableLogRecord {
  readonly hrTime: HrTime;
  readonly hrTimeObserved: HrTime;
  readonly spanContext?: SpanContext;
  readonly severityText?: string;
  readonly severityNumber?: number;
  readonly body?: AnyValue;
  readonly eventName?: string;
  readonly resource: Resource;
  readonly instrumentationScope: InstrumentationScope;
  readonly attributes: AnyValueMap;
  readonly droppedAttributesCount: number;
}

/** A record as an OTel processor gets it. */
export interface ReadWriteLogRecord extends ReadableLogRecord {
  hrTime: HrTime;
  hrTimeObserved: HrTime;
  spanContext?: SpanContext;
  severityText?: string;
  severityNumber?: number;
  body?: AnyValue;
  eventName?: string;
  droppedAttributesCount: number;
  setAttribute(key: string, value?: unknown): ReadWriteLogRecord;
  setAttributes(attributes: Readonly<Record<string, unknown>>): ReadWriteLogRecord;
  setBody(body: unknown): ReadWriteLogRecord;
  setEventName(eventName: string): ReadWriteLogRecord;
  setSeverityNumber(severityNumber: number): ReadWriteLogRecord;
  setSeverityText(severityText: string): ReadWriteLogRecord;
}

/** An OTel exporter. A `code` of 0 is success. */
export interface LogRecordExporter {
  export(records: ReadableLogRecord[], done: (result: { code: number; error?: Error }) => void): void;
  shutdown(): Promise<void>;
  forceFlush?(): Promise<void>;
}

/** What a processor is told of a record that has not been made yet. */
export interface EnabledQuery {
  context: Context;
  instrumentationScope: InstrumentationScope;
  severityNumber?: number;
  eventName?: string;
}

/** An OTel processor. */
export interface LogRecordProcessor {
  /** Whether it has a use for such a record. Without the method it has. */
  enabled?(query: EnabledQuery): boolean;
  onEmit(record: ReadWriteLogRecord, context?: Context): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}
