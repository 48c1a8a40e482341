import { setTimeout as sleep } from 'node:timers/promises';
import type { Request } from '../arguments.js';
import type { Entry } from '../records/entry.js';
import { type Batches, Reader } from './reader.js';

const POLL_MS = 100;
const SCAN_MS = 500;

interface Cursor {
  readonly batches: Batches;
  entries: readonly Entry[];
  at: number;
  /** A followed file is left alone until then. */
  restsUntil: number;
  isDone: boolean;
}

async function refill(cursor: Cursor, now: number): Promise<void> {
  while (cursor.at >= cursor.entries.length && !cursor.isDone && cursor.restsUntil <= now) {
    const { done = false, value } = await cursor.batches.next();
    Object.assign(cursor, { entries: value ?? [], at: 0, isDone: done, restsUntil: value ? 0 : now + POLL_MS });
  }
}

/** Takes entries, the earliest first, until one of `cursors` runs out: its next batch could be earlier still. */
function takeInOrder(cursors: readonly Cursor[]): Entry[] {
  const taken: Entry[] = [];
  const timeAt = (cursor: Cursor): number => (cursor.entries[cursor.at] as Entry).time;
  for (;;) {
    const next = cursors.reduce((best, each) => (timeAt(each) < timeAt(best) ? each : best));
    taken.push(next.entries[next.at++] as Entry);
    if (next.at >= next.entries.length) return taken;
  }
}

function cursorOn(batches: Batches): Cursor {
  return { batches, entries: [], at: 0, restsUntil: 0, isDone: false };
}

/** The wanted entries of all inputs, merged by time. Each input keeps its own order. */
export async function* readEntries(request: Request): AsyncGenerator<Entry[]> {
  const reader = new Reader(request);
  let cursors = (await reader.firstInputs()).map(cursorOn);
  const watchesFiles = request.follow && !process.exitCode && request.files.some((path) => path !== '-');
  let scannedAt = performance.now();
  try {
    while (cursors.length > 0 || (watchesFiles && !process.exitCode)) {
      const now = performance.now();
      if (watchesFiles && now > scannedAt + SCAN_MS) {
        cursors.push(...(await reader.newInputs()).map(cursorOn));
        scannedAt = now;
      }
      for (const cursor of cursors) await refill(cursor, now);
      cursors = cursors.filter(({ isDone }) => !isDone);
      const ready = cursors.filter(({ entries, at }) => at < entries.length);
      if (ready.length > 0) yield takeInOrder(ready);
      else if (watchesFiles) await sleep(POLL_MS);
    }
    reader.sieve.end();
  } finally {
    // A reader that stops early must close its inputs, or an open pipe would keep the process alive.
    await Promise.all(cursors.map(({ batches }) => batches.return(undefined)));
  }
}
