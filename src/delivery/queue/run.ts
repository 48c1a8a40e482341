import { ByteWriter } from '../../platform/byte-writer.js';
import type { Entry } from '../destination.js';
import type { Ranked } from './severity-queue.js';

/** What a run takes in memory besides its entries. */
const RUN_OVERHEAD = 400;
const KEPT_BYTES = 256 * 1024;

/** A record's place in the order of logging, and the time since which it has waited, or a little earlier. */
export interface Arrival {
  readonly sequence: number;
  readonly since: number;
}

/** Entries of one severity range, packed into one buffer. An object for each would triple a full queue's memory. */
export class Run implements Ranked, Arrival {
  readonly weight: number = RUN_OVERHEAD;
  head = 0;
  tail: number;

  constructor(
    readonly severity: number,
    private readonly start: Arrival,
    readonly bytes: Uint8Array,
    /** For each entry, its sequence number less that of `start`, and where it ends in `bytes`. */
    private readonly index: Uint32Array,
    /** One for each entry, or a single one for all. */
    private readonly groups: readonly string[],
  ) {
    this.tail = index.length / 2;
  }

  get sequence(): number {
    return this.start.sequence + (this.index[this.head * 2] as number);
  }

  get since(): number {
    return this.start.since;
  }

  entry(at: number): Entry {
    const { groups, index } = this;
    return {
      group: groups[groups.length > 1 ? at : 0] as string,
      data: this.bytes.subarray(at === 0 ? 0 : index[at * 2 - 1], index[at * 2 + 1]),
    };
  }
}

/** Gathers the entries of one run after another. */
export class RunBuilder {
  /** The next entry is written here, and is then added or taken back. */
  readonly out: ByteWriter = new ByteWriter();
  private end = 0;
  private index: number[] = [];
  private groups: string[] = [];

  constructor(private readonly severity: number) {}

  /** The size of the entry that has been written. */
  get written(): number {
    return this.out.length - this.end;
  }

  /** The entry is the record at `position` after the run's start. */
  add(group: string, position: number): void {
    this.end = this.out.length;
    this.index.push(position, this.end);
    this.groups.push(group);
  }

  takeBack(): Uint8Array {
    const data = this.out.bytes.slice(this.end, this.out.length);
    this.out.length = this.end;
    return data;
  }

  /** Undefined if nothing was added. */
  finish(start: Arrival): Run | undefined {
    const { out, index, groups } = this;
    if (groups.length === 0) return undefined;
    const distinct = groups.every((group) => group === groups[0]) ? groups.slice(0, 1) : groups;
    const run = new Run(this.severity, start, out.bytes.slice(0, out.length), new Uint32Array(index), distinct);
    out.length = 0;
    if (out.bytes.length > KEPT_BYTES) out.clear();
    this.end = 0;
    this.index = [];
    this.groups = [];
    return run;
  }
}
