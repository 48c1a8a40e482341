import type { HrTime, SpanContext } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { sharedState } from '../platform/shared-state.js';
import { Capture } from './capture/capture.js';
import { setField } from './capture/objects.js';
import type { Finding } from './capture/text-capture.js';
import { effectiveSeverity } from './levels.js';
import type { ReadableLogRecord, Resource, Scope } from './otel-types.js';
import type { Policy } from './policy.js';
import type { Snapshot } from './snapshot.js';

export type { Resource, Scope };

/** The millisecond of the latest record, and how many came before it in that millisecond. */
const latest = sharedState('latest record', () => ({ time: 0, turn: 0 }));

/**
 * Backends sort by time alone, so the records of one millisecond are set apart: by a microsecond, which most
 * backends keep, and by a nanosecond once those run short.
 */
function hrTimeOf(epochMs: number, turn: number): HrTime {
  const seconds = Math.floor(epochMs / 1000);
  const nanos = turn < 950 ? turn * 1000 : Math.min(949_050 + turn, 999_999);
  return [seconds, Math.round((epochMs - seconds * 1000) * 1e6) + nanos];
}

function overlap(upper: Snapshot | undefined, lower: Snapshot | undefined): boolean {
  if (upper === undefined || lower === undefined) return false;
  for (const key of upper.keys) for (const other of lower.keys) if (key === other) return true;
  return false;
}

/**
 * A record on spanlog's pipeline. It implements the SDK's `ReadWriteLogRecord`, but leaves its attributes
 * in their snapshots until somebody asks for `attributes`.
 */
export class LogRecord implements ReadableLogRecord {
  severityNumber: number | undefined = undefined;
  severityText: string | undefined = undefined;
  body: AnyValue = undefined;
  eventName: string | undefined = undefined;
  spanContext: SpanContext | undefined = undefined;
  droppedAttributesCount = 0;
  /** Epoch milliseconds. */
  time: number;
  /** The attributes of the call, of the logger and of the context. */
  own: Snapshot | undefined = undefined;
  bound: Snapshot | undefined = undefined;
  ambient: Snapshot | undefined = undefined;
  /** While this is unset, the three snapshots share no key and together are the attributes. */
  merged: AnyValueMap | undefined = undefined;
  /** Roughly the bytes of content. */
  size = 0;
  truncated = false;
  findings: readonly Finding[] | undefined = undefined;
  /** `file:line` of the call, if there are findings. */
  declare place?: string;
  /** The message before `%s` and `%d` were filled, if they were; redacted. */
  template: string | undefined = undefined;
  private readonly turn: number;
  private exactTime: HrTime | undefined = undefined;
  private exactObservedTime: HrTime | undefined = undefined;

  constructor(
    public resource: Resource,
    readonly instrumentationScope: Scope,
    private readonly policy: Policy,
  ) {
    const time = Date.now();
    this.time = time;
    this.turn = time === latest.time ? latest.turn + 1 : 0;
    latest.turn = this.turn;
    if (this.turn === 0) latest.time = time;
  }

  /** From 1 to 24, even if the record came without a severity number. */
  get severity(): number {
    return effectiveSeverity(this.severityNumber, this.severityText);
  }

  get hrTime(): HrTime {
    this.exactTime ??= hrTimeOf(this.time, this.turn);
    return this.exactTime;
  }

  set hrTime(time: HrTime) {
    this.exactObservedTime ??= this.hrTime;
    this.exactTime = time;
    this.time = time[0] * 1000 + Math.floor(time[1] / 1e6);
  }

  get hrTimeObserved(): HrTime {
    return this.exactObservedTime ?? this.hrTime;
  }

  set hrTimeObserved(time: HrTime) {
    this.exactObservedTime = time;
  }

  get attributes(): AnyValueMap {
    this.merged ??= this.merge();
    return this.merged;
  }

  /** For whoever holds a record for long: until then, its snapshots keep their whole slabs alive. */
  detach(): this {
    this.merged ??= this.merge();
    return this;
  }

  /** Takes over what `capture` holds. The record is complete after this. */
  finish(capture: Capture): this {
    const { bound, ambient } = this;
    const own = capture.finish();
    this.own = own;
    this.size = capture.size;
    this.truncated = capture.truncated;
    this.findings = capture.findings;
    if (own !== undefined) this.droppedAttributesCount += own.dropped;
    if (bound === undefined && ambient === undefined) return this;
    const count = (own?.keys.length ?? 0) + this.inherit(bound) + this.inherit(ambient);
    if (
      overlap(own, bound) ||
      overlap(own, ambient) ||
      overlap(bound, ambient) ||
      count > this.policy.limits.attributeCount
    ) {
      this.merged = this.merge();
    }
    return this;
  }

  /** Values set by a processor are captured and redacted like any others. */
  setAttribute(key: string, value?: unknown): this {
    const { attributes } = this;
    if (!Object.hasOwn(attributes, key) && Object.keys(attributes).length >= this.policy.limits.attributeCount) {
      this.droppedAttributesCount++;
      return this;
    }
    const capture = new Capture(this.policy);
    capture.attribute(key, value);
    const added = Object.entries(capture.finish()?.attributes ?? {});
    if (added.length === 0) delete attributes[key];
    for (const [name, captured] of added) setField(attributes, name, captured);
    this.size += capture.size;
    return this;
  }

  setAttributes(attributes: Readonly<Record<string, unknown>>): this {
    for (const [key, value] of Object.entries(attributes)) this.setAttribute(key, value);
    return this;
  }

  setBody(body: unknown): this {
    this.body = captureBody(new Capture(this.policy), body);
    return this;
  }

  setEventName(eventName: string): this {
    this.eventName = eventName;
    return this;
  }

  setSeverityNumber(severityNumber: number): this {
    this.severityNumber = severityNumber;
    return this;
  }

  setSeverityText(severityText: string): this {
    this.severityText = severityText;
    return this;
  }

  /** The record as plain data, for code that spreads, compares or serialises it. */
  toJSON(): ReadableLogRecord {
    return {
      hrTime: this.hrTime,
      hrTimeObserved: this.hrTimeObserved,
      spanContext: this.spanContext,
      severityText: this.severityText,
      severityNumber: this.severityNumber,
      body: this.body,
      eventName: this.eventName,
      resource: this.resource,
      instrumentationScope: this.instrumentationScope,
      attributes: this.attributes,
      droppedAttributesCount: this.droppedAttributesCount,
    };
  }

  private inherit(layer: Snapshot | undefined): number {
    if (layer === undefined) return 0;
    this.size += layer.size;
    this.truncated ||= layer.truncated;
    this.droppedAttributesCount += layer.dropped;
    return layer.keys.length;
  }

  /** On one key the call beats the child, which beats the context. Past the count limit the context goes first. */
  private merge(): AnyValueMap {
    const { bound, ambient } = this;
    const own = this.own?.attributes ?? {};
    if (bound === undefined && ambient === undefined) return own;
    const merged: AnyValueMap = {};
    for (const source of [ambient?.attributes, bound?.attributes, own]) {
      for (const key of Object.keys(source ?? {})) setField(merged, key, source?.[key]);
    }
    const keys = Object.keys(merged);
    const excess = keys.length - this.policy.limits.attributeCount;
    if (excess > 0) {
      for (const key of keys.filter((each) => !Object.hasOwn(own, each)).slice(0, excess)) delete merged[key];
      this.droppedAttributesCount += excess;
      this.truncated = true;
    }
    return merged;
  }
}

/** Captures a message or a structured body. */
export function captureBody(capture: Capture, body: unknown): AnyValue {
  return typeof body === 'string' ? capture.message(body) : capture.value(body, '');
}

/** True for a record of spanlog's, from whichever copy of the package. */
export function isLogRecord(record: object): record is LogRecord {
  return 'merged' in record;
}
