// Node's `realpathSync` reads the buffer that the latest plain `stat` filled, and stops following links if that saw a
// pipe or a socket. The host's next import would then fail under pnpm. `bigint` results use another buffer.
import { type BigIntStats, fstatSync, lstatSync, statSync } from 'node:fs';

export function statusOf(fd: number): BigIntStats {
  return fstatSync(fd, { bigint: true });
}

/** What `path` leads to, if anything. */
export function statusAt(path: string): BigIntStats | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false });
}

/** The directory entry at `path`, without following a link. */
export function entryAt(path: string): BigIntStats | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false });
}
