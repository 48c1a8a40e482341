// Makes a pipeline the process's, for every copy of spanlog in it, of whichever version.
import { type SpanContext, trace } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { ambientState, scopeOf } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { DEFAULT_TRACING } from '../context/tracers.js';
import type { EmittedRecord } from '../logger/types.js';
import { getLogger } from '../otel/get-logger.js';
import { type Backend, configured } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import { type SharedPipeline, shared } from '../platform/shared-state.js';
import { SEVERITY, SILENT } from '../record/levels.js';
import type { ReadableLogRecord } from '../record/otel-types.js';
import { PLAIN_POLICY } from '../record/policy.js';

/** Another version cannot see our context, so its records get that here, and keep their ids only if it has none. */
function emit(name: string, version: string | undefined, record: EmittedRecord, ids: SpanContext | undefined): void {
  const active = context.active();
  const keepsIds = ids !== undefined && traceIdsOf(active, scopeOf(active)) === undefined;
  getLogger(name, version).emit({ ...record, context: keepsIds ? trace.setSpanContext(active, ids) : active });
}

function asShared(backend: Backend): SharedPipeline {
  return {
    getLogger: (name, version) => ({
      enabled: ({ severityNumber, eventName }) => getLogger(name, version).enabled({ severityNumber, eventName }),
      emit: (record: EmittedRecord) =>
        emit(name, version, record, record.context && trace.getSpanContext(record.context)),
    }),
    forceFlush: () => backend.flush(),
    shutdown: () => backend.shutdown(),
  };
}

/** A global that a copy of the first releases has made, if one is loaded. */
function ofFirstReleases<State>(name: string): State | undefined {
  return Reflect.get(globalThis, Symbol.for(`spanlog.v1.${name}`)) as State | undefined;
}

/** What the loggers of the first releases call. They capture each record by their own rules, which do not redact. */
function forFirstReleases(backend: Backend): { shutdown(): Promise<void> } {
  const door = {
    levels: { severity: SEVERITY.trace, rules: [] },
    resource: { attributes: {} },
    quietSeverity: SILENT,
    policyFor: () => ofFirstReleases<{ policy: object }>('ambient')?.policy,
    listens: (name: string, severityNumber: number) => getLogger(name).enabled({ severityNumber }),
    wantsQuiet: () => false,
    dispatch(record: ReadableLogRecord): void {
      const { instrumentationScope, spanContext, severityNumber, severityText, body, eventName, attributes } = record;
      const emitted = { severityNumber, severityText, body, eventName, attributes, timestamp: record.hrTime };
      emit(instrumentationScope.name, instrumentationScope.version, emitted, spanContext);
    },
    failed: backend.failed,
    addExporter: backend.addExporter.bind(backend),
    flush: () => backend.flush(),
    shutdown: () => backend.shutdown(),
    stats: () => backend.stats(),
  };
  return door;
}

/** Returns the pipeline that was the process's until now, of whichever version. Undefined leaves it without one. */
export function setProcessPipeline(backend: Backend | undefined): { shutdown(): Promise<void> } | undefined {
  const replaced = shared.current;
  configured.current = backend;
  configured.published = shared.pipeline = backend && asShared(backend);
  shared.current = backend && forFirstReleases(backend);
  ambientState.policy = backend?.policyFor('') ?? PLAIN_POLICY;
  ambientState.tracing = backend?.tracing ?? DEFAULT_TRACING;
  for (const counter of [changes, ofFirstReleases<typeof changes>('changes')]) if (counter) counter.count++;
  return replaced;
}
