import type { Destination, Entry, Outcome } from '../../delivery/destination.js';
import { drainLateRecords, isExiting } from '../../delivery/exit/exit.js';
import { EntryQueue } from '../../delivery/queue/entry-queue.js';
import { QUEUE_CHECKS, type QueueOptions, queueSettings } from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import { HTTP_CHECKS, type HttpOptions, isUrl } from '../../delivery/transport/http-options.js';
import { anObject, type Checks, functionOr, milliseconds, must } from '../../options/check.js';
import type { ExporterStats, Urgency } from '../../pipeline/sinks.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { chance } from '../../platform/real-time.js';
import { aLevel, type Level, requireSeverity } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { alertOf, repeatsText } from './alert.js';
import {
  type Chat,
  chatSender,
  fittedPart,
  groupOf,
  MAX_ALERTS,
  type OwnPayload,
  type Payload,
  type PayloadFunction,
  payloadFinder,
  splitGroup,
} from './chat.js';
import { Repeats, summaryFor } from './repeats.js';

/** The options that all chat exporters have. */
export interface AlertOptions extends QueueOptions, Omit<HttpOptions, 'compression'> {
  /** The lowest level that is sent. Default `error`. */
  level?: Level;
  /** How long repeats are counted before the count is sent. Default 60,000; 0 sends every record. */
  foldMs?: number;
  /** A link for records that have a trace, such as `https://traces.example.com/trace/{traceId}`. */
  traceUrl?: string;
  /** Further fields for each message, as the service names them: a user name, an avatar, a colour, a thread. A function gives them for each record. */
  payload?: Payload | PayloadFunction;
}

/** At a message a second, a larger queue would hold hours of stale alerts. */
const DEFAULT_QUEUE_BYTES = 256 * 1024;
const MAX_TRACE_URL_LENGTH = 1000;

/** The checks for `AlertOptions`. */
export function alertChecks(): Checks<AlertOptions> {
  const traceUrl = must(
    `an http:// or https:// URL with {traceId} in it, of at most ${MAX_TRACE_URL_LENGTH} characters`,
    (url) =>
      isUrl(url) && String(url).includes('{traceId}') && new URL(String(url)).href.length <= MAX_TRACE_URL_LENGTH,
  );
  const { headers, tls, proxy } = HTTP_CHECKS;
  return {
    ...QUEUE_CHECKS,
    headers,
    tls,
    proxy,
    level: aLevel,
    foldMs: milliseconds,
    traceUrl,
    payload: functionOr(anObject),
  };
}

/**
 * Sends records to a chat, with repeats folded. The queue counts a summary as one record, so the other
 * records that it stands for are counted here, and end as it does.
 */
export class AlertExporter extends QueuedExporter {
  override readonly defaultSeverity: number;
  private readonly repeats: Repeats;
  private readonly summaries = new WeakMap<LogRecord, { readonly id: string; readonly count: number }>();
  /** By the summary's id, which is in its entry's group. */
  private readonly foldedBySummary = new Map<string, number>();
  private folded = 0;

  constructor(chat: Chat, options: AlertOptions) {
    const sender = chatSender(chat, options);
    const payloadOf = typeof options.payload === 'function' ? payloadFinder(chat, options.payload) : undefined;
    // A summary has no attributes, so the function is asked about the first of its repeats.
    const ofSummaries = new WeakMap<LogRecord, OwnPayload | undefined>();
    const summaryOf = (record: LogRecord): LogRecord => {
      const summary = summaryFor(record);
      ofSummaries.set(summary, payloadOf?.(record));
      return summary;
    };
    const answered = (entries: readonly Entry[], outcome: Outcome): Outcome => this.answered(entries, outcome);
    const destination: Destination = {
      ...sender,
      maxBatchBytes: chat.maxLength,
      entryOverhead: 2,
      encode: (record, out) => {
        const { id = '', count = 0 } = this.summaries.get(record) ?? {};
        const { part, fields } = ofSummaries.get(record) ?? payloadOf?.(record) ?? {};
        out.text(part ? part + repeatsText(count, '\n') : fittedPart(chat, alertOf(record, count, options.traceUrl)));
        return groupOf(id, fields);
      },
      decode: ({ data }) => ({ msg: fromUtf8(data) }),
      canShareBatch: (group, other) => splitGroup(group)[1] === splitGroup(other)[1],
      send: async (entries, signal) => answered(entries, await sender.send(entries, signal)),
      *sendBlocking(batches, timeoutMs) {
        const outcomes = yield* sender.sendBlocking(batches, timeoutMs);
        return outcomes.map((outcome, index) => answered(batches[index] ?? [], outcome));
      },
      onDrop: (entries, reason, code) => this.lose(this.takeFolded(entries), code, reason),
    };
    const maxBatchRecords = Math.min(options.maxBatchRecords ?? MAX_ALERTS, MAX_ALERTS);
    const maxQueueBytes = options.maxQueueBytes ?? DEFAULT_QUEUE_BYTES;
    const settings = queueSettings({ ...options, maxBatchRecords, maxQueueBytes });
    // At a message a second, a fatal record that waited behind the errors would not get its turn before the end.
    super(options.name ?? chat.name, destination, settings, new EntryQueue('severest-first'));
    this.defaultSeverity = requireSeverity(options.level ?? 'error', 'level');
    this.repeats = new Repeats(options.foldMs ?? 60_000, summaryOf, (summary, count) =>
      this.queueSummary(summary, count),
    );
  }

  override stats(): ExporterStats {
    // Folded records without a summary went with a spool file that another process has taken.
    if (super.queued + super.spooled === 0) {
      this.tally.accepted -= this.folded;
      this.folded = 0;
      this.foldedBySummary.clear();
    }
    return super.stats();
  }

  /** Folded records are on disk once all that waits is. */
  protected override get queued(): number {
    return super.queued + this.repeats.held + (super.queued > 0 ? this.folded : 0);
  }

  protected override get spooled(): number {
    return super.spooled + (super.queued > 0 ? 0 : this.folded);
  }

  protected override receive(record: LogRecord): void {
    if (this.isClosed || !this.repeats.fold(record)) super.receive(record);
    else if (isExiting()) drainLateRecords();
  }

  override flushBy(deadline: number, urgency?: Urgency): Promise<void> {
    this.repeats.drainSync();
    return super.flushBy(deadline, urgency);
  }

  /** A stock OTel processor drains after each export, which must not end the folding. */
  override drain(deadline: number, urgency: Urgency): Promise<void> {
    if (urgency === 'final') this.repeats.drainSync();
    return super.drain(deadline, urgency);
  }

  protected override release(): void {
    this.repeats.drainSync();
    super.release();
  }

  private queueSummary(summary: LogRecord, count: number): void {
    if (this.isClosed) {
      this.lose(count, 'closed', 'logged during shutdown');
      return;
    }
    // Random, since a spool may also hold the summaries of other processes.
    const id = chance().toString(36).slice(2);
    this.summaries.set(summary, { id, count });
    this.foldedBySummary.set(id, count - 1);
    this.folded += count - 1;
    super.receive(summary);
  }

  private answered(entries: readonly Entry[], outcome: Outcome): Outcome {
    if (outcome.kind === 'delivered') this.tally.delivered += this.takeFolded(entries);
    return outcome;
  }

  private takeFolded(entries: readonly Entry[]): number {
    let count = 0;
    for (const { group } of entries) {
      const [id] = splitGroup(group);
      count += this.foldedBySummary.get(id) ?? 0;
      this.foldedBySummary.delete(id);
    }
    this.folded -= count;
    return count;
  }
}
