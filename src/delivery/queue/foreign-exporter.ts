import { type Context, ROOT_CONTEXT } from '@opentelemetry/api';
import { ensureContextManager } from '../../context/active.js';
import { asExport, OutputWork, outputWorkOf } from '../../context/output-work.js';
import { withoutSpans } from '../../context/tracers.js';
import type { Urgency } from '../../pipeline/sinks.js';
import { now, settleBy, startTimer, type Timer } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import type { LogRecord } from '../../record/log-record.js';
import type { LogRecordExporter } from '../../record/otel-types.js';
import type { Blocking } from '../blocking.js';
import { addPending, drainLateRecords, isExiting, removePending, runSoon } from '../exit/exit.js';
import { ManagedExporter } from '../managed-exporter.js';
import { circuitBreaker, PROBE_MS } from '../timing.js';
import { DEFAULT_QUEUE_BYTES, type QueueSettings, queueSettingsFromEnvironment } from './queue-settings.js';
import { QUEUE_FULL, type Ranked, SeverityQueue } from './severity-queue.js';

/** What a record object takes in memory besides its content. */
const RECORD_OVERHEAD = 500;
const MAX_BATCH_WEIGHT = 2 ** 20;
/** After exporting for this long, the event loop gets a turn, and the process a chance to end. */
const SLICE_MS = 10;

interface Item extends Ranked {
  readonly record: LogRecord;
  /** That of the output's work which logged it; 0 if none did. */
  readonly depth: number;
}

interface Export {
  readonly count: number;
  readonly firstSequence: number;
  /** Ends it, unless it has ended. No `failure` means success. */
  readonly finish: (failure?: string) => void;
  readonly finished: Promise<void>;
}

function nameOf(exporter: LogRecordExporter): string {
  const { name } = exporter as { name?: unknown };
  if (typeof name === 'string' && name !== '') return name;
  const className = exporter.constructor?.name;
  return className && className !== 'Object' ? className : 'exporter';
}

/**
 * Puts somebody else's exporter behind a bounded queue, batching, a time limit and a breaker.
 *
 * It is no `Destination` of a `Dispatcher`, which holds bytes so that it can retry, split and spool them. An OTel
 * exporter takes record objects, retries by itself, so a failed export is only counted, and cannot be cancelled.
 */
export class ForeignExporter extends ManagedExporter {
  readonly sendsResource = true;
  readonly needsLoop = true;
  override readonly isRemote: boolean = true;
  private queue = new SeverityQueue<Item>();
  private readonly breaker = circuitBreaker();
  private readonly settings: QueueSettings;
  private sequence = 0;
  private current: Export | undefined;
  private isScheduled = false;
  private timer: Timer;
  /** When the batch that is filling goes out, full or not. */
  private dueAt = 0;
  private sliceEndsAt = 0;
  private isAdvancing = false;
  /** Whether a quick drain has already waited in vain for the current export. */
  private wasOutwaited = false;

  constructor(private readonly target: LogRecordExporter) {
    super(nameOf(target));
    const single = 'takesSingleRecords' in target ? { maxBatchRecords: 1 } : {};
    this.settings = queueSettingsFromEnvironment(single);
  }

  protected get queued(): number {
    return this.queue.count + (this.current?.count ?? 0);
  }

  protected receive(record: LogRecord, context: Context | undefined): void {
    const work = outputWorkOf(context ?? ROOT_CONTEXT);
    if (this.isClosed) {
      this.lose(1, 'closed', 'logged after shutdown');
    } else if (work && (work.isLooping || (work.isExport && !work.isOver))) {
      this.lose(1, 'loop', 'logged from inside an exporter, where passing it on could loop');
    } else {
      this.enqueue(record, work?.depth ?? 0);
    }
    if (isExiting()) drainLateRecords();
  }

  hurry(): void {
    this.dueAt = 0;
    this.schedule();
  }

  async drain(deadline: number, urgency: Urgency): Promise<void> {
    if (urgency !== 'quick') return this.drainBy(deadline, urgency);
    const isKnownToFail = this.breaker.isFailing || this.wasOutwaited;
    await this.drainBy(isKnownToFail ? Math.min(deadline, now() + PROBE_MS) : deadline, urgency);
    this.wasOutwaited = this.current !== undefined && (isKnownToFail || now() >= deadline - 1);
  }

  private async drainBy(deadline: number, urgency: Urgency): Promise<void> {
    const last = this.sequence;
    while ((this.current?.firstSequence ?? this.queue.peek()?.sequence ?? Infinity) <= last) {
      if (urgency === 'final' ? now() < deadline : !this.breaker.isPaused) this.exportNext();
      if (now() >= deadline || (!this.current && this.breaker.isPaused && urgency !== 'final')) return;
      if (this.current && !(await settleBy(deadline, this.current.finished))) return;
      if (urgency === 'quick' && this.breaker.isFailing) return;
    }
    await this.callTarget('forceFlush', deadline);
  }

  /** Only an exporter that answers at once can still deliver. It gets one slice of time, however late it is. */
  *drainBlocking(deadline: number): Blocking {
    const until = Math.max(deadline, now() + SLICE_MS);
    while (!this.current && this.queue.count > 0 && now() < until) {
      this.exportNext();
      yield 0;
    }
    this.abandon('the process ended before the exporter had taken them');
  }

  protected async release(deadline: number): Promise<void> {
    this.abandon('the exporter did not take them before the shutdown deadline');
    await this.callTarget('shutdown', deadline);
  }

  private enqueue(record: LogRecord, depth: number): void {
    const { queue } = this;
    if (queue.count === 0) this.dueAt = now() + this.settings.batchDelayMs;
    queue.push({
      record: record.hold(),
      depth,
      sequence: ++this.sequence,
      severity: record.severity,
      weight: record.size + RECORD_OVERHEAD,
    });
    while (queue.weight > DEFAULT_QUEUE_BYTES || queue.count > this.settings.maxQueueRecords) {
      queue.shed();
      this.lose(1, 'queue-full', QUEUE_FULL);
    }
    addPending(this, 'output');
    if (!isExiting()) this.schedule();
  }

  private get waitMs(): number {
    const { queue, breaker } = this;
    if (breaker.isPaused) return breaker.endsAt() - now() + 1;
    const isFull = queue.count >= this.settings.maxBatchRecords || queue.weight >= MAX_BATCH_WEIGHT;
    return isFull ? 0 : this.dueAt - now();
  }

  /** Only the first slice keeps the process alive, so that a long queue meets the deadline of its end. */
  private schedule(isFirstSlice = true): void {
    if (this.isScheduled || this.current || this.queue.count === 0) return;
    const { waitMs } = this;
    if (waitMs > 0) {
      this.timer ??= startTimer(this.wake, waitMs);
    } else {
      this.isScheduled = true;
      if (isFirstSlice) runSoon(this.wake);
      else startTimer(this.wake, 0);
    }
  }

  private readonly wake = (): void => {
    this.timer?.stop();
    this.timer = undefined;
    this.isScheduled = false;
    this.sliceEndsAt = now() + SLICE_MS;
    this.advance();
  };

  /** An exporter that answers at once comes back here from inside the loop. */
  private advance(): void {
    if (this.isAdvancing) return;
    this.isAdvancing = true;
    while (!this.current && this.queue.count > 0 && now() < this.sliceEndsAt && this.waitMs <= 0) this.exportNext();
    this.isAdvancing = false;
    this.schedule(false);
  }

  private exportNext(): void {
    const firstSequence = this.queue.peek()?.sequence;
    if (this.current || firstSequence === undefined) return;
    const items: Item[] = [];
    const stopAt = this.queue.weight - MAX_BATCH_WEIGHT;
    while (this.queue.count > 0 && items.length < this.settings.maxBatchRecords && this.queue.weight > stopAt) {
      items.push(this.queue.shift() as Item);
    }
    ensureContextManager();
    const work = new OutputWork(
      true,
      items.reduce((least, { depth }) => Math.min(least, depth), Infinity),
    );
    const { finish } = this.begin(items.length, firstSequence, work.prolong());
    const send = (): unknown =>
      this.target.export(
        items.map(({ record }) => record.toJSON()),
        (result) => finish(result?.code === 0 ? undefined : reasonOf(result?.error ?? 'the export failed')),
      );
    // A function may open one of the application's sockets, and in these tracers the mark would stay on that for good.
    const isFunction = 'takesSingleRecords' in this.target;
    try {
      const returned: unknown = work.run(ROOT_CONTEXT, isFunction ? send : () => withoutSpans(send));
      Promise.resolve(returned).catch((thrown: unknown) => finish(reasonOf(thrown)));
    } catch (thrown) {
      finish(reasonOf(thrown));
    }
  }

  private begin(count: number, firstSequence: number, endWork: () => void): Export {
    let resolve = (): void => {};
    const finished = new Promise<void>((settle) => {
      resolve = settle;
    });
    const { timeoutMs } = this.settings;
    const timer = startTimer(() => finish(`the exporter did not answer in ${timeoutMs} ms`), timeoutMs);
    const finish = (failure?: string): void => {
      if (this.current?.finish !== finish) return;
      this.current = undefined;
      endWork();
      this.wasOutwaited = false;
      timer?.stop();
      if (failure === undefined) {
        this.tally.delivered += count;
        this.breaker.reset();
      } else {
        this.lose(count, 'failed', this.scrub(failure));
        this.breaker.lengthenUnlessPaused();
      }
      if (this.queue.count > 0) this.advance();
      else removePending(this);
      resolve();
    };
    this.current = { count, firstSequence, finish, finished };
    return this.current;
  }

  private abandon(reason: string): void {
    this.timer?.stop();
    this.timer = undefined;
    this.lose(this.queue.count, 'undelivered', reason);
    this.queue = new SeverityQueue();
    this.current?.finish(reason);
    removePending(this);
  }

  private async callTarget(method: 'forceFlush' | 'shutdown', deadline: number): Promise<void> {
    // Exporters older than the forceFlush method lack it.
    const call = async (): Promise<void> => asExport(() => this.target[method]?.());
    const failed = (thrown: unknown): void =>
      this.reporter.report('failed', `${method} failed: ${this.scrub(reasonOf(thrown))}`);
    await settleBy(deadline, call().catch(failed));
  }
}
