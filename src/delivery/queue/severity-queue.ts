import { rangeOf } from '../../record/levels.js';

/** What the queue needs to know about an item. */
export interface Ranked {
  /** Rises in the order of logging. */
  readonly sequence: number;
  readonly severity: number;
  /** The memory it takes, in bytes. */
  readonly weight: number;
}

export const QUEUE_FULL = 'the queue is full, so the least severe records are dropped';

const RANGE_COUNT = 6;

class Lane<Item> {
  items: (Item | undefined)[] = [];
  head = 0;

  get first(): Item | undefined {
    return this.head < this.items.length ? this.items[this.head] : undefined;
  }

  shift(): Item | undefined {
    const item = this.first;
    this.items[this.head++] = undefined;
    if (this.head === this.items.length || (this.head >= 1024 && this.head * 2 >= this.items.length)) {
      this.items = this.items.slice(this.head);
      this.head = 0;
    }
    return item;
  }

  unshift(item: Item): void {
    if (this.head > 0) this.items[--this.head] = item;
    else this.items.unshift(item);
  }
}

/** Which of the least severe records a full queue gives up. */
export type Shed = 'newest' | 'oldest';

export type Order = 'oldest-first' | 'severest-first';

/** A queue with a lane for each severity range so that the least severe items can be shed at once. */
export class SeverityQueue<Item extends Ranked> {
  count = 0;
  weight = 0;
  /** The least severe first. */
  private readonly lanes: readonly Lane<Item>[] = Array.from({ length: RANGE_COUNT }, () => new Lane<Item>());

  constructor(private readonly order: Order = 'oldest-first') {}

  get oldest(): Item | undefined {
    return this.oldestLane()?.first;
  }

  push(item: Item): void {
    this.lanes[rangeOf(item.severity)]?.items.push(item);
    this.count++;
    this.weight += item.weight;
  }

  /** Puts an item that was removed from the front back there. */
  unshift(item: Item): void {
    this.lanes[rangeOf(item.severity)]?.unshift(item);
    this.count++;
    this.weight += item.weight;
  }

  /** The next item. */
  peek(): Item | undefined {
    return this.nextLane()?.first;
  }

  /** Removes the next item. */
  shift(): Item | undefined {
    return this.removed(this.nextLane()?.shift());
  }

  /** Removes one of the least severe items. */
  shed(which: Shed = 'newest'): Item | undefined {
    const lane = this.lanes.find(({ first }) => first !== undefined);
    return this.removed(which === 'newest' ? lane?.items.pop() : lane?.shift());
  }

  /** Whether it holds anything less severe than `severity`. */
  holdsLessSevere(severity: number): boolean {
    for (let range = rangeOf(severity) - 1; range >= 0; range--)
      if (this.lanes[range]?.first !== undefined) return true;
    return false;
  }

  private nextLane(): Lane<Item> | undefined {
    return this.order === 'oldest-first' ? this.oldestLane() : this.lanes.findLast(({ first }) => first !== undefined);
  }

  private oldestLane(): Lane<Item> | undefined {
    let oldest: Lane<Item> | undefined;
    let lowest = Infinity;
    for (const lane of this.lanes) {
      const sequence = lane.first?.sequence ?? Infinity;
      if (sequence < lowest) {
        oldest = lane;
        lowest = sequence;
      }
    }
    return oldest;
  }

  private removed(item: Item | undefined): Item | undefined {
    if (item !== undefined) {
      this.count--;
      this.weight -= item.weight;
    }
    return item;
  }
}
