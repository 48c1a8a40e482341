import type { Format } from '../formats/format.js';
import { ByteWriter } from '../platform/byte-writer.js';
import { sleepSync } from '../platform/runtime.js';
import { now, pause, startTimer, type Timer } from '../platform/timer.js';
import { reasonOf } from '../platform/warn.js';
import { SEVERITY } from '../record/levels.js';
import type { LogRecord } from '../record/log-record.js';
import type { Blocking } from './blocking.js';
import { addPending, drainLateRecords, isExiting, type Pending, removePending, runSoon } from './exit/exit.js';
import type { ManagedExporter } from './managed-exporter.js';

const WRITE_AT_BYTES = 16 * 1024;
/** What is held for a slow reader before log calls wait for it. */
const MAX_HELD_BYTES = 8 * 2 ** 20;
/** A reader that takes nothing for this long is no longer waited for. */
const STALLED_AFTER_MS = 1000;
/** How long an error waits for a full pipe. A healthy reader needs no more. */
const ERROR_WAIT_MS = 25;
/** Waiting for the end of a turn costs half a write. After this many turns of one record, a run of records skips it. */
const LONE_TURNS = 3;
const DIRECT_RUN = 64;
/** The list of records is used again, unless a slow reader made it longer than this. */
const KEPT_ENDS = 1024;
const RETRY_MS = 5;
const RETRY_SYNC_MS = 0.2;
const NEWLINE = Uint8Array.of(0x0a);

/** The length of the leading records that fit in `room` bytes; of the first record if none does. */
export type Fitting = (room: number) => number;

/** Where bytes go. */
export interface ByteTarget {
  /** After an error it opens afresh and ends a torn line by itself, so no error is final. */
  readonly recoversItself?: boolean;
  /**
   * Writes from the start of `bytes`, which end with a whole record, and returns how many it took.
   * Throws errors with a `code`, as `fs.writeSync` does. `isUrgent` means that the event loop will not run first.
   */
  write(bytes: Uint8Array, fitting: Fitting, isUrgent: boolean): number;
}

/**
 * Gathers formatted records and writes them once per event-loop turn or per 16 KiB, at a turn's first error, and at
 * exit. It rides out short writes and a slow reader, and counts what a closed pipe or a full disk costs.
 */
export class BufferedOutput implements Pending {
  /** Write each record at once. */
  isSync = false;
  private readonly out = new ByteWriter();
  /** Where each held record ends in `out`. The first `count` are in use, and the first `done` are written. */
  private ends: number[] = [];
  private count = 0;
  private done = 0;
  private written = 0;
  private writeAt = WRITE_AT_BYTES;
  private isScheduled = false;
  /** The records of this turn so far, and how many turns in a row have had only one. */
  private inTurn = 0;
  private loneTurns = 0;
  /** How many more records are written without waiting for others. */
  private directRun = 0;
  private retryTimer: Timer;
  private hasWrittenError = false;
  /** An error has waited for the reader in vain. No other does until the reader has caught up. */
  private isBehind = false;
  /** Since when the target has taken nothing, while it has not. */
  private blockedSince: number | undefined = undefined;
  /** The reader was given up on, and has not caught up by half since. */
  private isStalled = false;
  private isBroken = false;
  /** A failed write left part of a line behind. */
  private isTorn = false;

  constructor(
    private readonly owner: ManagedExporter,
    private readonly format: Format,
    private readonly target: ByteTarget,
  ) {}

  /** Records not yet written whole. */
  get queued(): number {
    return this.count - this.done;
  }

  get timeoutMs(): number {
    return this.owner.timeoutMs;
  }

  /** Takes a record that the owner has counted as accepted. Throws, keeping nothing, if the format does. */
  append(record: LogRecord): void {
    const { out } = this;
    if ((this.isBroken || out.length - this.written > MAX_HELD_BYTES) && !this.makeRoom()) return;
    const start = out.length;
    try {
      this.format(record, out);
    } catch (thrown) {
      out.length = start;
      throw thrown;
    }
    this.ends[this.count++] = out.length;
    this.inTurn++;
    const { severity } = record;
    if (isExiting()) this.writeAtExit();
    else if (this.isSync) this.flushWithin(STALLED_AFTER_MS);
    else if (severity >= SEVERITY.fatal || (severity >= SEVERITY.error && this.isFirstError()))
      this.isBehind = !this.flushWithin(this.isBehind ? 0 : ERROR_WAIT_MS);
    else if (out.length >= this.writeAt) this.flush();
    else if (!this.isScheduled) this.startTurn();
  }

  /** Writes what the target takes now, and tries the rest again soon. True if nothing is left. */
  flush(): boolean {
    if (this.write(false)) return true;
    addPending(this, 'output');
    this.retryTimer ??= startTimer(() => {
      this.retryTimer = undefined;
      this.flush();
    }, RETRY_MS);
    return false;
  }

  async drain(deadline: number): Promise<void> {
    while (!this.flush() && now() < deadline) await pause(RETRY_MS);
  }

  *drainBlocking(deadline: number): Blocking {
    while (!this.write(true)) {
      if (now() < deadline) {
        yield RETRY_SYNC_MS;
      } else {
        this.isStalled = true;
        this.discard('the reader did not take them before the deadline');
      }
    }
  }

  private get held(): number {
    return this.out.length - this.written;
  }

  /** The ending decides when, and for how long, a reader is waited for. */
  private writeAtExit(): void {
    if (this.write(true)) return;
    addPending(this, 'output');
    drainLateRecords();
  }

  /** An endless loop or a lack of memory may follow an error. A storm of them is still written in batches. */
  private isFirstError(): boolean {
    if (this.hasWrittenError) return false;
    this.hasWrittenError = true;
    void Promise.resolve().then(() => {
      this.hasWrittenError = false;
    });
    return true;
  }

  /** Flushes, waiting at most `waitMs`, and not at all for a reader that has already been idle for that long. */
  private flushWithin(waitMs: number): boolean {
    if (this.flush()) return true;
    const deadline = now() + waitMs;
    while (now() < deadline && this.idleMs() < waitMs && !this.write(false)) sleepSync(RETRY_SYNC_MS);
    return this.queued === 0;
  }

  private idleMs(): number {
    return this.isStalled ? Infinity : now() - (this.blockedSince ?? Infinity);
  }

  private startTurn(): void {
    if (this.directRun > 0) {
      this.directRun = this.flush() ? this.directRun - 1 : 0;
      return;
    }
    this.inTurn = 1;
    this.isScheduled = true;
    addPending(this, 'output');
    runSoon(this.endTurn);
  }

  private readonly endTurn = (): void => {
    this.isScheduled = false;
    this.loneTurns = this.inTurn === 1 ? this.loneTurns + 1 : 0;
    if (this.loneTurns === LONE_TURNS) {
      this.loneTurns = 0;
      this.directRun = DIRECT_RUN;
    }
    this.flush();
  };

  /** Waits for a reader that is slow, but not for one that has stopped. False if the record is lost. */
  private makeRoom(): boolean {
    while (!this.isBroken && !this.write(true) && this.held > MAX_HELD_BYTES) {
      if (this.idleMs() >= STALLED_AFTER_MS) {
        this.isStalled = true;
        this.owner.lose(1, 'queue-full', 'the reader of this output has stopped reading');
        return false;
      }
      sleepSync(RETRY_SYNC_MS);
    }
    if (this.isBroken) this.owner.lose(1, 'write-failed', 'the reader closed the pipe (EPIPE)');
    return !this.isBroken;
  }

  /** False if the target would block. */
  private write(isUrgent: boolean): boolean {
    const { out, target } = this;
    try {
      while (this.written < out.length) {
        if (this.isTorn && target.write(NEWLINE, () => 1, isUrgent) === 0) return this.hold();
        this.isTorn = false;
        const count = target.write(out.bytes.subarray(this.written, out.length), this.fitting, isUrgent);
        if (count === 0) return this.hold();
        this.advance(count);
      }
      this.reset();
    } catch (thrown) {
      const { code } = Object(thrown) as { code?: string };
      if (code === 'EAGAIN' || code === 'EINTR') return this.hold();
      this.discard(reasonOf(thrown));
      if (target.recoversItself) this.isTorn = false;
      else this.isBroken = code === 'EPIPE';
    }
    return true;
  }

  private readonly fitting: Fitting = (room) => {
    const { ends, written } = this;
    if (this.held <= room) return this.held;
    let last = this.done;
    while (last + 1 < this.count && (ends[last + 1] as number) - written <= room) last++;
    return (ends[last] as number) - written;
  };

  private advance(count: number): void {
    this.written += count;
    this.blockedSince = undefined;
    this.isStalled &&= this.held > MAX_HELD_BYTES / 2;
    const before = this.done;
    if (this.written === this.out.length) this.done = this.count;
    else while ((this.ends[this.done] as number) <= this.written) this.done++;
    this.owner.tally.delivered += this.done - before;
  }

  /** Keeps the rest for later, dropping the written records once they fill half the buffer. */
  private hold(): false {
    const { out } = this;
    const spent = this.ends[this.done - 1] ?? 0;
    if (spent * 2 > out.length) {
      out.bytes.copyWithin(0, spent, out.length);
      out.length -= spent;
      this.written -= spent;
      this.ends = this.ends.slice(this.done, this.count).map((end) => end - spent);
      this.count -= this.done;
      this.done = 0;
    }
    this.writeAt = out.length + WRITE_AT_BYTES;
    this.blockedSince ??= now();
    return false;
  }

  private discard(reason: string): void {
    const lost = this.queued;
    this.isTorn ||= this.written > (this.ends[this.done - 1] ?? 0);
    this.reset();
    this.owner.lose(lost, 'write-failed', reason);
  }

  private reset(): void {
    this.out.clear();
    if (this.ends.length > KEPT_ENDS) this.ends = [];
    this.count = 0;
    this.done = 0;
    this.written = 0;
    this.writeAt = WRITE_AT_BYTES;
    this.isBehind = false;
    if (!this.isScheduled) removePending(this);
  }
}
