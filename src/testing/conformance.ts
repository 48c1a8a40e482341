import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import type { LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { isManaged } from '../delivery/managed-exporter.js';
import { aCount, aFunction, checkOptions } from '../options/check.js';
import { now, settleBy } from '../platform/timer.js';
import { ownProcessor } from '../processors/processor.js';
import { copyOf } from '../record/capture/objects.js';
import { SEVERITY } from '../record/levels.js';
import type { LogRecordExporter, ReadableLogRecord } from '../record/otel-types.js';
import { createLogger } from '../setup/create-logger.js';

/** A new exporter, and a view of where its records go. */
export interface ExporterUnderTest {
  exporter: LogRecordExporter;
  /** What has arrived so far, as one text for each record or each request. Messages are looked for in it. */
  received(): readonly string[] | Promise<readonly string[]>;
}

/** Options for `exporterConformance`. */
export interface ConformanceOptions {
  /** Called once for each check. */
  create(): ExporterUnderTest | Promise<ExporterUnderTest>;
  /** An exporter whose destination refuses records for good. Giving it adds a check. */
  createRefused?: () => LogRecordExporter | Promise<LogRecordExporter>;
  /** The longest wait for any one step. Default 4000. */
  timeoutMs?: number;
}

/** One rule for exporters. `run` rejects if the exporter breaks it. */
export interface ConformanceCheck {
  readonly name: string;
  run(): Promise<void>;
}

const [SUCCESS, FAILED] = [0, 1];
/** Words, as exporters that group alike messages may ignore digits. */
const MESSAGES = ['conformance-alpha', 'conformance-bravo', 'conformance-charlie'] as const;
const [FIRST, SECOND, THIRD] = MESSAGES;
const EVERY_KIND_OF_VALUE = {
  text: 'a "quote", a \\, a\nnewline, é, 漢 and 😀',
  empty: '',
  numbers: [0, -1, 1.5, 2 ** 53, 1e21, NaN, Infinity],
  flag: false,
  nothing: null,
  bytes: Uint8Array.of(0, 255),
  nested: { list: [{ deep: true }, []], none: {} },
};

/** Records as the stock SDK makes them. They are errors, which pass the level of an exporter for alerts. */
function sdkRecords(...sources: (string | ApiLogRecord)[]): ReadableLogRecord[] {
  const records: ReadableLogRecord[] = [];
  const logger = new LoggerProvider({ processors: [ownProcessor((record) => records.push(record))] }).getLogger(
    'check',
  );
  for (const source of sources) {
    logger.emit({ severityNumber: SEVERITY.error, ...(typeof source === 'string' ? { body: source } : source) });
  }
  return records;
}

/** The steps that the checks are made of. */
class Trial {
  /** The result codes of each call to `export`. */
  readonly callbacks: number[][] = [];

  constructor(
    readonly subject: ExporterUnderTest,
    private readonly timeoutMs: number,
  ) {}

  async inTime<Value>(what: string, work: Value | Promise<Value>): Promise<Value> {
    ok(await settleBy(now() + this.timeoutMs, Promise.resolve(work)), `${what} took over ${this.timeoutMs} ms`);
    return work;
  }

  /** Resolves to the result code. */
  export(records: ReadableLogRecord[]): Promise<number> {
    const codes: number[] = [];
    this.callbacks.push(codes);
    const called = new Promise<number>((resolve) => {
      this.subject.exporter.export(records, ({ code }) => resolve(codes[codes.push(code) - 1] as number));
    });
    return this.inTime("export's callback", called);
  }

  async exportWell(records: ReadableLogRecord[]): Promise<void> {
    strictEqual(await this.export(records), SUCCESS, 'export reported a failure');
  }

  shutdown(): Promise<void> {
    return this.inTime('shutdown', this.subject.exporter.shutdown());
  }

  /** A destination in another process may need a moment to show what it was sent. */
  async expectArrived(messages: readonly string[]): Promise<void> {
    const deadline = now() + this.timeoutMs;
    for (;;) {
      const texts = await this.subject.received();
      const counts = messages.map((message) => texts.filter((text) => text.includes(message)).length);
      if (counts.includes(0) && now() < deadline) await sleep(10);
      else {
        for (const [at, count] of counts.entries()) strictEqual(count, 1, `"${messages[at]}" arrived ${count} times`);
        return;
      }
    }
  }
}

const RULES: Record<string, (trial: Trial) => Promise<void>> = {
  async 'delivers each record of a batch once'(trial) {
    await trial.exportWell(sdkRecords(...MESSAGES));
    await trial.shutdown();
    await trial.expectArrived(MESSAGES);
  },
  'accepts an empty batch': (trial) => trial.exportWell([]),
  async 'takes every kind of value, and a record without a body'(trial) {
    await trial.exportWell(
      sdkRecords({ body: FIRST, attributes: EVERY_KIND_OF_VALUE }, {}, { body: { a: [1] } }, SECOND),
    );
    await trial.shutdown();
    await trial.expectArrived([FIRST, SECOND]);
  },
  async 'leaves the batch and its records as they were'(trial) {
    const records = sdkRecords({ body: FIRST, attributes: copyOf(EVERY_KIND_OF_VALUE) }, SECOND);
    const contents = (): unknown =>
      copyOf(records.map((each) => [each.body, each.attributes, each.hrTime, each.severityNumber]));
    const before = contents();
    await trial.exportWell(records);
    await trial.shutdown();
    deepStrictEqual(contents(), before, 'the exporter changed records that other exporters share');
  },
  async 'delivers overlapping exports at a flush, and works on after it'(trial) {
    const exports = [FIRST, SECOND].map((message) => trial.exportWell(sdkRecords(message)));
    await Promise.all([...exports, trial.inTime('forceFlush', trial.subject.exporter.forceFlush?.())]);
    await trial.expectArrived([FIRST, SECOND]);
    await trial.exportWell(sdkRecords(THIRD));
    await trial.shutdown();
    await trial.expectArrived(MESSAGES);
  },
  async 'delivers at shutdown what is still under way'(trial) {
    await Promise.all([trial.exportWell(sdkRecords(FIRST)), trial.shutdown()]);
    await trial.expectArrived([FIRST]);
  },
  async 'can be shut down twice, and then fails an export without throwing'(trial) {
    await trial.shutdown();
    await trial.shutdown();
    strictEqual(await trial.export(sdkRecords(FIRST)), FAILED, 'export reported success after shutdown');
  },
  async 'works in a spanlog logger, whose counts add up'(trial) {
    const problems: string[] = [];
    const onError = ({ message }: Error): void => void problems.push(message);
    const log = createLogger({ level: 'info', enabled: true, exporters: [trial.subject.exporter], onError });
    for (const message of MESSAGES) log.child({ bound: true }).error(message, { at: new Date(0) });
    await trial.inTime('shutdown', log.shutdown());
    await trial.expectArrived(MESSAGES);
    deepStrictEqual(problems, []);
    const counts = { accepted: MESSAGES.length, delivered: MESSAGES.length, queued: 0, spooled: 0, dropped: 0 };
    deepStrictEqual(Object.values(log.stats().exporters), [counts]);
  },
};

async function reportsRefusal(trial: Trial): Promise<void> {
  strictEqual(await trial.export(sdkRecords(FIRST)), FAILED, 'export reported success for a refused record');
}

/** The rules that an exporter must keep, as checks for any test runner: `for (const c of checks) test(c.name, c.run)`. */
export function exporterConformance(options: ConformanceOptions): ConformanceCheck[] {
  const checks = { create: aFunction, createRefused: aFunction, timeoutMs: aCount };
  checkOptions('exporterConformance', options, checks, ['create']);
  const { create, createRefused, timeoutMs = 4000 } = options;
  const check = (name: string, rule: (trial: Trial) => Promise<void>, make = create): ConformanceCheck => ({
    name,
    async run(): Promise<void> {
      const trial = new Trial(await make(), timeoutMs);
      const { exporter } = trial.subject;
      // Some checks lose a record on purpose, which one of spanlog's exporters would tell on stderr.
      if (isManaged(exporter)) exporter.reporter.listeners = [{ name: exporter.name, onError: () => {} }];
      try {
        await rule(trial);
      } finally {
        // A fault here must not hide the rule's own; one of the rules is about shutdown.
        await Promise.allSettled([(async () => trial.shutdown())()]);
      }
      for (const { length } of trial.callbacks) strictEqual(length, 1, `export called back ${length} times`);
    },
  });
  const all = Object.entries(RULES).map(([name, rule]) => check(name, rule));
  if (createRefused === undefined) return all;
  const refused = async (): Promise<ExporterUnderTest> => ({ exporter: await createRefused(), received: () => [] });
  return [...all, check('reports a refusal as a failure', reportsRefusal, refused)];
}
