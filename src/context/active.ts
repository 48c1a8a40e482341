import {
  type Context,
  type ContextManager,
  context as contextApi,
  createContextKey,
  ROOT_CONTEXT,
  type TextMapPropagator,
  type TracerProvider,
} from '@opentelemetry/api';
import { createContextManager } from '../platform/context-manager.js';
import { sharedState } from '../platform/shared-state.js';

interface OtelGlobals {
  context?: ContextManager;
  trace?: TracerProvider;
  propagation?: TextMapPropagator;
}

const OTEL_GLOBALS: unique symbol = Symbol.for('opentelemetry.js.api.1');
const INSIDE_OUTPUT: symbol = /* @__PURE__ */ createContextKey('spanlog inside output');
const SUPPRESS_TRACING: symbol = /* @__PURE__ */ createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** `count` is the number of `captureConsole` calls in force. */
export const consoleCaptures: { count: number } = sharedState('console captures', () => ({ count: 0 }));

/** What any copy of the OTel API has registered. The API itself hides what an agent's older copy did. */
export function otelGlobals(): OtelGlobals | undefined {
  return (globalThis as { [OTEL_GLOBALS]?: OtelGlobals })[OTEL_GLOBALS];
}

/** In place of the API's `context`, for the reason given at `otelGlobals`. */
export const context = {
  active: (): Context => otelGlobals()?.context?.active() ?? ROOT_CONTEXT,
  with<Result>(target: Context, task: () => Result): Result {
    const manager = otelGlobals()?.context;
    return manager ? manager.with(target, task) : task();
  },
};

/** Registers a context manager if the application has none. */
export function ensureContextManager(): void {
  const globals = otelGlobals();
  if (globals) globals.context ??= createContextManager();
  else contextApi.setGlobalContextManager(createContextManager());
}

/** Runs `task` in `target`, first registering a context manager if the application has none. */
export function runInContext<Result>(target: Context, task: () => Result): Result {
  ensureContextManager();
  return context.with(target, task);
}

/** Marks a context as that of an exporter or processor at work: what it logs is not fed back, and it makes no spans. */
export function insideOutput(parent: Context): Context {
  return parent.setValue(INSIDE_OUTPUT, true).setValue(SUPPRESS_TRACING, true);
}

/** Runs `task` as an output's work. The mark needs a context manager, and this registers none. */
export function asOutput<Result>(task: () => Result): Result {
  return context.with(insideOutput(context.active()), task);
}

/** True if the code running in this context is an exporter's or a processor's. */
export function isInsideOutput(active: Context): boolean {
  return active.getValue(INSIDE_OUTPUT) === true;
}
