import * as api from '@opentelemetry/api';
import type { logs } from '@opentelemetry/api-logs';
import { API_GLOBAL, otelGlobals } from '../context/active.js';
import { mayBeLoaded } from '../platform/loaded-packages.js';
import { warnOnce } from '../platform/warn.js';
import { registerThroughPackage } from './api-logs.js';
import { ownProvider } from './provider.js';
import { API_LOGS_GLOBAL, providerOfApi, providerOfApiLogs, type RegisteredProvider } from './registered.js';

type LogsApi = Pick<typeof logs, 'setGlobalLoggerProvider' | 'getLoggerProvider'>;

interface ApiGlobal {
  version?: string;
  logs?: RegisteredProvider;
}

function joinApiGlobal(shared: ApiGlobal | undefined): void {
  // An agent's copy may have `logs` though the application's has not, and copies of two versions refuse each other.
  if (shared && Number(shared.version?.split('.')[1]) >= 10) shared.logs ??= ownProvider();
}

/** Leaves the API's global for the application's copy to create, as `context/active.ts` explains, and joins it then. */
function joinWhenCreated(isStillWanted: () => boolean): void {
  Object.defineProperty(globalThis, API_GLOBAL, {
    configurable: true,
    enumerable: false,
    get: () => undefined,
    set(value: ApiGlobal): void {
      const joins = isStillWanted();
      Object.defineProperty(globalThis, API_GLOBAL, { value, configurable: true, enumerable: true, writable: true });
      if (joins) joinApiGlobal(value);
    },
  });
}

function registerWithApi(): void {
  // `logs` came to @opentelemetry/api in 1.10. Bundlers fail on a static import of a name that may be missing.
  const logsApi = Reflect.get(api, 'logs') as unknown as LogsApi | undefined;
  const shared = otelGlobals();
  // Until the global exists, this copy reaches the provider through a proxy, which its `disable` replaces.
  const proxy = logsApi?.getLoggerProvider();
  // A second `configure` must not spring the trap that the first one set.
  if (shared === undefined) Reflect.deleteProperty(globalThis, API_GLOBAL);
  logsApi?.setGlobalLoggerProvider(ownProvider());
  if (shared === undefined) joinWhenCreated(() => logsApi?.getLoggerProvider() === proxy);
  else joinApiGlobal(shared as ApiGlobal);
}

/** Loading the package takes a tenth of a start. A copy that is loaded later needs only the global that it would set. */
function registerWithApiLogs(): void {
  const provider = ownProvider();
  if (mayBeLoaded('api-logs')) registerThroughPackage(provider);
  else Reflect.set(globalThis, API_LOGS_GLOBAL, (version: number) => (version === 1 ? provider : undefined));
}

const APIS = [
  ['@opentelemetry/api-logs', providerOfApiLogs, registerWithApiLogs],
  ['@opentelemetry/api', providerOfApi, registerWithApi],
] as const;

/** Makes both OTel logs APIs feed the configured pipeline. A provider that the application registered stays. */
export function registerProvider(): void {
  for (const [name, registered, register] of APIS) {
    if (registered() === undefined) register();
    else if (registered() !== ownProvider()) {
      warnOnce(
        `a LoggerProvider is registered with ${name} already and stays, so other libraries' records bypass spanlog ` +
          "and are not redacted, and its processors get none of spanlog's. To have all records in spanlog, make " +
          '"--require spanlog/register" the first option of node or NODE_OPTIONS, and give configure() those processors',
      );
    }
  }
}
