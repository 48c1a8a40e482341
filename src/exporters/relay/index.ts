import type { Context } from '@opentelemetry/api';
import type { Blocking } from '../../delivery/blocking.js';
import { type Destination, type Entry, jsonEntries, type Outcome } from '../../delivery/destination.js';
import type { Exporter, ExporterHost } from '../../delivery/managed-exporter.js';
import { QUEUE_CHECKS, type QueueOptions, queueSettings } from '../../delivery/queue/queue-settings.js';
import { QueuedExporter } from '../../delivery/queue/queued-exporter.js';
import { aToken, aUrl } from '../../delivery/transport/http-options.js';
import { aCount, aString, checkOptions, listOf } from '../../options/check.js';
import { writeDiagnostic } from '../../platform/runtime.js';
import { now } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import { type CompiledRule, decidingRule, lookupIn } from '../../record/level-rules.js';
import { SILENT } from '../../record/levels.js';
import type { LogRecord } from '../../record/log-record.js';
import { type Tail, tailOf } from './config.js';
import { Connection } from './connection.js';
import { type Polled, Poller } from './poller.js';

/** Options for `relayExporter`. A live tail has no spool, and its queue is 1 MiB by default. */
export interface RelayOptions extends Omit<QueueOptions, 'spool'> {
  /** Answers a GET with `{ enabled, wsUrl, rules }`. */
  url: string;
  /** Sent as a bearer token, with each poll and with the WebSocket's handshake. */
  token: string;
  /** The time between polls. Default 15,000. */
  pollMs?: number;
  /** Host names that `wsUrl` may have besides that of `url`. `*` stands for any text. */
  allowHosts?: readonly string[];
}

/** A tail that nobody can switch off any more ends after this many polls. */
const FAILED_POLLS_BEFORE_STOP = 3;
const LAST_RECORDS_MS = 1000;
const ENDED: Outcome = { kind: 'rejected', message: 'the live tail ended before they were sent' };

class RelayExporter extends QueuedExporter {
  private readonly poller: Poller;
  private readonly headers: Readonly<Record<string, string>>;
  private connection: Connection | undefined;
  /** Undefined while it is off. */
  private rules: readonly CompiledRule[] | undefined;
  /** The backlog offers a record a second time when it releases it. */
  private readonly taken = new WeakSet<LogRecord>();
  private failedPolls = 0;

  constructor(private readonly options: RelayOptions) {
    const destination: Destination = {
      encode: jsonEntries(),
      maxBatchBytes: 256 * 1024,
      send: async (entries, signal) => this.connection?.send(entries, signal) ?? ENDED,
      sendBlocking: (batches, timeoutMs) => this.sendBlocking(batches, timeoutMs),
    };
    const { name = 'relay', url, token, pollMs = 15_000, maxQueueBytes = 2 ** 20, batchDelayMs = 100 } = options;
    super(name, destination, queueSettings({ ...options, maxQueueBytes, batchDelayMs }));
    this.headers = { authorization: `Bearer ${token}` };
    this.poller = new Poller(url, this.headers, pollMs, (polled) => this.follow(polled));
  }

  override attach(host: ExporterHost): (deadline: number) => Promise<void> {
    this.poller.start();
    return super.attach(host);
  }

  override accept(record: LogRecord, context?: Context): void {
    const { rules } = this;
    if (rules === undefined) {
      // In a stock OTel provider, a record is the first sign of being in use.
      if (!this.poller.isStarted) this.poller.start();
      return;
    }
    const rule = decidingRule(rules, record.instrumentationScope.name, lookupIn(record));
    if ((rules.length > 0 && record.severity < (rule?.severity ?? SILENT)) || this.taken.has(record)) return;
    this.taken.add(record.hold());
    super.accept(record, context);
  }

  protected override release(): void {
    this.poller.stop();
    this.endTail();
    super.release();
  }

  private *sendBlocking(batches: readonly (readonly Entry[])[], timeoutMs: number): Blocking<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const each of batches)
      outcomes.push(this.connection ? yield* this.connection.sendBlocking(each, timeoutMs) : ENDED);
    return outcomes;
  }

  private async follow(polled: Polled): Promise<void> {
    const url = new URL(this.options.url);
    if ('problem' in polled) {
      this.reporter.report('warning', `the config at ${url.origin} ${polled.problem}`);
      if (!polled.mayPass || ++this.failedPolls >= FAILED_POLLS_BEFORE_STOP) this.endTail();
      return;
    }
    this.failedPolls = 0;
    let tail: Tail | undefined;
    try {
      tail = tailOf(polled.text, url, this.options.allowHosts ?? []);
    } catch (thrown) {
      const reason = reasonOf(thrown).replace(/^spanlog: /, '');
      this.reporter.report('warning', `the config at ${url.origin} is refused: ${reason}`);
    }
    if (this.connection && this.connection.url !== tail?.wsUrl) {
      this.setRules(undefined);
      await this.drain(now() + LAST_RECORDS_MS, 'flush');
      this.endTail();
    }
    if (tail && !this.isClosed) this.beginTail(tail);
  }

  private beginTail({ wsUrl, rules }: Tail): void {
    if (this.connection === undefined) {
      this.connection = new Connection(wsUrl, this.headers);
      writeDiagnostic(`${this.name}: live tail started, streaming logs to ${this.connection.origin}`);
    }
    this.setRules(rules);
  }

  private endTail(): void {
    this.setRules(undefined);
    if (this.connection === undefined) return;
    this.connection.close();
    this.connection = undefined;
    writeDiagnostic(`${this.name}: live tail stopped`);
  }

  private setRules(rules: readonly CompiledRule[] | undefined): void {
    this.rules = rules;
    this.tail(rules ?? []);
  }
}

/** Live tail: streams records over a WebSocket for as long as a config on your own server asks for them. */
export function relayExporter(options: RelayOptions): Exporter {
  const { spool: _, ...queueChecks } = QUEUE_CHECKS;
  const checks = { ...queueChecks, url: aUrl, token: aToken, pollMs: aCount, allowHosts: listOf(aString) };
  checkOptions('relayExporter', options, checks, ['url', 'token']);
  return new RelayExporter(options);
}
