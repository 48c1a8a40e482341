import type { LoggerProvider } from '@opentelemetry/api-logs';

/** A provider, with the method that SDKs add. */
export type RegisteredProvider = LoggerProvider & { forceFlush?(): Promise<void> };

// The two APIs answer with a stand-in when nothing is registered, which cannot be told from a provider.
// Their globals can, and are the contract between all versions of each.
const API_LOGS_GLOBAL: symbol = Symbol.for('io.opentelemetry.js.api.logs');
const API_GLOBAL: symbol = Symbol.for('opentelemetry.js.api.1');

/** The provider registered with `@opentelemetry/api-logs`. */
export function providerOfApiLogs(): RegisteredProvider | undefined {
  return (globalThis as Record<symbol, ((version: number) => RegisteredProvider) | undefined>)[API_LOGS_GLOBAL]?.(1);
}

/** The provider registered with `logs` of `@opentelemetry/api` 1.10 and later. */
export function providerOfApi(): RegisteredProvider | undefined {
  return (globalThis as Record<symbol, { logs?: RegisteredProvider } | undefined>)[API_GLOBAL]?.logs;
}
