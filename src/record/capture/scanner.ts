// One pass over a text says which cues occur in it. The cues are whatever the scanner was given.
// All are matched at once, with one bit for each position of each cue (the shift-and method).

/** For each position, the characters that may stand there. U+00FF stands for all above it too. */
export type Cue = readonly string[];

/** The text has sixteen run characters in a row. The bits up to this one count them. */
export const RUN_CUE = 16;
/** Every text has this cue. No character has its bit, which is what ends the count of a run. */
export const ANY_CUE = 32;
/** The text has characters that JSON escapes, or that are not ASCII. */
export const ESCAPE_CUE: number = 1 << 30;
export const NOT_ASCII_CUE: number = 1 << 31;

/** The bits of one cue's positions, which later cues may have to share. */
interface Lane {
  readonly firstBit: number;
  readonly length: number;
  users: number;
}

export class Scanner {
  /** For each character, the positions at which it may stand. */
  readonly table: Int32Array = new Int32Array(256);
  /** The bits of each cue's first position, and of its last. */
  firstBits: number = ESCAPE_CUE | NOT_ASCII_CUE;
  lastBits: number = ESCAPE_CUE | NOT_ASCII_CUE | RUN_CUE | ANY_CUE;
  /** A text with none of these cues holds no secret, and is its own JSON. */
  triggers: number = ESCAPE_CUE;
  /** From this length on a text may hold a secret whatever its cues. */
  alwaysSearchedLength: number = 2 ** 29;
  private readonly bits = new Map<Cue, number>();
  private readonly lanes: Lane[] = [];
  private nextBit = 2 * ANY_CUE;

  constructor(runCharacters = '') {
    this.table.fill(ESCAPE_CUE, 0, 0x20).fill(ESCAPE_CUE | NOT_ASCII_CUE, 0x80);
    this.mark('"\\\x7f', ESCAPE_CUE);
    this.mark(runCharacters, 2 * RUN_CUE - 1);
  }

  /** Looks for `cue` from now on, and gives the bit that reports it. */
  add(cue: Cue): number {
    const known = this.bits.get(cue);
    if (known !== undefined) return known;
    const lane = this.laneFor(cue);
    const length = Math.min(cue.length, lane.length);
    for (let at = 0; at < length; at++) this.mark(cue[at] as string, lane.firstBit << at);
    const bit = lane.firstBit << (length - 1);
    lane.users++;
    this.lastBits |= bit;
    this.bits.set(cue, bit);
    return bit;
  }

  cuesIn(text: string): number {
    const { table, firstBits } = this;
    let state = 0;
    let run = 0;
    let seen = ANY_CUE;
    for (let at = 0; at < text.length; at++) {
      const bits = table[Math.min(text.charCodeAt(at), 0xff)] as number;
      state = ((state << 1) | firstBits) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
    }
    return seen & this.lastBits;
  }

  /**
   * When the bits have run out, a cue shares the lane that keeps most of it. Both are then reported a little more often
   * than they occur, which costs a search and misses nothing.
   */
  private laneFor({ length }: Cue): Lane {
    const { lanes, nextBit } = this;
    const free = Math.clz32(nextBit) - Math.clz32(ESCAPE_CUE);
    const worth = (lane: Lane): number => Math.min(lane.length, length) - lane.users;
    if (free < length && lanes.length > 0)
      return lanes.reduce((best, lane) => (worth(lane) > worth(best) ? lane : best));
    const lane = { firstBit: nextBit, length: Math.min(length, free), users: 0 };
    lanes.push(lane);
    this.firstBits |= nextBit;
    this.nextBit <<= lane.length;
    return lane;
  }

  private mark(characters: string, bits: number): void {
    for (const character of characters) (this.table[character.charCodeAt(0)] as number) |= bits;
  }
}
