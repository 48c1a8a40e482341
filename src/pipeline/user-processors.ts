import type { Context } from '@opentelemetry/api';
import { asOutput, context, insideOutput, isInsideOutput } from '../context/active.js';
import { Breaker } from '../delivery/breaker.js';
import { addPending, type Pending, removePending, watchExit } from '../delivery/exit/exit.js';
import { settleBy, startTimer, type Timer } from '../platform/timer.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordProcessor } from '../record/otel-types.js';
import { runStep, type Step } from './functions.js';
import { startUsing, stopUsing } from './shared-use.js';

/** A processor is taken to have passed its records on by itself after this long. */
const HOLDS_RECORDS_MS = 60_000;

/** Runs the application's processors so that none can harm the application, the others or the record's delivery. */
export class UserProcessors implements Pending {
  private readonly guarded: readonly { processor: Step; breaker: Breaker }[];
  private isRunning = false;
  private isClosed = false;
  private isPending = false;
  private recordCount = 0;
  private timer: Timer;

  constructor(
    processors: readonly Step[],
    readonly timeoutMs: number,
    private readonly report: (what: string, thrown: unknown) => void,
  ) {
    this.guarded = processors.map((processor) => ({ processor, breaker: new Breaker() }));
    processors.forEach(startUsing);
    watchExit();
  }

  /** What a processor logs itself goes to the exporters only, since it could loop. False if a function dropped the record. */
  run(record: LogRecord, active: Context): boolean {
    if (this.isRunning || isInsideOutput(active)) return true;
    this.isRunning = true;
    this.recordCount++;
    if (!this.isPending && !this.isClosed) this.flushAtTheEnd();
    try {
      return context.with(insideOutput(active), () =>
        this.guarded.every(({ processor, breaker }) => this.call(processor, breaker, record, active)),
      );
    } finally {
      this.isRunning = false;
    }
  }

  flush(deadline: number): Promise<void> {
    return this.settle(deadline, (processor) => processor.forceFlush());
  }

  drain(deadline: number): Promise<void> {
    this.forget();
    return this.flush(deadline);
  }

  /** Only what a processor does at once can still help. */
  drainSync(deadline: number): void {
    void this.drain(deadline);
  }

  shutdown(deadline: number): Promise<void> {
    this.forget();
    this.isClosed = true;
    return this.settle(deadline, (processor) => (stopUsing(processor) ? processor.shutdown() : processor.forceFlush()));
  }

  /** Registered only while records may be held, so that a logger nobody uses can be collected. */
  private flushAtTheEnd(): void {
    const seen = this.recordCount;
    this.isPending = true;
    addPending(this, 'local');
    this.timer = startTimer(() => (this.recordCount === seen ? this.forget() : this.flushAtTheEnd()), HOLDS_RECORDS_MS);
  }

  private forget(): void {
    this.timer?.stop();
    this.isPending = false;
    removePending(this);
  }

  private call(processor: Step, breaker: Breaker, record: LogRecord, active: Context): boolean {
    const failed = (thrown: unknown): void => {
      // A function may be all that keeps some records from leaving, so it is never paused.
      if (typeof processor !== 'function') breaker.failed();
      this.report(breaker.isPaused ? 'a processor is paused after repeated failures' : 'a processor failed', thrown);
    };
    try {
      if (typeof processor === 'function') return runStep(processor, record);
      if (breaker.isPaused || this.isClosed) return true;
      const returned: unknown = processor.onEmit(record, active);
      if (returned instanceof Promise) returned.then(() => breaker.succeeded(), failed);
      else breaker.succeeded();
    } catch (thrown) {
      failed(thrown);
    }
    return true;
  }

  private async settle(deadline: number, action: (processor: LogRecordProcessor) => Promise<void>): Promise<void> {
    const all = this.guarded.map(
      async ({ processor }) => typeof processor === 'function' || asOutput(() => action(processor)),
    );
    const reported = all.map((each) =>
      each.catch((thrown: unknown) => this.report('a processor failed to flush', thrown)),
    );
    if (!(await settleBy(deadline, Promise.all(reported))))
      this.report('a processor did not flush', 'the deadline passed');
  }
}
