import type { SpanContext } from '@opentelemetry/api';
import { BoundedCache } from '../platform/bounded-cache.js';
import { type ByteWriter, type Fragment, fragmentOf } from '../platform/byte-writer.js';
import { quoteJson, writeJsonString } from '../record/capture/json-text.js';
import { levelOf } from '../record/levels.js';
import type { LogRecord, Resource, Scope } from '../record/log-record.js';
import type { Snapshot } from '../record/snapshot.js';
import { type Envelope, type EnvelopeKey, envelopeOf, type Schema, serviceNameOf, traceFlagsText } from './envelope.js';
import type { Format } from './format.js';
import { writeJsonFields, writeJsonValue } from './json-value.js';

/** Writes JSON lines. What repeats from one record to the next is encoded once and copied. */
class JsonLines {
  private readonly isRenamed: BoundedCache<boolean>;
  private readonly openings: Readonly<Record<'msg' | 'trace_id' | 'span_id' | 'trace_flags', Fragment>>;
  /** The second, or where times are numbers the millisecond, that `timeField` shows. */
  private moment = NaN;
  private timeField: Fragment = fragmentOf('');
  /** The level, service and logger fields by logger name and severity, and those of the latest logger. */
  private origins = new BoundedCache<Fragment[]>(() => []);
  private latestOrigins: Fragment[] = [];
  private resource: Resource | undefined = undefined;
  private scope: Scope | undefined = undefined;
  private checkedBound: Snapshot | undefined = undefined;

  constructor(private readonly envelope: Envelope) {
    const opening = (key: EnvelopeKey): Fragment => fragmentOf(this.opening(key));
    this.isRenamed = new BoundedCache((key) => envelope.attributeName(key) !== key);
    this.openings = {
      msg: opening('msg'),
      trace_id: opening('trace_id'),
      span_id: opening('span_id'),
      trace_flags: opening('trace_flags'),
    };
  }

  write(record: LogRecord, out: ByteWriter): void {
    const { body, ambient, bound, own } = record;
    this.writeTime(record.time, out);
    out.fragment(this.origin(record));
    if (body !== undefined) {
      out.fragment(this.openings.msg);
      if (typeof body === 'string') writeJsonString(out, body);
      else writeJsonValue(out, body);
    }
    if (record.eventName !== undefined) out.text(this.field('event_name', record.eventName));
    if (record.spanContext !== undefined) this.writeSpan(record.spanContext, out);
    if (record.merged === undefined && this.canCopy(own) && this.canCopy(ambient) && this.canCopyBound(bound)) {
      ambient?.writeTo(out);
      bound?.writeTo(out);
      own?.writeTo(out);
    } else {
      writeJsonFields(out, record.attributes, this.envelope.attributeName);
    }
    if (record.droppedAttributesCount > 0) out.text(this.opening('dropped_attributes') + record.droppedAttributesCount);
    out.byte(0x7d);
    out.byte(0x0a);
  }

  private canCopy(snapshot: Snapshot | undefined): boolean {
    if (snapshot === undefined) return true;
    for (const key of snapshot.keys) if (this.isRenamed.get(key)) return false;
    return snapshot.hasJson;
  }

  private canCopyBound(bound: Snapshot | undefined): boolean {
    if (bound === undefined || (bound === this.checkedBound && bound.hasJson)) return true;
    this.checkedBound = this.canCopy(bound) ? bound : undefined;
    return this.checkedBound !== undefined;
  }

  private opening(key: EnvelopeKey): string {
    return `,${quoteJson(this.envelope.keys[key])}:`;
  }

  private field(key: EnvelopeKey, text: string | undefined): string {
    return text ? this.opening(key) + quoteJson(text) : '';
  }

  private writeTime(time: number, out: ByteWriter): void {
    const isIso = this.envelope.time === 'iso';
    let millis = (time - this.moment) | 0;
    if (!(time >= this.moment && time < this.moment + (isIso ? 1000 : 1))) millis = this.moveTo(time);
    out.fragment(this.timeField);
    if (!isIso) return;
    // Within one second only the three digits before `Z"` change.
    const { bytes, length } = out;
    bytes[length - 5] = 0x30 + ((millis / 100) | 0);
    bytes[length - 4] = 0x30 + (((millis / 10) | 0) % 10);
    bytes[length - 3] = 0x30 + (millis % 10);
  }

  /** Returns the milliseconds within the second. */
  private moveTo(time: number): number {
    const style = this.envelope.time;
    const date = new Date(time);
    const main = style === 'epoch' ? time : `"${date.toISOString()}"`;
    this.timeField = fragmentOf(
      `{${this.opening('time').slice(1)}${main}${style === 'both' ? this.opening('epoch') + time : ''}`,
    );
    this.moment = style === 'iso' ? time - date.getUTCMilliseconds() : time;
    return date.getUTCMilliseconds();
  }

  private origin({ resource, instrumentationScope: scope, severity, severityText }: LogRecord): Fragment {
    if (resource !== this.resource || scope !== this.scope) {
      if (resource !== this.resource) this.origins = new BoundedCache(() => []);
      this.latestOrigins = this.origins.get(scope.name);
      this.resource = resource;
      this.scope = scope;
    }
    // Severity 10 alone has two names.
    const slot = severity === 10 && levelOf(severity, severityText) === 'success' ? 0 : severity;
    this.latestOrigins[slot] ??= fragmentOf(
      this.field('level', levelOf(severity, severityText)) +
        this.field('service', serviceNameOf(resource)) +
        this.field('logger', scope.name),
    );
    return this.latestOrigins[slot];
  }

  private writeSpan(span: SpanContext, out: ByteWriter): void {
    out.fragment(this.openings.trace_id);
    writeJsonString(out, span.traceId);
    out.fragment(this.openings.span_id);
    writeJsonString(out, span.spanId);
    out.fragment(this.openings.trace_flags);
    writeJsonString(out, traceFlagsText(span.traceFlags));
  }
}

/** The JSON line, format 1. */
export function jsonFormat(schema?: Schema): Format {
  const lines = new JsonLines(envelopeOf(schema));
  return (record, out) => lines.write(record, out);
}
