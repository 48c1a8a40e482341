// Most messages are constants. Looking one up takes a quarter of the time of reading it.
import { type Fragment, fragmentAt } from '../../platform/byte-writer.js';
import { stack } from './captured-json.js';
import { interned } from './text.js';

const CAPACITY = 1024;
/** A full cache starts afresh after this many misses, since it may have filled with messages that never return. */
const MISSES_BEFORE_CLEARING = 262_144;
/** After this many misses in a row only every sixteenth message is looked up, as hashing a new string takes time. */
const DRY_SPELL = 64;

/** Short messages that hold no secret and need no escape, as JSON. */
export class KnownMessages {
  private readonly known = new Map<string, Fragment>();
  private missesInARow = 0;
  private missesWhileFull = 0;

  find(text: string): Fragment | undefined {
    const misses = this.missesInARow++;
    const known = misses > DRY_SPELL && misses % 16 !== 0 ? undefined : this.known.get(text);
    if (known !== undefined) this.missesInARow = 0;
    return known;
  }

  /** Takes a message that stands as JSON at `start`. */
  offer(text: string, start: number): void {
    if (this.known.size >= CAPACITY) {
      if (++this.missesWhileFull < MISSES_BEFORE_CLEARING) return;
      this.missesWhileFull = 0;
      this.known.clear();
    }
    this.known.set(interned(text), fragmentAt(stack, start, start + text.length + 2));
  }
}
