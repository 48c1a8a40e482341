import type { Context } from '@opentelemetry/api';
import type { LogRecord as ApiLogRecord } from '@opentelemetry/api-logs';
import { aCount, anything, aString, type Checks, checkOptions } from '../options/check.js';
import type { Backend } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import { BoundedCache } from '../platform/bounded-cache.js';
import { warnOnce } from '../platform/warn.js';
import { Bindings } from '../record/bindings.js';
import { wellFormed } from '../record/capture/text.js';
import { aRule, type Rule } from '../record/level-rules.js';
import {
  effectiveSeverity,
  type Level,
  requireSeverity,
  SEVERITY,
  SILENT,
  severityOf,
  thresholdName,
} from '../record/levels.js';
import type { Scope } from '../record/log-record.js';
import type { LogRecordExporter } from '../record/otel-types.js';
import { Emitter } from './emitter.js';
import { ASYNC_DISPOSE, measureWork, startLogTimer } from './timing.js';
import type { ChildOptions, Logger, LogMethod, LogTimer, Stats } from './types.js';

/** People use serializers to keep fields out. Those that Fastify always passes need no warning. */
function warnOfSerializers(serializers: unknown): void {
  // Those of a Fastify plugin are inherited.
  for (const key in serializers as object) {
    if (key === 'req' || key === 'res' || key === 'err') continue;
    warnOnce('serializers are ignored, so whole values are logged: keep fields out with the redact option or toJSON');
  }
}

/** Fastify passes pino's `serializers` and two keys of its own. Not being enumerable, they are never suggested. */
const CHILD_CHECKS: Checks<ChildOptions> = /* @__PURE__ */ Object.defineProperties(
  { name: aString, level: anything },
  { serializers: { value: warnOfSerializers }, logger: { value: anything }, genReqId: { value: anything } },
);

const PIN: unique symbol = Symbol.for('spanlog.v1.pin');

const scopes = new BoundedCache<Scope>((name) => ({ name: wellFormed(name) }));

/** The scope for a logger name. Exporters group records by the identity of this object. */
export function scopeNamed(name: string): Scope {
  return scopes.get(name);
}

function levelMethod(emitter: Emitter, severity: number): LogMethod {
  // The arguments are only spread, so a disabled call allocates nothing once it is optimised.
  return function method(...args: unknown[]): void {
    if (emitter.mayWant(severity)) emitter.write(severity, method, ...args);
  };
}

function logMethod(emitter: Emitter): Logger['log'] {
  return function method(level: Level, ...args: unknown[]): void {
    const severity = severityOf(level);
    if (severity === undefined) warnOnce('log() was given an unknown level, so it logged at info');
    const all = severity === undefined ? [...args, level] : args;
    if (severity !== SILENT && emitter.mayWant(severity ?? SEVERITY.info))
      emitter.write(severity ?? SEVERITY.info, method, ...all);
  };
}

/** The logger that users hold. */
class Facade {
  readonly trace: LogMethod;
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly success: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  readonly fatal: LogMethod;
  readonly log: Logger['log'];
  readonly #emitter: Emitter;
  /** Set on a root logger: the pipeline it was made with. */
  readonly #rootOf: Backend | undefined;

  constructor(emitter: Emitter, rootOf?: Backend) {
    this.#emitter = emitter;
    this.#rootOf = rootOf;
    this.trace = levelMethod(emitter, SEVERITY.trace);
    this.debug = levelMethod(emitter, SEVERITY.debug);
    this.info = levelMethod(emitter, SEVERITY.info);
    this.success = levelMethod(emitter, SEVERITY.success);
    this.warn = levelMethod(emitter, SEVERITY.warn);
    this.error = levelMethod(emitter, SEVERITY.error);
    this.fatal = levelMethod(emitter, SEVERITY.fatal);
    this.log = logMethod(emitter);
  }

  get name(): string {
    return this.#emitter.identity.scope.name;
  }

  get level(): Level {
    return thresholdName(this.#emitter.current.severity);
  }

  set level(level: Level) {
    this.setLevel(level);
  }

  silent(): void {}

  child(attributes: object, options?: ChildOptions): Logger {
    if (options !== undefined) checkOptions('child', options, CHILD_CHECKS);
    const parent = this.#emitter;
    const { scope, bindings, home, pinned } = parent.identity;
    const name = options?.name;
    const emitter = new Emitter({
      scope: name === undefined ? scope : scopeNamed(scope.name === '' ? name : `${scope.name}.${name}`),
      bindings: Bindings.of(attributes, parent.current.policy, bindings),
      home,
      parent,
      pinned,
    });
    if (options?.level) emitter.ownSeverity = requireSeverity(options.level, 'child options.level');
    return createFacade(emitter);
  }

  setLevel(level: Level): void {
    const severity = requireSeverity(level, 'the level');
    if (this.#rootOf) this.#backend.levels.severity = severity;
    else this.#emitter.ownSeverity = severity;
    changes.count++;
  }

  isLevelEnabled(level: Level): boolean {
    const severity = severityOf(level) ?? SILENT;
    return severity < SILENT && this.#emitter.wants(severity);
  }

  emit(record: ApiLogRecord): void {
    this.#emitter.emit(record);
  }

  enabled(options?: { context?: Context; severityNumber?: number }): boolean {
    return this.#emitter.wants(effectiveSeverity(options?.severityNumber), options?.context);
  }

  time(label: string, attributes?: object): LogTimer {
    const write: Emitter['write'] = (...args) => this.#emitter.write(...args);
    return startLogTimer(write, Facade.prototype.time, label, attributes, this.#backend.wantsCaller);
  }

  measure<Result>(label: string, work: () => Result, attributes?: object): Result {
    const write: Emitter['write'] = (...args) => this.#emitter.write(...args);
    return measureWork(write, Facade.prototype.measure, label, work, attributes, this.#backend.wantsCaller);
  }

  addRule(rule: Rule, options: { ttlMs?: number } = {}): () => void {
    aRule(rule, 'the rule');
    checkOptions('addRule', options, { ttlMs: aCount });
    return this.#backend.levels.add(rule, options.ttlMs ?? Infinity);
  }

  listRules(): ReturnType<Logger['listRules']> {
    return this.#backend.levels.list();
  }

  clearRules(): void {
    this.#backend.levels.clear();
  }

  addExporter(exporter: LogRecordExporter): () => Promise<void> {
    return this.#backend.addExporter(exporter);
  }

  async flush(): Promise<void> {
    await Promise.all([...new Set([this.#rootOf, this.#backend])].map((backend) => backend?.flush()));
  }

  /** The root of a pipeline that was replaced must not shut down its successor. */
  shutdown(): Promise<void> {
    return (this.#rootOf ?? this.#backend).shutdown();
  }

  stats(): Stats {
    return (this.#rootOf ?? this.#backend).stats();
  }

  /** `await using` on a child or a named logger only flushes: the pipeline is not theirs. */
  [ASYNC_DISPOSE](): Promise<void> {
    return this.#rootOf ? this.shutdown() : this.flush();
  }

  /** For the integrations. A registered symbol, so that it works across copies of the package. */
  [PIN](pinned: Context): Logger {
    return createFacade(new Emitter({ ...this.#emitter.identity, parent: this.#emitter, pinned }));
  }

  get #backend(): Backend {
    return this.#emitter.current.backend;
  }
}

/** The public logger for an emitter. `rootOf` makes it the root logger of that pipeline. */
export function createFacade(emitter: Emitter, rootOf?: Backend): Logger {
  const facade: Pick<Logger, Extract<keyof Logger, string>> = new Facade(emitter, rootOf);
  return facade as Logger;
}

/** A logger whose records belong to the request in `context`, wherever it is called from. */
export function pinToContext(logger: Logger, context: Context): Logger {
  const pin = (logger as unknown as Record<symbol, ((context: Context) => Logger) | undefined>)[PIN];
  return pin?.call(logger, context) ?? logger;
}
