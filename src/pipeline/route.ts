import { isManaged } from '../delivery/managed-exporter.js';
import { aBoolean, checkOptions, listOf } from '../options/check.js';
import { aRule, attributeAt, type CompiledRule, compileRule, decidingRule, type Rule } from '../record/level-rules.js';
import { aLevel, effectiveSeverity, type Level, severityOf } from '../record/levels.js';
import type { LogRecordExporter, ReadableLogRecord } from '../record/otel-types.js';
import { anOutput, asExporter, type Output } from './functions.js';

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
  private readonly severity: number;
  private readonly rules: readonly CompiledRule[];
  readonly followsRuntimeRules: boolean;
  /** The lowest severity that its options ask for, if they name any. */
  readonly lowestAsked: number;

  constructor(
    readonly routedTo: LogRecordExporter,
    options: RouteOptions,
    private readonly filter?: (record: ReadableLogRecord) => boolean,
  ) {
    const inner = isRoute(routedTo) || isManaged(routedTo) ? routedTo : undefined;
    this.severity = severityOf(options.level) ?? (isManaged(routedTo) ? routedTo.defaultSeverity : 0);
    this.rules = options.rules?.map((rule) => compileRule(rule)) ?? [];
    this.lowestAsked = Math.min(severityOf(options.level) ?? Infinity, ...this.rules.map(({ severity }) => severity));
    this.followsRuntimeRules = options.runtimeRules ?? inner?.followsRuntimeRules ?? false;
  }

  /** Whether it lets everything pass. */
  get isOpen(): boolean {
    return this.severity <= 1 && this.rules.length === 0 && !isRoute(this.routedTo) && this.filter === undefined;
  }

  admits(record: ReadableLogRecord): boolean {
    if (this.filter?.(record) === false) return false;
    const rule = decidingRule(this.rules, record.instrumentationScope.name, (key) =>
      attributeAt(record.attributes, key),
    );
    if (effectiveSeverity(record.severityNumber, record.severityText) < (rule?.severity ?? this.severity)) return false;
    return !isRoute(this.routedTo) || this.routedTo.admits(record);
  }

  export(records: ReadableLogRecord[], done: Parameters<LogRecordExporter['export']>[1]): void {
    const admitted = records.filter((record) => this.admits(record));
    if (admitted.length > 0) this.routedTo.export(admitted, done);
    else done({ code: 0 });
  }

  async forceFlush(): Promise<void> {
    await this.routedTo.forceFlush?.();
  }

  shutdown(): Promise<void> {
    return this.routedTo.shutdown();
  }
}

/** True for a route, from whichever copy of the package. */
export function isRoute(exporter: LogRecordExporter): exporter is Route {
  return 'routedTo' in exporter;
}

/** Narrows what an exporter gets. It cannot bring back what the logger's own level left out. */
export function route(exporter: Output, options: RouteOptions): Required<LogRecordExporter> {
  anOutput(exporter, 'the first argument of route');
  checkOptions('route', options, { level: aLevel, rules: listOf(aRule), runtimeRules: aBoolean });
  return new Route(asExporter(exporter), options);
}
