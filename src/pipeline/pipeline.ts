import type { Context } from '@opentelemetry/api';
import { refuse } from '../options/check.js';
import { now, settleBy } from '../platform/timer.js';
import type { AttributeLookup } from '../record/level-rules.js';
import { SILENT } from '../record/levels.js';
import type { Admission, LogRecord } from '../record/log-record.js';
import type { EnabledQuery } from '../record/otel-types.js';
import type { Backend, Output, Stats } from './backend.js';
import { type Outlet, Sinks, type Urgency } from './sinks.js';

/** What takes a record next. */
export type Next = (record: LogRecord, context: Context) => void;

type StageStats = Partial<Pick<Stats, 'sampledOut' | 'backlog'>>;

/** A step between capture and the sinks. It passes records on, now or later, or drops them. */
export interface Stage {
  /** In a request or a job it wants the records from this severity on, even below their logger's level. */
  readonly quietSeverity?: number;
  readonly accept: Next;
  /** Present on a stage that has a use for records itself. */
  takes?(query: EnabledQuery): boolean;
  /** What it passes on at once is in time for the sinks' flush. Deadlines are times of `now()`. */
  flush?(deadline: number): void | Promise<void>;
  /** Without it, `flush` serves. */
  shutdown?(deadline: number): Promise<void>;
  stats?(): StageStats;
}

/** What a pipeline is made of, with options and environment already settled. */
export interface PipelineParts
  extends Pick<
    Backend,
    'levels' | 'resource' | 'policyFor' | 'caller' | 'serializers' | 'tracing' | 'wantsFindings' | 'isEcho' | 'failed'
  > {
  readonly isEnabled: boolean;
  /** Each makes a stage that passes its records to `next`. */
  readonly stages: readonly ((next: Next) => Stage)[];
  readonly timeoutMs: number;
  /** Checks an exporter, and gives its sink. */
  outletFor(output: Output): Outlet;
  /** Tells of the problems that are still held back. */
  flushReports(): void;
}

/** The way of a record after capture, where it was redacted: through the stages to the sinks. */
export class Pipeline implements Backend {
  readonly levels: Backend['levels'];
  readonly resource: Backend['resource'];
  readonly policyFor: Backend['policyFor'];
  readonly caller: Backend['caller'];
  readonly serializers: Backend['serializers'];
  readonly tracing: Backend['tracing'];
  readonly wantsFindings: boolean;
  readonly isEcho: Backend['isEcho'];
  readonly failed: Backend['failed'];
  readonly listens: (() => boolean) | undefined;
  /** Run at shutdown, to take back listeners and callbacks. */
  readonly cleanUps: (() => void)[] = [];
  /** The shutdown of the pipeline that this one replaced. A flush covers those records too. */
  predecessor: Promise<void> | undefined;
  private readonly stages: Stage[] = [];
  private readonly firstStage: Stage | undefined;
  private readonly backlogSeverity: number;
  private readonly sinks: Sinks;
  private closing: Promise<void> | undefined;

  constructor(private readonly parts: PipelineParts) {
    this.levels = parts.levels;
    this.resource = parts.resource;
    this.policyFor = parts.policyFor;
    this.caller = parts.caller;
    this.serializers = parts.serializers;
    this.tracing = parts.tracing;
    this.wantsFindings = parts.wantsFindings;
    this.isEcho = parts.isEcho;
    this.failed = parts.failed;
    this.listens = parts.isEnabled ? undefined : () => false;
    this.sinks = new Sinks(parts.timeoutMs);
    for (const create of [...parts.stages].reverse()) {
      const [following] = this.stages;
      this.stages.unshift(create(following ? following.accept.bind(following) : this.sinks.deliver.bind(this.sinks)));
    }
    this.firstStage = this.stages[0];
    this.backlogSeverity = Math.min(SILENT, ...this.stages.map(({ quietSeverity = SILENT }) => quietSeverity));
  }

  get quietSeverity(): number {
    return Math.min(this.backlogSeverity, this.sinks.tailSeverity);
  }

  hasTaker(query: EnabledQuery): boolean {
    return !this.sinks.isEmpty || this.stages.some((stage) => stage.takes?.(query));
  }

  admitBelowLevel(
    logger: string,
    severity: number,
    lookup: AttributeLookup,
    isInRequest: boolean,
  ): Admission | undefined {
    if (this.sinks.isTailed(logger, severity, lookup)) return 'tail';
    return isInRequest && severity >= this.backlogSeverity ? 'backlog' : undefined;
  }

  dispatch(record: LogRecord, context: Context): void {
    if (this.firstStage === undefined) this.sinks.deliver(record, context);
    else this.firstStage.accept(record, context);
  }

  addExporter(exporter: Output): () => Promise<void> {
    const outlet = this.parts.outletFor(exporter);
    if (this.closing) refuse('addExporter', 'was called after shutdown');
    return this.sinks.add(outlet);
  }

  async flush(latest = Infinity, urgency?: Urgency): Promise<void> {
    const deadline = Math.min(now() + this.parts.timeoutMs, latest);
    if (this.closing) return latest === Infinity ? this.closing : void (await settleBy(deadline, this.closing));
    const stages = this.stages.map((stage) => stage.flush?.(deadline));
    const predecessor = this.predecessor && settleBy(deadline, this.predecessor);
    await Promise.all([...stages, this.sinks.flush(deadline, urgency), predecessor]);
  }

  shutdown(): Promise<void> {
    this.closing ??= this.close();
    return this.closing;
  }

  stats(): Stats {
    const total = (name: keyof StageStats): number =>
      this.stages.reduce((sum, stage) => sum + (stage.stats?.()[name] ?? 0), 0);
    const { sinks } = this;
    return {
      exporters: sinks.stats(),
      sampledOut: total('sampledOut'),
      truncated: sinks.truncated,
      backlog: total('backlog'),
    };
  }

  private async close(): Promise<void> {
    const deadline = now() + this.parts.timeoutMs;
    for (const cleanUp of this.cleanUps) cleanUp();
    const stages = this.stages.map((stage) => stage.shutdown?.(deadline) ?? stage.flush?.(deadline));
    await Promise.all([...stages, this.sinks.shutdown(deadline), this.predecessor]);
    this.parts.flushReports();
  }
}
