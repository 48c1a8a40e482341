import type { BigIntStats } from 'node:fs';
import { dirname } from 'node:path';
import { fs, statusOf } from '../../platform/file-system.js';
import { hasCode } from './entries.js';

const NEWLINE = 0x0a;

/** A descriptor for appending, and what it led to when it was opened. */
export interface OpenFile {
  readonly fd: number;
  readonly stats: BigIntStats;
  /** False for a pipe, a device, or a file that may only be written. */
  readonly isReadable: boolean;
}

function openAs(path: string, flags: string | number, mode: number | undefined): OpenFile {
  const fd = fs.openSync(path, flags, mode);
  try {
    const stats = statusOf(fd);
    return { fd, stats, isReadable: flags === 'a+' && stats.isFile() };
  } catch (thrown) {
    fs.closeSync(fd);
    throw thrown;
  }
}

/** Opens `path`, where `found` was seen, creating the file with `mode` and its directories if need be. */
export function openForAppending(path: string, found: BigIntStats | undefined, mode: number | undefined): OpenFile {
  // A named pipe without a reader must fail, not hang.
  if (found?.isFile() === false) return openAs(path, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK, mode);
  try {
    return openAs(path, 'a+', mode);
  } catch (thrown) {
    if (hasCode(thrown, 'EACCES')) return openAs(path, 'a', mode);
    if (!hasCode(thrown, 'ENOENT')) throw thrown;
    fs.mkdirSync(dirname(path), { recursive: true });
    return openAs(path, 'a+', mode);
  }
}

/** Ends the line that a kill or a full disk has left unfinished in a file of `size` bytes. Returns the new size. */
export function mendLastLine({ fd, isReadable }: OpenFile, size: number): number {
  const last = Uint8Array.of(NEWLINE);
  if (isReadable && size > 0) fs.readSync(fd, last, 0, 1, size - 1);
  if (last[0] === NEWLINE) return size;
  // Half of another process's write looks the same. An empty write waits its turn behind that one.
  fs.writeSync(fd, new Uint8Array(0));
  const settled = Number(statusOf(fd).size);
  return settled === size ? size + fs.writeSync(fd, Uint8Array.of(NEWLINE)) : settled;
}
