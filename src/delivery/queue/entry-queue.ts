import type { Entry } from '../destination.js';
import type { Arrival, Run } from './run.js';
import { SeverityQueue, type Shed } from './severity-queue.js';

/** What an entry takes in memory besides its data. */
export const ENTRY_OVERHEAD = 64;

/** The memory that an entry is charged with. */
export function weightOf(entry: Entry): number {
  return entry.data.length + ENTRY_OVERHEAD;
}

/** Encoded records, in the order of `runs`, of which the least severe can be shed. */
export class EntryQueue {
  count = 0;
  private entryWeight = 0;

  constructor(private readonly runs: SeverityQueue<Run> = new SeverityQueue()) {}

  /** The memory it takes, in bytes. */
  get weight(): number {
    return this.entryWeight + this.runs.weight;
  }

  get oldest(): Arrival | undefined {
    return this.runs.oldest;
  }

  push(run: Run): void {
    this.runs.push(run);
    this.count += run.tail;
    this.entryWeight += run.bytes.length + run.tail * ENTRY_OVERHEAD;
  }

  /** Removes the next entries for as long as `wanted` agrees. If `agrees` then refuses them, they stay after all. */
  takeWhile(wanted: (entry: Entry, taken: number) => boolean, agrees?: (entries: Entry[]) => boolean): Entry[] {
    const { runs } = this;
    const taken: Entry[] = [];
    const sources: Run[] = [];
    for (let run = runs.peek(); run !== undefined; run = runs.peek()) {
      const entry = run.entry(run.head);
      if (!wanted(entry, taken.length)) break;
      taken.push(entry);
      if (agrees) sources.push(run);
      if (run.head + 1 === run.tail) runs.shift();
      run.head++;
    }
    if (agrees?.(taken) ?? true) return this.removed(taken);
    for (const run of sources.reverse()) if (run.head-- === run.tail) runs.unshift(run);
    return [];
  }

  /** Removes one of the least severe entries. The queue must not be empty. */
  shed(which: Shed): Entry {
    const run = this.runs.shed(which) as Run;
    const entry = run.entry(which === 'newest' ? --run.tail : run.head++);
    if (run.tail > run.head) this.runs[which === 'newest' ? 'push' : 'unshift'](run);
    this.removed([entry]);
    return entry;
  }

  holdsLessSevere(severity: number): boolean {
    return this.runs.holdsLessSevere(severity);
  }

  private removed(entries: Entry[]): Entry[] {
    this.count -= entries.length;
    for (const entry of entries) this.entryWeight -= weightOf(entry);
    return entries;
  }
}
