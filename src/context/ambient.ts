import { type Context, createContextKey, ROOT_CONTEXT, type SpanContext } from '@opentelemetry/api';
import { sharedState } from '../platform/shared-state.js';
import { warnOnce } from '../platform/warn.js';
import { Bindings } from '../record/bindings.js';
import { PLAIN_POLICY, type Policy } from '../record/policy.js';
import { context, runInContext } from './active.js';

/** Key-value pairs to log. Any JavaScript value is accepted. */
export type Attributes = Readonly<Record<string, unknown>>;

const SCOPE: symbol = /* @__PURE__ */ createContextKey('spanlog scope v1');
const MAX_LINEAGE = 8;

/** `policy` holds the limits for ambient attributes; `configure` sets it. */
export const ambientState: { policy: Policy; lastScopeId: number } = sharedState('ambient', () => ({
  policy: PLAIN_POLICY,
  lastScopeId: 0,
}));

/** The ambient attributes of one `withContext` call or one request. */
export class AmbientScope {
  /** Ids of the enclosing scopes and of this one, outermost first. */
  readonly lineage: readonly number[];
  /** The scope of the request that this one is, or lies in. */
  readonly request: AmbientScope | undefined;
  /** Trace ids for records outside any span. Kept out of the OTel span slot, where they would steer sampling. */
  readonly trace: SpanContext | undefined;
  private own: Bindings;
  private merged: { readonly base: Bindings; readonly bindings: Bindings } | undefined;

  /** Giving `request` makes this the scope of a request. */
  constructor(attributes: unknown, parent: AmbientScope | undefined, request?: { trace: SpanContext | undefined }) {
    const id = ++ambientState.lastScopeId;
    this.lineage = request || !parent ? [id] : [...parent.lineage.slice(0, MAX_LINEAGE - 1), id];
    this.request = request ? this : parent?.request;
    this.trace = request?.trace ?? parent?.trace;
    // A request's attributes are read live, so scopes inside it do not copy them.
    const inherited = request ? parent?.bindings : parent === parent?.request ? undefined : parent?.own;
    this.own = Bindings.of(attributes, ambientState.policy, inherited);
  }

  /** All attributes in force. */
  get bindings(): Bindings {
    const base = this.request?.own;
    if (base === undefined || base === this.own) return this.own;
    if (this.merged?.base !== base) {
      this.merged = { base, bindings: base.with(this.own, ambientState.policy) };
    }
    return this.merged.bindings;
  }

  /** Adds attributes here and to the enclosing request. */
  add(attributes: unknown): void {
    const { policy } = ambientState;
    const added = Bindings.of(attributes, policy);
    for (const scope of new Set([this, this.request ?? this])) {
      scope.own = scope.own.with(added, policy);
      scope.merged = undefined;
    }
  }
}

/** The ambient scope of a context. */
export function scopeOf(active: Context): AmbientScope | undefined {
  return active === ROOT_CONTEXT ? undefined : (active.getValue(SCOPE) as AmbientScope | undefined);
}

/** `parent` with `scope` as its ambient scope. */
export function withScope(parent: Context, scope: AmbientScope): Context {
  return parent.setValue(SCOPE, scope);
}

/** Runs `fn`. Every record logged during it, also after an `await`, carries `attributes`. */
export function withContext<Result>(attributes: object, fn: () => Result): Result {
  const active = context.active();
  return runInContext(withScope(active, new AmbientScope(attributes, scopeOf(active))), fn);
}

/** Adds attributes to the later records of the current `withContext` call or request. */
export function addContext(attributes: object): void {
  const scope = scopeOf(context.active());
  if (scope) scope.add(attributes);
  else warnOnce('addContext() was called outside withContext() and outside a request, where it has no effect');
}

/** A copy of the ambient attributes, not redacted. */
export function getContext(): Record<string, unknown> {
  return structuredClone(scopeOf(context.active())?.bindings.attributes ?? {});
}
