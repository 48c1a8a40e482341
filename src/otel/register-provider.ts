import * as api from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { otelGlobals } from '../context/active.js';
import { warnOnce } from '../platform/warn.js';
import { ownProvider } from './provider.js';
import { providerOfApi, providerOfApiLogs, type RegisteredProvider } from './registered.js';

type LogsApi = Pick<typeof logs, 'setGlobalLoggerProvider'>;

interface ApiGlobal {
  version?: string;
  logs?: RegisteredProvider;
}

function joinApiGlobal(shared: ApiGlobal | undefined): void {
  // An agent's copy may have `logs` though the application's has not, and copies of two versions refuse each other.
  if (shared && Number(shared.version?.split('.')[1]) >= 10) shared.logs ??= ownProvider();
}

function registerWithApi(): void {
  // `logs` came to @opentelemetry/api in 1.10. Bundlers fail on a static import of a name that may be missing.
  (Reflect.get(api, 'logs') as LogsApi | undefined)?.setGlobalLoggerProvider(ownProvider());
  joinApiGlobal(otelGlobals() as ApiGlobal | undefined);
}

const APIS = [
  ['@opentelemetry/api-logs', providerOfApiLogs, () => logs.setGlobalLoggerProvider(ownProvider())],
  ['@opentelemetry/api', providerOfApi, registerWithApi],
] as const;

/** Makes both OTel logs APIs feed the configured pipeline. A provider that the application registered stays. */
export function registerProvider(): void {
  for (const [name, registered, register] of APIS) {
    if (registered() === undefined) register();
    else if (registered() !== ownProvider()) {
      warnOnce(
        `a LoggerProvider is registered with ${name} already and stays, so other libraries' records bypass spanlog ` +
          'and are not redacted. To have them, make "--require spanlog/register" the first option of node or NODE_OPTIONS',
      );
    }
  }
}

/**
 * Runs `setUp` ahead of an agent. The first copy of the API to register anything puts its version on the global that
 * all copies share, and a copy of any other version can then register nothing, not even a tracer. So the global is
 * left for the agent to create, and spanlog's provider is added in that moment.
 */
export function aheadOfAgent(setUp: () => void): void {
  const isFirst = otelGlobals() === undefined;
  setUp();
  if (!isFirst) return;
  const key = Symbol.for('opentelemetry.js.api.1');
  Object.defineProperty(globalThis, key, {
    configurable: true,
    get: () => undefined,
    set(value: ApiGlobal): void {
      Object.defineProperty(globalThis, key, { value, configurable: true, enumerable: true, writable: true });
      joinApiGlobal(value);
    },
  });
}
