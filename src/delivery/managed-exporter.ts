import type { Context } from '@opentelemetry/api';
import type { ExporterStats, Handle, Urgency } from '../pipeline/sinks.js';
import { isOfThisVersion } from '../platform/shared-state.js';
import { now } from '../platform/timer.js';
import { VERSION } from '../platform/version.js';
import { reasonOf } from '../platform/warn.js';
import { adoptRecord } from '../record/adopt.js';
import type { CompiledRule } from '../record/level-rules.js';
import type { LogRecord } from '../record/log-record.js';
import type { LogRecordExporter, ReadableLogRecord } from '../record/otel-types.js';
import { noteVainFlush, type Pending, watchExit } from './exit/exit.js';
import { drainOnSignal } from './exit/signals.js';
import { type ErrorHandler, type ProblemCode, Reporter } from './reporter.js';

/** An OTel exporter that accounts for every record. */
export interface Exporter extends LogRecordExporter {
  /** Its key in `stats().exporters`. */
  readonly name: string;
  stats(): ExporterStats;
  forceFlush(): Promise<void>;
}

/** What a pipeline offers its exporters. */
export interface ExporterHost extends Handle {
  readonly onError: ErrorHandler | undefined;
  readonly timeoutMs: number;
  /** Whether remote exporters see to SIGTERM, as they do unless `handleSignals` is given. */
  readonly handlesSigterm: boolean;
  /** Masks secrets in text that a server sent. */
  scrub(text: string): string;
}

/** The default for `shutdownTimeoutMs`. */
export const DEFAULT_TIMEOUT_MS = 5000;

type ExportCallback = Parameters<LogRecordExporter['export']>[1];

/** The base of spanlog's exporters: the tally, the reports and the standard OTel interface. */
export abstract class ManagedExporter implements Exporter, Pending {
  /** The lowest severity it takes when no route says otherwise. */
  readonly defaultSeverity: number = 0;
  /** Whether a rule added at run time gets records past its level. */
  readonly followsRuntimeRules: boolean = false;
  /** Whether records wait in it for longer than a turn, so that SIGTERM would take them along. */
  readonly isRemote: boolean = false;
  readonly tally = { accepted: 0, delivered: 0, dropped: 0 };
  readonly reporter: Reporter;
  /** The pipelines that it is in, the newest last. The last one to leave stays, to hear of late records. */
  private hosts: readonly ExporterHost[] = [];
  private tailRules: readonly CompiledRule[] = [];
  protected isClosed = false;
  private closing: Promise<void> | undefined;
  private shouldWatchSigterm = false;

  constructor(public name: string) {
    this.reporter = new Reporter([{ name, onError: undefined }]);
    watchExit();
  }

  get spanlogVersion(): string {
    return VERSION;
  }

  /** Takes a record that is already counted as accepted. If it throws, it must not have kept the record. */
  protected abstract receive(record: LogRecord, context: Context | undefined): void;

  /** Records held in memory. */
  protected abstract get queued(): number;

  abstract drain(deadline: number, urgency: Urgency): Promise<void>;

  /** Gives up what is still held and frees descriptors and sockets. */
  protected abstract release(deadline: number): void | Promise<void>;

  /** Records held on disk. */
  protected get spooled(): number {
    return 0;
  }

  get timeoutMs(): number {
    return this.hosts.at(-1)?.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  /** See `Sink.attach`. */
  attach(host: ExporterHost): (deadline: number) => Promise<void> {
    this.name = host.name;
    this.setHosts([...(this.isShutDown ? [] : this.hosts), host]);
    host.tail(this.tailRules);
    return (deadline) => {
      const others = this.hosts.filter((each) => each !== host);
      if (others.length === 0) return this.closeBy(deadline);
      this.setHosts(others);
      return this.flushBy(deadline);
    };
  }

  /** A listener keeps a signal from stopping synchronous code, so there is none before a record is at stake. */
  watchSigterm(): void {
    if (this.shouldWatchSigterm && !this.isClosed) drainOnSignal('SIGTERM');
    this.shouldWatchSigterm = false;
  }

  /** Takes one record. Never throws. */
  accept(record: LogRecord, context?: Context): void {
    this.tally.accepted++;
    try {
      if (this.shouldWatchSigterm) this.watchSigterm();
      this.receive(record, context);
    } catch (thrown) {
      this.lose(1, 'failed', this.scrub(reasonOf(thrown)));
    }
  }

  /** Counts records as dropped and says why. */
  lose(count: number, code: ProblemCode, message: string): void {
    if (count === 0) return;
    this.tally.dropped += count;
    this.reporter.report(code, message, count);
  }

  stats(): ExporterStats {
    const { accepted, delivered, dropped } = this.tally;
    return { accepted, delivered, queued: this.queued, spooled: this.spooled, dropped };
  }

  /** The standard entry. It fails only if records were dropped: those still queued are retried. */
  export(records: ReadableLogRecord[], done: ExportCallback): void {
    const droppedBefore = this.tally.dropped;
    const wasClosed = this.isClosed;
    for (const record of records) {
      try {
        const adopted = adoptRecord(record);
        if (adopted.severity >= this.defaultSeverity) this.accept(adopted);
      } catch (thrown) {
        this.tally.accepted++;
        this.lose(1, 'failed', this.scrub(reasonOf(thrown)));
      }
    }
    void this.drain(now() + this.timeoutMs, 'flush').then(() => {
      const lost = this.tally.dropped - droppedBefore;
      if (lost === 0 && !wasClosed) return done({ code: 0 });
      done({ code: 1, error: new Error(`${this.name}: ${wasClosed ? 'shut down' : `${lost} records dropped`}`) });
    });
  }

  forceFlush(): Promise<void> {
    return this.flushBy(now() + this.timeoutMs);
  }

  /** `forceFlush` with a deadline, a time of `now()`. */
  async flushBy(deadline: number, urgency: Urgency = 'flush'): Promise<void> {
    const [start, { delivered }] = [now(), this.tally];
    await this.drain(deadline, urgency);
    if (this.tally.delivered === delivered) noteVainFlush(this, start);
    // A handler of the application's is told now; the line on stderr keeps to its rate limit.
    if (this.reporter.listeners.some(({ onError }) => onError)) this.reporter.drainSync();
  }

  shutdown(): Promise<void> {
    return this.closeBy(now() + this.timeoutMs);
  }

  /** `shutdown` with a deadline, a time of `now()`. */
  closeBy(deadline: number): Promise<void> {
    this.closing ??= this.close(deadline);
    return this.closing;
  }

  /** Masks secrets in text that a server or somebody else's code gave. */
  protected scrub(text: string): string {
    return this.hosts.reduce((scrubbed, host) => host.scrub(scrubbed), text);
  }

  get isShutDown(): boolean {
    return this.closing !== undefined;
  }

  /** Asks each of its pipelines for the records that `rules` admit though their logger's level does not. */
  protected tail(rules: readonly CompiledRule[]): void {
    this.tailRules = rules;
    for (const host of this.hosts) host.tail(rules);
  }

  private setHosts(hosts: readonly ExporterHost[]): void {
    this.hosts = hosts;
    this.reporter.listeners = hosts;
    this.shouldWatchSigterm = this.isRemote && hosts.some(({ handlesSigterm }) => handlesSigterm);
  }

  private async close(deadline: number): Promise<void> {
    await this.drain(deadline, 'final');
    this.isClosed = true;
    try {
      await this.release(deadline);
    } catch (thrown) {
      this.reporter.report('failed', this.scrub(`shutdown failed: ${reasonOf(thrown)}`));
    }
    this.reporter.drainSync();
  }
}

/** True for an exporter of this version of spanlog, from whichever copy of the package. */
export function isManaged(exporter: LogRecordExporter): exporter is ManagedExporter {
  return isOfThisVersion(exporter) && 'tally' in exporter;
}
