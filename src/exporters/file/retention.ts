import { entryAt } from '../../platform/file-system.js';
import { wallTime } from '../../platform/real-time.js';
import type { Member } from './family.js';

/** A reserved name or a partial gzip that has not changed for this long was left by a killed process. */
const LEFTOVER_AFTER_MS = 60_000;

/** How much to keep. Infinity is no limit. */
export interface Retention {
  readonly maxFiles: number;
  readonly maxAgeMs: number;
}

type Dated = Member & { readonly modifiedAt: number; readonly size: number };

/** By name where names can tell, since copying a directory or setting the clock changes the times. */
function newestFirst(a: Dated, b: Dated): number {
  if (a.date !== b.date) return a.date < b.date ? 1 : -1;
  const byTime = (a.pid ?? a.instanceId) === undefined ? 0 : b.modifiedAt - a.modifiedAt;
  return byTime || (b.number ?? Number.MAX_VALUE) - (a.number ?? Number.MAX_VALUE);
}

/**
 * Returns those of a family's `finished` files that are past the limits, oldest first, and then the leftovers.
 * It pauses after each file that it looks at.
 */
export function* expired(finished: readonly Member[], { maxFiles, maxAgeMs }: Retention): Generator<void, Dated[]> {
  const now = wallTime();
  const paths = new Set(finished.map(({ path }) => path));
  const logs: Dated[] = [];
  const leftovers: Dated[] = [];
  for (const member of finished) {
    const { path, suffix, number } = member;
    // An archive that is there in both forms counts once.
    if (suffix === '.gz' && paths.has(path.slice(0, -suffix.length))) continue;
    const found = entryAt(path);
    yield;
    if (found === undefined) continue;
    const dated = { ...member, modifiedAt: Number(found.mtimeNs) / 1e6, size: Number(found.size) };
    const isLog = suffix !== '.gz.tmp' && (dated.size > 0 || number === undefined);
    if (isLog) logs.push(dated);
    else if (now - dated.modifiedAt > LEFTOVER_AFTER_MS) leftovers.push(dated);
  }
  const excess = logs.sort(newestFirst).filter((log, index) => index >= maxFiles || now - log.modifiedAt > maxAgeMs);
  return [...excess.reverse(), ...leftovers];
}
