import type { ByteTarget, Fitting } from '../../delivery/buffered-output.js';
import { fs } from '../../platform/file-system.js';
import { isPipe, writeToPipe } from '../../platform/stdio.js';

/** Node's stream on the same descriptor. `writelen` is the length of the write that it has under way. */
type SharingStream = { readonly writableLength: number; readonly _writableState?: { readonly writelen?: number } };

/** The most that a pipe takes whole or not at all, so that no other writer can get in between. */
const PIPE_BUF = process.platform === 'linux' ? 4096 : 512;

/** Descriptor 1 or 2, which `console.log` and other processes write to as well. */
export class Descriptor implements ByteTarget {
  private readonly isPipe: boolean;
  private hasCutIn = false;

  constructor(
    private readonly fd: number,
    private readonly stream: SharingStream,
  ) {
    this.isPipe = isPipe(fd);
  }

  write(bytes: Uint8Array, fitting: Fitting, isUrgent: boolean): number {
    if (!this.isPipe) return fs.writeSync(this.fd, bytes, 0, bytes.length);
    if (!this.hasCutIn && this.mayBeMidLine()) {
      if (!isUrgent) return 0;
      writeToPipe(this.fd, this.stream, Uint8Array.of(0x0a), 1);
      this.hasCutIn = true;
      void Promise.resolve().then(() => {
        this.hasCutIn = false;
      });
    }
    return writeToPipe(this.fd, this.stream, bytes, fitting(PIPE_BUF));
  }

  /** Node joins the lines that wait for a slow pipe into one large write, which it finishes on the event loop. */
  private mayBeMidLine(): boolean {
    const { writableLength } = this.stream;
    // It counts characters, and each may take three bytes.
    return writableLength > 0 && 3 * (this.stream._writableState?.writelen ?? writableLength) > PIPE_BUF;
  }
}
