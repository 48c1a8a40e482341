import { type Context, trace } from '@opentelemetry/api';
import { consoleCaptures } from '../context/active.js';
import { asExport, OutputWork } from '../context/output-work.js';
import { DEFAULT_TRACING } from '../context/tracers.js';
import { isEcho } from '../formats/reading/echo.js';
import { refuse } from '../options/check.js';
import { type Backend, configured } from '../pipeline/backend.js';
import { changes, LevelSettings } from '../pipeline/level-settings.js';
import { afterThisTurn, hasTerminal } from '../platform/runtime.js';
import { isOfThisVersion, type SharedPipeline, shared, sharedState } from '../platform/shared-state.js';
import { now, settleBy } from '../platform/timer.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { EMITTED, type Emitted, type OwnProcessor } from '../processors/processor.js';
import { levelsFromEnvironment } from '../record/level-rules.js';
import { SEVERITY, SILENT } from '../record/levels.js';
import type { LogRecord, Resource } from '../record/log-record.js';
import { PLAIN_POLICY, type Policy } from '../record/policy.js';
import { processorsOfProvider, type RegisteredProvider, registeredLogsProvider } from './registered.js';

const FLUSH_TIMEOUT_MS = 5000;

type Provider = SharedPipeline | RegisteredProvider | undefined;

function rulesOf(provider: Provider): OwnProcessor['policyFor'] {
  const processors = processorsOfProvider(provider) as readonly Partial<OwnProcessor>[];
  return processors.find((each) => each.policyFor && isOfThisVersion(each))?.policyFor;
}

function emit(provider: Provider, record: LogRecord, active: Context): void {
  const { spanContext, severityNumber, severityText, body, eventName, attributes, hrTime, hrTimeObserved } = record;
  // A request's own trace ids are not in the span slot, which is where a provider looks.
  const hasOwnIds = spanContext !== undefined && spanContext !== trace.getSpanContext(active);
  const traced = hasOwnIds ? trace.setSpanContext(active, spanContext) : active;
  const { rules } = redaction();
  const context = rules ? traced.setValue(EMITTED, { policyFor: rules, body, attributes } satisfies Emitted) : traced;
  const times = { timestamp: hrTime, observedTimestamp: hrTimeObserved };
  const logger = provider?.getLogger(record.instrumentationScope.name, record.instrumentationScope.version);
  logger?.emit({ ...times, severityNumber, severityText, body, eventName, attributes, context });
}

/** `policyFor` holds the default rules, and `rules` those of the `redactProcessor` in `provider`. */
function redaction(): {
  policyFor?: (logger: string) => Policy;
  provider?: Provider;
  hasExplained?: boolean;
  rules?: OwnProcessor['policyFor'];
} {
  return sharedState('foreign redaction', () => ({}));
}

/** `spanlog/api` carries no rules, so the entry point that has them lends them. */
export function redactForeignRecords(policies: () => (logger: string) => Policy): void {
  if (redaction().policyFor !== undefined) return;
  redaction().policyFor = policies();
  changes.count++;
}

function backendOver(provider: () => Provider, levels: LevelSettings, policyFor: Backend['policyFor']): Backend {
  const flush = async (latest = Infinity): Promise<void> => {
    await settleBy(
      Math.min(now() + FLUSH_TIMEOUT_MS, latest),
      asExport(async () => provider()?.forceFlush?.()),
    );
  };
  return {
    levels,
    // The provider puts its own resource on the record.
    resource: { current: { attributes: {} } as Resource },
    quietSeverity: SILENT,
    tracing: DEFAULT_TRACING,
    wantsFindings: false,
    isEcho,
    policyFor,
    listens({ name, version }, severity, context, eventName): boolean {
      const logger = provider()?.getLogger(name, version);
      const options = { severityNumber: severity || undefined, eventName, context };
      // Loggers of older SDKs have no `enabled`.
      return logger !== undefined && logger.enabled?.(options) !== false;
    },
    admitBelowLevel: () => undefined,
    dispatch(record: LogRecord, active: Context): void {
      // Only a captured console needs the mark, which costs a context switch.
      if (consoleCaptures.count > 0) new OutputWork(false).run(active, () => emit(provider(), record, active));
      else emit(provider(), record, active);
    },
    failed: (thrown) => warnOnce(`records are being lost in the registered LoggerProvider: ${reasonOf(thrown)}`),
    addExporter: () => refuse('addExporter', "needs a pipeline of spanlog's: call configure() first"),
    flush,
    // The provider is not ours to shut down.
    shutdown: flush,
    stats: () => ({ exporters: {}, sampledOut: 0, truncated: 0, backlog: 0 }),
  };
}

/** Only where somebody is looking, and not if the set-up merely came a little later. */
function explainSilence(): void {
  if (shared.pipeline === undefined && registeredLogsProvider() === undefined && hasTerminal())
    warnOnce(
      "nothing is printed, because logging is not set up: call configure() from 'spanlog' when the program starts",
    );
}

function registeredBackend(): Backend {
  const { severity = SEVERITY.info, rules } = levelsFromEnvironment();
  const state = redaction();
  const provider = (): Provider => {
    const registered = registeredLogsProvider();
    if (registered !== state.provider) {
      Object.assign(state, { provider: registered, rules: rulesOf(registered) });
      changes.count++;
    }
    if (registered === undefined && state.policyFor && !state.hasExplained) {
      state.hasExplained = true;
      afterThisTurn(explainSilence);
    }
    return registered;
  };
  const policyFor = (logger: string): Policy => (state.rules ?? state.policyFor)?.(logger) ?? PLAIN_POLICY;
  return backendOver(provider, new LevelSettings(severity, rules), policyFor);
}

/** Levels and redaction are that pipeline's job. */
function otherVersionsBackend(): Backend {
  return backendOver(
    () => shared.pipeline,
    new LevelSettings(SEVERITY.trace, []),
    () => PLAIN_POLICY,
  );
}

/** The pipeline of `configure`; until there is one, whatever provider is registered, else silence. */
export function processBackend(): Backend {
  if (shared.pipeline !== configured.published) return sharedState('other version', otherVersionsBackend);
  return configured.choose?.() ?? configured.current ?? sharedState('foreign', registeredBackend);
}
