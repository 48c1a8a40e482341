import { isManaged } from '../delivery/managed-exporter.js';
import { aBoolean, type Check, checkOptions, listOf, withMethods } from '../options/check.js';
import { aRule, attributeAt, type CompiledRule, compileRule, decidingRule, type Rule } from '../record/level-rules.js';
import { aLevel, effectiveSeverity, type Level, severityOf } from '../record/levels.js';
import type { LogRecordExporter, ReadableLogRecord } from '../record/otel-types.js';

/** Options for `route`. */
export interface RouteOptions {
  /** The lowest level that this exporter gets. */
  level?: Level;
  /** Other levels for some loggers or attribute values. The last rule that fits decides. */
  rules?: readonly Rule[];
  /** Whether `addRule` gets records past this route. Default: only for the console, files, memory and OTLP. */
  runtimeRules?: boolean;
}

/** Checks that a value is an exporter. */
export const anExporter: Check = /* @__PURE__ */ withMethods(
  'an exporter, such as consoleExporter()',
  'export',
  'shutdown',
);

/** An exporter behind a filter. It is an exporter itself; spanlog's own pipeline takes it apart. */
export class Route implements LogRecordExporter {
  private readonly severity: number;
  private readonly rules: readonly CompiledRule[];
  readonly followsRuntimeRules: boolean;

  constructor(
    readonly routedTo: LogRecordExporter,
    options: RouteOptions,
  ) {
    const inner = isRoute(routedTo) || isManaged(routedTo) ? routedTo : undefined;
    this.severity = severityOf(options.level) ?? (isManaged(routedTo) ? routedTo.defaultSeverity : 0);
    this.rules = options.rules?.map((rule) => compileRule(rule)) ?? [];
    this.followsRuntimeRules = options.runtimeRules ?? inner?.followsRuntimeRules ?? false;
  }

  /** Whether it lets everything pass. */
  get isOpen(): boolean {
    return this.severity <= 1 && this.rules.length === 0 && !isRoute(this.routedTo);
  }

  admits(record: ReadableLogRecord): boolean {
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
export function route(exporter: LogRecordExporter, options: RouteOptions): LogRecordExporter {
  anExporter(exporter, 'the first argument of route');
  checkOptions('route', options, { level: aLevel, rules: listOf(aRule), runtimeRules: aBoolean });
  return new Route(exporter, options);
}
