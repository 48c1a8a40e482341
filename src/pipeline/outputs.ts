import type { Context } from '@opentelemetry/api';
import {
  type ExporterHost,
  type ExporterStats,
  isManaged,
  type ManagedExporter,
} from '../delivery/managed-exporter.js';
import { ForeignExporter } from '../delivery/queue/foreign-exporter.js';
import { sharedState } from '../platform/shared-state.js';
import { now } from '../platform/timer.js';
import { type AttributeLookup, attributeAt, type CompiledRule, decidingRule } from '../record/level-rules.js';
import { SILENT } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordExporter } from '../record/otel-types.js';
import { changes } from './level-settings.js';
import { isRoute, Route } from './route.js';
import { startUsing, stopUsing } from './shared-use.js';

interface Output {
  readonly name: string;
  readonly exporter: ManagedExporter;
  /** Absent if it takes everything. */
  readonly route: Route | undefined;
}

const wrappers = sharedState('wrappers', () => new WeakMap<LogRecordExporter, ManagedExporter>());

function managed(exporter: LogRecordExporter): ManagedExporter {
  if (isRoute(exporter)) return managed(exporter.routedTo);
  if (isManaged(exporter)) return exporter;
  const wrapper = wrappers.get(exporter) ?? new ForeignExporter(exporter);
  wrappers.set(exporter, wrapper);
  return wrapper;
}

function tapAdmits(rules: readonly CompiledRule[], logger: string, severity: number, lookup: AttributeLookup): boolean {
  return severity >= (decidingRule(rules, logger, lookup)?.severity ?? SILENT);
}

/** A pipeline's exporters, each behind its route. */
export class Outputs {
  /** The lowest severity that any tap asks for. */
  tapSeverity: number = SILENT;
  private outputs: readonly Output[] = [];
  private readonly taps = new Map<ManagedExporter, readonly CompiledRule[]>();
  private readonly host: ExporterHost;

  constructor(host: Omit<ExporterHost, 'tap'>) {
    this.host = { ...host, tap: (exporter, rules) => this.setTap(exporter, rules) };
  }

  /** Adds an exporter and returns what removes it. */
  add(given: LogRecordExporter): () => Promise<void> {
    const exporter = managed(given);
    const route = isRoute(given) ? given : new Route(given, {});
    let name = this.outputs.find((each) => each.exporter === exporter)?.name ?? exporter.name;
    const isTaken = (): boolean => this.outputs.some((each) => each.name === name && each.exporter !== exporter);
    for (let number = 2; isTaken(); number++) name = `${exporter.name}-${number}`;
    const output: Output = { name, exporter, route: route.isOpen ? undefined : route };
    startUsing(exporter);
    exporter.attach(this.host, name);
    this.outputs = [...this.outputs, output];
    return async () => {
      if (!this.outputs.includes(output)) return;
      this.outputs = this.outputs.filter((each) => each !== output);
      await this.retire(exporter, now() + this.host.timeoutMs);
    };
  }

  deliver(record: LogRecord, isByRuntimeRule: boolean, context: Context | undefined): void {
    for (const { exporter, route } of this.outputs) {
      if (route === undefined || (isByRuntimeRule && route.followsRuntimeRules) || route.admits(record)) {
        exporter.accept(record, context);
      }
    }
  }

  /** Whether a tap wants a record that is below its logger's level. */
  isTapped(logger: string, severity: number, lookup: AttributeLookup): boolean {
    return (
      severity >= this.tapSeverity &&
      [...this.taps.values()].some((rules) => tapAdmits(rules, logger, severity, lookup))
    );
  }

  deliverToTaps(record: LogRecord, context: Context): void {
    const lookup = (key: string): unknown => attributeAt(record.attributes, key);
    for (const { exporter, route } of this.outputs) {
      const rules = this.taps.get(exporter);
      const isWanted =
        rules !== undefined && tapAdmits(rules, record.instrumentationScope.name, record.severity, lookup);
      if (isWanted && (route?.admits(record) ?? true)) exporter.accept(record, context);
    }
  }

  async flush(deadline: number): Promise<void> {
    await Promise.allSettled(this.outputs.map(({ exporter }) => exporter.flushBy(deadline)));
  }

  /** The exporters stay in place, to write or count late records. */
  async shutdown(deadline: number): Promise<void> {
    await Promise.allSettled(this.outputs.map(({ exporter }) => this.retire(exporter, deadline)));
  }

  stats(): Record<string, ExporterStats> {
    return Object.fromEntries(this.outputs.map(({ name, exporter }) => [name, exporter.stats()]));
  }

  private retire(exporter: ManagedExporter, deadline: number): Promise<void> {
    this.setTap(exporter, []);
    return stopUsing(exporter) ? exporter.shutdownBy(deadline) : exporter.flushBy(deadline);
  }

  private setTap(exporter: ManagedExporter, rules: readonly CompiledRule[]): void {
    if (rules.length > 0) this.taps.set(exporter, rules);
    else if (!this.taps.delete(exporter)) return;
    this.tapSeverity = Math.min(SILENT, ...[...this.taps.values()].flat().map(({ severity }) => severity));
    changes.count++;
  }
}
