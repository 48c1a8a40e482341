import type { SpanContext } from '@opentelemetry/api';
import type { AnyValueMap } from '@opentelemetry/api-logs';
import { BoundedCache } from '../platform/bounded-cache.js';
import { ByteWriter, type Fragment, fragmentOf, putCopy } from '../platform/byte-writer.js';
import { MESSAGE_BYTES } from '../record/capture/capture.js';
import { quoteJson, writeJsonString } from '../record/capture/json-text.js';
import { furtherLevelOf, type LevelName, levelOf } from '../record/levels.js';
import type { InstrumentationScope, LogRecord, Resource } from '../record/log-record.js';
import {
  type Dialect,
  type Envelope,
  type EnvelopeKey,
  envelopeOf,
  type Schema,
  serviceNameOf,
  timeText,
  traceFlagsText,
} from './envelope.js';
import type { Format } from './format.js';
import { JsonAttributes } from './json-attributes.js';
import { jsonFieldsText, textOf, writeJsonValue } from './json-value.js';

/** What all lines of one resource, logger and level share. */
interface Origin {
  readonly prefix: string | undefined;
  /** Up to the message's value. */
  readonly beforeMessage: Fragment;
  /** The bytes at its end that a line without a message lacks. */
  readonly bodyOpening: number;
  readonly afterMessage: Fragment | undefined;
}

/** Writes JSON lines. What repeats from one record to the next is encoded once and copied. */
class JsonLines {
  private readonly attributes: JsonAttributes;
  private readonly openings: Readonly<Record<'trace_id' | 'span_id', Fragment>>;
  /** The latest line up to its message, and what that was made from. */
  private readonly head = new ByteWriter();
  private readonly headOf: Pick<LogRecord, 'time' | 'severityNumber' | 'severityText'> = {
    time: NaN,
    severityNumber: 0,
    severityText: '',
  };
  private origin: Origin | undefined = undefined;
  /** By the value of the flags. */
  private readonly flagFields: Fragment[] = [];
  /** The fields of the latest span, which as a rule has more than one record. */
  private readonly spanFields = new ByteWriter();
  private traceId = '';
  private spanId = '';
  private traceFlags = -1;
  /** The second, or where times are numbers the millisecond, that `timeField` shows. */
  private moment = NaN;
  private timeField: Fragment = fragmentOf('');
  /** By logger name and severity, and those of the latest logger. */
  private origins = new BoundedCache<Origin[]>(() => []);
  private latestOrigins: Origin[] = [];
  private resource: Resource | undefined = undefined;
  private scope: InstrumentationScope | undefined = undefined;

  constructor(
    private readonly envelope: Envelope,
    private readonly dialect: Dialect,
  ) {
    const opening = (key: EnvelopeKey): Fragment => fragmentOf(this.opening(key));
    this.attributes = new JsonAttributes(envelope, dialect.wantsStackLines === true);
    this.openings = { trace_id: opening('trace_id'), span_id: opening('span_id') };
  }

  write(record: LogRecord, out: ByteWriter): void {
    const { body, buffer, spanContext } = record;
    const { head, headOf } = this;
    const isSameHead =
      record.time === headOf.time &&
      record.instrumentationScope === this.scope &&
      record.resource === this.resource &&
      record.severityNumber === headOf.severityNumber &&
      record.severityText === headOf.severityText;
    if (!isSameHead) this.encodeHead(record);
    const { bodyOpening, afterMessage } = this.origin as Origin;
    if (buffer !== undefined && typeof body === 'string' && body === record.writtenMessage) {
      out.reserve(head.length + body.length + 2);
      const at = putCopy(out.words, out.length, head.words, 0, head.length);
      out.length = putCopy(out.words, at, buffer.words, record.start - MESSAGE_BYTES, body.length + 2);
    } else {
      out.copy(head, 0, head.length - (body === undefined ? bodyOpening : 0));
      if (body !== undefined) writeJsonValue(out, this.dialect.leadsWithMessage ? textOf(body) : body);
    }
    if (afterMessage !== undefined) out.fragment(afterMessage);
    if (record.eventName) out.text(this.opening('event_name') + quoteJson(record.eventName));
    if (spanContext !== undefined) this.writeSpan(spanContext, out);
    if (record.end > record.start || record.values !== undefined) {
      const isAsCaptured = record.values === undefined && record.shape?.unchangedBy === this.attributes;
      if (buffer !== undefined && isAsCaptured) out.copy(buffer, record.start, record.end - record.start);
      else this.attributes.write(record, out);
    }
    if (record.droppedAttributesCount > 0) out.text(this.opening('dropped_attributes') + record.droppedAttributesCount);
    out.pair(0x7d, 0x0a);
  }

  private encodeHead(record: LogRecord): void {
    const { head, headOf } = this;
    headOf.time = NaN;
    this.origin = this.originOf(record);
    head.length = 0;
    if (this.origin.prefix !== undefined) head.ascii(this.origin.prefix);
    this.writeTime(record.time, head);
    head.fragment(this.origin.beforeMessage);
    headOf.time = record.time;
    headOf.severityNumber = record.severityNumber;
    headOf.severityText = record.severityText;
  }

  private opening(key: EnvelopeKey): string {
    return `,${quoteJson(this.envelope.keys[key] ?? key)}:`;
  }

  private field(key: EnvelopeKey, value: AnyValueMap[string]): string {
    const name = this.envelope.keys[key];
    return name === undefined || value === '' ? '' : jsonFieldsText({ [name]: value });
  }

  private writeTime(time: number, out: ByteWriter): void {
    const style = this.envelope.time;
    const isIso = style === 'iso' || style === 'local';
    let millis = (time - this.moment) | 0;
    if (!(time >= this.moment && time < this.moment + (isIso ? 1000 : 1))) millis = this.moveTo(time);
    out.fragment(this.timeField);
    if (!isIso) return;
    // Within one second only the three digits before `Z"`, or before the offset, change.
    const { bytes } = out;
    const length = out.length - (style === 'local' ? 5 : 0);
    bytes[length - 5] = 0x30 + ((millis / 100) | 0);
    bytes[length - 4] = 0x30 + (((millis / 10) | 0) % 10);
    bytes[length - 3] = 0x30 + (millis % 10);
  }

  /** Returns the milliseconds within the second. */
  private moveTo(time: number): number {
    const style = this.envelope.time;
    const date = new Date(time);
    const main = style === 'epoch' ? time : `"${timeText(time, style)}"`;
    this.timeField = fragmentOf(
      `{${this.opening('time').slice(1)}${main}${style === 'both' ? this.opening('epoch') + time : ''}`,
    );
    this.moment = style === 'iso' || style === 'local' ? time - date.getUTCMilliseconds() : time;
    return date.getUTCMilliseconds();
  }

  private originOf({ resource, instrumentationScope: scope, severity, severityText }: LogRecord): Origin {
    if (resource !== this.resource || scope !== this.scope) {
      if (resource !== this.resource) this.origins = new BoundedCache(() => []);
      this.latestOrigins = this.origins.get(scope.name);
      this.resource = resource;
      this.scope = scope;
    }
    const further = furtherLevelOf(severity, severityText);
    if (further !== undefined) {
      const origins = this.origins.get(`${scope.name}\n${further}`);
      origins[severity] ??= this.newOrigin(resource, scope, levelOf(severity), further);
      return origins[severity];
    }
    // Of the others, severity 10 alone has two names.
    const slot = severity === 10 && levelOf(severity, severityText) === 'success' ? 0 : severity;
    this.latestOrigins[slot] ??= this.newOrigin(resource, scope, levelOf(severity, severityText));
    return this.latestOrigins[slot];
  }

  private newOrigin(resource: Resource, scope: InstrumentationScope, levelName: LevelName, further?: string): Origin {
    const { envelope, dialect } = this;
    const level = this.field('level', envelope.levelValue(levelName, further));
    const source =
      this.field('service', serviceNameOf(resource)) +
      this.field('logger', scope.name) +
      jsonFieldsText(envelope.resourceFields(resource));
    const head = dialect.leadsWithMessage ? level : level + source;
    return {
      prefix: dialect.prefixes?.[levelName],
      beforeMessage: fragmentOf(head + this.opening('msg')),
      bodyOpening: fragmentOf(this.opening('msg')).length,
      afterMessage: dialect.leadsWithMessage ? fragmentOf(source) : undefined,
    };
  }

  private writeSpan(span: SpanContext, out: ByteWriter): void {
    if (span.spanId !== this.spanId || span.traceId !== this.traceId || span.traceFlags !== this.traceFlags)
      this.encodeSpan(span);
    out.copy(this.spanFields, 0, this.spanFields.length);
  }

  private encodeSpan(span: SpanContext): void {
    const out = this.spanFields;
    const flags = span.traceFlags & 0xff;
    this.traceFlags = -1;
    out.clear();
    out.fragment(this.openings.trace_id);
    writeJsonString(out, span.traceId);
    out.fragment(this.openings.span_id);
    writeJsonString(out, span.spanId);
    this.flagFields[flags] ??= fragmentOf(
      this.field('trace_flags', this.dialect.wantsSampled ? (flags & 1) === 1 : traceFlagsText(flags)),
    );
    out.fragment(this.flagFields[flags]);
    this.traceId = span.traceId;
    this.spanId = span.spanId;
    this.traceFlags = span.traceFlags;
  }
}

/** The JSON line: format 1, unless a schema or a platform's dialect changes it. */
export function jsonFormat(schema?: Schema, dialect: Dialect = {}): Format {
  const lines = new JsonLines(envelopeOf(schema, dialect), dialect);
  return lines.write.bind(lines);
}
