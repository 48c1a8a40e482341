import type { Context } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { type AmbientScope, scopeOf } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { isEcho } from '../formats/reading/echo.js';
import type { Admission, Backend, Serializers } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import { copyHeader } from '../record/adopt.js';
import { Bindings } from '../record/bindings.js';
import { Capture } from '../record/capture/capture.js';
import { addFingerprint } from '../record/errors/exception.js';
import { attributeAt, type CompiledRule, decidingRule } from '../record/level-rules.js';
import { effectiveSeverity, SEVERITY, SEVERITY_TEXT, SILENT } from '../record/levels.js';
import { captureBody, LogRecord, type Scope } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import { captureArguments, captureAttributes } from './arguments.js';
import { callerOf, type EntryPoint, placeOfCall, stackOfCall } from './caller.js';
import { joinSerializers, serialized } from './serializers.js';
import type { EmittedRecord } from './types.js';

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
  readonly bindings?: Bindings;
  /** Its pipeline, which may be another one after `changes.count` has moved. */
  readonly home: () => Backend;
  readonly parent?: Emitter;
  /** The context of the request that it belongs to, for calls made from outside that context. */
  readonly pinned?: Context;
  /** Those given to `child`. */
  readonly serializers?: Serializers;
  /** The keys of `bindings` that have been through a serializer. */
  readonly serializedKeys?: ReadonlySet<string>;
  /** Whether it stands for a logger of an OTel logs API. */
  readonly isBridged?: boolean;
}

/** What a logger has worked out from levels and pipeline. It holds until `changes.count` moves. */
interface Resolved {
  readonly backend: Backend;
  readonly policy: Policy;
  readonly severity: number;
  /** The rules that fit the logger's name. */
  readonly rules: readonly CompiledRule[];
  readonly serializers: Serializers | undefined;
  readonly bindings: Bindings | undefined;
}

/** Bindings that were copied before a serializer was known still go through it. */
function serializedLate(
  bindings: Bindings | undefined,
  { policy, serializers }: Pick<Resolved, 'policy' | 'serializers'>,
  done?: ReadonlySet<string>,
): Bindings | undefined {
  if (bindings === undefined || serializers === undefined) return bindings;
  const shown = serialized(bindings.attributes, serializers, done);
  return shown === bindings.attributes ? bindings : Bindings.of(shown, policy);
}

/** The working part of a logger: it decides whether a record is wanted, makes it and hands it on. */
export class Emitter {
  ownSeverity: number | undefined = undefined;
  /** Nothing below this can be wanted. */
  private floor = 0;
  private resolvedAt = -1;
  /** The nearest own level up the line of parents, as of `inheritedAt`. */
  private inherited: number | undefined = undefined;
  private inheritedAt = -1;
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
    const { backend, policy, serializers } = this.current;
    try {
      if (++nestedCalls > MAX_NESTED_CALLS) throw new Error('log calls are nested too deeply');
      const active = this.activeContext();
      const scope = scopeOf(active);
      const admission = this.admit(severity, active, scope);
      if (admission === undefined) return;
      const record = this.startRecord(active, scope);
      const capture = this.startCapture(record, policy);
      record.severityNumber = severity;
      record.severityText = SEVERITY_TEXT[severity];
      captureArguments(record, capture, args, serializers);
      if (backend.caller !== undefined) {
        const { skip, stack } = backend.caller;
        capture.attributes(callerOf(entry, skip) ?? {});
        if (
          stack &&
          severity >= SEVERITY.error &&
          !capture.has('exception.stacktrace') &&
          !capture.has('code.stacktrace')
        )
          capture.attributes({ 'code.stacktrace': stackOfCall(entry, skip) });
      }
      if (capture.findings?.length) record.place = placeOfCall(entry, backend.caller?.skip);
      backend.dispatch(record.finish(capture), admission, active, scope);
    } catch (thrown) {
      backend.failed(thrown);
    } finally {
      nestedCalls--;
    }
  }

  /** Logs a record of the OTel logs API. Never throws. */
  emit(source: EmittedRecord, entry: EntryPoint): void {
    const { backend, policy, serializers } = this.current;
    try {
      if (++nestedCalls > MAX_NESTED_CALLS) throw new Error('log calls are nested too deeply');
      const active = source.context ?? this.activeContext();
      const scope = scopeOf(active);
      const admission = this.admit(effectiveSeverity(source.severityNumber, source.severityText), active, scope);
      if (isEcho(backend, source, this.identity.scope.name, admission !== undefined) || !admission) return;
      const record = this.startRecord(active, scope);
      const capture = this.startCapture(record, policy);
      copyHeader(record, capture, source);
      record.body = captureBody(capture, source.body);
      const given = source.attributes ?? undefined;
      const attributes = given && serializers ? serialized(given, serializers) : given;
      captureAttributes(capture, attributes, source.exception ?? undefined);
      addFingerprint(capture, attributes);
      if (capture.findings?.length) record.place = placeOfCall(entry);
      backend.dispatch(record.finish(capture), admission, active, scope);
    } catch (thrown) {
      backend.failed(thrown);
    } finally {
      nestedCalls--;
    }
  }

  private resolve(): Resolved {
    const { identity } = this;
    const { scope } = identity;
    const backend = identity.home();
    const { levels } = backend;
    const severity =
      this.inheritedSeverity() ?? (identity.isBridged ? levels.bridgedSeverity : undefined) ?? levels.severity;
    const rules = levels.rules.length === 0 ? NO_RULES : levels.rules.filter((rule) => rule.matchesLogger(scope.name));
    this.floor = Math.min(severity, severity === SILENT ? SILENT : backend.quietSeverity);
    for (const rule of rules) this.floor = Math.min(this.floor, rule.severity, backend.quietSeverity);
    const policy = backend.policyFor(scope.name);
    const serializers = joinSerializers(backend.serializers, identity.serializers);
    const bindings = serializers
      ? serializedLate(identity.bindings, { policy, serializers }, identity.serializedKeys)
      : identity.bindings;
    this.resolved = { backend, policy, severity, rules, serializers, bindings };
    this.resolvedAt = changes.count;
    return this.resolved;
  }

  private inheritedSeverity(): number | undefined {
    const stale: Emitter[] = [];
    let emitter: Emitter | undefined = this;
    for (; emitter && emitter.inheritedAt !== changes.count; emitter = emitter.identity.parent) stale.push(emitter);
    let severity = emitter?.inherited;
    for (const each of stale.reverse()) {
      severity = each.ownSeverity ?? severity;
      each.inherited = severity;
      each.inheritedAt = changes.count;
    }
    return severity;
  }

  activeContext(): Context {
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

  private startRecord(active: Context, scope: AmbientScope | undefined): LogRecord {
    const { current } = this;
    const { backend, policy } = current;
    const record = new LogRecord(backend.resource, this.identity.scope, policy);
    record.spanContext = traceIdsOf(active, scope);
    record.bound = current.bindings?.snapshotFor(policy);
    record.ambient = serializedLate(scope?.bindings, current)?.snapshotFor(policy);
    return record;
  }

  private startCapture({ bound, ambient }: LogRecord, policy: Policy): Capture {
    const capture = new Capture(policy, (bound?.size ?? 0) + (ambient?.size ?? 0));
    if (this.current.backend.wantsFindings) capture.findings = [];
    return capture;
  }
}
