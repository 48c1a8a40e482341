// What a record would get, for code that stands beside the logger.
import { FORMAT_NAMES, type FormatName, formatFor } from '../formats/by-name.js';
import { type Format, formatToText } from '../formats/format.js';
import { captureAttributes } from '../logger/arguments.js';
import { scopeNamed } from '../logger/names.js';
import { oneOf } from '../options/check.js';
import { configured } from '../pipeline/backend.js';
import { redactionPolicies } from '../processors/redact/policies.js';
import { adoptRecord, validHrTime } from '../record/adopt.js';
import { capturing } from '../record/capture/capture.js';
import { declaredLevels, SEVERITY, severityOf } from '../record/levels.js';
import type { ReadableLogRecord } from '../record/otel-types.js';
import type { PlainRecord } from '../record/plain-record.js';
import { DEFAULT_LIMITS, type Policy } from '../record/policy.js';

let defaultRules: ((logger: string) => Policy) | undefined;

/** The `exception.fingerprint` that a record with this error would get, under the rules of `configure`. Never throws. */
export function errorFingerprint(error: unknown): string {
  const policyFor = configured.current?.policyFor ?? defaultRules ?? redactionPolicies({}, DEFAULT_LIMITS);
  if (configured.current === undefined) defaultRules = policyFor;
  return capturing(policyFor(''), (capture) => {
    captureAttributes(capture, undefined, error ?? String(error));
    return String(capture.toObject()['exception.fingerprint'] ?? '');
  });
}

const formats: Partial<Record<FormatName, Format>> = {};

/** A plain record as its line in a built-in format, without the line break. It is not redacted again. */
export function formatLine(record: PlainRecord, format: FormatName): string {
  oneOf(FORMAT_NAMES)(format, 'the second argument of formatLine');
  const { level, levelName, traceId, spanId, message, event } = record;
  const severityText = String(levelName ?? level).toUpperCase();
  const further = levelName && [...declaredLevels()].findLast((each) => each.endsWith(` ${severityText}`));
  const hrTime = validHrTime(new Date(record.time));
  const source = {
    hrTime,
    hrTimeObserved: hrTime,
    severityNumber: further ? Number.parseInt(further, 10) : (severityOf(level) ?? SEVERITY.info),
    severityText,
    body: message === '' ? undefined : message,
    eventName: event,
    attributes: record.attributes ?? {},
    spanContext: traceId && spanId ? { traceId, spanId, traceFlags: record.sampled === false ? 0 : 1 } : undefined,
    instrumentationScope: scopeNamed(record.logger ?? ''),
    resource: { attributes: record.resource ?? {} },
  };
  formats[format] ??= formatFor({ format });
  return formatToText(formats[format], adoptRecord(source as ReadableLogRecord)).slice(0, -1);
}
