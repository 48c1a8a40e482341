import { type Context, createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import { context, insideOutput } from '../../context/active.js';
import { startTimer } from '../../platform/timer.js';
import type { LogRecord } from '../../record/log-record.js';
import { SYSTEM_CLOCK } from '../clock.js';
import type { Destination } from '../destination.js';
import { addPending, drainAllSync, isExiting, isLeaving, removePending, type Urgency } from '../exit/exit.js';
import { type ExporterHost, ManagedExporter } from '../managed-exporter.js';
import { localSpool } from '../spool/local-spool.js';
import type { Spool } from '../spool/spool.js';
import { Dispatcher } from './dispatcher.js';
import { EntryQueue } from './entry-queue.js';
import type { QueueSettings } from './queue-settings.js';

/** Requests for logs are not traced, and belong to no request that happened to log. The key is OTel's own. */
export const SENDING_CONTEXT: Context = insideOutput(ROOT_CONTEXT).setValue(
  createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING'),
  true,
);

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
      books: this,
      scrub: (text) => this.scrub(text),
      untraced: (send) => context.with(SENDING_CONTEXT, send),
      isLeaving,
      setPending: (isPending) => (isPending ? addPending(this, 'network') : removePending(this)),
    });
    this.dispatcher.open(name);
    // The first record may be that of a crash.
    if (destination.prepare) startTimer(() => this.isClosed || destination.prepare?.(), 0);
  }

  override attach(host: ExporterHost, name: string): void {
    super.attach(host, name);
    this.dispatcher.open(name);
  }

  protected get queued(): number {
    return this.dispatcher.queued;
  }

  protected override get spooled(): number {
    return this.spool?.count ?? 0;
  }

  protected receive(record: LogRecord): void {
    if (this.isClosed) {
      this.lose(1, 'closed', 'logged after shutdown');
      return;
    }
    this.dispatcher.add(record);
    if (isExiting()) drainAllSync();
    else this.dispatcher.resume();
  }

  drain(deadline: number, urgency: Urgency): Promise<void> {
    return this.dispatcher.drain(deadline, urgency);
  }

  drainSync(deadline: number): void {
    this.dispatcher.drainSync(deadline);
  }

  protected release(): void {
    this.dispatcher.close();
    this.destination.close?.();
  }
}
