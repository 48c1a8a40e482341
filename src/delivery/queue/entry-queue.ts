import type { Entry } from '../destination.js';
import { type Ranked, SeverityQueue } from './severity-queue.js';

/** What an entry and a run take in memory besides the data. */
const ENTRY_OVERHEAD = 64;
const RUN_OVERHEAD = 400;

/** The memory that an entry is charged with. */
export function weightOf(entry: Entry): number {
  return entry.data.length + ENTRY_OVERHEAD;
}

/** Entries of one severity range, packed into one buffer. An object for each would triple a full queue's memory. */
class Run implements Ranked {
  readonly weight = RUN_OVERHEAD;
  private readonly bytes: Uint8Array;
  private readonly offsets: number[] = [0];
  private readonly groups: string[];
  head = 0;
  tail: number;

  constructor(
    readonly severity: number,
    entries: readonly Entry[],
    private readonly sequences: readonly number[],
  ) {
    let length = 0;
    for (const { data } of entries) {
      length += data.length;
      this.offsets.push(length);
    }
    this.bytes = new Uint8Array(length);
    entries.forEach(({ data }, index) => {
      this.bytes.set(data, this.offsets[index]);
    });
    this.groups = entries.map(({ group }) => group);
    this.tail = entries.length;
  }

  get sequence(): number {
    return this.sequences[this.head] as number;
  }

  entry(index: number): Entry {
    return {
      group: this.groups[index] as string,
      data: this.bytes.subarray(this.offsets[index], this.offsets[index + 1]),
    };
  }
}

/** Encoded records, first in, first out, of which the least severe can be shed. */
export class EntryQueue {
  count = 0;
  private entryWeight = 0;
  private readonly runs: SeverityQueue<Run>;

  constructor(isSeverestFirst?: boolean) {
    this.runs = new SeverityQueue(isSeverestFirst);
  }

  /** The memory it takes, in bytes. */
  get weight(): number {
    return this.entryWeight + this.runs.weight;
  }

  /** The sequence number of the oldest entry; Infinity if there is none. */
  get firstSequence(): number {
    return this.runs.firstSequence;
  }

  /** Copies in entries of one severity range, each with its sequence number. */
  push(severity: number, entries: readonly Entry[], sequences: readonly number[]): void {
    if (entries.length === 0) return;
    this.runs.push(new Run(severity, entries, sequences));
    this.count += entries.length;
    for (const entry of entries) this.entryWeight += weightOf(entry);
  }

  /** Removes the next entries for as long as `wanted` agrees. */
  takeWhile(wanted: (entry: Entry, taken: number) => boolean): Entry[] {
    const taken: Entry[] = [];
    for (let run = this.runs.peek(); run !== undefined; run = this.runs.peek()) {
      const entry = run.entry(run.head);
      if (!wanted(entry, taken.length)) break;
      taken.push(this.removed(entry));
      if (run.head + 1 === run.tail) this.runs.shift();
      run.head++;
    }
    return taken;
  }

  /** Removes the newest of the least severe entries. The queue must not be empty. */
  shed(): Entry {
    const run = this.runs.shed() as Run;
    const entry = run.entry(--run.tail);
    if (run.tail > run.head) this.runs.push(run);
    return this.removed(entry);
  }

  holdsLessSevere(severity: number): boolean {
    return this.runs.holdsLessSevere(severity);
  }

  private removed(entry: Entry): Entry {
    this.count--;
    this.entryWeight -= weightOf(entry);
    return entry;
  }
}
