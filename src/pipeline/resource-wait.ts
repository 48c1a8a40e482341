import type { Context } from '@opentelemetry/api';
import { addPending, isExiting, type Pending, removePending } from '../delivery/exit/exit.js';
import type { ManagedExporter } from '../delivery/managed-exporter.js';
import { now, settleBy } from '../platform/timer.js';
import type { LogRecord, Resource } from '../record/log-record.js';
import { ownStrings } from '../record/own-strings.js';

const MAX_WEIGHT = 8 * 2 ** 20;
/** What a record takes in memory besides its content. */
const RECORD_OVERHEAD = 500;

/** A pipeline's resource, which can change while the process starts. */
export interface ResourceSource {
  readonly current: Resource;
  /** Present while attributes that are promises are worth waiting for. */
  readonly settling: Promise<void> | undefined;
}

/** Keeps the first records from the exporters that send the whole resource, until it is whole. */
export class ResourceWait implements Pending {
  private held: { exporter: ManagedExporter; record: LogRecord; context: Context | undefined }[] = [];
  private weight = 0;

  constructor(private readonly source: ResourceSource) {}

  /** Gives `record` to `exporter`, now or once the resource has settled. */
  pass(exporter: ManagedExporter, record: LogRecord, context: Context | undefined): void {
    const { settling } = this.source;
    if (settling === undefined || isExiting() || this.weight > MAX_WEIGHT) {
      if (this.held.length > 0) this.drainSync();
      exporter.accept(record, context);
      return;
    }
    if (this.held.length === 0) {
      addPending(this, 'records');
      void settling.then(() => this.drainSync());
    }
    exporter.watchSigterm?.();
    this.held.push({ exporter, record: ownStrings(record).detach(), context });
    this.weight += record.size + RECORD_OVERHEAD;
  }

  heldFor(exporter: ManagedExporter): number {
    return this.held.filter((each) => each.exporter === exporter).length;
  }

  /** Runs `task` after the held records have gone on. They wait for half the time that is left at most. */
  after(deadline: number, task: () => Promise<void>): Promise<void> {
    if (this.held.length === 0) return task();
    return settleBy((now() + deadline) / 2, this.source.settling ?? Promise.resolve()).then(() => {
      this.drainSync();
      return task();
    });
  }

  /** The weight stays, so that a wait that overflowed does not start again. */
  drainSync(): void {
    const { held } = this;
    this.held = [];
    removePending(this);
    for (const { exporter, record, context } of held) {
      record.resource = this.source.current;
      exporter.accept(record, context);
    }
  }
}
