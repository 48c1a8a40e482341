import type { Context, Span, SpanContext } from '@opentelemetry/api';
import { sharedState } from '../platform/shared-state.js';
import { Bindings } from '../record/bindings.js';
import { PLAIN_POLICY, type Policy } from '../record/policy.js';
import { DEFAULT_TRACING, type Tracing } from './tracers.js';
import type { Work } from './work.js';

const MAX_LINEAGE = 8;

interface AmbientState {
  policy: Policy;
  tracing: Tracing;
  lastScopeId: number;
  /** Finds the scope that a framework has dropped from a context. */
  lostScope?: (active: Context) => AmbientScope | undefined;
}

/** `configure` sets `policy`, which holds the limits for ambient attributes, and `tracing`. */
export const ambientState: AmbientState = sharedState('ambient', () => ({
  policy: PLAIN_POLICY,
  tracing: DEFAULT_TRACING,
  lastScopeId: 0,
}));

/** What a request or a job begins with. */
export interface Origin {
  readonly work: Work;
  readonly isJob: boolean;
  readonly inherited: Bindings | undefined;
  /** Ids for records outside any span. Kept out of the OTel span slot, where they would steer sampling. */
  readonly trace: SpanContext;
  /** The caller's `baggage` header, unchecked. */
  readonly baggage: unknown;
  /** That of the logger which began it. */
  readonly tracing: Tracing;
}

/** The span of a request or of a `measure` call. */
export interface WorkSpan {
  readonly span: Span;
  /** Sets attributes, which it redacts. */
  annotate(attributes: Bindings): void;
}

function joined(base: Bindings | undefined, later: Bindings | undefined): Bindings | undefined {
  return base && later ? base.with(later, ambientState.policy) : (base ?? later);
}

/**
 * The ambient attributes of one `withContext` call, one `measure` call or one request. A `measure` call is a step of
 * the running work that it is made in, or else a job, which stands in for a request for as long as it runs.
 */
export class AmbientScope {
  /** Ids of the enclosing scopes and of this one, outermost first. */
  readonly lineage: readonly number[];
  readonly origin: Origin | undefined;
  /** Of a request, a job or a step. */
  hasEnded = false;
  traced: WorkSpan | undefined = undefined;
  /** Of a `measure` call: the scope that it was made in. What an ended job left running is back there. */
  caller: AmbientScope | undefined = undefined;
  /** The innermost `measure` call that this scope is, or lies in. */
  measure: AmbientScope | undefined;
  /** Of a `withContext` call: the trace of the work that made it, or that left its caller running. */
  leftBy: SpanContext | undefined = undefined;
  private readonly root: AmbientScope | undefined;
  /** Whether it was opened after its request had ended. */
  private readonly isLate: boolean;
  private own: Bindings;
  /** The part of `own` that jobs inherit: not what `addContext` added during other work. */
  private forJobs: Bindings;
  private merged: { readonly base: Bindings; readonly bindings: Bindings } | undefined = undefined;

  /** Giving `origin` makes this the scope of a request or a job. */
  constructor(attributes: unknown, parent: AmbientScope | undefined, origin?: Origin) {
    const { policy } = ambientState;
    const id = ++ambientState.lastScopeId;
    const request = parent?.request;
    this.lineage = parent ? [...parent.lineage.slice(0, MAX_LINEAGE - 1), id] : [id];
    this.root = origin ? this : request;
    this.origin = origin ?? request?.origin;
    this.measure = request && parent?.measure;
    this.isLate = request?.hasEnded === true;
    let [base, baseForJobs] = [origin?.inherited, origin?.inherited];
    // A request's attributes are read live, so scopes inside it do not copy them.
    if (parent && parent !== request) {
      base = request ? parent.own : parent.bindings;
      baseForJobs = request ? parent.ownForJobs : parent.inheritance;
    }
    if (base === baseForJobs) {
      this.own = this.forJobs = Bindings.of(attributes, policy, base);
    } else {
      const given = Bindings.of(attributes, policy);
      this.own = base?.with(given, policy) ?? given;
      this.forJobs = baseForJobs?.with(given, policy) ?? given;
    }
  }

  private static holding(bindings: Bindings | undefined): AmbientScope {
    const scope = new AmbientScope(undefined, undefined);
    scope.own = scope.forJobs = bindings ?? scope.own;
    return scope;
  }

  static step(parent: AmbientScope): AmbientScope {
    const scope = new AmbientScope(undefined, parent);
    scope.measure = scope;
    scope.caller = parent;
    scope.origin?.work.open();
    return scope;
  }

  static job(attributes: unknown, parent: AmbientScope | undefined, origin: Omit<Origin, 'inherited'>): AmbientScope {
    const inherited = parent?.inheritance;
    const scope = new AmbientScope(attributes, undefined, { ...origin, inherited });
    scope.measure = scope;
    // A copy lets go of other work, or jobs that schedule each other would form an endless chain.
    scope.caller = parent?.root ? AmbientScope.holding(inherited) : parent;
    return scope;
  }

  /** The request or job that records here belong to. A request keeps what it left running; a job, only its steps. */
  get request(): AmbientScope | undefined {
    const { root } = this;
    return root?.hasEnded && root.origin?.isJob && !this.running ? undefined : root;
  }

  /** The innermost step, else the request or job, if it has not ended. Only that can be a parent. */
  get running(): AmbientScope | undefined {
    for (let each = this.measure; each; each = each.caller?.measure) if (!each.hasEnded) return each;
    return this.root?.hasEnded === false ? this.root : undefined;
  }

  get isJob(): boolean {
    return this.root === this && this.measure === this;
  }

  get work(): Work | undefined {
    return this.request?.origin?.work;
  }

  /** The ids for records outside any span. */
  get trace(): SpanContext | undefined {
    return this.request?.origin?.trace;
  }

  /** All attributes in force. */
  get bindings(): Bindings {
    const base = this.root && (this.request?.own ?? this.origin?.inherited);
    if (base === undefined || base === this.own) return this.own;
    if (this.merged?.base !== base) {
      this.merged = { base, bindings: base.with(this.own, ambientState.policy) };
    }
    return this.merged.bindings;
  }

  /** What work that is not a part of this one inherits from it: the attributes of `withContext` calls. */
  get inheritance(): Bindings | undefined {
    const inherited = this.origin?.inherited;
    return this.root === this ? inherited : joined(inherited, this.ownForJobs);
  }

  /** The `withContext` calls of a request end with it. */
  private get ownForJobs(): Bindings | undefined {
    return this.root?.hasEnded && !this.origin?.isJob && !this.isLate ? undefined : this.forJobs;
  }

  /** Adds attributes to the current `withContext` call, to the `measure` calls around and to the request. */
  add(attributes: unknown): void {
    const { policy } = ambientState;
    const added = Bindings.of(attributes, policy);
    const reached = new Set([this, this.request]);
    for (let each = this.request && this.measure; each; each = each.caller?.measure) reached.add(each);
    let current: AmbientScope | undefined = this;
    while (current && current.measure === current) current = current.caller;
    if (!this.running) this.forJobs = this.forJobs.with(added, policy);
    for (const scope of reached.add(current)) {
      if (scope === undefined) continue;
      scope.own = scope.own.with(added, policy);
      scope.merged = undefined;
      scope.traced?.annotate(added);
    }
  }

  /** Ends a request, a job or a step, after its record. `context` is the one that it ran in. */
  end(context: Context): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    // Steps that begin each other must not form an endless chain.
    if (this.root !== this) this.caller = this.caller?.running;
    this.origin?.work.close(context);
  }
}
