import { addPending, type Pending, removePending } from '../../delivery/exit/exit.js';
import { builtIn } from '../../platform/built-in.js';
import { entryAt, fs, statusOf } from '../../platform/file-system.js';
import { startTimer } from '../../platform/timer.js';
import { hasCode, type Identity, isSameFile, letGo, removeFile } from './entries.js';
import { seal, unsealedSize } from './seal.js';

const SLICE_BYTES = 256 * 1024;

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
