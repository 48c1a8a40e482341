import { asExport } from '../../context/output-work.js';
import type { Urgency } from '../../pipeline/sinks.js';
import { IS_EDGE } from '../../platform/runtime.js';
import { startTimer } from '../../platform/timer.js';
import type { LogRecord } from '../../record/log-record.js';
import type { Blocking } from '../blocking.js';
import type { Destination } from '../destination.js';
import { addPending, drainLateRecords, isExiting, isLeaving, removePending } from '../exit/exit.js';
import { type ExporterHost, ManagedExporter } from '../managed-exporter.js';
import { localSpool } from '../spool/local-spool.js';
import type { Spool } from '../spool/spool.js';
import { SYSTEM_CLOCK } from '../timing.js';
import { canCallInWorker, isAddressSpaceLimited, isOutOfPatience } from '../transport/exit-worker.js';
import { Dispatcher } from './dispatcher.js';
import { EntryQueue } from './entry-queue.js';
import type { QueueSettings } from './queue-settings.js';

/** A network exporter: a `Dispatcher` for any `Destination`, joined to the real clock, disk and process. */
export class QueuedExporter extends ManagedExporter {
  override readonly isRemote: boolean = true;
  private readonly dispatcher: Dispatcher;
  private readonly spool: Spool | undefined;

  constructor(
    name: string,
    private readonly destination: Destination,
    settings: QueueSettings,
    queue: EntryQueue = new EntryQueue(),
  ) {
    super(name);
    this.spool = settings.spool && localSpool(settings.spool.dir, settings.spool.maxBytes, this);
    this.dispatcher = new Dispatcher({
      destination,
      settings,
      queue,
      spool: this.spool,
      clock: SYSTEM_CLOCK,
      ledger: this,
      scrub: (text) => this.scrub(text),
      untraced: asExport,
      isLeaving,
      isHandlerBound: IS_EDGE,
      isOutOfPatience,
      setPending: (isPending) => (isPending ? addPending(this, 'output') : removePending(this)),
    });
    this.dispatcher.open(name);
    // The first record may be that of a crash.
    if (destination.prepare) startTimer(() => this.isClosed || destination.prepare?.(), 0);
  }

  override attach(host: ExporterHost): (deadline: number) => Promise<void> {
    const detach = super.attach(host);
    this.dispatcher.open(host.name);
    return detach;
  }

  protected get queued(): number {
    return this.dispatcher.queued;
  }

  protected override get spooled(): number {
    return this.spool?.count ?? 0;
  }

  protected receive(record: LogRecord): void {
    if (this.isClosed) this.lose(1, 'closed', 'logged after shutdown');
    else this.dispatcher.add(record);
    if (isExiting()) drainLateRecords();
    else this.dispatcher.resume();
  }

  get needsLoop(): boolean {
    return !canCallInWorker() || isAddressSpaceLimited() || this.destination.needsLoop?.() === true;
  }

  get isSending(): boolean {
    return this.dispatcher.isSending;
  }

  hurry(): void {
    this.dispatcher.hurry();
  }

  drain(deadline: number, urgency: Urgency): Promise<void> {
    return this.dispatcher.drain(deadline, urgency);
  }

  drainBlocking(deadline: number): Blocking {
    return this.dispatcher.drainBlocking(deadline);
  }

  protected release(): void {
    this.dispatcher.close();
    this.destination.close?.();
  }
}
