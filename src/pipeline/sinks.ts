import type { Context } from '@opentelemetry/api';
import { now } from '../platform/timer.js';
import { type AttributeLookup, type CompiledRule, decidingRule, lookupIn } from '../record/level-rules.js';
import { SILENT } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import { changes } from './level-settings.js';

/** Where an exporter's records are. `accepted` equals the sum of the other four. */
export interface ExporterStats {
  accepted: number;
  delivered: number;
  queued: number;
  spooled: number;
  dropped: number;
}

/**
 * How long a drain goes on while the receiver fails. A `flush` keeps trying until its deadline. A `quick` one ends at
 * the first failure and leaves the records queued. A `final` one, for the end of the process, ends when nobody listens.
 */
export type Urgency = 'flush' | 'quick' | 'final';

/** What a pipeline offers one of its sinks. */
export interface Handle {
  /** The sink's name, made unique in this pipeline. */
  readonly name: string;
  /** Asks for the records that `rules` admit though their logger's level does not. They go to this sink alone. */
  tail(rules: readonly CompiledRule[]): void;
}

/** Where records end. Deadlines are times of `now()`. */
export interface Sink {
  readonly name: string;
  /** Gives what detaches it again, which drains it and, unless another pipeline has it, shuts it down. */
  attach(handle: Handle): (deadline: number) => Promise<void>;
  /** Takes one record. Never throws. */
  accept(record: LogRecord, context: Context): void;
  flushBy(deadline: number, urgency?: Urgency): Promise<void>;
  stats(): ExporterStats;
}

/** A sink behind its route. */
export interface Outlet {
  readonly sink: Sink;
  /** The same for all outlets that lead to one exporter. */
  readonly exporter: object;
  /** Absent if it takes everything. */
  readonly admits: ((record: LogRecord) => boolean) | undefined;
}

interface Attached extends Outlet {
  readonly name: string;
  readonly detach: (deadline: number) => Promise<void>;
}

function rulesAdmit(
  rules: readonly CompiledRule[],
  logger: string,
  severity: number,
  lookup: AttributeLookup,
): boolean {
  return severity >= (decidingRule(rules, logger, lookup)?.severity ?? SILENT);
}

/** A pipeline's sinks. */
export class Sinks {
  /** The lowest severity that any live tail asks for. */
  tailSeverity: number = SILENT;
  /** Records in which a limit cut something. */
  truncated = 0;
  private outlets: readonly Attached[] = [];
  /** By exporter. */
  private readonly tails = new Map<object, readonly CompiledRule[]>();

  constructor(private readonly timeoutMs: number) {}

  get isEmpty(): boolean {
    return this.outlets.length === 0;
  }

  /** Returns what removes it. */
  add({ sink, exporter, admits }: Outlet): () => Promise<void> {
    let name = this.outlets.find((each) => each.exporter === exporter)?.name ?? sink.name;
    const isTaken = (): boolean => this.outlets.some((each) => each.name === name && each.exporter !== exporter);
    for (let number = 2; isTaken(); number++) name = `${sink.name}-${number}`;
    const detach = sink.attach({ name, tail: (rules) => this.setTail(exporter, rules) });
    const outlet: Attached = { sink, exporter, admits, name, detach };
    this.outlets = [...this.outlets, outlet];
    return async () => {
      if (!this.outlets.includes(outlet)) return;
      this.outlets = this.outlets.filter((each) => each !== outlet);
      await this.detach(outlet, now() + this.timeoutMs);
    };
  }

  deliver(record: LogRecord, context: Context): void {
    const { outlets } = this;
    if (record.truncated && record.admission !== 'tail') this.truncated++;
    for (let index = 0; index < outlets.length; index++) {
      const { sink, exporter, admits } = outlets[index] as Attached;
      if (record.admission === 'tail' && !this.isTailedBy(exporter, record)) continue;
      if (admits === undefined || admits(record)) sink.accept(record, context);
    }
  }

  /** Whether a live tail wants a record that is below its logger's level. */
  isTailed(logger: string, severity: number, lookup: AttributeLookup): boolean {
    return (
      severity >= this.tailSeverity &&
      [...this.tails.values()].some((rules) => rulesAdmit(rules, logger, severity, lookup))
    );
  }

  flush(deadline: number, urgency?: Urgency): Promise<unknown> {
    return Promise.allSettled(this.outlets.map(({ sink }) => sink.flushBy(deadline, urgency)));
  }

  /** The sinks stay in place, to write or count late records. */
  shutdown(deadline: number): Promise<unknown> {
    return Promise.allSettled(this.outlets.map((outlet) => this.detach(outlet, deadline)));
  }

  stats(): Record<string, ExporterStats> {
    return Object.fromEntries(this.outlets.map(({ name, sink }) => [name, sink.stats()]));
  }

  private isTailedBy(exporter: object, record: LogRecord): boolean {
    const rules = this.tails.get(exporter) ?? [];
    return rulesAdmit(rules, record.instrumentationScope.name, record.severity, lookupIn(record));
  }

  private detach({ exporter, detach }: Attached, deadline: number): Promise<void> {
    this.setTail(exporter, []);
    return detach(deadline);
  }

  private setTail(exporter: object, rules: readonly CompiledRule[]): void {
    if (rules.length > 0) this.tails.set(exporter, rules);
    else if (!this.tails.delete(exporter)) return;
    this.tailSeverity = Math.min(SILENT, ...[...this.tails.values()].flat().map(({ severity }) => severity));
    changes.count++;
  }
}
