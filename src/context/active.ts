import {
  type Context,
  type ContextManager,
  context as contextApi,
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

/** `count` is the number of `captureConsole` calls in force. */
export const consoleCaptures: { count: number } = sharedState('console captures', () => ({ count: 0 }));

/** What any copy of the OTel API has registered. The API itself hides what an agent's older copy did. */
export function otelGlobals(): OtelGlobals | undefined {
  return (globalThis as { [API_GLOBAL]?: OtelGlobals })[API_GLOBAL];
}

/**
 * spanlog's own manager, for as long as the application has registered none. It never goes into the API's global: a
 * second manager is refused there, and a global that one version of the API has made shuts out every other version.
 */
const standIn: { manager: ContextManager | undefined; isLent?: boolean } = sharedState('context manager', () => ({
  manager: undefined,
}));

/** In place of the API's `context`, for the reason given at `otelGlobals`. */
export const context = {
  active(): Context {
    const registered = otelGlobals()?.context?.active() ?? ROOT_CONTEXT;
    // Work that began before the application's manager came keeps its context.
    return registered === ROOT_CONTEXT && standIn.manager ? standIn.manager.active() : registered;
  },
  with<Result>(target: Context, task: () => Result): Result {
    const [registered, own] = [otelGlobals()?.context, standIn.manager];
    if (registered === undefined) return own ? own.with(target, task) : task();
    if (own === undefined || own.active() === ROOT_CONTEXT) return registered.with(target, task);
    return own.with(ROOT_CONTEXT, () => registered.with(target, task));
  },
};

/** Sees to it that a context lasts across `await`. A manager that the application registers later takes over. */
export function ensureContextManager(): void {
  if (!otelGlobals()?.context) standIn.manager ??= createContextManager();
}

/** As `ensureContextManager`, and lets the application carry our context with the API's own `context.active`, `with` and `bind`. */
export function lendContextManager(): void {
  if (standIn.isLent || otelGlobals()?.context) return;
  standIn.isLent = true;
  standIn.manager ??= createContextManager();
  const own = standIn.manager;
  const lent: Pick<ContextManager, 'active' | 'with' | 'bind'> = {
    active: context.active,
    with: (target, task, self, ...args) => context.with(target, () => task.call(self as never, ...args)),
    bind(target, bound) {
      const registered = otelGlobals()?.context;
      if (registered === undefined) return own.bind(target, bound);
      return registered.bind(target, target === ROOT_CONTEXT ? own.bind(target, bound) : bound);
    },
  };
  Object.assign(contextApi, lent);
}

/** Runs the application's `task` in `target`, with a context manager of spanlog's if the application has none. */
export function runInContext<Result>(target: Context, task: () => Result): Result {
  lendContextManager();
  return context.with(target, task);
}
