import type { Context } from '@opentelemetry/api';
import { asExport, OutputWork, outputWorkOf } from '../context/output-work.js';
import { addPending, type Pending, removePending, watchExit } from '../delivery/exit/exit.js';
import type { ProblemCode } from '../delivery/reporter.js';
import type { Next, Stage } from '../pipeline/pipeline.js';
import { now, settleBy, startTimer, type Timer } from '../platform/timer.js';
import type { LogRecord } from '../record/log-record.js';
import type { EnabledQuery, LogRecordProcessor } from '../record/otel-types.js';
import { runStep, type Step } from './function.js';
import type { OwnProcessor } from './processor.js';

/** A processor is taken to have passed its records on by itself after this long. */
const HOLDS_RECORDS_MS = 60_000;

/** Tells of a problem, with what was thrown. */
export type Report = (code: ProblemCode, what: string, thrown: unknown, lost?: number) => void;

const users = new WeakMap<Step, number>();

/** `configure` may be given the same processor again, and only its last pipeline shuts it down. */
function countUsers(processor: Step, change: 1 | -1): number {
  const count = (users.get(processor) ?? 0) + change;
  users.set(processor, count);
  return count;
}

/**
 * Runs the application's processors so that none can harm the application, the others or the record's delivery.
 * Any of them may be all that keeps something from leaving, so no record passes one by, even if it keeps failing.
 */
export class UserProcessors implements Stage, Pending {
  /** Whether any of them may hold records. */
  readonly needsLoop: boolean;
  /** What became of a record that a live tail took, and which the backlog may yet release. */
  private readonly wasKept = new WeakMap<LogRecord, boolean>();
  private isClosed = false;
  private isPending = false;
  private recordCount = 0;
  private timer: Timer;

  constructor(
    private readonly next: Next,
    private readonly processors: readonly Step[],
    readonly timeoutMs: number,
    private readonly report: Report,
  ) {
    this.needsLoop = processors.some((each) => typeof each !== 'function' && !(each as OwnProcessor).holdsNothing);
    for (const processor of processors) countUsers(processor, 1);
    watchExit();
  }

  accept(record: LogRecord, context: Context): void {
    const { admission } = record;
    const isKept =
      (admission === 'released' ? this.wasKept.get(record) : undefined) ?? this.run(record.hold(), context);
    if (admission === 'tail') this.wasKept.set(record, isKept);
    if (isKept) this.next(record, context);
  }

  takes(query: EnabledQuery): boolean {
    return this.processors.some((each) => typeof each === 'function' || (each.enabled?.(query) ?? true));
  }

  /** False if the record is dropped. */
  private run(record: LogRecord, active: Context): boolean {
    const source = outputWorkOf(active);
    if (source?.isLooping) {
      this.report('loop', 'logged from inside a processor', 'passing it on could loop', 1);
      return false;
    }
    this.recordCount++;
    if (this.needsLoop && !this.isPending && !this.isClosed) this.flushAtTheEnd();
    const work = new OutputWork(false, source?.depth);
    return work.run(active, () => this.processors.every((processor) => this.call(processor, record, active, work)));
  }

  flush(deadline: number): Promise<void> {
    return this.settle(deadline, (processor) => processor.forceFlush());
  }

  drain(deadline: number): Promise<void> {
    this.forget();
    return this.flush(deadline);
  }

  /** Only what a processor does at once can still help. */
  drainSync(): void {
    void this.drain(now() + this.timeoutMs);
  }

  hurry(): void {
    void this.withEach((processor) => processor.forceFlush());
  }

  shutdown(deadline: number): Promise<void> {
    this.forget();
    this.isClosed = true;
    return this.settle(deadline, (processor) =>
      countUsers(processor, -1) === 0 ? processor.shutdown() : processor.forceFlush(),
    );
  }

  /** Registered only while records may be held, so that a logger nobody uses can be collected. */
  private flushAtTheEnd(): void {
    const seen = this.recordCount;
    this.isPending = true;
    addPending(this, 'output');
    this.timer = startTimer(() => (this.recordCount === seen ? this.forget() : this.flushAtTheEnd()), HOLDS_RECORDS_MS);
  }

  private forget(): void {
    this.timer?.stop();
    this.isPending = false;
    removePending(this);
  }

  private call(processor: Step, record: LogRecord, active: Context, work: OutputWork): boolean {
    try {
      if (typeof processor === 'function') return runStep(processor, record);
      const returned: unknown = processor.onEmit(record, active);
      if (returned instanceof Promise) void returned.catch(this.failed).then(work.prolong());
    } catch (thrown) {
      this.failed(thrown);
    }
    return true;
  }

  private readonly failed = (thrown: unknown): void => this.report('failed', 'a processor failed', thrown);

  private withEach(action: (processor: LogRecordProcessor) => Promise<void>): Promise<unknown> {
    const all = this.processors.map(
      async (processor) => typeof processor === 'function' || asExport(() => action(processor)),
    );
    return Promise.all(
      all.map((each) => each.catch((thrown: unknown) => this.report('failed', 'a processor failed to flush', thrown))),
    );
  }

  private async settle(deadline: number, action: (processor: LogRecordProcessor) => Promise<void>): Promise<void> {
    if (!(await settleBy(deadline, this.withEach(action))))
      this.report('failed', 'a processor did not flush', 'the deadline passed');
  }
}
