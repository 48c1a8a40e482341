import type { Entry } from '../destination.js';
import { type Ranked, SeverityQueue, type Shed } from './severity-queue.js';

/** What an entry and a run take in memory besides the data. */
export const ENTRY_OVERHEAD = 64;
const RUN_OVERHEAD = 400;

/** The memory that an entry is charged with. */
export function weightOf(entry: Entry): number {
  return entry.data.length + ENTRY_OVERHEAD;
}

/** A record's place in the order of logging, and the time since which it has waited, or a little earlier. */
export interface Arrival {
  readonly sequence: number;
  readonly since: number;
}

/** Entries of one severity range, packed into one buffer. An object for each would triple a full queue's memory. */
export class Run implements Ranked, Arrival {
  readonly weight: number = RUN_OVERHEAD;
  private readonly bytes: Uint8Array;
  private readonly offsets: number[];
  /** One for each entry, or a single one for all. */
  private readonly groups: string[];
  head = 0;
  tail: number;

  constructor(
    readonly severity: number,
    readonly since: number,
    entries: readonly Entry[],
    private readonly sequences: readonly number[],
  ) {
    const { group } = entries[0] as Entry;
    let length = 0;
    this.offsets = entries.map(({ data }) => {
      length += data.length;
      return length - data.length;
    });
    this.bytes = new Uint8Array(length);
    for (let index = 0; index < entries.length; index++) {
      this.bytes.set((entries[index] as Entry).data, this.offsets[index]);
    }
    this.groups = entries.every((each) => each.group === group) ? [group] : entries.map((each) => each.group);
    this.tail = entries.length;
  }

  get sequence(): number {
    return this.sequences[this.head] as number;
  }

  entry(index: number): Entry {
    const { groups, offsets } = this;
    return {
      group: groups[groups.length > 1 ? index : 0] as string,
      data: this.bytes.subarray(offsets[index], offsets[index + 1]),
    };
  }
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

  /** Copies in entries of one severity range, each with its sequence number. */
  push(severity: number, since: number, entries: readonly Entry[], sequences: readonly number[]): void {
    if (entries.length === 0) return;
    this.runs.push(new Run(severity, since, entries, sequences));
    this.counted(entries, 1);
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
    if (agrees?.(taken) ?? true) return this.counted(taken, -1);
    for (const run of sources.reverse()) if (run.head-- === run.tail) runs.unshift(run);
    return [];
  }

  /** Removes one of the least severe entries. The queue must not be empty. */
  shed(which: Shed): Entry {
    const run = this.runs.shed(which) as Run;
    const entry = run.entry(which === 'newest' ? --run.tail : run.head++);
    if (run.tail > run.head) this.runs[which === 'newest' ? 'push' : 'unshift'](run);
    this.counted([entry], -1);
    return entry;
  }

  holdsLessSevere(severity: number): boolean {
    return this.runs.holdsLessSevere(severity);
  }

  private counted<Entries extends readonly Entry[]>(entries: Entries, sign: 1 | -1): Entries {
    this.count += sign * entries.length;
    for (const entry of entries) this.entryWeight += sign * weightOf(entry);
    return entries;
  }
}
