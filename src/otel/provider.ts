import * as api from '@opentelemetry/api';
import { type LogRecord as ApiLogRecord, logs, type Logger as OtelLogger } from '@opentelemetry/api-logs';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { configured } from '../pipeline/backend.js';
import { BoundedCache } from '../platform/bounded-cache.js';
import { sharedState } from '../platform/shared-state.js';
import { warnOnce } from '../platform/warn.js';
import type { ProcessedRecord } from '../processors/processor.js';
import { effectiveSeverity } from '../record/levels.js';
import { lateEmitter } from './get-logger.js';
import { providerOfApi, providerOfApiLogs, type RegisteredProvider } from './registered-provider.js';

type LogsApi = Pick<typeof logs, 'setGlobalLoggerProvider'>;

/**
 * The provider that both logs APIs get. It stays the same across `configure` calls, since an API takes one only once.
 * Records pass through the SDK's own provider, which settles their scope. Their values go round it, because it
 * silently drops any attribute that holds a Date, an Error or a class instance.
 */
function createBridge(): RegisteredProvider & { shutdown(): Promise<void> } {
  const emitters = new BoundedCache(lateEmitter);
  const forceFlush = async (): Promise<void> => configured.current?.flush();
  const shutdown = async (): Promise<void> => configured.current?.shutdown();
  let passing: ApiLogRecord | undefined;
  const onEmit = ({ instrumentationScope: scope }: ProcessedRecord): void => {
    const record = passing;
    passing = undefined;
    if (record !== undefined) emitters.get(scope.name).emit(record, scope);
  };
  const processor = { onEmit, forceFlush, shutdown };
  const sdk = new LoggerProvider({ processors: [processor] });
  // sdk-logs 0.200 knows this method only, and later versions the option only. Where both work, the second call finds nothing.
  (sdk as { addLogRecordProcessor?(added: object): void }).addLogRecordProcessor?.(processor);
  return {
    getLogger(...[name, ...rest]: Parameters<LoggerProvider['getLogger']>): OtelLogger {
      const sdkLogger = sdk.getLogger(name, ...rest);
      return {
        emit(record: ApiLogRecord): void {
          passing = record;
          sdkLogger.emit({});
        },
        enabled: (options) => emitters.get(name).wants(effectiveSeverity(options?.severityNumber), options?.context),
      };
    },
    forceFlush,
    shutdown,
  };
}

/** Makes both OTel logs APIs feed the configured pipeline. A provider that the application registered stays. */
export function registerBridge(): void {
  const bridge = sharedState('bridge', createBridge);
  // `logs` came to @opentelemetry/api in 1.10. Bundlers fail on a static import of a name that may be missing.
  const newerLogs = Reflect.get(api, 'logs') as LogsApi | undefined;
  const apis = [
    ['@opentelemetry/api-logs', logs, providerOfApiLogs()],
    ['@opentelemetry/api', newerLogs, providerOfApi()],
  ] as const;
  for (const [name, logsApi, registered] of apis) {
    if (registered === undefined) logsApi?.setGlobalLoggerProvider(bridge);
    else if (registered !== bridge) {
      warnOnce(
        `a LoggerProvider is registered with ${name} already and stays; records emitted through that API bypass spanlog`,
      );
    }
  }
}
