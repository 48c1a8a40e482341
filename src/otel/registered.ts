// What the application has registered with OTel. The APIs answer with a stand-in when nothing is, which cannot be told
// from a provider. Their globals can, and are the contract between all versions and copies of each.
import { trace } from '@opentelemetry/api';
import type { LoggerProvider } from '@opentelemetry/api-logs';
import { context, otelGlobals } from '../context/active.js';
import type { Resource } from '../record/otel-types.js';

/** A provider, with the method that SDKs add. */
export type RegisteredProvider = LoggerProvider & { forceFlush?(): Promise<void> };

export const API_LOGS_GLOBAL: unique symbol = Symbol.for('io.opentelemetry.js.api.logs');

/** The provider registered with `@opentelemetry/api-logs`. */
export function providerOfApiLogs(): RegisteredProvider | undefined {
  return (globalThis as { [API_LOGS_GLOBAL]?: (version: number) => RegisteredProvider })[API_LOGS_GLOBAL]?.(1);
}

/** The provider registered with `logs` of `@opentelemetry/api` 1.10 and later. */
export function providerOfApi(): RegisteredProvider | undefined {
  return (otelGlobals() as { logs?: RegisteredProvider } | undefined)?.logs;
}

/** The provider of whichever logs API has one. */
export function registeredLogsProvider(): RegisteredProvider | undefined {
  return providerOfApiLogs() ?? providerOfApi();
}

/** What is read of a provider. */
interface ResourceHolder {
  resource?: unknown;
  _resource?: unknown;
  _sharedState?: { resource?: unknown; processors?: object[]; registeredLogRecordProcessors?: object[] };
  getDelegate?(): ResourceHolder;
}

export function isResource(value: unknown): value is Resource {
  return typeof (value as Resource | undefined)?.merge === 'function';
}

/** Providers have had no public `resource` since SDK 2, so their known private members come after it. */
export function resourceOfProvider(provider: object | undefined): Resource | undefined {
  const proxy = provider as ResourceHolder | undefined;
  const holder = proxy?.getDelegate?.() ?? proxy;
  return [holder?.resource, holder?._resource, holder?._sharedState?.resource].find(isResource);
}

/** A logs provider does not tell its processors either. */
export function processorsOfProvider(provider: object | undefined): readonly object[] {
  const state = (provider as ResourceHolder | undefined)?._sharedState;
  return state?.processors ?? state?.registeredLogRecordProcessors ?? [];
}

/** A recording span's `resource` is public in every SDK, so it serves where the provider's cannot be found. */
export function resourceOfActiveSpan(): Resource | undefined {
  return [(trace.getSpan(context.active()) as ResourceHolder | undefined)?.resource].find(isResource);
}
