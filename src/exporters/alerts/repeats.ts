import { addPending, removePending } from '../../delivery/exit/exit.js';
import { ownString } from '../../platform/engine.js';
import { now, startTimer, type Timer } from '../../platform/timer.js';
import { fingerprint } from '../../record/errors/fingerprint.js';
import { LogRecord } from '../../record/log-record.js';
import { PLAIN_POLICY } from '../../record/policy.js';
import { textOf } from '../fit-record.js';
import { headlineOf } from './alert.js';

const MAX_KINDS = 1000;

interface Kind {
  endsAt: number;
  count: number;
  /** Made at the first repeat. */
  summary?: LogRecord;
}

/** The level is part of the key, so that a fatal record never hides in the count of a lesser one. */
function keyOf(record: LogRecord): string {
  const known = record.attributes['exception.fingerprint'];
  if (typeof known === 'string') return `${record.severity} ${known.slice(0, 64)}`;
  const fields = (): string => Object.entries(record.attributes).flat().map(textOf).join(' ');
  const message = (textOf(record.template ?? record.body ?? record.eventName ?? '') || fields()).slice(0, 300);
  // A fingerprint leaves out the words with numbers in them: all of a text without spaces, and names such as EC2.
  const spaced = message.replace(/[\u0080-\uffff]+/g, ' $& ');
  const kind = spaced.includes(' ')
    ? `${fingerprint('', spaced, '')} ${message.match(/(?<!\S)[A-Z][A-Za-z]*\d\d?(?![\w-])/g) ?? ''}`
    : message.replace(/\d+/g, '0');
  return `${record.severity} ${record.instrumentationScope.name} ${kind}`;
}

/** A small record that stands for the repeats of `record`. */
export function summaryFor(record: LogRecord): LogRecord {
  const summary = new LogRecord(record.resource, record.instrumentationScope, PLAIN_POLICY);
  summary.severityNumber = record.severity;
  summary.body = ownString(headlineOf(record));
  return summary;
}

/** Counts the records that repeat a recent one, and hands on one summary for each kind and period. */
export class Repeats {
  /** Records that are in no summary yet. */
  held = 0;
  /** In the order in which their periods end. */
  private readonly kinds = new Map<string, Kind>();
  private timer: Timer;

  constructor(
    private readonly periodMs: number,
    private readonly summaryOf: (record: LogRecord) => LogRecord,
    private readonly emit: (summary: LogRecord, count: number) => void,
  ) {}

  /** Takes the record if it is a repeat. */
  fold(record: LogRecord): boolean {
    const key = keyOf(record);
    this.endPeriods();
    const kind = this.kinds.get(key);
    if (kind === undefined) {
      if (this.kinds.size >= MAX_KINDS) this.forgetOldest();
      this.kinds.set(ownString(key), { endsAt: now() + this.periodMs, count: 0 });
      return false;
    }
    kind.summary ??= this.summaryOf(record);
    kind.summary.time = record.time;
    kind.summary.spanContext = record.hold().spanContext ?? kind.summary.spanContext;
    kind.count++;
    if (this.held++ === 0) this.watch();
    return true;
  }

  /** Hands on every count now. Later repeats are still folded. */
  drainSync(): void {
    for (const kind of this.kinds.values()) this.summarise(kind);
    this.watch();
  }

  private endPeriods(): void {
    const time = now();
    for (const [key, kind] of this.kinds) {
      if (kind.endsAt > time) return;
      this.kinds.delete(key);
      // What keeps happening stays folded, at one message for each period.
      if (kind.count > 0) this.kinds.set(key, { endsAt: time + Math.max(this.periodMs, 1), count: 0 });
      this.summarise(kind);
    }
  }

  private forgetOldest(): void {
    const [key, kind] = this.kinds.entries().next().value as [string, Kind];
    this.kinds.delete(key);
    this.summarise(kind);
  }

  private summarise(kind: Kind): void {
    const { summary, count } = kind;
    if (summary === undefined) return;
    kind.summary = undefined;
    kind.count = 0;
    this.held -= count;
    this.emit(summary, count);
  }

  /** Keeps a timer, and a place at the end of the process, while anything is held. */
  private watch(): void {
    this.timer?.stop();
    removePending(this);
    if (this.held === 0) return;
    addPending(this, 'records');
    const { endsAt } = this.kinds.values().next().value as Kind;
    this.timer = startTimer(() => {
      this.endPeriods();
      this.watch();
    }, endsAt - now());
  }
}
