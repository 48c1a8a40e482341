// What `exporters` takes besides exporters: functions and routes.
import { isManaged } from '../delivery/managed-exporter.js';
import { aBoolean, aString, type Check, checkOptions, functionOr, listOf, withMethods } from '../options/check.js';
import type { Output } from '../pipeline/backend.js';
import { isOfThisVersion } from '../platform/shared-state.js';
import { VERSION } from '../platform/version.js';
import { warnOnce } from '../platform/warn.js';
import { type CompiledRule, compileRule, decidingRule, lookupIn, type Rule, ruleWith } from '../record/level-rules.js';
import {
  effectiveSeverity,
  type FurtherLevels,
  type Level,
  requireSeverity,
  severityOf,
  withLevels,
} from '../record/levels.js';
import type { LogRecordExporter, ReadableLogRecord } from '../record/otel-types.js';
import { type PlainRecord, toPlainRecord } from '../record/plain-record.js';

export const anOutput: Check = /* @__PURE__ */ functionOr(
  /* @__PURE__ */ withMethods(
    'an exporter, such as consoleExporter(), or a function of a record',
    'export',
    'shutdown',
  ),
);

function exporterCalling(write: (record: PlainRecord) => unknown): LogRecordExporter {
  const exporter: LogRecordExporter = {
    export(records, done): void {
      const results = records.map((record) => write(toPlainRecord(record)));
      if (results.some((result) => typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')) {
        Promise.all(results).then(
          () => done({ code: 0 }),
          (error: Error) => done({ code: 1, error }),
        );
      } else done({ code: 0 });
    },
    shutdown: async () => {},
  };
  return Object.assign(exporter, { name: write.name || 'function', takesSingleRecords: true });
}

export function asExporter(output: Output): LogRecordExporter {
  return typeof output === 'function' ? exporterCalling(output) : output;
}

/** Options for `route`. */
export interface RouteOptions {
  /** The lowest level that this exporter gets. */
  level?: Level;
  /** Other levels for some loggers or attribute values. The last rule that fits decides. */
  rules?: readonly Rule[];
  /** Whether `addRule` gets records past this route. Default: only for the console, files, memory and OTLP. */
  runtimeRules?: boolean;
}

/** An exporter behind a filter. It is an exporter itself; spanlog's own pipeline takes it apart. */
export class Route implements LogRecordExporter {
  private readonly exporter: LogRecordExporter;
  private readonly severity: number;
  private readonly rules: readonly CompiledRule[];
  readonly followsRuntimeRules: boolean;
  /** The lowest severity that its options ask for, if they name any. */
  readonly lowestAsked: number;

  /** A level that only a pipeline's `levels` can know. */
  private readonly unknownLevel: string | undefined;

  constructor(
    readonly target: Output,
    private readonly options: RouteOptions,
    private readonly filter?: (record: ReadableLogRecord) => boolean,
  ) {
    const { level, rules = [] } = options;
    const routedTo = asExporter(target);
    this.exporter = routedTo;
    const inner = isRoute(routedTo) || isManaged(routedTo) ? routedTo : undefined;
    const isKnown = (name: string | undefined): boolean => name === undefined || severityOf(name) !== undefined;
    this.unknownLevel = [level, ...rules.map((rule) => rule.level)].find((name) => !isKnown(name));
    this.severity = severityOf(level) ?? (isManaged(routedTo) ? routedTo.defaultSeverity : 0);
    this.rules = rules.filter((rule) => isKnown(rule.level)).map((rule) => compileRule(rule));
    this.lowestAsked = Math.min(severityOf(level) ?? Infinity, ...this.rules.map(({ severity }) => severity));
    this.followsRuntimeRules = options.runtimeRules ?? inner?.followsRuntimeRules ?? false;
  }

  /** The route in a pipeline that has these further levels. Throws if it names a level that is none. */
  under(further: FurtherLevels): Route {
    const target = isRoute(this.target) ? this.target.under(further) : this.target;
    const route = withLevels(further, () => new Route(target, this.options, this.filter));
    if (route.unknownLevel !== undefined) requireSeverity(route.unknownLevel, 'route options.level', further);
    return route;
  }

  get spanlogVersion(): string {
    return VERSION;
  }

  /** Whether it lets everything pass. */
  get isOpen(): boolean {
    return this.severity <= 1 && this.rules.length === 0 && !isRoute(this.exporter) && this.filter === undefined;
  }

  admits(record: ReadableLogRecord): boolean {
    if (this.filter?.(record) === false) return false;
    const rule = decidingRule(this.rules, record.instrumentationScope.name, lookupIn(record));
    if (effectiveSeverity(record.severityNumber, record.severityText) < (rule?.severity ?? this.severity)) return false;
    return !isRoute(this.exporter) || this.exporter.admits(record);
  }

  export(records: ReadableLogRecord[], done: Parameters<LogRecordExporter['export']>[1]): void {
    if (this.unknownLevel !== undefined) warnOnce(`a route ignores "${this.unknownLevel}", which is not a level`);
    const admitted = records.filter((record) => this.admits(record));
    if (admitted.length > 0) this.exporter.export(admitted, done);
    else done({ code: 0 });
  }

  async forceFlush(): Promise<void> {
    await this.exporter.forceFlush?.();
  }

  shutdown(): Promise<void> {
    return this.exporter.shutdown();
  }
}

/** True for a route, from whichever copy of the package. */
export function isRoute(output: Output): output is Route {
  return isOfThisVersion(output) && 'lowestAsked' in output;
}

/** Narrows what an exporter gets. It cannot bring back what the logger's own level left out. */
export function route(exporter: Output, options: RouteOptions): Required<LogRecordExporter> {
  anOutput(exporter, 'the first argument of route');
  // The names of levels are checked when a pipeline takes it, which may have further ones.
  checkOptions('route', options, { level: aString, rules: listOf(ruleWith(aString)), runtimeRules: aBoolean });
  return new Route(exporter, options);
}
