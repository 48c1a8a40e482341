// Plain functions in `exporters` and `processors`, as the OTel objects that the rest of the pipeline works with.
import { type Check, isFactory, refuse, withMethods } from '../options/check.js';
import { sharedState } from '../platform/shared-state.js';
import type { LogRecordExporter, LogRecordProcessor, ReadWriteLogRecord } from '../record/otel-types.js';
import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';

/** An OTel exporter, or a function that gets each record. If it is async, the next call waits for it. */
export type Output = LogRecordExporter | ((record: PlainRecord) => unknown);

/** An OTel processor, or a function that may change `message` and `attributes`, and drops the record with `false`. */
export type Step = LogRecordProcessor | ((record: PlainRecord) => unknown);

function functionOr(check: Check): Check {
  return (value, name) => {
    if (typeof value !== 'function') return check(value, name);
    // A factory that was not called, or a class that was not constructed, would swallow every record.
    const members = Object(value.prototype) as object;
    if (isFactory(value) || 'export' in members || 'onEmit' in members) check(undefined, name);
  };
}

export const anOutput: Check = /* @__PURE__ */ functionOr(
  /* @__PURE__ */ withMethods(
    'an exporter, such as consoleExporter(), or a function of a record',
    'export',
    'shutdown',
  ),
);

export const aStep: Check = /* @__PURE__ */ functionOr(
  /* @__PURE__ */ withMethods('a LogRecordProcessor or a function of a record', 'onEmit', 'forceFlush', 'shutdown'),
);

function exporterCalling(write: (record: PlainRecord) => unknown): LogRecordExporter {
  const exporter: LogRecordExporter = {
    export(records, done): void {
      const results = records.map((record) => write(toPlainRecord(record)));
      if (results.some((result) => typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')) {
        Promise.all(results).then(
          () => done({ code: 0 }),
          (error: Error) => done({ code: 1, error }),
        );
      } else done({ code: 0 });
    },
    shutdown: async () => {},
  };
  return Object.assign(exporter, { name: write.name || 'function', takesSingleRecords: true });
}

/** One function gives one exporter, so that it keeps its queue when `configure` is given it again. */
export function asExporter(output: Output): LogRecordExporter {
  if (typeof output !== 'function') return output;
  const made = sharedState('function exporters', () => new WeakMap<object, LogRecordExporter>());
  const exporter = made.get(output) ?? exporterCalling(output);
  made.set(output, exporter);
  return exporter;
}

function isSame(before: unknown, after: unknown): boolean {
  if (typeof before !== 'object' || typeof after !== 'object' || !before || !after) return Object.is(before, after);
  const [old, fresh] = [Object.entries(before), Object.entries(after)];
  return (
    Object.getPrototypeOf(before) === Object.getPrototypeOf(after) &&
    old.length === fresh.length &&
    old.every(([key, value], at) => fresh[at]?.[0] === key && isSame(value, fresh[at][1]))
  );
}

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
