import { type Context, trace } from '@opentelemetry/api';
import { consoleCaptures } from '../context/active.js';
import { asExport, OutputWork } from '../context/output-work.js';
import { refuse } from '../options/check.js';
import { type Backend, configured } from '../pipeline/backend.js';
import { changes, LevelSettings } from '../pipeline/level-settings.js';
import { sharedState } from '../platform/shared-state.js';
import { now, settleBy } from '../platform/timer.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { levelsFromEnvironment } from '../record/level-rules.js';
import { SEVERITY, SILENT } from '../record/levels.js';
import type { LogRecord, Resource } from '../record/log-record.js';
import { PLAIN_POLICY, type Policy } from '../record/policy.js';
import { registeredLogsProvider } from './registered.js';

const FLUSH_TIMEOUT_MS = 5000;

async function flush(latest = Infinity): Promise<void> {
  await settleBy(
    Math.min(now() + FLUSH_TIMEOUT_MS, latest),
    asExport(async () => registeredLogsProvider()?.forceFlush?.()),
  );
}

function emit(record: LogRecord, active: Context): void {
  const { spanContext, severityNumber, severityText, body, eventName, attributes, hrTime, hrTimeObserved } = record;
  // A request's own trace ids are not in the span slot, which is where a provider looks.
  const hasOwnIds = spanContext !== undefined && spanContext !== trace.getSpanContext(active);
  const context = hasOwnIds ? trace.setSpanContext(active, spanContext) : active;
  const times = { timestamp: hrTime, observedTimestamp: hrTimeObserved };
  const logger = registeredLogsProvider()?.getLogger(
    record.instrumentationScope.name,
    record.instrumentationScope.version,
  );
  logger?.emit({ ...times, severityNumber, severityText, body, eventName, attributes, context });
}

/** Only a captured console needs the mark, which costs a context switch. */
function dispatch(record: LogRecord, _admission: unknown, active: Context): void {
  if (consoleCaptures.count > 0) new OutputWork(false).run(active, () => emit(record, active));
  else emit(record, active);
}

function redaction(): { policyFor?: (logger: string) => Policy } {
  return sharedState('foreign redaction', () => ({}));
}

/** `spanlog/api` carries no rules, so the entry point that has them lends them. */
export function redactForeignRecords(policies: () => (logger: string) => Policy): void {
  if (redaction().policyFor !== undefined) return;
  redaction().policyFor = policies();
  changes.count++;
}

function createBackend(): Backend {
  const { severity = SEVERITY.info, rules } = levelsFromEnvironment();
  return {
    levels: new LevelSettings(severity, rules),
    // The provider puts its own resource on the record.
    resource: { attributes: {} } as Resource,
    quietSeverity: SILENT,
    wantsFindings: false,
    policyFor: (logger) => redaction().policyFor?.(logger) ?? PLAIN_POLICY,
    listens(name: string, severityNumber: number, context: Context): boolean {
      const logger = registeredLogsProvider()?.getLogger(name);
      // Loggers of older SDKs have no `enabled`.
      return logger !== undefined && logger.enabled?.({ severityNumber, context }) !== false;
    },
    wantsQuiet: () => false,
    dispatch,
    failed: (thrown) => warnOnce(`records are being lost in the registered LoggerProvider: ${reasonOf(thrown)}`),
    addExporter: () => refuse('addExporter', "needs a pipeline of spanlog's: call configure() first"),
    flush,
    // The provider is not ours to shut down.
    shutdown: flush,
    stats: () => ({ exporters: {}, sampledOut: 0, truncated: 0, backlog: 0 }),
  };
}

/** The pipeline of `configure`; until there is one, whatever provider is registered, else silence. */
export function processBackend(): Backend {
  return configured.current ?? sharedState('foreign', createBackend);
}
