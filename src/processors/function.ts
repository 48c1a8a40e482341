import { type Check, functionOr, refuse, withMethods } from '../options/check.js';
import { isSame } from '../record/capture/objects.js';
import type { LogRecordProcessor, ReadWriteLogRecord } from '../record/otel-types.js';
import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';

/** An OTel processor, or a function that may change `message` and `attributes`, and drops the record with `false`. */
export type Step = LogRecordProcessor | ((record: PlainRecord) => unknown);

export const aStep: Check = /* @__PURE__ */ functionOr(
  /* @__PURE__ */ withMethods('a LogRecordProcessor or a function of a record', 'onEmit', 'forceFlush', 'shutdown'),
);

/** Only what the function changed is captured again: a pseudonym must not be taken for a secret once more. */
function takeChanges(record: ReadWriteLogRecord, changed: PlainRecord, message: string): void {
  if (changed.message !== message) record.setBody(changed.message);
  const before = record.attributes;
  const after = changed.attributes ?? {};
  for (const key of Object.keys(before)) if (!Object.hasOwn(after, key)) delete before[key];
  for (const [key, value] of Object.entries(after)) if (!isSame(before[key], value)) record.setAttribute(key, value);
}

/** Runs a function of `processors` on a record. False if it drops the record. */
export function runStep(step: (record: PlainRecord) => unknown, record: ReadWriteLogRecord): boolean {
  const plain = toPlainRecord(record);
  const { message } = plain;
  const result = step(plain);
  if (result === false) return false;
  takeChanges(record, plain, message);
  if (result instanceof Promise) {
    result.catch(() => {});
    refuse('a function in processors', 'must not be async: what it does after an await is ignored');
  }
  return true;
}
