import type { Attributes } from '@opentelemetry/api';
import { type Factory, factory } from '../../options/check.js';
import { reasonOf, warnOnce } from '../../platform/warn.js';
import { captureFields } from '../../record/capture/capture.js';
import { setField } from '../../record/capture/objects.js';
import { ValueCapture } from '../../record/capture/value-capture.js';
import { DEFAULT_LIMITS, type Policy } from '../../record/policy.js';
import { REDACTED } from './censor.js';
import { type RedactOptions, redactOptions } from './options.js';
import { redactionPolicies } from './policies.js';

/** The `SpanProcessor` of every generation of the tracing SDK. */
export interface SpanProcessor {
  onStart(): void;
  onEnding(span: object): void;
  onEnd(span: object): void;
  forceFlush(): Promise<void>;
  shutdown(): Promise<void>;
}

interface Part {
  name?: string;
  attributes?: Attributes;
}

/** The SDK's `ReadableSpan`. It has no way to replace what a span holds, so its fields are set. */
interface EndedSpan {
  name: string;
  status: { code: number; message?: string };
  readonly attributes: Attributes;
  readonly events: Part[];
  readonly links: Part[];
  readonly instrumentationScope?: { name: string };
  readonly instrumentationLibrary?: { name: string };
}

/** What a span held once it was redacted. */
type Redacted = Pick<EndedSpan, 'name' | 'status' | 'attributes'> & { readonly parts: ReadonlySet<Part> };

/** What could not be redacted is withheld. */
function guarded<Result>(redact: () => Result, withheld: Result): Result {
  try {
    return redact();
  } catch (thrown) {
    warnOnce(`part of a span is withheld, as it could not be redacted: ${reasonOf(thrown)}`);
    return withheld;
  }
}

/** Redacts what `span` has got since it was `earlier`: a second pass would give a pseudonym another. */
function redactSpan(span: EndedSpan, policy: Policy, earlier: Redacted | undefined): Redacted {
  const text = (given: string): string => guarded(() => new ValueCapture(policy).text(String(given), ''), REDACTED);
  const fields = (given: Attributes): Attributes => guarded(() => captureFields(policy, given) as Attributes, {});
  const part = (given: Part): Part =>
    earlier?.parts.has(given)
      ? given
      : {
          ...given,
          ...(given.name !== undefined && { name: text(given.name) }),
          ...(given.attributes && { attributes: fields(given.attributes) }),
        };
  const { name, status, attributes, events, links } = span;
  if (name !== earlier?.name) span.name = text(name);
  if (status !== earlier?.status && status.message) span.status = { ...status, message: text(status.message) };
  const added = Object.entries(attributes).filter(([key, value]) => value !== earlier?.attributes[key]);
  for (const [key] of added) delete attributes[key];
  if (added.length > 0)
    for (const [key, value] of Object.entries(fields(Object.fromEntries(added)))) setField(attributes, key, value);
  // An event or a link may be the caller's own object, so it is replaced and not changed.
  for (const parts of [events, links]) for (const [at, each] of parts.entries()) parts[at] = part(each);
  return { name: span.name, status: span.status, attributes: { ...attributes }, parts: new Set([...events, ...links]) };
}

/** Masks secrets in the name, attributes, events, links and status of each span. Put it before the exporting processors. */
export const redactSpanProcessor: Factory<RedactOptions, SpanProcessor> = /* @__PURE__ */ factory((options = {}) => {
  redactOptions(options, 'redactSpanProcessor options');
  const policyFor = redactionPolicies(options, { ...DEFAULT_LIMITS, attributeCount: Infinity });
  const ending = new WeakMap<object, Redacted | undefined>();
  const redact = (span: EndedSpan): Redacted | undefined => {
    const tracer = (span.instrumentationScope ?? span.instrumentationLibrary)?.name ?? '';
    return guarded(() => redactSpan(span, policyFor(tracer), ending.get(span)), undefined);
  };
  return {
    onStart() {},
    // Newer SDKs call this on all processors before any `onEnd`, so there the order does not matter.
    onEnding: (span) => void ending.set(span, redact(span as EndedSpan)),
    onEnd: (span) => void redact(span as EndedSpan),
    forceFlush: async () => {},
    shutdown: async () => {},
  };
});
