import type { Context } from '@opentelemetry/api';
import { addPending, isExiting, type Pending, removePending } from '../delivery/exit/exit.js';
import type { ExporterStats, Handle, Sink, Urgency } from '../pipeline/sinks.js';
import { now, settleBy } from '../platform/timer.js';
import type { LogRecord, Resource } from '../record/log-record.js';

const MAX_WEIGHT = 8 * 2 ** 20;
/** What a record takes in memory besides its content. */
const RECORD_OVERHEAD = 500;

/** A pipeline's resource, which can change while the process starts. */
export interface ResourceSource {
  readonly current: Resource;
  /** Present while attributes that are promises are worth waiting for. */
  readonly settling: Promise<void> | undefined;
}

/** Keeps the first records from a sink that sends the whole resource, until that is whole. */
export class ResourceWait implements Sink, Pending {
  private held: { record: LogRecord; context: Context }[] = [];
  private weight = 0;

  /** `onHold` is called when a record has to wait. */
  constructor(
    private readonly sink: Sink,
    private readonly source: ResourceSource,
    private readonly onHold: () => void,
  ) {}

  get name(): string {
    return this.sink.name;
  }

  attach(handle: Handle): (deadline: number) => Promise<void> {
    const detach = this.sink.attach(handle);
    return (deadline) => this.after(deadline, () => detach(deadline));
  }

  accept(record: LogRecord, context: Context): void {
    const { settling } = this.source;
    if (settling === undefined || isExiting() || this.weight > MAX_WEIGHT) {
      if (this.held.length > 0) this.drainSync();
      this.sink.accept(record, context);
      return;
    }
    if (this.held.length === 0) {
      addPending(this, 'records');
      void settling.then(() => this.drainSync());
      this.onHold();
    }
    this.held.push({ record: record.hold(), context });
    this.weight += record.size + RECORD_OVERHEAD;
  }

  flushBy(deadline: number, urgency?: Urgency): Promise<void> {
    return this.after(deadline, () => this.sink.flushBy(deadline, urgency));
  }

  stats(): ExporterStats {
    const stats = this.sink.stats();
    return { ...stats, accepted: stats.accepted + this.held.length, queued: stats.queued + this.held.length };
  }

  /** The weight stays, so that a wait that overflowed does not start again. */
  drainSync(): void {
    const { held } = this;
    this.held = [];
    removePending(this);
    for (const { record, context } of held) {
      record.resource = this.source.current;
      this.sink.accept(record, context);
    }
  }

  /** Runs `task` after the held records have gone on. They wait for half the time that is left at most. */
  private after(deadline: number, task: () => Promise<void>): Promise<void> {
    if (this.held.length === 0) return task();
    return settleBy((now() + deadline) / 2, this.source.settling ?? Promise.resolve()).then(() => {
      this.drainSync();
      return task();
    });
  }
}
