import type { HrTime, SpanContext } from '@opentelemetry/api';
import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import type { ByteWriter } from '../platform/byte-writer.js';
import { ownString } from '../platform/engine.js';
import { wallTime } from '../platform/real-time.js';
import { isOfThisVersion, sharedState } from '../platform/shared-state.js';
import { VERSION } from '../platform/version.js';
import { type Capture, capturing } from './capture/capture.js';
import { capturedText, type Exotic, parseCaptured, stack } from './capture/captured-json.js';
import { writeJsonNumber } from './capture/json-text.js';
import { attributeAt, setField } from './capture/objects.js';
import type { Shape } from './capture/shapes.js';
import type { Finding } from './capture/text-capture.js';
import { effectiveSeverity } from './levels.js';
import type { InstrumentationScope, ReadableLogRecord, Resource } from './otel-types.js';
import type { Policy } from './policy.js';

export type { InstrumentationScope, Resource };

/**
 * Why a record was made. It reached its logger's `level`, or it fits a `runtime-rule` from `addRule`. Or it is below the
 * level, and the `backlog` or a live `tail` wants it; or it was `sampled-out`, and is left to the backlog. That has
 * `released` it if its request failed.
 */
export type Admission = 'level' | 'runtime-rule' | 'backlog' | 'sampled-out' | 'tail' | 'released';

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

/**
 * A record on spanlog's pipeline. It implements the SDK's `ReadWriteLogRecord`. During its log call its attributes are
 * JSON in the buffer that they were captured to, and they become objects only if somebody asks for `attributes`.
 * Whoever keeps a record beyond the call must `hold` it, or the object will serve the next record.
 */
export class LogRecord implements ReadableLogRecord {
  severityNumber: number | undefined = undefined;
  severityText: string | undefined = undefined;
  body: AnyValue = undefined;
  eventName: string | undefined = undefined;
  spanContext: SpanContext | undefined = undefined;
  droppedAttributesCount = 0;
  /** Epoch milliseconds. */
  time = NaN;
  admission: Admission = 'level';
  /** During the log call: the buffer in which the attributes lie from `start` to `end`. */
  buffer: ByteWriter | undefined = undefined;
  start = 0;
  end = 0;
  /** The keys there. The first `inheritedCount` are the context's and the logger's. */
  shape: Shape | undefined = undefined;
  inheritedCount = 0;
  exotics: readonly Exotic[] | undefined = undefined;
  /** The message, if it stands as JSON at `start - MESSAGE_BYTES`. */
  writtenMessage: string | undefined = undefined;
  /** The attributes as objects. Once they exist they may be changed, so the JSON no longer counts. */
  values: AnyValueMap | undefined = undefined;
  /** Roughly the bytes of content. */
  size = 0;
  truncated = false;
  findings: readonly Finding[] | undefined = undefined;
  /** `file:line` of the call, if there are findings. */
  place: string | undefined = undefined;
  /** The message before `%s` and `%d` were filled, if they were; redacted. */
  template: string | undefined = undefined;
  /** How many records came before it in its millisecond. */
  turn = 0;
  /** Whether it is held, and after its log call, the JSON that it was left with. */
  private held: boolean | string = false;
  private exactTime: HrTime | undefined = undefined;
  private exactObservedTime: HrTime | undefined = undefined;

  constructor(
    public resource: Resource,
    public instrumentationScope: InstrumentationScope,
    private policy: Policy,
  ) {
    this.reuse(resource, instrumentationScope, policy);
  }

  get spanlogVersion(): string {
    return VERSION;
  }

  /** From 1 to 24, even if the record came without a severity number. */
  get severity(): number {
    const number = this.severityNumber ?? 0;
    return number >= 1 && number <= 24 ? number | 0 : effectiveSeverity(number, this.severityText);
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
    this.values ??= this.parse();
    return this.values;
  }

  /** Whether the JSON in `buffer` is what `attributes` would be. */
  get hasJson(): boolean {
    return this.buffer !== undefined && this.values === undefined;
  }

  /** The keys of the context and of the logger. */
  get inheritedKeys(): readonly string[] {
    return this.shape?.names.slice(0, this.inheritedCount) ?? [];
  }

  /** The attribute that a rule calls `key`. Unlike `attributes`, it leaves the JSON in force. */
  attributeAt(key: string): unknown {
    const { shape, values } = this;
    if (values !== undefined || shape === undefined) return attributeAt(values, key);
    return shape.has(key) || shape.has(key.split('.', 1)[0] as string) ? attributeAt(this.parse(), key) : undefined;
  }

  /** Makes a record that `settle` has emptied into a new one. */
  reuse(resource: Resource, scope: InstrumentationScope, policy: Policy): this {
    // Storing an object costs more than comparing it, since the garbage collector must be told.
    if (this.resource !== resource) this.resource = resource;
    if (this.instrumentationScope !== scope) this.instrumentationScope = scope;
    if (this.policy !== policy) this.policy = policy;
    const time = wallTime();
    this.time = time;
    if (time === latest.time) {
      this.turn = ++latest.turn;
    } else {
      latest.time = time;
      this.turn = latest.turn = 0;
    }
    return this;
  }

  /** Takes over what `capture` has written. The record is complete after this, and `settle` must follow. */
  finish(capture: Capture): this {
    const { shape } = capture;
    this.buffer = stack;
    this.start = capture.start;
    this.end = stack.length === capture.end ? capture.end : capture.resume();
    this.shape = shape;
    this.inheritedCount = capture.inheritedCount;
    if (this.exotics !== capture.exotics) this.exotics = capture.exotics;
    this.writtenMessage = capture.writtenMessage;
    this.size = capture.inheritedSize + capture.size;
    if (this.truncated !== capture.truncated) this.truncated = capture.truncated;
    if (this.findings !== capture.findings) this.findings = capture.findings;
    this.droppedAttributesCount += capture.dropped;
    if (shape.repeats !== false || shape.count > this.policy.limits.attributeCount) this.merge(shape);
    return this;
  }

  /** Lets it outlast its log call. It gets its own copy of each of the caller's strings, which may be slices. */
  hold(): this {
    if (this.held !== false) return this;
    this.held = true;
    this.body = ownString(this.body);
    this.writtenMessage &&= this.writtenMessage === this.body ? (this.body as string) : undefined;
    this.template = ownString(this.template);
    this.eventName = ownString(this.eventName);
    this.severityText = ownString(this.severityText);
    const { spanContext: ids } = this;
    // The ids of a trace that spanlog began are its own, and their class says how it was sampled.
    if (ids?.constructor === Object)
      this.spanContext = { ...ids, traceId: ownString(ids.traceId), spanId: ownString(ids.spanId) };
    return this;
  }

  /** Ends its log call, after which the buffer belongs to the next record. True if nobody holds it. */
  settle(): boolean {
    const isFree = this.held === false;
    if (isFree) {
      this.severityNumber = this.severityText = this.body = this.eventName = this.spanContext = undefined;
      this.values = this.template = this.exactTime = this.exactObservedTime = this.place = undefined;
      this.droppedAttributesCount = 0;
    } else if (this.hasJson) {
      this.held = this.json();
    }
    this.buffer = this.writtenMessage = undefined;
    return isFree;
  }

  /** Values set by a processor are captured and redacted like any others. */
  setAttribute(key: string, value?: unknown): this {
    if (typeof value === 'number' && this.appendNumber(key, value)) return this;
    const { attributes } = this;
    if (!Object.hasOwn(attributes, key) && Object.keys(attributes).length >= this.policy.limits.attributeCount) {
      this.droppedAttributesCount++;
      return this;
    }
    capturing(this.policy, (capture) => {
      capture.attribute(key, value);
      const added = Object.entries(capture.toObject());
      if (added.length === 0) delete attributes[key];
      for (const [name, captured] of added) setField(attributes, name, captured);
      this.size += capture.size;
    });
    return this;
  }

  setAttributes(attributes: Readonly<Record<string, unknown>>): this {
    for (const [key, value] of Object.entries(attributes)) this.setAttribute(key, value);
    return this;
  }

  setBody(body: unknown): this {
    this.body = capturing(this.policy, (capture) => capture.body(body));
    return this;
  }

  setEventName(eventName: string): this {
    this.eventName = this.label(eventName);
    return this;
  }

  setSeverityNumber(severityNumber: number): this {
    this.severityNumber = severityNumber;
    return this;
  }

  setSeverityText(severityText: string): this {
    this.severityText = this.label(severityText);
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

  /** Adds a new attribute, such as the rate of sampling, to the JSON itself. False if it has to be set on the objects. */
  private appendNumber(key: string, value: number): boolean {
    const { buffer, shape, policy } = this;
    if (!this.hasJson || buffer?.length !== this.end || shape === undefined || !Number.isFinite(value)) return false;
    const longer = policy.shapes.after(shape, key);
    if (!longer.key.isPlain || longer.hasRepeats || longer.count > policy.limits.attributeCount) return false;
    buffer.fragment(longer.key);
    writeJsonNumber(buffer, value);
    this.size += buffer.length - this.end;
    this.end = buffer.length;
    this.shape = longer;
    return true;
  }

  private label(text: string): string {
    return typeof text === 'string' ? capturing(this.policy, (capture) => capture.text(text, '', 256)) : text;
  }

  private json(): string {
    if (this.buffer !== undefined) return capturedText(this.buffer.bytes.subarray(this.start, this.end), this.exotics);
    return typeof this.held === 'string' ? this.held : '';
  }

  private parse(): AnyValueMap {
    return parseCaptured(this.json(), this.exotics) as AnyValueMap;
  }

  /** On one key the call beats the child, which beats the context. Past the count limit the context goes first. */
  private merge(shape: Shape): void {
    if (!shape.hasRepeats && shape.count <= this.policy.limits.attributeCount) return;
    const { attributes } = this;
    const keys = Object.keys(attributes);
    const excess = keys.length - this.policy.limits.attributeCount;
    if (excess <= 0) return;
    const own = new Set(shape.names.slice(this.inheritedCount));
    for (const key of keys.filter((each) => !own.has(each)).slice(0, excess)) delete attributes[key];
    this.droppedAttributesCount += excess;
    this.truncated = true;
  }
}

/** True for a record of this version of spanlog, from whichever copy of the package. */
export function isLogRecord(record: object): record is LogRecord {
  return isOfThisVersion(record);
}
