import type { Context } from '@opentelemetry/api';
import {
  aCount,
  aFunction,
  anything,
  aString,
  type Checks,
  checkOptions,
  mapOf,
  must,
  refuse,
} from '../options/check.js';
import type { Backend, Output, Stats } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import type { Urgency } from '../pipeline/sinks.js';
import { settleBy } from '../platform/timer.js';
import { VERSION } from '../platform/version.js';
import { warnOnce } from '../platform/warn.js';
import { fieldsOf } from '../record/bindings.js';
import { copyOf, type Fields, isError } from '../record/capture/objects.js';
import { readField } from '../record/errors/fields.js';
import { aRule, type Rule } from '../record/level-rules.js';
import {
  declaredLevels,
  type FurtherLevels,
  type Level,
  NO_FURTHER_LEVELS,
  requireSeverity,
  SEVERITY,
  SILENT,
  severityOf,
  severityTextOf,
  thresholdName,
  withLevels,
} from '../record/levels.js';
import { runLazy } from './arguments.js';
import type { EntryPoint } from './caller.js';
import type { Emitter } from './emitter.js';
import { measureWork } from './measure.js';
import { ASYNC_DISPOSE, startLogTimer } from './timing.js';
import type {
  ChildOptions,
  EmittedRecord,
  EventOptions,
  Logger,
  LogMethod,
  LogTimer,
  MeasureOptions,
} from './types.js';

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
function splitEntry(entry: Fields, further: FurtherLevels): [level: unknown, rest: unknown] {
  try {
    const level = readField(entry, 'level');
    // An error that carries a level is still an error.
    if (severityOf(level, further) === undefined || entry instanceof Error) return [level, entry];
    const keys = Object.keys(entry).filter((key) => key !== 'level');
    return [level, Object.fromEntries(keys.map((key) => [key, readField(entry, key)]))];
  } catch {
    return [undefined, entry];
  }
}

function writeAt(emitter: Emitter, level: unknown, entry: EntryPoint, args: unknown[]): void {
  const { further } = emitter.current.backend.levels;
  const severity = severityOf(level, further) ?? SEVERITY.info;
  if (severity !== SILENT && emitter.mayWant(severity))
    emitter.writeAs(severity, severityTextOf(severity, level, further), entry, args);
}

function logMethod(emitter: Emitter): Logger['log'] {
  return function method(first: unknown, ...others: unknown[]): void {
    const { further } = emitter.current.backend.levels;
    const entry = typeof first === 'object' && first !== null ? splitEntry(first as Fields, further) : undefined;
    const level = entry ? entry[0] : first;
    const isLevel = severityOf(level, further) !== undefined;
    if (!isLevel) warnOnce('log() was given an unknown level, so it logged at info');
    writeAt(emitter, level, method, entry ? [entry[1], ...others] : isLevel ? others : [...others, first]);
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
    return nameOfThreshold(this[EMITTER]().current.severity, backendOf(this).levels.further);
  }

  set level(level: Level) {
    this.setLevel(level);
  }

  silent(): void {}

  child(attributes: object, options?: ChildOptions): Logger {
    if (options !== undefined) checkOptions('child', options, CHILD_CHECKS);
    const severity = options?.level
      ? requireSeverity(options.level, 'child options.level', backendOf(this).levels.further)
      : undefined;
    return createFacade(this[EMITTER]().child(attributes, options, severity));
  }

  bindings(): Record<string, unknown> {
    return copyOf(this[EMITTER]().bindings?.attributes ?? {});
  }

  setBindings(attributes: object): void {
    this[EMITTER]().bind(attributes);
  }

  setLevel(level: Level): void {
    const severity = requireSeverity(level, 'the level', backendOf(this).levels.further);
    if (this[ROOT_OF]) Object.assign(backendOf(this).levels, { severity, bridgedSeverity: undefined });
    else this[EMITTER]().setSeverity(severity);
    changes.count++;
  }

  isLevelEnabled(level: Level): boolean {
    const severity = severityOf(level, backendOf(this).levels.further) ?? SILENT;
    return severity < SILENT && this[EMITTER]().wants(severity);
  }

  event(name: string, attributes?: object, options?: EventOptions): void {
    const emitter = this[EMITTER]();
    const { backend } = emitter.current;
    try {
      const level = options?.level ?? 'info';
      const severity = severityOf(level, backend.levels.further);
      if (severity === undefined) warnOnce('event() was given an unknown level, so it logged at info');
      const [severityNumber, eventName] = [severity ?? SEVERITY.info, String(name)];
      if (severityNumber === SILENT || !emitter.mayWant(severityNumber)) return;
      const severityText = severityTextOf(severityNumber, level, backend.levels.further);
      const isLazy = typeof attributes === 'function';
      if (isLazy && !emitter.wants(severityNumber, eventName)) return;
      const given: unknown = isLazy ? runLazy(attributes as () => unknown) : attributes;
      const data = isError(given)
        ? { exception: given }
        : { attributes: fieldsOf(given, emitter.current.policy.limits.entries) };
      emitter.emit({ eventName, severityNumber, severityText, ...data }, Facade.prototype.event, severityNumber);
    } catch (thrown) {
      backend.failed(thrown);
    }
  }

  emit(record: EmittedRecord): void {
    this[EMITTER]().emit(record, Facade.prototype.emit);
  }

  enabled(options?: Parameters<Logger['enabled']>[0]): boolean {
    return this[EMITTER]().enabled(options);
  }

  time(label: string, attributes?: object): LogTimer {
    const write: Emitter['write'] = (...args) => this[EMITTER]().write(...args);
    return startLogTimer(write, Facade.prototype.time, label, attributes, backendOf(this).caller);
  }

  measure<Result>(label: string, work: () => Result, attributes?: object, options?: MeasureOptions): Result {
    return measureWork(this[EMITTER](), Facade.prototype.measure, label, work, attributes, options);
  }

  addRule(rule: Rule, options: { ttlMs?: number } = {}): () => void {
    const { levels } = backendOf(this);
    return withLevels(levels.further, () => {
      aRule(rule, 'the rule');
      checkOptions('addRule', options, { ttlMs: aCount });
      return levels.add(rule, options.ttlMs ?? Infinity);
    });
  }

  listRules(): ReturnType<Logger['listRules']> {
    return backendOf(this).levels.list();
  }

  clearRules(given?: unknown): void {
    if (given !== undefined) refuse('clearRules', 'takes no argument. To remove one rule, call what addRule returned');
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

/** The name of a threshold in a pipeline with these further levels. */
export function nameOfThreshold(severity: number, further: FurtherLevels): Level {
  const name = thresholdName(severity);
  return severityOf(name) === severity ? name : ([...further].find(([, each]) => each === severity)?.[0] ?? name);
}

export function furtherLevelsOf(logger: Logger): FurtherLevels {
  return emitterOf(logger)?.current.backend.levels.further ?? NO_FURTHER_LEVELS;
}

const MAX_FURTHER_LEVELS = 256;
const OTHER_MEMBERS: readonly string[] = [...Object.keys(SEVERITY), 'log', 'off', 'then'];

/**
 * Checks the `levels` option and gives each level its method. That stands on the prototype, so it reaches the loggers
 * that exist already and costs a child nothing. It is undefined on a logger whose pipeline lacks the level.
 */
export function declareLevels(levels: unknown, option: string): FurtherLevels {
  if (levels === undefined) return NO_FURTHER_LEVELS;
  mapOf(
    must(
      'an OTel severity, a whole number from 1 to 24',
      (each) => Number.isInteger(each) && Number(each) >= 1 && Number(each) <= 24,
    ),
  )(levels, option);
  const further = new Map(Object.entries(levels as Record<string, number>));
  for (const [name, severity] of further) {
    // Only the methods of further levels have a setter, beside `level`.
    const isDeclared = name !== 'level' && Object.getOwnPropertyDescriptor(Facade.prototype, name)?.set !== undefined;
    if (!/^[a-z][a-z\d_]{0,15}$/.test(name)) refuse(option, 'must have names of up to 16 small letters and digits');
    if (OTHER_MEMBERS.includes(name) || (name in Facade.prototype && !isDeclared))
      refuse(option, `cannot have "${name}", which a logger has already`);
    if (declaredLevels().add(`${severity} ${name.toUpperCase()}`).size > MAX_FURTHER_LEVELS)
      refuse(option, `would give the process more than ${MAX_FURTHER_LEVELS} levels`);
    Object.defineProperty(Facade.prototype, name, {
      configurable: true,
      get(this: Partial<Facade>): LogMethod | undefined {
        const emitter = this[EMITTER]?.();
        if (!emitter?.current.backend.levels.further.has(name)) return undefined;
        return function method(...args: unknown[]): void {
          writeAt(emitter, name, method, args);
        };
      },
      set(this: Facade, value: unknown): void {
        Object.defineProperty(this, name, { value, configurable: true, enumerable: true, writable: true });
      },
    });
  }
  return further;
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
