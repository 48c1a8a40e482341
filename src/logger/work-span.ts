// What spanlog writes to spans. It makes them through the OTel API, and leaves their export to the tracing SDK.
import {
  type AttributeValue,
  type Context,
  isSpanContextValid,
  type Span,
  type Attributes as SpanAttributes,
  SpanKind,
} from '@opentelemetry/api';
import { otelGlobals } from '../context/active.js';
import type { WorkSpan } from '../context/scope.js';
import { VERSION } from '../platform/version.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { captureFields } from '../record/capture/capture.js';
import { isPlain, setField } from '../record/capture/objects.js';
import { ValueCapture } from '../record/capture/value-capture.js';
import { PLAIN_POLICY } from '../record/policy.js';
import type { Emitter } from './emitter.js';
import { serializedBindings } from './serializers.js';

const MAX_NAME_LENGTH = 1024;
const KINDS: readonly string[] = ['internal', 'server', 'client', 'producer', 'consumer'];

/** A span takes only scalars and lists of one type of them, so objects get dotted keys, and other values become JSON. */
function flatten(into: SpanAttributes, prefix: string, fields: object): SpanAttributes {
  for (const [name, value] of Object.entries(fields) as [string, unknown][]) {
    const isList =
      Array.isArray(value) && value.every((item) => typeof item !== 'object' && typeof item === typeof value[0]);
    if (value === null) continue;
    if (typeof value !== 'object' || isList) setField(into, prefix + name, value as AttributeValue);
    else if (!Array.isArray(value) && isPlain(value)) flatten(into, `${prefix}${name}.`, value);
    else setField(into, prefix + name, value instanceof Uint8Array ? `[${value.length} bytes]` : JSON.stringify(value));
  }
  return into;
}

/** `span`, annotated under the rules of a logger. */
export function workSpan(span: Span, emitter: Emitter): WorkSpan {
  return {
    span,
    annotate(attributes): void {
      const { policy, backend } = emitter.current;
      // `spanlog/api` alone has no rules to redact by.
      if (!backend.tracing.spans || policy === PLAIN_POLICY) return;
      try {
        if (!span.isRecording()) return;
        const { attributes: shown } = serializedBindings(attributes, emitter.current);
        span.setAttributes(flatten({}, '', captureFields(policy, shown)));
      } catch (thrown) {
        warnOnce(`attributes could not be set on a span: ${reasonOf(thrown)}`);
      }
    },
  };
}

/** Text for a span, redacted. */
export function spanText(text: string, emitter: Emitter): string {
  return new ValueCapture(emitter.current.policy).text(String(text), '', MAX_NAME_LENGTH);
}

export function hasOtelTracer(): boolean {
  return otelGlobals()?.trace !== undefined;
}

/** A span of the registered tracer; undefined if there is none, or if tracing is suppressed. */
export function startSpan(name: string, kindName: unknown, parent: Context): Span | undefined {
  const kind = kindName === undefined ? SpanKind.INTERNAL : KINDS.indexOf(String(kindName).toLowerCase());
  if (kind < 0) warnOnce(`the kind of measure() must be one of ${KINDS.join(', ')}`);
  const span = otelGlobals()
    ?.trace?.getTracer('spanlog', VERSION)
    .startSpan(name, { kind: Math.max(kind, 0) }, parent);
  return span && isSpanContextValid(span.spanContext()) ? span : undefined;
}
