import { type Context, ROOT_CONTEXT } from '@opentelemetry/api';
import type { AmbientScope } from '../context/ambient.js';
import type { Urgency } from '../delivery/exit/exit.js';
import { drainOnSignal, type Signal } from '../delivery/exit/signals.js';
import { type ErrorHandler, type ProblemCode, Reporter } from '../delivery/reporter.js';
import { refuse } from '../options/check.js';
import { now, settleBy } from '../platform/timer.js';
import { reasonOf } from '../platform/warn.js';
import { Backlog, type BacklogOptions } from '../processors/backlog.js';
import type { OwnProcessor } from '../processors/processor.js';
import { Sampler } from '../processors/sample.js';
import type { AttributeLookup } from '../record/level-rules.js';
import { SILENT } from '../record/levels.js';
import type { LogRecord, Resource } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import type { Admission, Backend, CallerOptions, Serializers } from './backend.js';
import { anOutput, asExporter, type Output, type Step } from './functions.js';
import type { LevelSettings } from './level-settings.js';
import { Outputs } from './outputs.js';
import type { ResourceSource } from './resource-wait.js';
import type { Stats } from './stats.js';
import { UserProcessors } from './user-processors.js';

/** What a pipeline is made of, with options and environment already settled. */
export interface PipelineParts {
  readonly isEnabled: boolean;
  readonly levels: LevelSettings;
  readonly policyFor: (logger: string) => Policy;
  readonly resource: ResourceSource;
  readonly caller: CallerOptions | undefined;
  readonly serializers: Serializers | undefined;
  readonly backlog: BacklogOptions | undefined;
  readonly sample: ConstructorParameters<typeof Sampler>[0] | undefined;
  readonly processors: readonly Step[];
  readonly exporters: readonly Output[];
  readonly onError: ErrorHandler | undefined;
  readonly timeoutMs: number;
  /** Undefined leaves it to each remote exporter to see to SIGTERM. */
  readonly signals: readonly Signal[] | undefined;
}

/** The way of a record after capture, where it was redacted: backlog, sampling, processors, routes, exporters. */
export class Pipeline implements Backend {
  readonly levels: LevelSettings;
  readonly caller: CallerOptions | undefined;
  readonly serializers: Serializers | undefined;
  readonly wantsFindings: boolean;
  readonly policyFor: (logger: string) => Policy;
  readonly listens: (() => boolean) | undefined;
  /** Run at shutdown, to take back listeners and callbacks. */
  readonly cleanUps: (() => void)[] = [];
  /** The shutdown of the pipeline that this one replaced. A flush covers those records too. */
  predecessor: Promise<void> | undefined;
  private readonly resourceSource: ResourceSource;
  private readonly timeoutMs: number;
  private readonly reporter = new Reporter();
  private readonly backlog: Backlog | undefined;
  private readonly sampler: Sampler | undefined;
  private readonly processors: UserProcessors | undefined;
  private readonly outputs: Outputs;
  /** What the processors made of a record that a live tail took, and which the backlog may yet release. */
  private readonly wasKept = new WeakMap<LogRecord, boolean>();
  /** Those to listen for from the first record on. */
  private signals: readonly Signal[] | undefined;
  private truncated = 0;
  private closing: Promise<void> | undefined;

  constructor(parts: PipelineParts) {
    const { backlog, sample, processors, onError, timeoutMs, signals } = parts;
    this.signals = signals;
    this.levels = parts.levels;
    this.policyFor = parts.policyFor;
    this.resourceSource = parts.resource;
    this.listens = parts.isEnabled ? undefined : () => false;
    this.caller = parts.caller;
    this.serializers = parts.serializers;
    this.wantsFindings = processors.some((each) => (each as OwnProcessor).wantsFindings);
    this.timeoutMs = timeoutMs;
    this.reporter.onError = onError;
    this.backlog = backlog && new Backlog(backlog);
    this.sampler =
      sample === undefined ? undefined : new Sampler(sample, (summary) => this.deliver(summary, false, ROOT_CONTEXT));
    const report = (code: ProblemCode, what: string, thrown: unknown, lost?: number): void =>
      this.reporter.report(code, `${what}: ${this.scrub(reasonOf(thrown))}`, lost);
    this.processors = processors.length > 0 ? new UserProcessors(processors, timeoutMs, report) : undefined;
    this.outputs = new Outputs(
      { onError, timeoutMs, handlesSigterm: signals === undefined, scrub: (text) => this.scrub(text) },
      parts.resource,
    );
    for (const exporter of parts.exporters) this.outputs.add(asExporter(exporter));
  }

  get resource(): Resource {
    return this.resourceSource.current;
  }

  get quietSeverity(): number {
    return Math.min(this.backlog?.severity ?? SILENT, this.outputs.tapSeverity);
  }

  wantsQuiet(logger: string, severity: number, lookup: AttributeLookup, isInRequest: boolean): boolean {
    return (
      (isInRequest && severity >= (this.backlog?.severity ?? SILENT)) || this.outputs.isTapped(logger, severity, lookup)
    );
  }

  /** Records that somebody asked for, by a run-time rule or through the backlog, are not sampled. */
  dispatch(record: LogRecord, admission: Admission, context: Context, scope: AmbientScope | undefined): void {
    const { backlog } = this;
    if (this.signals !== undefined) {
      for (const signal of this.signals) drainOnSignal(signal);
      this.signals = undefined;
    }
    if (admission === 'quiet') {
      const goesOn = backlog !== undefined && record.severity >= backlog.severity && !backlog.hold(record, scope);
      if (goesOn) this.deliver(record, false, context);
      else this.deliverToTaps(record, context);
      return;
    }
    if (backlog !== undefined && record.severity >= backlog.trigger) {
      for (const held of backlog.release(record.spanContext, scope)) this.deliver(held, false, context);
    }
    const isByRuntimeRule = admission === 'runtime-rule';
    if (this.sampler === undefined || isByRuntimeRule || this.sampler.keeps(record))
      this.deliver(record, isByRuntimeRule, context);
  }

  failed(thrown: unknown): void {
    this.reporter.report('failed', `a log call failed: ${this.scrub(reasonOf(thrown))}`, 1);
  }

  addExporter(exporter: Output): () => Promise<void> {
    anOutput(exporter, 'the argument of addExporter');
    if (this.closing) refuse('addExporter', 'was called after shutdown');
    return this.outputs.add(asExporter(exporter));
  }

  async flush(latest = Infinity, urgency?: Urgency): Promise<void> {
    const deadline = Math.min(now() + this.timeoutMs, latest);
    if (this.closing) return latest === Infinity ? this.closing : void (await settleBy(deadline, this.closing));
    this.sampler?.flush();
    const predecessor = this.predecessor && settleBy(deadline, this.predecessor);
    await Promise.all([this.processors?.flush(deadline), this.outputs.flush(deadline, urgency), predecessor]);
  }

  shutdown(): Promise<void> {
    this.closing ??= this.close();
    return this.closing;
  }

  stats(): Stats {
    const { truncated, sampler, backlog } = this;
    return {
      exporters: this.outputs.stats(),
      sampledOut: sampler?.sampledOut ?? 0,
      truncated,
      backlog: backlog?.held ?? 0,
    };
  }

  private deliver(record: LogRecord, isByRuntimeRule: boolean, context: Context): void {
    if (this.processors && !(this.wasKept.get(record) ?? this.processors.run(record, context))) return;
    if (record.truncated) this.truncated++;
    this.outputs.deliver(record, isByRuntimeRule, context);
  }

  private deliverToTaps(record: LogRecord, context: Context): void {
    const takers = this.outputs.tapsFor(record);
    if (takers.length === 0) return;
    const isKept = this.processors?.run(record, context) ?? true;
    this.wasKept.set(record, isKept);
    if (isKept) for (const exporter of takers) exporter.accept(record, context);
  }

  private scrub(text: string): string {
    return this.policyFor('').masker?.maskText(text, text.length, () => []) ?? text;
  }

  private async close(): Promise<void> {
    const deadline = now() + this.timeoutMs;
    for (const cleanUp of this.cleanUps) cleanUp();
    this.sampler?.flush();
    await Promise.all([this.processors?.shutdown(deadline), this.outputs.shutdown(deadline), this.predecessor]);
    this.reporter.drainSync();
  }
}
