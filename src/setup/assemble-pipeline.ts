import { DEFAULT_TIMEOUT_MS } from '../delivery/managed-exporter.js';
import { joinSerializers } from '../logger/serializers.js';
import { ServiceResource } from '../otel/resource.js';
import { LevelSettings } from '../pipeline/level-settings.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { OwnProcessor } from '../processors/processor.js';
import { redactionPolicies } from '../processors/redact/policies.js';
import { compileRule, levelsFromEnvironment, levelsFromText } from '../record/level-rules.js';
import { SEVERITY } from '../record/levels.js';
import { DEFAULT_LIMITS, Policy } from '../record/policy.js';
import { defaultExporters } from './default-exporters.js';
import { isDisabledByEnvironment, preload, resolveLimits } from './environment.js';
import { warnOfUnreachableRoutes } from './mistakes.js';
import type { LoggerOptions } from './options.js';

/** A level in code beats all of `LOG_LEVEL`, its rules too. */
function levelSettingsFor({ level, rules = [] }: LoggerOptions): LevelSettings {
  const base = level ? levelsFromText(level) : levelsFromEnvironment();
  const allRules = [...base.rules, ...rules.map((rule) => compileRule(rule))];
  // Under the preload, what pino or winston let through must not vanish at a level that nobody set.
  const bridgedSeverity = preload.isActive && base.severity === undefined ? SEVERITY.trace : undefined;
  return new LevelSettings(base.severity ?? SEVERITY.info, allRules, bridgedSeverity);
}

function resourceFor({ service, resource = {} }: LoggerOptions, policy: Policy): ServiceResource {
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

/** The pipeline that `options` and the environment ask for. */
export function assemblePipeline(options: LoggerOptions): Pipeline {
  const {
    redact,
    backlog,
    sample,
    caller,
    handleSignals,
    processors = [],
    enabled = !isDisabledByEnvironment(),
  } = options;
  const limits = resolveLimits(options.limits);
  const plain = new Policy(limits);
  const policyFor =
    redact === false ? () => plain : redactionPolicies(typeof redact === 'object' ? redact : {}, limits);
  const withConsole = !processors.some((each) => (each as OwnProcessor).printsToConsole);
  const levels = levelSettingsFor(options);
  const resource = resourceFor(options, policyFor(''));
  const exporters = enabled ? (options.exporters ?? defaultExporters(withConsole)) : [];
  const pipeline = new Pipeline({
    isEnabled: enabled,
    levels,
    policyFor,
    resource,
    caller: caller === true ? {} : caller || undefined,
    serializers: joinSerializers(undefined, options.serializers),
    backlog: backlog === true ? {} : backlog || undefined,
    sample: sample === false ? undefined : sample,
    processors,
    exporters,
    onError: options.onError,
    timeoutMs: options.shutdownTimeoutMs ?? DEFAULT_TIMEOUT_MS,
    signals: handleSignals === true ? ['SIGTERM', 'SIGINT'] : handleSignals === false ? [] : handleSignals,
  });
  warnOfUnreachableRoutes(exporters, pipeline);
  return pipeline;
}
