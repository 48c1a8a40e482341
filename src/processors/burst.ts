import { addPending, removePending, watchExit } from '../delivery/exit/exit.js';
import { ownString } from '../platform/engine.js';
import { wallTime } from '../platform/real-time.js';
import { now, startTimer, type Timer } from '../platform/timer.js';
import { adoptRecord } from '../record/adopt.js';
import { LogRecord } from '../record/log-record.js';
import { PLAIN_POLICY } from '../record/policy.js';
import type { ProcessedRecord } from './processor.js';

const MAX_MESSAGES = 10_000;
const MAX_KEY_LENGTH = 200;

interface Window {
  readonly endsAt: number;
  seen: number;
  /** Made when the first record is held back. */
  summary?: LogRecord;
}

function summaryOf(source: ProcessedRecord, message: string): LogRecord {
  const { resource, instrumentationScope, severityNumber, severityText, eventName } = adoptRecord(source);
  const summary = new LogRecord(resource, instrumentationScope, PLAIN_POLICY);
  return Object.assign(summary, { severityNumber, severityText, eventName, body: message }).hold();
}

/** Lets the first records of each message through per interval, and sums up the rest in one record. */
export class BurstLimiter {
  /** Oldest first, which is also the order in which they end. */
  private readonly windows = new Map<string, Window>();
  private timer: Timer;
  private isWaiting = false;

  constructor(
    private readonly first: number,
    private readonly intervalMs: number,
    private readonly emit: (summary: LogRecord) => void,
  ) {
    watchExit();
  }

  admits(record: ProcessedRecord, message: string): boolean {
    // Records without a message are no repeats of each other.
    if (message === '') return true;
    const time = now();
    const shortened = message.slice(0, MAX_KEY_LENGTH);
    const key = `${record.severityNumber} ${record.instrumentationScope.name} ${shortened}`;
    let window = this.windows.get(key);
    if (window === undefined || window.endsAt <= time) {
      this.closeWindows(time);
      window = { endsAt: time + this.intervalMs, seen: 0 };
      this.windows.set(ownString(key), window);
    }
    if (++window.seen <= this.first) return true;
    window.summary ??= summaryOf(record, shortened);
    if (!this.isWaiting) this.waitFor(window);
    return false;
  }

  /** Emits the summaries that are owed, early. */
  drainSync(): void {
    this.closeWindows(Infinity);
    this.stopWaiting();
  }

  private closeWindows(time: number): void {
    for (const [key, { endsAt, seen, summary }] of this.windows) {
      if (endsAt > time && this.windows.size < MAX_MESSAGES) return;
      this.windows.delete(key);
      if (summary === undefined) continue;
      summary.time = wallTime();
      summary.attributes['sample.suppressed'] = seen - this.first;
      this.emit(summary);
    }
  }

  private waitFor(window: Window): void {
    this.isWaiting = true;
    addPending(this, 'records');
    this.timer = startTimer(() => {
      this.stopWaiting();
      this.closeWindows(now());
      const next = [...this.windows.values()].find(({ summary }) => summary);
      if (next && !this.isWaiting) this.waitFor(next);
    }, window.endsAt - now());
  }

  private stopWaiting(): void {
    this.timer?.stop();
    this.isWaiting = false;
    removePending(this);
  }
}
