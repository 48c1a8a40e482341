import type { Blocking } from '../../delivery/blocking.js';
import { BufferedOutput } from '../../delivery/buffered-output.js';
import { addPending, drainLateRecords, isExiting, type Pending, removePending } from '../../delivery/exit/exit.js';
import type { ManagedExporter } from '../../delivery/managed-exporter.js';
import type { Format } from '../../formats/format.js';
import { builtIn } from '../../platform/built-in.js';
import { readEnv } from '../../platform/runtime.js';
import { now, pause } from '../../platform/timer.js';
import type { LogRecord } from '../../record/log-record.js';
import { Descriptor } from './descriptor.js';
import { TextOutput } from './text-stream.js';

const POLL_MS = 5;
const MAX_KEPT_RECORDS = 100;
/** The method of a worker's stream that takes its parent's answer, on Node and on Bun. */
const ANSWERS = ['kStdioWantsMoreDataCallback', 'kFlushSync'];

/** The `write` that the runtime gives its standard streams. Bun puts it on each stream, where Node and Deno inherit it. */
function nativeWriteOf(stream: NodeJS.WriteStream, fd: number): unknown {
  return (process.versions.bun ? new (builtIn('tty').WriteStream)(fd) : Object.getPrototypeOf(stream)).write;
}

/** A worker's stream posts one write to its parent and holds the rest until that answers, which an exit cannot await. */
function postHeldWrites(stream: NodeJS.WriteStream): void {
  const keys = [stream, Object.getPrototypeOf(stream)].flatMap(Object.getOwnPropertySymbols);
  const answer = keys.find(({ description = '' }) => ANSWERS.includes(description));
  for (let round = 0; answer && round < 2; round++) (Reflect.get(stream, answer) as () => void).call(stream);
}

/**
 * stdout or stderr. Records go straight to the descriptor, which is faster than Node's stream and works during exit.
 * The stream gets them instead, one at a time, if it leads elsewhere, as a worker thread's leads to its parent, and
 * while a host such as PM2 or a test has replaced its `write`.
 */
export class StandardStream implements Pending {
  readonly direct: BufferedOutput;
  private readonly hosted: TextOutput;
  /** Asking for it also makes a pipe non-blocking, so that a reader who stops cannot stop the process. */
  private readonly stream: NodeJS.WriteStream;
  private readonly nativeWrite: unknown;
  /** A replacement that logs what it is given, and so cannot be given records. */
  private loopingWrite: unknown;
  /** Records that the host has passed on to Node's stream since that was last seen empty. */
  private passedOn = 0;
  /** PM2 writes in the background and calls back when it has. Other hosts may never call back. */
  private readonly isUnderPm2 = readEnv('pm_exec_path') !== undefined && readEnv('exec_mode') === 'cluster_mode';
  /** The latest records that PM2 has yet to write. */
  private readonly kept: LogRecord[] = [];

  constructor(
    private readonly owner: ManagedExporter,
    fd: 1 | 2,
    format: Format,
    bypassesParent: boolean,
  ) {
    this.stream = fd === 1 ? process.stdout : process.stderr;
    const isOnDescriptor = (this.stream as { fd?: number }).fd === fd;
    const isDirect = isOnDescriptor || (bypassesParent && !builtIn('worker_threads').isMainThread);
    this.nativeWrite = isDirect ? nativeWriteOf(this.stream, fd) : undefined;
    this.direct = new BufferedOutput(owner, format, new Descriptor(fd, this.stream));
    this.hosted = new TextOutput(owner, format, this.stream);
  }

  get timeoutMs(): number {
    return this.owner.timeoutMs;
  }

  append(record: LogRecord): void {
    const { write } = this.stream;
    if (write === this.nativeWrite || write === this.loopingWrite) this.direct.append(record);
    else this.handToHost(record, write);
  }

  async drain(deadline: number): Promise<void> {
    await this.direct.drain(deadline);
    while (this.waitingInStream() > 0 && now() < deadline) await pause(POLL_MS);
  }

  *drainBlocking(deadline: number): Blocking {
    const { owner, direct } = this;
    if (this.passedOn > 0) postHeldWrites(this.stream);
    const waiting = this.waitingInStream();
    const saved = this.kept.splice(0).slice(-waiting || Infinity);
    this.passedOn = 0;
    removePending(this);
    owner.tally.delivered -= waiting;
    for (const record of saved) direct.append(record);
    if (saved.length > 0) owner.reporter.report('warning', "PM2 had no time for the last records: see PM2's own log");
    owner.lose(waiting - saved.length, 'write-failed', 'they were still waiting for the host that replaced stdout');
    yield* direct.drainBlocking(deadline);
  }

  private handToHost(record: LogRecord, write: unknown): void {
    const { hosted, direct } = this;
    const isNested = hosted.isWriting;
    if (isNested) this.loopingWrite = write;
    else if (direct.queued > 0) direct.flush();
    const isTaken = hosted.append(record);
    if (isTaken && this.loopingWrite === write) {
      this.owner.tally.delivered--;
      direct.append(record);
    } else if (!(this.isUnderPm2 || this.stream.writableLength > 0)) {
      this.passedOn = 0;
    } else if (isTaken) {
      if (this.passedOn++ === 0) addPending(this, 'output');
      if (this.isUnderPm2 && this.kept.push(record.hold()) > Math.min(hosted.unconfirmed, MAX_KEPT_RECORDS))
        this.kept.shift();
      if (isExiting()) drainLateRecords();
    }
  }

  private waitingInStream(): number {
    return this.isUnderPm2 || this.stream.writableLength > 0 ? Math.min(this.passedOn, this.hosted.unconfirmed) : 0;
  }
}
