import type { Context } from '@opentelemetry/api';
import { aCount, aFunction, anything, aString, type Checks, checkOptions, mapOf, refuse } from '../options/check.js';
import type { Backend, Output, Stats } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import type { Urgency } from '../pipeline/sinks.js';
import { sharedState } from '../platform/shared-state.js';
import { settleBy } from '../platform/timer.js';
import { VERSION } from '../platform/version.js';
import { copyOf } from '../record/capture/objects.js';
import { aRule, type Rule } from '../record/level-rules.js';
import {
  type FurtherLevels,
  type Level,
  NO_FURTHER_LEVELS,
  nameOfThreshold,
  requireSeverity,
  SEVERITY,
  SILENT,
  severityOf,
  withLevels,
} from '../record/levels.js';
import type { Emitter } from './emitter.js';
import { measureWork } from './measure.js';
import { levelMethod, logEvent, logMethod } from './methods.js';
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
    // Not written into the assignment, for the reason given at `setMethod`.
    const own = (): Emitter => emitter;
    this[EMITTER] = own;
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
    return asLogger(this[EMITTER]().child(attributes, options, severity));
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
    logEvent(this[EMITTER](), Facade.prototype.event, name, attributes, options);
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
    return asLogger(this[EMITTER]().pinnedTo(pinned));
  }

  [FLUSH_BY](deadline?: number, urgency?: Urgency): Promise<unknown> {
    return Promise.all(
      [...new Set([this[ROOT_OF]?.(), backendOf(this)])].map((backend) => backend?.flush(deadline, urgency)),
    );
  }
}

function asLogger(emitter: Emitter, rootOf?: Backend): Logger {
  const facade: Pick<Logger, Extract<keyof Logger, string>> = new Facade(emitter, rootOf);
  return facade as Logger;
}

/** What the loggers of all copies of this version inherit the methods of further levels from. */
export function furtherMethods(): object {
  return sharedState('further methods', () => ({}));
}

/** The public logger for an emitter. `rootOf` makes it the root logger of that pipeline. */
export function createFacade(emitter: Emitter, rootOf?: Backend): Logger {
  // Here and not at the top level, where it would keep the class in every bundle.
  Object.setPrototypeOf(Facade.prototype, furtherMethods());
  return asLogger(emitter, rootOf);
}

/** Whether a logger has a member of this name, the methods of its levels aside. */
export function isMember(name: string): boolean {
  return name === 'log' || Object.hasOwn(Facade.prototype, name);
}

export function furtherLevelsOf(logger: Logger): FurtherLevels {
  return emitterOf(logger)?.current.backend.levels.further ?? NO_FURTHER_LEVELS;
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
