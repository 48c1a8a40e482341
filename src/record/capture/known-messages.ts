// Most messages are constants. One that was found clean before needs neither a search nor encoding.
import { type ByteWriter, type Fragment, fragmentOf } from '../../platform/byte-writer.js';
import { quoteJson, writeJsonString } from './json-text.js';

const CAPACITY = 1024;
const LONGEST = 200;
/** A full cache starts afresh after this many misses, since it may have filled with messages that never return. */
const MISSES_BEFORE_CLEARING = 262_144;
/** After this many misses in a row only every sixteenth message is looked up, as hashing a new string takes time. */
const DRY_SPELL = 64;

interface Known {
  readonly text: string;
  readonly json: Fragment;
}

/** A record is mostly written at once, so its message is the one that was found last. */
const recent: { known: Known | undefined } = { known: undefined };

export class KnownMessages {
  private readonly known = new Map<string, Known>();
  private missesInARow = 0;
  private missesWhileFull = 0;

  /** The cache's own copy of `text`, if it has one. */
  find(text: string): string | undefined {
    const misses = this.missesInARow++;
    if (text.length > LONGEST || (misses > DRY_SPELL && misses % 16 !== 0)) return undefined;
    const known = this.known.get(text);
    if (known === undefined) return undefined;
    this.missesInARow = 0;
    recent.known = known;
    return known.text;
  }

  /** May remember `text`, which holds no secret. */
  offer(text: string): void {
    if (text.length > LONGEST) return;
    if (this.known.size >= CAPACITY) {
      if (++this.missesWhileFull < MISSES_BEFORE_CLEARING) return;
      this.missesWhileFull = 0;
      this.known.clear();
    }
    // A property name is interned: it is no slice of a larger string, and a constant equals it by identity.
    const own = Object.keys({ [text]: 0 })[0] as string;
    this.known.set(own, { text: own, json: fragmentOf(quoteJson(own)) });
  }
}

/** `writeJsonString` for a record's message. */
export function writeJsonMessage(out: ByteWriter, text: string): void {
  const { known } = recent;
  if (known !== undefined && known.text === text) out.fragment(known.json);
  else writeJsonString(out, text);
}
