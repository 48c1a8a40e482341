import type { BigIntStats } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { entryAt, fs, statusAt } from '../../platform/file-system.js';
import { chance } from '../../platform/real-time.js';

/** Freeing a larger file takes the system more than a few milliseconds. */
const LARGE_BYTES = 16 * 2 ** 20;

/** What tells one file from another, whatever its name. */
export type Identity = Pick<BigIntStats, 'dev' | 'ino'>;

/** Whether a file system call failed with this code. */
export function hasCode(thrown: unknown, code: string): boolean {
  return (thrown as NodeJS.ErrnoException).code === code;
}

/** Whether `found` is that very file. */
export function isSameFile(found: Identity | undefined, file: Identity): boolean {
  return found?.ino === file.ino && found.dev === file.dev;
}

/** Empties the file at `path`, if there is one. Pipes and devices are left alone. */
export function emptyFile(path: string): void {
  if (statusAt(path)?.isFile()) fs.truncateSync(path);
}

/** Closes a file that may have been removed. That frees its space, which for a large one happens on the thread pool. */
export function letGo(fd: number, size: number): void {
  if (size > LARGE_BYTES) fs.close(fd, () => {});
  else fs.closeSync(fd);
}

/** `removeFile` that does not wait while the space of a large file is freed. */
export function removeLog(path: string, size: number): void {
  let fd: number | undefined;
  try {
    if (size > LARGE_BYTES) fd = fs.openSync(path, 'r');
  } catch {
    // It may still be possible to remove it.
  }
  try {
    removeFile(path);
  } finally {
    if (fd !== undefined) letGo(fd, size);
  }
}

/** Removes a file, unless another process already has. */
export function removeFile(path: string): void {
  try {
    fs.unlinkSync(path);
  } catch (thrown) {
    if (!hasCode(thrown, 'ENOENT')) throw thrown;
  }
}

/** Makes `link` lead to `path`, in one step. The link is relative, so that it holds wherever the folder is mounted. */
export function pointLink(link: string, path: string): void {
  if (link === path) throw new Error('that is the name of the file itself');
  if (entryAt(link)?.isSymbolicLink() === false) throw new Error('something that is no link is there');
  const folder = dirname(link);
  const fresh = join(folder, `.${basename(link)}.${chance().toString(36).slice(2)}`);
  fs.mkdirSync(folder, { recursive: true });
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.symlinkSync(
    relative(fs.realpathSync(folder), join(fs.realpathSync(dirname(path)), basename(path))),
    fresh,
    'file',
  );
  fs.renameSync(fresh, link);
}
