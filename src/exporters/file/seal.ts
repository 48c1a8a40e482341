// A process can check that its file is current, be suspended, and write after another has compressed that file.
// So compression appends a seal just before it removes the original. Appends have one order: what lies before
// the seal is in the archive, and a writer that finds its lines behind it writes them again.
import { fs } from '../../platform/file-system.js';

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
export function unsealedSize(fd: number, size: number): number {
  const last = new Uint8Array(1);
  return size > 0 && fs.readSync(fd, last, 0, 1, size - 1) === 1 && last[0] === SEAL ? size - 1 : size;
}

/** Seals a file that is open for appending, and returns what lies between `start` and the seal. */
export function seal(fd: number, start: number): Buffer {
  const rest: Buffer[] = [];
  fs.writeSync(fd, Uint8Array.of(SEAL));
  scan(fd, start, (bytes) => rest.push(bytes));
  return Buffer.concat(rest);
}

/** Whether this descriptor's last write came after the seal. The file had none while it was `unsealedAt` bytes long. */
export function wroteBehindSeal(fd: number, unsealedAt: number): boolean {
  return scan(fd, unsealedAt) && !scan(fd, null);
}
