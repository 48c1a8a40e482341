import { type Context, ROOT_CONTEXT } from '@opentelemetry/api';
import { context } from '../context/active.js';
import { type AmbientScope, scopeOf } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { isTracerLoaded } from '../context/tracers.js';
import { type Backend, type CallerOptions, configured, type Serializers } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import { copyHeader } from '../record/adopt.js';
import { Bindings, fieldsOf } from '../record/bindings.js';
import { Capture } from '../record/capture/capture.js';
import { attributeAt, type Fields } from '../record/capture/objects.js';
import { addFingerprint } from '../record/errors/exception.js';
import { type CompiledRule, decidingRule, EVENT } from '../record/level-rules.js';
import { SEVERITY, SEVERITY_TEXT, SILENT, statedSeverity, UNSPECIFIED } from '../record/levels.js';
import { type Admission, type InstrumentationScope, LogRecord } from '../record/log-record.js';
import type { Policy } from '../record/policy.js';
import { captureArguments, captureAttributes, captureUsual } from './arguments.js';
import { callerOf, type EntryPoint, placeOfCall, stackOfCall } from './caller.js';
import { redactedScope, scopeNamed } from './names.js';
import { joinSerializers, serialized, serializedBindings, serializersIn } from './serializers.js';
import type { ChildOptions, EmittedRecord } from './types.js';

const NO_RULES: readonly CompiledRule[] = [];
/** A getter or toJSON that logs its own object would otherwise recurse until the stack ends. */
const MAX_NESTED_CALLS = 4;

/** Making garbage is a tenth of the cost of a short record, so the outermost call uses the objects of the one before. */
const calls: { nested: number; capture: Capture | undefined; record: LogRecord | undefined } = {
  nested: 0,
  capture: undefined,
  record: undefined,
};

/** How a call is given to `log`, if not as its one or two arguments. */
const [AS_LIST, AS_EMITTED] = [-1, -2];

function listOf(count: number, first: unknown, second: unknown): unknown[] {
  return count === AS_LIST ? (first as unknown[]) : [first, second].slice(0, count);
}

/** True while a record is being made or handed to the exporters. */
export function isInsideLogCall(): boolean {
  return calls.nested > 0;
}

/** What a logger has in common with those of its children that only add attributes. */
export interface Identity {
  readonly scope: InstrumentationScope;
  /** Its pipeline, which may be another one after `changes.count` has moved. */
  readonly home: () => Backend;
  /** Those given to `child`. */
  readonly serializers?: Serializers;
  /** Whether it stands for a logger of an OTel logs API. */
  readonly isBridged?: boolean;
}

/** What a logger has worked out from levels and pipeline. It holds until `changes.count` moves. */
interface Settings {
  readonly changeCount: number;
  readonly backend: Backend;
  readonly policy: Policy;
  /** As its records show it. */
  readonly scope: InstrumentationScope;
  readonly severity: number;
  /** The level of its own, or of its nearest ancestor that has one. */
  readonly ownSeverity: number | undefined;
  /** Nothing below this can be wanted. */
  readonly floor: number;
  /** The rules that fit the logger's name. */
  readonly rules: readonly CompiledRule[];
  readonly serializers: Serializers | undefined;
}

/** It has the fields of all others, so that the engine sees one kind of object. */
const UNSETTLED: Settings = {
  changeCount: -1,
  backend: {} as Backend,
  policy: {} as Policy,
  scope: { name: '' },
  severity: 0,
  ownSeverity: undefined,
  floor: 0,
  rules: NO_RULES,
  serializers: undefined,
};

function keysOf(fields: Fields): string[] {
  try {
    return Object.keys(fields);
  } catch {
    return [];
  }
}

function captureCaller(capture: Capture, severity: number, entry: EntryPoint, { skip, stack }: CallerOptions): void {
  capture.attributes(callerOf(entry, skip) ?? {});
  if (stack && severity >= SEVERITY.error && !capture.has('exception.stacktrace') && !capture.has('code.stacktrace'))
    capture.attributes({ 'code.stacktrace': stackOfCall(entry, skip) });
}

function severityOfEmitted({ severityNumber, severityText }: EmittedRecord): number {
  return statedSeverity(severityNumber, severityText);
}

/** Fills a record from one of the OTel logs API. */
function captureEmitted(record: LogRecord, capture: Capture, source: EmittedRecord, serializers?: Serializers): void {
  copyHeader(record, capture, source);
  record.body = capture.body(source.body);
  const given = source.attributes ?? undefined;
  const attributes = given && serializers ? serialized(given, serializers) : given;
  captureAttributes(capture, attributes, source.exception ?? undefined);
  addFingerprint(capture, attributes);
}

/** The working part of a logger: it decides whether a record is wanted, makes it and hands it on. */
export class Emitter {
  private settings: Settings = UNSETTLED;
  private ownSeverity: number | undefined = undefined;
  /** As they were given, and as the serializers in force show them. */
  private given: Bindings | undefined = undefined;
  private shown: Bindings | undefined = undefined;
  /** The keys of `given` that have been through a serializer. */
  private serializedKeys: ReadonlySet<string> | undefined = undefined;
  /** The context of the request that it belongs to, for calls made from outside that context. */
  private pinned: Context | undefined = undefined;

  constructor(
    readonly identity: Identity,
    private readonly parent?: Emitter,
  ) {}

  /** The quick test in front of every call. */
  mayWant(severity: number): boolean {
    const { settings } = this;
    return severity >= (settings.changeCount === changes.count ? settings : this.settle()).floor;
  }

  get current(): Settings {
    const { settings } = this;
    return settings.changeCount === changes.count ? settings : this.settle();
  }

  get bindings(): Bindings | undefined {
    return this.current && this.shown;
  }

  get isPinned(): boolean {
    return this.pinned !== undefined;
  }

  /** It takes effect when `changes.count` moves. */
  setSeverity(severity: number): void {
    this.ownSeverity = severity;
  }

  /** Serializers get the child's attributes now, while these are still the caller's objects. */
  child(attributes: unknown, options?: ChildOptions, severity?: number): Emitter {
    const settings = this.current;
    const added = serializersIn(options);
    const child = this.copy(options?.name === undefined && !added ? this.identity : this.renamed(options?.name, added));
    const inForce = joinSerializers(settings.serializers, added);
    const fields = inForce || this.serializedKeys ? child.serialize(attributes, settings.policy, inForce) : attributes;
    child.given = Bindings.of(fields, settings.policy, this.given, true);
    child.ownSeverity = severity;
    if (child.identity === this.identity && severity === undefined) child.adopt(settings);
    return child;
  }

  /** Changes its own attributes. Its children keep those that they were made with. */
  bind(attributes: unknown): void {
    const settings = this.current;
    const fields = this.serialize(attributes, settings.policy, settings.serializers);
    this.given = Bindings.of(fields, settings.policy, this.given, true);
    this.adopt(settings);
  }

  /** The same logger, tied to a request. */
  pinnedTo(context: Context): Emitter {
    const child = this.copy(this.identity);
    child.pinned = context;
    child.adopt(this.current);
    return child;
  }

  /** A logger with the same attributes and no parent, at another pipeline. */
  movedTo(home: Identity['home']): Emitter {
    const { given, serializedKeys } = this;
    return Object.assign(new Emitter({ ...this.identity, home }), { given, serializedKeys });
  }

  /** Whether a record would be made. */
  wants(severity: number, eventName?: string): boolean {
    const active = this.activeContext();
    return this.mayWant(severity) && this.admit(severity, active, scopeOf(active), eventName) !== undefined;
  }

  /**
   * `Enabled` of the OTel logs API: whether a record would be made, and anything would take it. Never throws.
   * It stays true after `shutdown`, since late records are still written or counted.
   */
  enabled(options?: Pick<EmittedRecord, 'context' | 'severityNumber' | 'eventName'>): boolean {
    try {
      const { severityNumber, eventName } = options ?? {};
      const severity = statedSeverity(severityNumber);
      if (severity !== UNSPECIFIED && !this.mayWant(severity)) return false;
      const active = options?.context ?? this.activeContext();
      if (this.admit(severity, active, scopeOf(active), eventName) === undefined) return false;
      const { backend, scope } = this.current;
      return backend.hasTaker?.({ context: active, instrumentationScope: scope, severityNumber, eventName }) ?? true;
    } catch {
      // A processor could not tell, and in doubt a record is wanted.
      return true;
    }
  }

  /** Logs a record of the OTel logs API, or with `level` one of the application's own calls. Never throws. */
  emit(source: EmittedRecord, entry: EntryPoint, level = 0): void {
    this.log(level, entry, AS_EMITTED, source, undefined);
  }

  /** Logs the arguments of a call to `entry`. Never throws. */
  write(severity: number, entry: EntryPoint, ...args: unknown[]): void {
    this.log(severity, entry, AS_LIST, args, undefined);
  }

  /** The same at a level whose text may not be the usual one of its severity. */
  writeAs(severity: number, severityText: string | undefined, entry: EntryPoint, args: unknown[]): void {
    this.log(severity, entry, AS_LIST, args, severityText);
  }

  activeContext(): Context {
    const active = context.active();
    const { pinned } = this;
    return pinned === undefined || scopeOf(active)?.request === scopeOf(pinned)?.request ? active : pinned;
  }

  /** The way of every record. `count` says what `first` and `second` are. Never throws. */
  log(level: number, entry: EntryPoint, count: number, first: unknown, second: unknown): void {
    let settings = this.settings.changeCount === changes.count ? this.settings : this.settle();
    const { backend } = settings;
    const source = count === AS_EMITTED ? (first as EmittedRecord) : undefined;
    const isOutermost = ++calls.nested === 1;
    let capture: Capture | undefined;
    let record: LogRecord | undefined;
    try {
      if (calls.nested > MAX_NESTED_CALLS) throw new Error('log calls are nested too deeply');
      const severity = count === AS_EMITTED ? severityOfEmitted(source as EmittedRecord) : level;
      const active = source?.context ?? (this.pinned === undefined ? context.active() : this.activeContext());
      const scope = active === ROOT_CONTEXT ? undefined : scopeOf(active);
      const isAtLevel = severity >= settings.severity && settings.rules === NO_RULES && backend.listens === undefined;
      const admission = isAtLevel ? 'level' : this.admit(severity, active, scope, source?.eventName);
      // Asking a provider may show that it has rules of its own.
      if (!isAtLevel) settings = this.current;
      const { policy, serializers, scope: logger } = settings;
      if (source !== undefined && backend.isEcho?.(backend, source, logger.name, admission !== undefined)) return;
      if (admission === undefined) return;

      const resource = backend.resource.current;
      record = isOutermost ? calls.record : undefined;
      if (record !== undefined) record.reuse(resource, logger, policy);
      else record = new LogRecord(resource, logger, policy);
      if (isOutermost) calls.record ??= record;
      if (isOutermost) calls.capture ??= new Capture(policy);
      capture = (isOutermost ? (calls.capture as Capture) : new Capture(policy)).open(policy);
      if (record.admission !== admission) record.admission = admission;
      if (active !== ROOT_CONTEXT || backend.tracing.traceFrom !== undefined || isTracerLoaded())
        record.spanContext = traceIdsOf(active, scope, backend.tracing);
      if (scope !== undefined) serializedBindings(scope.bindings, settings).passTo(capture);
      this.shown?.passTo(capture);
      if (backend.wantsFindings) capture.findings = [];
      if (source !== undefined) {
        captureEmitted(record, capture, source, serializers);
      } else {
        record.severityNumber = severity;
        record.severityText = SEVERITY_TEXT[severity];
        if (count === 1 && typeof first === 'string') record.body = capture.body(first);
        else if (count !== 2 || serializers !== undefined || !captureUsual(record, capture, first, second)) {
          if (count === AS_LIST && second !== undefined) record.severityText = second as string;
          captureArguments(record, capture, listOf(count, first, second), serializers);
        }
      }
      if (backend.caller !== undefined && (source === undefined || level > 0))
        captureCaller(capture, severity, entry, backend.caller);
      if (capture.findings?.length) record.place = placeOfCall(entry, source ? 0 : backend.caller?.skip);
      backend.dispatch(record.finish(capture), active);
    } catch (thrown) {
      backend.failed(thrown);
    } finally {
      calls.nested--;
      try {
        capture?.close();
        if (record?.settle() === false && isOutermost) calls.record = undefined;
      } catch {
        // The call stack is full, and the objects must not be used again.
        calls.record = calls.capture = undefined;
      }
    }
  }

  private admit(
    severity: number,
    active: Context,
    scope: AmbientScope | undefined,
    eventName?: string,
  ): Admission | undefined {
    const { backend, rules, severity: own } = this.current;
    const { name } = this.identity.scope;
    if (backend.listens?.(this.identity.scope, severity, active, eventName) === false) return undefined;
    const lookup = (key: string): unknown =>
      (key === EVENT ? eventName : undefined) ??
      attributeAt(this.given?.attributes, key) ??
      attributeAt(scope?.bindings.attributes, key);
    const rule = decidingRule(rules, name, lookup);
    const threshold = rule?.severity ?? own;
    if (severity === UNSPECIFIED && threshold < SILENT) return 'level';
    if (severity >= threshold) {
      if (rule?.expiresAt === undefined) return 'level';
      const configuredRules = rules.filter(({ expiresAt }) => expiresAt === undefined);
      // A rule that quietens a logger must not open routes or switch off sampling.
      return threshold > (decidingRule(configuredRules, name, lookup)?.severity ?? own) ? 'level' : 'runtime-rule';
    }
    const isInRequest = scope !== undefined || traceIdsOf(active, scope, backend.tracing) !== undefined;
    return threshold < SILENT ? backend.admitBelowLevel(name, severity, lookup, isInRequest) : undefined;
  }

  private copy(identity: Identity): Emitter {
    const child = new Emitter(identity, this);
    child.given = this.given;
    child.serializedKeys = this.serializedKeys;
    child.pinned = this.pinned;
    return child;
  }

  /** New attributes as `inForce` shows them. It notes which keys that has dealt with. */
  private serialize(attributes: unknown, { limits }: Policy, inForce: Serializers | undefined): Fields {
    const fields = fieldsOf(attributes, limits.entries);
    const keys = keysOf(fields);
    if (keys.length === 0) return fields;
    const inherited = [...(this.serializedKeys ?? [])].filter((key) => !keys.includes(key));
    this.serializedKeys = new Set([...inherited, ...keys.filter((key) => inForce && Object.hasOwn(inForce, key))]);
    return inForce ? serialized(fields, inForce) : fields;
  }

  private renamed(name: string | undefined, added: Serializers | undefined): Identity {
    const { scope, home, serializers } = this.identity;
    return {
      scope: name === undefined ? scope : scopeNamed(scope.name === '' ? name : `${scope.name}.${name}`, scope.version),
      home,
      serializers: joinSerializers(serializers, added),
    };
  }

  private adopt(settings: Settings): void {
    this.settings = settings;
    this.shown = this.given && serializedBindings(this.given, settings, this.serializedKeys);
  }

  /** Ancestors go first, and in a loop, since there may be very many. */
  private settle(): Settings {
    const stale: Emitter[] = [];
    for (
      let each: Emitter | undefined = this;
      each && each.settings.changeCount !== changes.count;
      each = each.parent
    ) {
      stale.push(each);
    }
    for (const each of stale.reverse()) {
      const inherited = each.parent?.settings;
      const isAsParent = each.identity === each.parent?.identity && each.ownSeverity === undefined;
      each.adopt(inherited && isAsParent ? inherited : each.workOut(each.ownSeverity ?? inherited?.ownSeverity));
    }
    return this.settings;
  }

  private workOut(ownSeverity: number | undefined): Settings {
    const { scope, home, isBridged, serializers } = this.identity;
    const backend = home();
    const { levels, quietSeverity } = backend;
    const severity = ownSeverity ?? (isBridged ? levels.bridgedSeverity : undefined) ?? levels.severity;
    const rules = levels.rules.filter((rule) => rule.matchesLogger(scope.name));
    const lowest = Math.min(severity, ...rules.map((rule) => rule.severity));
    const policy = backend.policyFor(scope.name);
    return {
      changeCount: configured.choose ? UNSETTLED.changeCount : changes.count,
      backend,
      policy,
      scope: redactedScope(scope, policy),
      severity,
      ownSeverity,
      floor: severity === SILENT && rules.length === 0 ? SILENT : Math.min(lowest, quietSeverity),
      rules: rules.length === 0 ? NO_RULES : rules,
      serializers: joinSerializers(backend.serializers, serializers),
    };
  }
}
