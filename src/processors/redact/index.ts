import type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
import { type Factory, factory } from '../../options/check.js';
import { capturing } from '../../record/capture/capture.js';
import { setField } from '../../record/capture/objects.js';
import { ValueCapture } from '../../record/capture/value-capture.js';
import type { LogRecordProcessor } from '../../record/otel-types.js';
import { DEFAULT_LIMITS } from '../../record/policy.js';
import { ownProcessor, type ProcessedRecord } from '../processor.js';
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
  const policy = redactionPolicies(options, DEFAULT_LIMITS)('');
  return {
    redact: (value) => new ValueCapture(policy).value(value, ''),
    redactText: (text) => policy.masker?.maskText(text, text.length, () => []) ?? REDACTED,
  };
}

/** Redacts records in place, for a stock `LoggerProvider`. Put it first: only later processors see its work. */
export const redactProcessor: Factory<RedactOptions, LogRecordProcessor> = /* @__PURE__ */ factory((options = {}) => {
  redactOptions(options, 'redactProcessor options');
  const policyFor = redactionPolicies(options, { ...DEFAULT_LIMITS, attributeCount: Infinity });
  return ownProcessor((record: ProcessedRecord) => {
    const { attributes } = record;
    let redacted: AnyValueMap = {};
    let body: AnyValue = REDACTED;
    try {
      capturing(policyFor(record.instrumentationScope.name), (capture) => {
        body = capture.body(record.body);
        capture.attributes(attributes);
        redacted = capture.toObject();
      });
    } finally {
      // Also after a failure: what could not be redacted is withheld.
      for (const key of Object.keys(attributes)) delete attributes[key];
      for (const [key, value] of Object.entries(redacted)) setField(attributes, key, value);
      record.body = body;
    }
  });
});
