import { type Context, ROOT_CONTEXT } from '@opentelemetry/api';
import type { AmbientScope } from '../context/ambient.js';
import { DEFAULT_TIMEOUT_MS } from '../delivery/managed-exporter.js';
import { Reporter } from '../delivery/reporter.js';
import type { Stats } from '../logger/types.js';
import { refuse } from '../options/check.js';
import { resourceFor } from '../otel/resource.js';
import { now } from '../platform/timer.js';
import { reasonOf } from '../platform/warn.js';
import { Backlog } from '../processors/backlog.js';
import type { OwnProcessor } from '../processors/processor.js';
import { redactionPolicies } from '../processors/redact/policies.js';
import { Sampler } from '../processors/sample.js';
import { type AttributeLookup, compileRule, levelsFromEnvironment } from '../record/level-rules.js';
import { SEVERITY, SILENT, severityOf } from '../record/levels.js';
import type { LogRecord, Resource } from '../record/log-record.js';
import type { LogRecordExporter } from '../record/otel-types.js';
import { DEFAULT_LIMITS, Policy } from '../record/policy.js';
import { defaultExporters } from '../setup/default-exporters.js';
import { isDisabledByEnvironment, resolveLimits } from '../setup/environment.js';
import type { LoggerOptions } from '../setup/options.js';
import type { Admission, Backend } from './backend.js';
import { LevelSettings } from './level-settings.js';
import { Outputs } from './outputs.js';
import { anExporter } from './route.js';
import { UserProcessors } from './user-processors.js';

/** A level in code beats all of `LOG_LEVEL`, its rules too. */
function levelSettingsFor({ level, rules = [] }: LoggerOptions): LevelSettings {
  const base = level === undefined ? levelsFromEnvironment() : { severity: severityOf(level), rules: [] };
  return new LevelSettings(base.severity ?? SEVERITY.info, [...base.rules, ...rules.map((rule) => compileRule(rule))]);
}

/** The way of a record after capture, where it was redacted: backlog, sampling, processors, routes, exporters. */
export class Pipeline implements Backend {
  readonly levels: LevelSettings;
  readonly resource: Resource;
  readonly wantsCaller: boolean;
  readonly wantsFindings: boolean;
  readonly policyFor: (logger: string) => Policy;
  readonly listens: (() => boolean) | undefined;
  /** Run at shutdown, to take back listeners and callbacks. */
  readonly cleanUps: (() => void)[] = [];
  /** The shutdown of the pipeline that this one replaced. A flush covers those records too. */
  predecessor: Promise<void> | undefined;
  private readonly timeoutMs: number;
  private readonly reporter = new Reporter();
  private readonly backlog: Backlog | undefined;
  private readonly sampler: Sampler | undefined;
  private readonly processors: UserProcessors | undefined;
  private readonly outputs: Outputs;
  private truncated = 0;
  private closing: Promise<void> | undefined;

  constructor(options: LoggerOptions) {
    const { redact, backlog, sample, onError, enabled = !isDisabledByEnvironment() } = options;
    const processors: readonly OwnProcessor[] = options.processors ?? [];
    const limits = resolveLimits(options.limits);
    const rules = typeof redact === 'object' ? redact : {};
    const plain = new Policy(limits);
    this.policyFor = redact === false ? () => plain : redactionPolicies(rules, limits);
    // The limits on records do not apply to the resource.
    this.resource = resourceFor(options, new Policy(DEFAULT_LIMITS, this.policyFor('').masker));
    this.levels = levelSettingsFor(options);
    this.listens = enabled ? undefined : () => false;
    this.wantsCaller = options.caller ?? false;
    this.wantsFindings = processors.some(({ wantsFindings }) => wantsFindings);
    this.timeoutMs = options.shutdownTimeoutMs ?? DEFAULT_TIMEOUT_MS;
    this.reporter.onError = onError;
    this.backlog = backlog ? new Backlog(backlog === true ? {} : backlog) : undefined;
    this.sampler =
      sample === undefined || sample === false
        ? undefined
        : new Sampler(sample, (summary) => this.deliver(summary, false, ROOT_CONTEXT));
    const report = (what: string, thrown: unknown): void =>
      this.reporter.report('failed', `${what}: ${this.scrub(reasonOf(thrown))}`);
    this.processors = processors.length > 0 ? new UserProcessors(processors, this.timeoutMs, report) : undefined;
    this.outputs = new Outputs({ onError, timeoutMs: this.timeoutMs, scrub: (text) => this.scrub(text) });
    const withConsole = !processors.some(({ printsToConsole }) => printsToConsole);
    for (const exporter of enabled ? (options.exporters ?? defaultExporters(withConsole)) : [])
      this.outputs.add(exporter);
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
    if (admission === 'quiet') {
      const goesOn = backlog !== undefined && record.severity >= backlog.severity && !backlog.hold(record, scope);
      if (goesOn) this.deliver(record, false, context);
      else this.outputs.deliverToTaps(record, context);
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

  addExporter(exporter: LogRecordExporter): () => Promise<void> {
    anExporter(exporter, 'the argument of addExporter');
    if (this.closing) refuse('addExporter', 'was called after shutdown');
    return this.outputs.add(exporter);
  }

  async flush(): Promise<void> {
    if (this.closing) return this.closing;
    const deadline = now() + this.timeoutMs;
    this.sampler?.flush();
    await Promise.all([this.processors?.flush(deadline), this.outputs.flush(deadline), this.predecessor]);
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
    this.processors?.run(record, context);
    if (record.truncated) this.truncated++;
    this.outputs.deliver(record, isByRuntimeRule, context);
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
