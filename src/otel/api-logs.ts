import { logs } from '@opentelemetry/api-logs';
import type { RegisteredProvider } from './registered.js';

/** Registers through the package, which also connects the loggers that it has handed out already. */
export function registerThroughPackage(provider: RegisteredProvider): void {
  logs.setGlobalLoggerProvider(provider);
}
