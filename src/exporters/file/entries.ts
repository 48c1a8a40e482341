import { type BigIntStats, lstatSync, statSync, truncateSync, unlinkSync } from 'node:fs';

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

/** The directory entry at `path`, without following a link. */
export function entryAt(path: string): BigIntStats | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false });
}

/** Empties the file at `path`, if there is one. Pipes and devices are left alone. */
export function emptyFile(path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) truncateSync(path);
}

/** Removes a file, unless another process already has. */
export function removeFile(path: string): void {
  try {
    unlinkSync(path);
  } catch (thrown) {
    if (!hasCode(thrown, 'ENOENT')) throw thrown;
  }
}
