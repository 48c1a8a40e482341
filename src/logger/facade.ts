import type { Context } from '@opentelemetry/api';
import { aCount, aFunction, anything, aString, type Checks, checkOptions, mapOf } from '../options/check.js';
import type { Backend, Output, Stats } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import type { Urgency } from '../pipeline/sinks.js';
import { settleBy } from '../platform/timer.js';
import { VERSION } from '../platform/version.js';
import { warnOnce } from '../platform/warn.js';
import { copyOf, type Fields } from '../record/capture/objects.js';
import { readField } from '../record/errors/fields.js';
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
import type { Emitter } from './emitter.js';
import { measureWork } from './measure.js';
import { ASYNC_DISPOSE, startLogTimer } from './timing.js';
import type { ChildOptions, EmittedRecord, Logger, LogMethod, LogTimer, MeasureOptions } from './types.js';

/** Fastify passes two keys of its own. Not being enumerable, they are never suggested. */
const CHILD_CHECKS: Checks<ChildOptions> = /* @__PURE__ */ Object.defineProperties(
  { name: aString, level: anything, serializers: /* @__PURE__ */ mapOf(aFunction) },
  { logger: { value: anything }, genReqId: { value: anything } },
);

const FLUSH_BY: unique symbol = Symbol.for('spanlog.v1.flush by');
const PIN: unique symbol = Symbol.for('spanlog.v1.pin');
const EMITTER: unique symbol = /* @__PURE__ */ Symbol.for(`spanlog ${VERSION} emitter`);
const ROOT_OF: unique symbol = Symbol('root of');

function backendOf(logger: Facade): Backend {
  return logger[EMITTER]().current.backend;
}

function levelMethod(emitter: Emitter, severity: number): LogMethod {
  // The list of arguments is never passed on, so that a call allocates nothing once it is optimised.
  return function method(...args: unknown[]): void {
    if (!emitter.mayWant(severity)) return;
    if (args.length === 1) emitter.log(severity, method, 1, args[0], undefined);
    else if (args.length === 2) emitter.log(severity, method, 2, args[0], args[1]);
    else emitter.write(severity, method, ...args);
  };
}

/** winston's `log({ level, message, ...attributes })`, as a level and what is left. Never throws. */
function splitEntry(entry: Fields): [level: unknown, rest: unknown] {
  try {
    const level = readField(entry, 'level');
    // An error that carries a level is still an error.
    if (severityOf(level) === undefined || entry instanceof Error) return [level, entry];
    const keys = Object.keys(entry).filter((key) => key !== 'level');
    return [level, Object.fromEntries(keys.map((key) => [key, readField(entry, key)]))];
  } catch {
    return [undefined, entry];
  }
}

function logMethod(emitter: Emitter): Logger['log'] {
  return function method(first: unknown, ...others: unknown[]): void {
    const entry = typeof first === 'object' && first !== null ? splitEntry(first as Fields) : undefined;
    const severity = severityOf(entry ? entry[0] : first);
    if (severity === undefined) warnOnce('log() was given an unknown level, so it logged at info');
    const args = entry ? [entry[1], ...others] : severity === undefined ? [...others, first] : others;
    if (severity !== SILENT && emitter.mayWant(severity ?? SEVERITY.info))
      emitter.write(severity ?? SEVERITY.info, method, ...args);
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
  declare readonly msgPrefix: undefined;
  /** A `#private` field cannot be read through a proxy, and Vue's proxies would wrap an object but not a function. */
  readonly [EMITTER]: () => Emitter;
  /** Set on a root logger: the pipeline it was made with. */
  declare readonly [ROOT_OF]?: () => Backend;

  constructor(emitter: Emitter, rootOf?: Backend) {
    this[EMITTER] = () => emitter;
    if (rootOf) this[ROOT_OF] = () => rootOf;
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
    return this[EMITTER]().identity.scope.name;
  }

  get level(): Level {
    return thresholdName(this[EMITTER]().current.severity);
  }

  set level(level: Level) {
    this.setLevel(level);
  }

  silent(): void {}

  child(attributes: object, options?: ChildOptions): Logger {
    if (options !== undefined) checkOptions('child', options, CHILD_CHECKS);
    const severity = options?.level ? requireSeverity(options.level, 'child options.level') : undefined;
    return createFacade(this[EMITTER]().child(attributes, options, severity));
  }

  bindings(): Record<string, unknown> {
    return copyOf(this[EMITTER]().bindings?.attributes ?? {});
  }

  setLevel(level: Level): void {
    const severity = requireSeverity(level, 'the level');
    if (this[ROOT_OF]) Object.assign(backendOf(this).levels, { severity, bridgedSeverity: undefined });
    else this[EMITTER]().setSeverity(severity);
    changes.count++;
  }

  isLevelEnabled(level: Level): boolean {
    const severity = severityOf(level) ?? SILENT;
    return severity < SILENT && this[EMITTER]().wants(severity);
  }

  emit(record: EmittedRecord): void {
    this[EMITTER]().emit(record, Facade.prototype.emit);
  }

  enabled(options?: { context?: Context; severityNumber?: number }): boolean {
    return this[EMITTER]().wants(effectiveSeverity(options?.severityNumber), options?.context);
  }

  time(label: string, attributes?: object): LogTimer {
    const write: Emitter['write'] = (...args) => this[EMITTER]().write(...args);
    return startLogTimer(write, Facade.prototype.time, label, attributes, backendOf(this).caller);
  }

  measure<Result>(label: string, work: () => Result, attributes?: object, options?: MeasureOptions): Result {
    return measureWork(this[EMITTER](), Facade.prototype.measure, label, work, attributes, options);
  }

  addRule(rule: Rule, options: { ttlMs?: number } = {}): () => void {
    aRule(rule, 'the rule');
    checkOptions('addRule', options, { ttlMs: aCount });
    return backendOf(this).levels.add(rule, options.ttlMs ?? Infinity);
  }

  listRules(): ReturnType<Logger['listRules']> {
    return backendOf(this).levels.list();
  }

  clearRules(): void {
    backendOf(this).levels.clear();
  }

  addExporter(exporter: Output): () => Promise<void> {
    return backendOf(this).addExporter(exporter);
  }

  async flush(callback?: () => void): Promise<void> {
    await this[FLUSH_BY]();
    if (typeof callback === 'function') callback();
  }

  /** The root of a pipeline that was replaced must not shut down its successor. */
  shutdown(): Promise<void> {
    return (this[ROOT_OF]?.() ?? backendOf(this)).shutdown();
  }

  stats(): Stats {
    return (this[ROOT_OF]?.() ?? backendOf(this)).stats();
  }

  /** `await using` on a child or a named logger only flushes: the pipeline is not theirs. */
  [ASYNC_DISPOSE](): Promise<void> {
    return this[ROOT_OF] ? this.shutdown() : this.flush();
  }

  /** For the integrations. A registered symbol, so that it works across copies of the package. */
  [PIN](pinned: Context): Logger {
    return createFacade(this[EMITTER]().pinnedTo(pinned));
  }

  [FLUSH_BY](deadline?: number, urgency?: Urgency): Promise<unknown> {
    return Promise.all(
      [...new Set([this[ROOT_OF]?.(), backendOf(this)])].map((backend) => backend?.flush(deadline, urgency)),
    );
  }
}

/** The public logger for an emitter. `rootOf` makes it the root logger of that pipeline. */
export function createFacade(emitter: Emitter, rootOf?: Backend): Logger {
  const facade: Pick<Logger, Extract<keyof Logger, string>> = new Facade(emitter, rootOf);
  return facade as Logger;
}

/** What is behind a logger of this version. */
export function emitterOf(logger: Logger): Emitter | undefined {
  return (logger as unknown as Partial<Facade>)[EMITTER]?.();
}

/** A logger whose records belong to the request in `context`, wherever it is called from. */
export function pinToContext(logger: Logger, context: Context): Logger {
  const pin = (logger as unknown as Record<symbol, ((context: Context) => Logger) | undefined>)[PIN];
  return pin?.call(logger, context) ?? logger;
}

/** `flush` that ends by `deadline`, a time of `now()`, at the latest. */
export async function flushBy(logger: Logger, deadline: number, urgency: Urgency): Promise<void> {
  const own = (logger as unknown as Partial<Facade>)[FLUSH_BY];
  await (own?.call(logger, deadline, urgency) ?? settleBy(deadline, logger.flush()));
}
