import type { ByteTarget, Fitting } from '../../delivery/buffered-output.js';
import { fs, statusOf } from '../../platform/file-system.js';

/** Node's stream on the same descriptor. `writelen` is the length of the write that it has under way. */
type SharingStream = { readonly writableLength: number; readonly _writableState?: { readonly writelen?: number } };

/** The most that `fd` takes whole or not at all (PIPE_BUF), so that no other writer can get in between. */
function atomicBytesOf(fd: number): number {
  try {
    const stats = statusOf(fd);
    if (process.platform === 'win32' || !(stats.isFIFO() || stats.isSocket())) return Infinity;
    return process.platform === 'linux' ? 4096 : 512;
  } catch {
    // The write will say what is wrong.
    return Infinity;
  }
}

/** Descriptor 1 or 2, which `console.log` and other processes write to as well. */
export class Descriptor implements ByteTarget {
  private readonly atomicBytes: number;
  private hasCutIn = false;

  constructor(
    private readonly fd: number,
    private readonly stream: SharingStream,
  ) {
    this.atomicBytes = atomicBytesOf(fd);
  }

  write(bytes: Uint8Array, fitting: Fitting, isUrgent: boolean): number {
    if (!this.hasCutIn && this.mayBeMidLine()) {
      if (!isUrgent) return 0;
      fs.writeSync(this.fd, '\n');
      this.hasCutIn = true;
      void Promise.resolve().then(() => {
        this.hasCutIn = false;
      });
    }
    return fs.writeSync(this.fd, bytes, 0, fitting(this.atomicBytes));
  }

  /** Node joins the lines that wait for a slow pipe into one large write, which it finishes on the event loop. */
  private mayBeMidLine(): boolean {
    const { writableLength } = this.stream;
    // It counts characters, and each may take three bytes.
    return writableLength > 0 && 3 * (this.stream._writableState?.writelen ?? writableLength) > this.atomicBytes;
  }
}
