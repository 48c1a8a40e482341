import type { SpanContext } from '@opentelemetry/api';
import { sharedState } from '../platform/shared-state.js';
import { Bindings } from '../record/bindings.js';
import { PLAIN_POLICY, type Policy } from '../record/policy.js';

const MAX_LINEAGE = 8;

/** `policy` holds the limits for ambient attributes; `configure` sets it. */
export const ambientState: { policy: Policy; lastScopeId: number } = sharedState('ambient', () => ({
  policy: PLAIN_POLICY,
  lastScopeId: 0,
}));

/** What a request or a job begins with. */
export interface Origin {
  readonly inherited: Bindings | undefined;
  /** Ids for records outside any span. Kept out of the OTel span slot, where they would steer sampling. */
  readonly trace: SpanContext | undefined;
  /** The caller's `baggage` header, unchecked. */
  readonly baggage: unknown;
}

/**
 * The ambient attributes of one `withContext` call, one `measure` call or one request. A `measure` call outside any
 * request is a job, and stands in for a request for as long as it runs.
 */
export class AmbientScope {
  /** Ids of the enclosing scopes and of this one, outermost first. */
  readonly lineage: readonly number[];
  readonly origin: Origin | undefined;
  /** Set on a job once it is over. What it left running, such as a timer or a consumer, is then back in `caller`. */
  hasEnded = false;
  /** Of a `measure` call: the scope that it was made in. */
  caller: AmbientScope | undefined = undefined;
  /** The innermost `measure` call that this scope is, or lies in. */
  private measure: AmbientScope | undefined;
  private readonly root: AmbientScope | undefined;
  private own: Bindings;
  /** `own` without what jobs have added, which other jobs must not inherit. */
  private withoutJobs: Bindings | undefined = undefined;
  private merged: { readonly base: Bindings; readonly bindings: Bindings } | undefined = undefined;

  /** Giving `origin` makes this the scope of a request or a job. */
  constructor(attributes: unknown, parent: AmbientScope | undefined, origin?: Origin) {
    const id = ++ambientState.lastScopeId;
    const request = parent?.request;
    this.lineage = parent ? [...parent.lineage.slice(0, MAX_LINEAGE - 1), id] : [id];
    this.root = origin ? this : request;
    this.origin = origin ?? request?.origin;
    this.measure = request && parent?.measure;
    // A request's attributes are read live, so scopes inside it do not copy them.
    const inherited = request ? (parent === request ? undefined : parent?.own) : parent?.bindings;
    this.own = Bindings.of(attributes, ambientState.policy, origin ? origin.inherited : inherited);
  }

  /** The scope of a `measure` call. `newTrace` is asked for the ids of a job. */
  static measuring(parent: AmbientScope | undefined, newTrace: () => SpanContext | undefined): AmbientScope {
    // A copy lets go of an ended job, or jobs that schedule each other would form an endless chain.
    const caller = parent?.root?.hasEnded ? new AmbientScope(undefined, parent) : parent;
    const origin = caller?.request
      ? undefined
      : { inherited: caller?.withoutJobs ?? caller?.own, trace: newTrace(), baggage: undefined };
    const scope = new AmbientScope(undefined, caller, origin);
    scope.measure = scope;
    scope.caller = caller;
    return scope;
  }

  /** The scope of the request or running job that this one is, or lies in. */
  get request(): AmbientScope | undefined {
    return this.root?.hasEnded ? undefined : this.root;
  }

  get isInJob(): boolean {
    return this.request?.measure !== undefined;
  }

  /** The ids for records outside any span. */
  get trace(): SpanContext | undefined {
    return this.request && this.origin?.trace;
  }

  /** All attributes in force. */
  get bindings(): Bindings {
    const base = this.root?.own;
    if (base === undefined || base === this.own) return this.own;
    if (this.merged?.base !== base) {
      this.merged = { base, bindings: base.with(this.own, ambientState.policy) };
    }
    return this.merged.bindings;
  }

  /** Adds attributes to the current `withContext` call, to the `measure` calls around and to the request. */
  add(attributes: unknown): void {
    const { policy } = ambientState;
    const added = Bindings.of(attributes, policy);
    const reached = new Set([this, this.request]);
    for (let each = this.request && this.measure; each; each = each.caller?.measure) reached.add(each);
    let current: AmbientScope | undefined = this;
    while (current && current.measure === current) current = current.caller;
    if (current && !current.request) {
      current.withoutJobs =
        current === this ? this.withoutJobs?.with(added, policy) : (current.withoutJobs ?? current.own);
    }
    for (const scope of reached.add(current)) {
      if (scope === undefined) continue;
      scope.own = scope.own.with(added, policy);
      scope.merged = undefined;
    }
  }

  /** Ends a `measure` call. */
  end(): void {
    if (this.root !== this) {
      this.caller = undefined;
      return;
    }
    this.hasEnded = true;
    this.own = this.origin?.inherited ?? Bindings.of(undefined, ambientState.policy);
  }
}
