import { addPending, type Pending, removePending } from '../../delivery/exit/exit.js';
import { builtIn } from '../../platform/built-in.js';
import { entryAt, fs, statusOf } from '../../platform/file-system.js';
import { startTimer } from '../../platform/timer.js';
import { hasCode, type Identity, isSameFile, letGo, removeFile } from './entries.js';

const SLICE_BYTES = 256 * 1024;

// A process can check that its file is current, be suspended, and write after another has compressed that file.
// So compression appends a seal just before it removes the original. Appends have one order: what lies before
// the seal is in the archive, and a writer that finds its lines behind it writes them again.

/** A carriage return: no format writes one, and whoever follows the file takes it for white space. */
const SEAL = 0x0d;

/** Whether a seal follows `start`, or with `null` this descriptor's last write. `take` gets the bytes before it. */
function scan(fd: number, start: number | null, take?: (bytes: Buffer) => void): boolean {
  for (let offset = 0; ; ) {
    const chunk = Buffer.allocUnsafe(16 * 1024);
    const count = fs.readSync(fd, chunk, 0, chunk.length, start === null ? null : start + offset);
    const at = chunk.subarray(0, count).indexOf(SEAL);
    take?.(chunk.subarray(0, at < 0 ? count : at));
    if (at >= 0 || count === 0) return at >= 0;
    offset += count;
  }
}

/** A file's size without the seal that a killed process may have left at its end. */
function unsealedSize(fd: number, size: number): number {
  const last = new Uint8Array(1);
  return size > 0 && fs.readSync(fd, last, 0, 1, size - 1) === 1 && last[0] === SEAL ? size - 1 : size;
}

/** Seals a file that is open for appending, and returns what lies between `start` and the seal. */
function seal(fd: number, start: number): Buffer {
  const rest: Buffer[] = [];
  fs.writeSync(fd, Uint8Array.of(SEAL));
  scan(fd, start, (bytes) => rest.push(bytes));
  return Buffer.concat(rest);
}

/** Whether this descriptor's last write came after the seal. The file had none while it was `unsealedAt` bytes long. */
export function wroteBehindSeal(fd: number, unsealedAt: number): boolean {
  return scan(fd, unsealedAt) && !scan(fd, null);
}

/** Waits in a way that lets the process end. */
export function giveWay(): Promise<void> {
  return new Promise((resolve) => startTimer(resolve, 0));
}

/** Replaces one archive by its gzip. Whenever it is cut short, the plain archive or the whole gzip is there. */
export class Compression implements Pending {
  private readonly target: string;
  /** Creating it is the claim that keeps other processes off this archive. */
  private readonly temporary: string;
  private claim: Identity | undefined;

  constructor(private readonly source: string) {
    this.target = `${source}.gz`;
    this.temporary = `${source}.gz.tmp`;
  }

  /** Does nothing if another process has the archive in hand, or has removed it. */
  async run(): Promise<void> {
    let input: number | undefined;
    let output: number | undefined;
    let end = 0;
    try {
      input = fs.openSync(this.source, fs.constants.O_RDWR | fs.constants.O_APPEND);
      const status = statusOf(input);
      const size = Number(status.size);
      // An empty archive is a name that has been reserved.
      if (size === 0) return;
      output = fs.openSync(this.temporary, 'wx', Number(status.mode) & 0o777);
      this.claim = statusOf(output);
      addPending(this, 'output');
      end = unsealedSize(input, size);
      await this.copy(input, output, end);
      if (this.publish(input, output, end)) fs.futimesSync(output, status.atime, status.mtime);
    } catch (thrown) {
      if (!hasCode(thrown, 'ENOENT') && !hasCode(thrown, 'EEXIST')) throw thrown;
    } finally {
      this.abandon();
      if (output !== undefined) fs.closeSync(output);
      if (input !== undefined) letGo(input, end);
    }
  }

  /** Stops the work and removes what there is of it. A later run starts afresh. */
  abandon(): void {
    try {
      if (this.holdsClaim()) removeFile(this.temporary);
    } catch {
      // It goes later, as a leftover.
    }
    this.claim = undefined;
    removePending(this);
  }

  drainSync(): void {
    this.abandon();
  }

  private async copy(input: number, output: number, end: number): Promise<void> {
    await builtIn('stream/promises').pipeline(
      this.slices(input, end),
      builtIn('zlib').createGzip(),
      async (chunks: AsyncIterable<Buffer>) => {
        for await (const chunk of chunks) fs.writeFileSync(output, chunk);
      },
    );
    if (this.claim !== undefined) await builtIn('util').promisify(fs.fsync)(output);
  }

  private async *slices(input: number, end: number): AsyncGenerator<Buffer> {
    for (let at = 0; at < end && this.claim !== undefined; ) {
      const slice = Buffer.allocUnsafe(Math.min(SLICE_BYTES, end - at));
      const count = fs.readSync(input, slice, 0, slice.length, at);
      if (count === 0) throw new Error('it was truncated meanwhile');
      at += count;
      yield slice.subarray(0, count);
      if (at < end) await giveWay();
    }
  }

  /** One synchronous step, so that no exit leaves a sealed archive behind. */
  private publish(input: number, output: number, end: number): boolean {
    if (!this.holdsClaim() || !isSameFile(entryAt(this.source), statusOf(input))) return false;
    const late = seal(input, end);
    if (late.length > 0) {
      fs.writeFileSync(output, builtIn('zlib').gzipSync(late));
      fs.fsyncSync(output);
    }
    fs.renameSync(this.temporary, this.target);
    this.claim = undefined;
    removeFile(this.source);
    return true;
  }

  private holdsClaim(): boolean {
    return this.claim !== undefined && isSameFile(entryAt(this.temporary), this.claim);
  }
}
