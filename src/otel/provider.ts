import type { LoggerOptions, Logger as OtelLogger } from '@opentelemetry/api-logs';
import { Emitter } from '../logger/emitter.js';
import { MAX_NAME_LENGTH, scopeNamed } from '../logger/names.js';
import { configured } from '../pipeline/backend.js';
import { BoundedCache } from '../platform/bounded-cache.js';
import { sharedState } from '../platform/shared-state.js';
import { ValueCapture } from '../record/capture/value-capture.js';
import type { InstrumentationScope } from '../record/otel-types.js';
import { processBackend } from './foreign-backend.js';
import type { RegisteredProvider } from './registered.js';

/** The SDK's name for a logger that was given none. */
const NAMELESS = 'unknown';

function bridgedScopes(): WeakSet<InstrumentationScope> {
  return sharedState('bridged scopes', () => new WeakSet<InstrumentationScope>());
}

/** Whether records of this scope came in through an OTel logs API. */
export function isBridged(scope: InstrumentationScope): boolean {
  return bridgedScopes().has(scope);
}

function loggerFor(scope: InstrumentationScope): OtelLogger {
  bridgedScopes().add(scope);
  const emitter = new Emitter({ scope, home: processBackend, isBridged: true });
  const emit: OtelLogger['emit'] = (record) => emitter.emit(record, emit);
  return { emit, enabled: (options) => emitter.enabled(options) };
}

function createProvider(): RegisteredProvider & { shutdown(): Promise<void> } {
  const loggers = new BoundedCache((scope) => loggerFor(JSON.parse(scope) as InstrumentationScope));
  return {
    getLogger(name: string, version?: string, options?: LoggerOptions): OtelLogger {
      const capture = new ValueCapture(processBackend().policyFor(''));
      const schemaUrl = options?.schemaUrl ? capture.text(String(options.schemaUrl), '', MAX_NAME_LENGTH) : undefined;
      const attributes = options?.attributes && capture.value(options.attributes, '');
      // The logger redacts its name and version itself.
      const scope = scopeNamed(name ? String(name) : NAMELESS, version ? String(version) : undefined);
      return loggers.get(JSON.stringify({ ...scope, schemaUrl, attributes }));
    },
    forceFlush: async () => configured.current?.flush(),
    shutdown: async () => configured.current?.shutdown(),
  };
}

/** The provider that both logs APIs get. It stays the same across `configure` calls, since an API takes one only once. */
export function ownProvider(): RegisteredProvider {
  return sharedState('bridge', createProvider);
}
