import type { Context } from '@opentelemetry/api';
import type { LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import { context } from '../context/active.js';
import { type AmbientScope, scopeOf } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { foreignBackend } from '../otel/foreign-backend.js';
import { type Admission, type Backend, configured } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import { copyHeader } from '../record/adopt.js';
import type { Bindings } from '../record/bindings.js';
import { Capture } from '../record/capture/capture.js';
import { addFingerprint } from '../record/errors/exception.js';
import { attributeAt, type CompiledRule, decidingRule } from '../record/level-rules.js';
import { effectiveSeverity, SEVERITY_TEXT, SILENT } from '../record/levels.js';
import { captureBody, LogRecord, type Scope } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import { captureArguments, captureAttributes } from './arguments.js';
import { callerOf, type EntryPoint } from './caller.js';

const NO_RULES: readonly CompiledRule[] = [];
/** A getter or toJSON that logs its own object would otherwise recurse until the stack ends. */
const MAX_NESTED_CALLS = 4;

let nestedCalls = 0;

/** True while a record is being made or handed to the exporters. */
export function isInsideLogCall(): boolean {
  return nestedCalls > 0;
}

/** What makes one logger differ from another. */
export interface Identity {
  readonly scope: Scope;
  readonly bindings: Bindings | undefined;
  /** Its own pipeline. Without one it follows the process's. */
  readonly home: Backend | undefined;
  readonly parent: Emitter | undefined;
  /** The context of the request that it belongs to, for calls made from outside that context. */
  readonly pinned: Context | undefined;
}

/** What a logger has worked out from levels and pipeline. It holds until `changes.count` moves. */
interface Resolved {
  readonly backend: Backend;
  readonly policy: Policy;
  readonly severity: number;
  /** The rules that fit the logger's name. */
  readonly rules: readonly CompiledRule[];
}

/** The working part of a logger: it decides whether a record is wanted, makes it and hands it on. */
export class Emitter {
  ownSeverity: number | undefined = undefined;
  /** Nothing below this can be wanted. */
  private floor = 0;
  private resolvedAt = -1;
  private resolved: Resolved | undefined = undefined;

  constructor(readonly identity: Identity) {}

  /** The quick test in front of every call. */
  mayWant(severity: number): boolean {
    if (this.resolvedAt !== changes.count) this.resolve();
    return severity >= this.floor;
  }

  get current(): Resolved {
    return this.resolvedAt === changes.count ? (this.resolved as Resolved) : this.resolve();
  }

  /** Whether a record would be made. */
  wants(severity: number, given?: Context): boolean {
    const active = given ?? this.activeContext();
    return this.mayWant(severity) && this.admit(severity, active, scopeOf(active)) !== undefined;
  }

  /** Logs the arguments of a call to `entry`. Never throws. */
  write(severity: number, entry: EntryPoint, ...args: unknown[]): void {
    const { backend, policy } = this.current;
    try {
      if (++nestedCalls > MAX_NESTED_CALLS) throw new Error('log calls are nested too deeply');
      const active = this.activeContext();
      const scope = scopeOf(active);
      const admission = this.admit(severity, active, scope);
      if (admission === undefined) return;
      const record = this.startRecord(this.identity.scope, active, scope);
      const capture = this.startCapture(record, policy);
      record.severityNumber = severity;
      record.severityText = SEVERITY_TEXT[severity];
      captureArguments(record, capture, args);
      if (backend.wantsCaller) capture.attributes(callerOf(entry) ?? {});
      backend.dispatch(record.finish(capture), admission, active, scope);
    } catch (thrown) {
      backend.failed(thrown);
    } finally {
      nestedCalls--;
    }
  }

  /** Logs a record of the OTel logs API. Never throws. */
  emit(source: ApiLogRecord, instrumentationScope: Scope = this.identity.scope): void {
    const { backend, policy } = this.current;
    try {
      if (++nestedCalls > MAX_NESTED_CALLS) throw new Error('log calls are nested too deeply');
      const active = source.context ?? this.activeContext();
      const scope = scopeOf(active);
      const admission = this.admit(effectiveSeverity(source.severityNumber, source.severityText), active, scope);
      if (admission === undefined) return;
      const record = this.startRecord(instrumentationScope, active, scope);
      const capture = this.startCapture(record, policy);
      copyHeader(record, capture, source);
      record.body = captureBody(capture, source.body);
      captureAttributes(capture, source.attributes ?? undefined, source.exception ?? undefined);
      addFingerprint(capture, source.attributes ?? undefined);
      backend.dispatch(record.finish(capture), admission, active, scope);
    } catch (thrown) {
      backend.failed(thrown);
    } finally {
      nestedCalls--;
    }
  }

  private resolve(): Resolved {
    const { home, scope } = this.identity;
    const backend = home ?? configured.current ?? foreignBackend();
    const { levels } = backend;
    const severity = this.inheritedSeverity() ?? levels.severity;
    const rules = levels.rules.length === 0 ? NO_RULES : levels.rules.filter((rule) => rule.matchesLogger(scope.name));
    this.floor = Math.min(severity, severity === SILENT ? SILENT : backend.quietSeverity);
    for (const rule of rules) this.floor = Math.min(this.floor, rule.severity, backend.quietSeverity);
    this.resolved = { backend, policy: backend.policyFor(scope.name), severity, rules };
    this.resolvedAt = changes.count;
    return this.resolved;
  }

  private inheritedSeverity(): number | undefined {
    let emitter: Emitter | undefined = this;
    while (emitter && emitter.ownSeverity === undefined) emitter = emitter.identity.parent;
    return emitter?.ownSeverity;
  }

  private activeContext(): Context {
    const active = context.active();
    const { pinned } = this.identity;
    return pinned === undefined || scopeOf(active)?.request === scopeOf(pinned)?.request ? active : pinned;
  }

  private admit(severity: number, active: Context, scope: AmbientScope | undefined): Admission | undefined {
    const { backend, rules, severity: threshold } = this.current;
    if (backend.listens?.(this.identity.scope.name, severity, active) === false) return undefined;
    if (rules.length === 0 && severity >= threshold) return 'level';
    return this.admitByRules(severity, active, scope);
  }

  private admitByRules(severity: number, active: Context, scope: AmbientScope | undefined): Admission | undefined {
    const { backend, rules, severity: own } = this.current;
    const { name } = this.identity.scope;
    const lookup = (key: string): unknown =>
      attributeAt(this.identity.bindings?.attributes, key) ?? attributeAt(scope?.bindings.attributes, key);
    const rule = decidingRule(rules, name, lookup);
    const threshold = rule?.severity ?? own;
    if (severity >= threshold) {
      if (rule?.expiresAt === undefined) return 'level';
      const configuredRules = rules.filter(({ expiresAt }) => expiresAt === undefined);
      // A rule that quietens a logger must not open routes or switch off sampling.
      return threshold > (decidingRule(configuredRules, name, lookup)?.severity ?? own) ? 'level' : 'runtime-rule';
    }
    const isInRequest = scope !== undefined || traceIdsOf(active, scope) !== undefined;
    return threshold < SILENT && backend.wantsQuiet(name, severity, lookup, isInRequest) ? 'quiet' : undefined;
  }

  private startRecord(instrumentationScope: Scope, active: Context, scope: AmbientScope | undefined): LogRecord {
    const { backend, policy } = this.current;
    const record = new LogRecord(backend.resource, instrumentationScope, policy);
    record.spanContext = traceIdsOf(active, scope);
    record.bound = this.identity.bindings?.snapshotFor(policy);
    record.ambient = scope?.bindings.snapshotFor(policy);
    return record;
  }

  private startCapture({ bound, ambient }: LogRecord, policy: Policy): Capture {
    const capture = new Capture(policy, (bound?.size ?? 0) + (ambient?.size ?? 0));
    if (this.current.backend.wantsFindings) capture.findings = [];
    return capture;
  }
}
