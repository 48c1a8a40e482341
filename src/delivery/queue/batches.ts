import type { Entry } from '../destination.js';
import type { Hold } from '../spool/spool.js';
import { weightOf } from './entry-queue.js';
import type { Arrival } from './run.js';

/** A batch that keeps failing is set `aside`, where it has a pace of its own and holds up no other. */
export type Track = 'main' | 'aside';

/** What has gone wrong with a batch, and with the one that it was split from. */
export interface History {
  readonly attempts: number;
  /** The failures that may be the batch's own fault. */
  readonly strikes: number;
  /** The strikes before which the receiver had taken something else. */
  readonly proofs: number;
  /** How many batches the receiver had taken at the latest strike. */
  readonly deliveries: number;
}

/** Entries that are sent together. Only `Batches` changes where one is. */
export interface Batch {
  readonly entries: readonly Entry[];
  readonly weight: number;
  /** In memory alone, since its oldest record arrived; or safe on disk as well. */
  readonly home: Arrival | Hold;
  readonly track: Track;
  readonly state: 'ready' | 'sending';
  history: History;
}

type Mutable = { -readonly [Key in keyof Batch]: Batch[Key] };

const SPOTLESS: History = { attempts: 0, strikes: 0, proofs: 0, deliveries: 0 };

export function holdOf({ home }: Batch): Hold | undefined {
  return 'files' in home ? home : undefined;
}

export function arrivalOf({ home }: Batch): Arrival | undefined {
  return 'files' in home ? undefined : home;
}

function weightOfAll(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + weightOf(entry), 0);
}

/** The batches that were cut and have not ended, in the order in which they are to be sent. */
export class Batches {
  /** Of those that are in memory alone. */
  count = 0;
  weight = 0;
  private readonly list: Mutable[] = [];

  get all(): readonly Batch[] {
    return this.list;
  }

  next(track: Track): Batch | undefined {
    return this.list.find((each) => each.track === track && each.state === 'ready');
  }

  add(entries: readonly Entry[], home: Batch['home']): Batch {
    const batch: Batch = {
      entries,
      home,
      weight: weightOfAll(entries),
      track: 'main',
      state: 'ready',
      history: SPOTLESS,
    };
    this.list.push(batch);
    this.counted(batch, 1);
    return batch;
  }

  delete(batch: Batch): void {
    this.list.splice(this.list.indexOf(batch), 1);
    this.counted(batch, -1);
  }

  /** Puts two halves in the batch's place, and gives them. */
  split(batch: Batch): [Batch, Batch] {
    const middle = Math.ceil(batch.entries.length / 2);
    const halves = [batch.entries.slice(0, middle), batch.entries.slice(middle)].map(
      (entries): Batch => ({ ...batch, entries, weight: weightOfAll(entries) }),
    );
    this.list.splice(this.list.indexOf(batch), 1, ...halves);
    return halves as [Batch, Batch];
  }

  setState(batch: Mutable, state: Batch['state']): void {
    batch.state = state;
  }

  setAside(batch: Mutable, place: 'first' | 'last'): void {
    batch.track = 'aside';
    this.list.splice(this.list.indexOf(batch), 1);
    this.list[place === 'first' ? 'unshift' : 'push'](batch);
  }

  /** Notes that a batch is on disk now. */
  saved(batch: Mutable, hold: Hold): void {
    this.counted(batch, -1);
    batch.home = hold;
  }

  private counted(batch: Batch, sign: 1 | -1): void {
    if (holdOf(batch)) return;
    this.count += sign * batch.entries.length;
    this.weight += sign * batch.weight;
  }
}
