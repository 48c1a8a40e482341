import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { redactedScope } from '../../logger/names.js';
import { type Factory, factory } from '../../options/check.js';
import { VERSION } from '../../platform/version.js';
import { capturing } from '../../record/capture/capture.js';
import { isSame, setField } from '../../record/capture/objects.js';
import { ValueCapture } from '../../record/capture/value-capture.js';
import type { InstrumentationScope, LogRecordProcessor } from '../../record/otel-types.js';
import { DEFAULT_LIMITS, type Policy } from '../../record/policy.js';
import { EMITTED, type Emitted, ownProcessor, type ProcessedRecord } from '../processor.js';
import { REDACTED } from './censor.js';
import { type RedactOptions, redactOptions } from './options.js';
import { redactionPolicies } from './policies.js';

/** Redaction outside a logger. */
export interface Redactor {
  /** A redacted copy of any value, as a record would hold it, within the default limits. */
  redact(value: unknown): AnyValue;
  /** Text of any length with its secrets replaced. */
  redactText(text: string): string;
}

/** Makes a redactor with the same rules that a logger has. */
export function createRedactor(options: RedactOptions = {}): Redactor {
  redactOptions(options, 'createRedactor options');
  const policyFor = redactionPolicies(options, DEFAULT_LIMITS);
  return {
    redact: (value) => new ValueCapture(policyFor('')).value(value, ''),
    redactText: (text) => policyFor('').masker?.maskText(text, text.length, () => []) ?? REDACTED,
  };
}

/** Redacts records in place, for a stock `LoggerProvider`. Put it first: only later processors see its work. */
export const redactProcessor: Factory<RedactOptions, LogRecordProcessor> = /* @__PURE__ */ factory((options = {}) => {
  redactOptions(options, 'redactProcessor options');
  const policyFor = redactionPolicies(options, { ...DEFAULT_LIMITS, attributeCount: Infinity });
  const scopes = new WeakMap<InstrumentationScope, { policy: Policy; shown: InstrumentationScope }>();
  // It has no `enabled`, so that nothing can take that as leave to skip redaction.
  const processor = ownProcessor((record: ProcessedRecord, context) => {
    const { attributes } = record;
    // A logger of ours has redacted by these rules already, which leaves what other processors have changed since.
    const told = context?.getValue(EMITTED) as Emitted | undefined;
    const emitted = told?.policyFor === policyFor ? told : undefined;
    const due = Object.entries(attributes).filter(
      ([key, value]) => !emitted || !isSame(value, emitted.attributes[key]),
    );
    let redacted: AnyValueMap = {};
    let body: AnyValue = REDACTED;
    try {
      const scope = record.instrumentationScope;
      const policy = policyFor(scope.name);
      capturing(policy, (capture) => {
        body = emitted && isSame(record.body, emitted.body) ? record.body : capture.body(record.body);
        capture.attributes(Object.fromEntries(due));
        redacted = capture.toObject();
        if (emitted) return;
        if (scopes.get(scope)?.policy !== policy) scopes.set(scope, { policy, shown: redactedScope(scope, policy) });
        Object.assign(record, { instrumentationScope: scopes.get(scope)?.shown });
        for (const label of ['eventName', 'severityText'] as const) {
          const text = record[label];
          if (typeof text === 'string') Object.assign(record, { [label]: capture.text(text, '') });
        }
      });
    } finally {
      // Also after a failure: what could not be redacted is withheld.
      for (const [key] of due) delete attributes[key];
      for (const [key, value] of Object.entries(redacted)) setField(attributes, key, value);
      record.body = body;
    }
  });
  return Object.assign(processor, { policyFor, spanlogVersion: VERSION });
});
