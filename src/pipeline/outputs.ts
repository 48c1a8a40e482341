import type { Context } from '@opentelemetry/api';
import type { Urgency } from '../delivery/exit/exit.js';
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
import { type ResourceSource, ResourceWait } from './resource-wait.js';
import { isRoute, Route } from './route.js';
import { startUsing, stopUsing } from './shared-use.js';

interface Outlet {
  readonly name: string;
  readonly exporter: ManagedExporter;
  /** Absent if it takes everything. */
  readonly route: Route | undefined;
  readonly sendsResource: boolean;
}

const wrappers = sharedState('wrappers', () => new WeakMap<LogRecordExporter, ManagedExporter>());

function managed(exporter: LogRecordExporter): ManagedExporter {
  if (isRoute(exporter)) return managed(exporter.routedTo);
  if (isManaged(exporter)) return exporter;
  const known = wrappers.get(exporter);
  // Whether an exporter works again after its shutdown is for it to say. A function always does.
  const wrapper = known && !known.isShutDown ? known : new ForeignExporter(exporter);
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
  private outputs: readonly Outlet[] = [];
  private readonly taps = new Map<ManagedExporter, readonly CompiledRule[]>();
  private readonly host: ExporterHost;
  private readonly wait: ResourceWait;

  constructor(host: Omit<ExporterHost, 'tap'>, resource: ResourceSource) {
    this.wait = new ResourceWait(resource);
    this.host = { ...host, tap: (exporter, rules) => this.setTap(exporter, rules) };
  }

  /** Adds an exporter and returns what removes it. */
  add(given: LogRecordExporter): () => Promise<void> {
    const exporter = managed(given);
    const route = isRoute(given) ? given : new Route(given, {});
    let name = this.outputs.find((each) => each.exporter === exporter)?.name ?? exporter.name;
    const isTaken = (): boolean => this.outputs.some((each) => each.name === name && each.exporter !== exporter);
    for (let number = 2; isTaken(); number++) name = `${exporter.name}-${number}`;
    const output: Outlet = {
      name,
      exporter,
      route: route.isOpen ? undefined : route,
      sendsResource: 'sendsResource' in exporter,
    };
    startUsing(exporter);
    exporter.attach(this.host, name);
    this.outputs = [...this.outputs, output];
    return async () => {
      if (!this.outputs.includes(output)) return;
      this.outputs = this.outputs.filter((each) => each !== output);
      const deadline = now() + this.host.timeoutMs;
      await this.wait.after(deadline, () => this.retire(exporter, deadline));
    };
  }

  deliver(record: LogRecord, isByRuntimeRule: boolean, context: Context | undefined): void {
    for (const { exporter, route, sendsResource } of this.outputs) {
      if (route === undefined || (isByRuntimeRule && route.followsRuntimeRules) || route.admits(record)) {
        if (sendsResource) this.wait.pass(exporter, record, context);
        else exporter.accept(record, context);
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

  /** The exporters whose taps want `record`. */
  tapsFor(record: LogRecord): ManagedExporter[] {
    const lookup = (key: string): unknown => attributeAt(record.attributes, key);
    const wanting = this.outputs.filter(({ exporter, route }) => {
      const rules = this.taps.get(exporter);
      const { instrumentationScope, severity } = record;
      return rules && tapAdmits(rules, instrumentationScope.name, severity, lookup) && (route?.admits(record) ?? true);
    });
    return wanting.map(({ exporter }) => exporter);
  }

  flush(deadline: number, urgency?: Urgency): Promise<void> {
    return this.withEach(deadline, (exporter) => exporter.flushBy(deadline, urgency));
  }

  /** The exporters stay in place, to write or count late records. */
  shutdown(deadline: number): Promise<void> {
    return this.withEach(deadline, (exporter) => this.retire(exporter, deadline));
  }

  stats(): Record<string, ExporterStats> {
    const statsOf = (exporter: ManagedExporter): ExporterStats => {
      const [stats, held] = [exporter.stats(), this.wait.heldFor(exporter)];
      return { ...stats, accepted: stats.accepted + held, queued: stats.queued + held };
    };
    return Object.fromEntries(this.outputs.map(({ name, exporter }) => [name, statsOf(exporter)]));
  }

  private withEach(deadline: number, task: (exporter: ManagedExporter) => Promise<void>): Promise<void> {
    return this.wait.after(
      deadline,
      async () => void (await Promise.allSettled(this.outputs.map(({ exporter }) => task(exporter)))),
    );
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
