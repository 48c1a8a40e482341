import { drainOnSignal, type Signal } from '../delivery/exit/signals.js';
import { DEFAULT_TIMEOUT_MS } from '../delivery/managed-exporter.js';
import { Reporter } from '../delivery/reporter.js';
import { isRoute } from '../exporters/route.js';
import { isEcho } from '../formats/reading/echo.js';
import { joinSerializers } from '../logger/serializers.js';
import { ServiceResource } from '../otel/resource.js';
import { LevelSettings } from '../pipeline/level-settings.js';
import { type Next, Pipeline, type PipelineParts, type Stage } from '../pipeline/pipeline.js';
import { reasonOf } from '../platform/warn.js';
import { backlogStage } from '../processors/backlog.js';
import type { OwnProcessor } from '../processors/processor.js';
import { redactionPolicies } from '../processors/redact/policies.js';
import { sampleStage } from '../processors/sample.js';
import { type Report, UserProcessors } from '../processors/user-processors.js';
import { compileRule, levelsFromEnvironment, levelsFromText } from '../record/level-rules.js';
import { SEVERITY } from '../record/levels.js';
import { DEFAULT_LIMITS, Policy } from '../record/policy.js';
import { defaultExporters } from './default-exporters.js';
import { isDisabledByEnvironment, preload, resolveLimits } from './environment.js';
import { warnOfUnreachableRoutes } from './mistakes.js';
import type { LoggerOptions } from './options.js';
import { outletFor } from './outlets.js';

/** A level in code beats all of `LOG_LEVEL`, its rules too. */
function levelSettingsFor({ level, levels = {}, rules = [] }: LoggerOptions): LevelSettings {
  const base = level ? levelsFromText(level) : levelsFromEnvironment();
  const allRules = [...base.rules, ...rules.map((rule) => compileRule(rule))];
  // Under the preload, what pino or winston let through must not vanish at a level that nobody set.
  const bridgedSeverity = preload.isActive && base.severity === undefined ? SEVERITY.trace : undefined;
  return new LevelSettings(base.severity ?? SEVERITY.info, allRules, bridgedSeverity, new Map(Object.entries(levels)));
}

function resourceFor({ service, resource }: LoggerOptions, policy: Policy): ServiceResource {
  const { name, version, instanceId, environment } = typeof service === 'object' ? service : { name: service };
  const attributes = {
    'service.name': name,
    'service.version': version,
    'service.instance.id': instanceId,
    'deployment.environment.name': environment,
  };
  // The limits on records do not apply to the resource.
  return new ServiceResource(resource, attributes, new Policy(DEFAULT_LIMITS, policy.masker));
}

function signalStage(next: Next, signals: readonly Signal[]): Stage {
  const unwatched = [...signals];
  return {
    accept(record, context): void {
      while (unwatched.length > 0) drainOnSignal(unwatched.pop() as Signal);
      next(record, context);
    },
  };
}

function stagesFor(options: LoggerOptions, timeoutMs: number, report: Report): PipelineParts['stages'] {
  const { backlog, sample = false, processors = [], handleSignals } = options;
  const stages: ((next: Next) => Stage)[] = [];
  if (handleSignals)
    stages.push((next) => signalStage(next, handleSignals === true ? ['SIGTERM', 'SIGINT'] : handleSignals));
  if (sample !== false) stages.push((next) => sampleStage(next, sample, Boolean(backlog)));
  if (backlog) stages.push((next) => backlogStage(next, backlog === true ? {} : backlog));
  if (processors.length > 0) stages.push((next) => new UserProcessors(next, processors, timeoutMs, report));
  return stages;
}

/** The pipeline that `options` and the environment ask for. */
export function assemblePipeline(options: LoggerOptions): Pipeline {
  const {
    redact,
    caller,
    onError,
    enabled = !isDisabledByEnvironment(),
    shutdownTimeoutMs: timeoutMs = DEFAULT_TIMEOUT_MS,
  } = options;
  const processors = (options.processors ?? []) as readonly Partial<OwnProcessor>[];
  const limits = resolveLimits(options.limits);
  const plain = new Policy(limits);
  const policyFor =
    redact === false ? () => plain : redactionPolicies(typeof redact === 'object' ? redact : {}, limits);
  const scrub = (text: string): string => policyFor('').masker?.maskText(text, text.length, () => []) ?? text;
  const reporter = new Reporter([{ onError }]);
  const report: Report = (code, what, thrown, lost) =>
    reporter.report(code, `${what}: ${scrub(reasonOf(thrown))}`, lost);
  const levels = levelSettingsFor(options);
  const resource = resourceFor(options, policyFor(''));
  // The application's functions can read it, and a stage may keep records for an exporter that is added later.
  if (processors.length > 0 || options.backlog || options.sample !== undefined) resource.makeWhole();
  const host = { onError, timeoutMs, handlesSigterm: options.handleSignals === undefined, scrub };
  const withConsole = !processors.some((each) => each.printsToConsole);
  const exporters = enabled ? (options.exporters ?? defaultExporters(withConsole)) : [];
  const pipeline = new Pipeline({
    isEnabled: enabled,
    levels,
    policyFor,
    resource,
    caller: caller === true ? {} : caller || undefined,
    serializers: joinSerializers(undefined, options.serializers),
    tracing: {
      spans: enabled && options.spans !== false,
      traceFrom: options.traceFrom,
      baggage: [...(options.baggage ?? [])],
    },
    wantsFindings: processors.some((each) => each.wantsFindings),
    isEcho,
    stages: stagesFor(options, timeoutMs, report),
    timeoutMs,
    outletFor: (output) => outletFor(isRoute(output) ? output.under(levels.further) : output, host, resource),
    failed: (thrown) => report('failed', 'a log call failed', thrown, 1),
    flushReports: () => reporter.drainSync(),
  });
  for (const exporter of exporters) pipeline.addExporter(exporter);
  warnOfUnreachableRoutes(exporters, pipeline);
  return pipeline;
}
