import { type Context, ROOT_CONTEXT, type Span } from '@opentelemetry/api';
import { sharedKey } from '../platform/shared-state.js';
import { warnOnce } from '../platform/warn.js';
import { copyOf } from '../record/capture/objects.js';
import type { TypedAttributes } from '../record/declarations.js';
import { context, runInContext } from './active.js';
import { AmbientScope, ambientState } from './scope.js';

export { AmbientScope, ambientState } from './scope.js';

const SCOPE: symbol = /* @__PURE__ */ sharedKey('scope');
const RPC_METADATA: symbol = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

/** What OTel's HTTP instrumentation keeps in the context of a request that it received. */
interface ServerCall {
  readonly span: Span;
}

type ScopedCall = ServerCall & Record<symbol, AmbientScope | undefined>;

export function serverCallOf(active: Context): ServerCall | undefined {
  return active.getValue(RPC_METADATA) as ServerCall | undefined;
}

/** The scope that was put into `active` itself. */
export function ownScopeOf(active: Context): AmbientScope | undefined {
  return active.getValue(SCOPE) as AmbientScope | undefined;
}

/** The scope that `active` was made in, even if that is a job which has ended. */
export function lastScopeOf(active: Context): AmbientScope | undefined {
  if (active === ROOT_CONTEXT) return undefined;
  return (
    ownScopeOf(active) ?? (serverCallOf(active) as ScopedCall | undefined)?.[SCOPE] ?? ambientState.lostScope?.(active)
  );
}

/** The scope in force. */
export function scopeOf(active: Context): AmbientScope | undefined {
  const scope = lastScopeOf(active);
  return scope?.hasEnded && scope.isJob ? scope.caller : scope;
}

/** OTel's own context copies a map and makes three closures for each value, which few requests ever need. */
class ScopedContext implements Context {
  constructor(
    private readonly parent: Context,
    private readonly scope: AmbientScope,
  ) {}

  getValue(key: symbol): unknown {
    return key === SCOPE ? this.scope : this.parent.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    if (key === SCOPE) return new ScopedContext(this.parent, value as AmbientScope);
    return new ScopedContext(this.parent.setValue(key, value), this.scope);
  }

  deleteValue(key: symbol): Context {
    const rest = this.parent.deleteValue(key);
    return key === SCOPE ? rest : new ScopedContext(rest, this.scope);
  }
}

/** `parent` with `scope` as its ambient scope. */
export function withScope(parent: Context, scope: AmbientScope): Context {
  return ownScopeOf(parent) ? parent.setValue(SCOPE, scope) : new ScopedContext(parent, scope);
}

/** Some instrumentations run handlers in a context that they saved before the request's scope was made. */
export function tieScope(call: ServerCall, scope: AmbientScope): void {
  (call as ScopedCall)[SCOPE] = scope;
}

/** Runs `fn`. Every record logged during it, also after an `await`, carries `attributes`. */
export function withContext<Result>(attributes: TypedAttributes, fn: () => Result): Result {
  const active = context.active();
  const last = lastScopeOf(active);
  const scope = new AmbientScope(attributes, scopeOf(active));
  scope.leftBy = last?.origin?.trace ?? last?.leftBy;
  return runInContext(withScope(active, scope), fn);
}

/** Adds attributes to the later records of the current `withContext` call, `measure` call and request. */
export function addContext(attributes: TypedAttributes): void {
  const scope = scopeOf(context.active());
  if (scope) scope.add(attributes);
  else warnOnce('addContext() was called outside withContext(), measure() and any request, where it has no effect');
}

/** A copy of the ambient attributes, not redacted. `Shape` is what you expect them to be; it is not checked. */
export function getContext<Shape extends object = Record<string, unknown>>(): Shape {
  return copyOf(scopeOf(context.active())?.bindings.attributes ?? {}) as Shape;
}
