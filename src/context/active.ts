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

export const API_GLOBAL: unique symbol = Symbol.for('opentelemetry.js.api.1');
const INSIDE_OUTPUT: symbol = /* @__PURE__ */ createContextKey('spanlog inside output');
const SUPPRESS_TRACING: symbol = /* @__PURE__ */ createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

/** `count` is the number of `captureConsole` calls in force. */
export const consoleCaptures: { count: number } = sharedState('console captures', () => ({ count: 0 }));

/** What any copy of the OTel API has registered. The API itself hides what an agent's older copy did. */
export function otelGlobals(): OtelGlobals | undefined {
  return (globalThis as { [API_GLOBAL]?: OtelGlobals })[API_GLOBAL];
}

/** spanlog's own manager, for as long as the application has registered none. */
const standIn: { manager: ContextManager | undefined } = sharedState('context manager', () => ({ manager: undefined }));

function currentManager(): ContextManager | undefined {
  return otelGlobals()?.context ?? standIn.manager;
}

/** In place of the API's `context`, for the reason given at `otelGlobals`. */
export const context = {
  active(): Context {
    const registered = otelGlobals()?.context?.active() ?? ROOT_CONTEXT;
    // Work that began before the application's manager came keeps its context.
    return registered === ROOT_CONTEXT && standIn.manager ? standIn.manager.active() : registered;
  },
  with<Result>(target: Context, task: () => Result): Result {
    const manager = currentManager();
    return manager ? manager.with(target, task) : task();
  },
};

/**
 * The first copy of the API to register anything puts its version on the global that all copies share, and a copy of
 * another version can then register nothing, not even a tracer. Some package managers give spanlog a copy of its own.
 * So spanlog never creates that global: until there is one, its copy of the API is pointed at the stand-in directly.
 */
function createStandIn(): ContextManager {
  const manager = createContextManager();
  const lent: Pick<ContextManager, 'active' | 'with' | 'bind'> = {
    active: context.active,
    with: (...args) => (currentManager() ?? manager).with(...args),
    bind: (...args) => (currentManager() ?? manager).bind(...args),
  };
  Object.assign(contextApi, lent);
  return manager;
}

/**
 * Sees to it that there is a context manager. While the API has no global, one that the application registers later
 * takes over. Once it has, the stand-in is registered there, so that every copy of the API sees it, and it stays.
 */
export function ensureContextManager(): void {
  const globals = otelGlobals();
  if (globals?.context) return;
  standIn.manager ??= createStandIn();
  if (globals) globals.context = standIn.manager;
}

/** Runs `task` in `target`, with a context manager of spanlog's if the application has none. */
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
