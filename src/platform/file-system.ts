import type { BigIntStats } from 'node:fs';
import * as whole from 'node:fs';

/**
 * Node's `realpathSync` reads the buffer that the latest plain `stat` filled, and stops following links if that saw a
 * pipe or a socket. The host's next import would then fail under pnpm. So `stat` is for the functions below, whose
 * `bigint` results use another buffer.
 */
export const fs: Omit<typeof whole, 'statSync' | 'fstatSync' | 'lstatSync'> = whole;

export function statusOf(fd: number): BigIntStats {
  return whole.fstatSync(fd, { bigint: true });
}

/** What `path` leads to, if anything. */
export function statusAt(path: string): BigIntStats | undefined {
  return whole.statSync(path, { bigint: true, throwIfNoEntry: false });
}

/** The directory entry at `path`, without following a link. */
export function entryAt(path: string): BigIntStats | undefined {
  return whole.lstatSync(path, { bigint: true, throwIfNoEntry: false });
}
