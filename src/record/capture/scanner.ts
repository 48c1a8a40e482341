// One pass over a text copies it and says which cues occur in it. The cues are whatever the scanner was given.
// All are matched at once, with one bit for each position of each cue (the shift-and method).
import type { ByteWriter } from '../../platform/byte-writer.js';
import { copyLongText } from './long-text.js';

/** For each position, the characters that may stand there. U+00FF stands for all above it too. */
export type Cue = readonly string[];

/** The text has sixteen run characters in a row. The bits up to this one count them, and the next stays clear. */
export const RUN_CUE = 16;
/** From `copyQuoted`: the text has characters that were not escaped as JSON needs, so the copy is no use. */
export const ESCAPE_CUE: number = 1 << 30;
export const NOT_ASCII_CUE: number = 1 << 31;

/** From this length on it pays to have the runtime copy the text to bytes, which are quicker to read. */
const LONG = 48;

export class Scanner {
  private readonly table = new Int32Array(256);
  /** The bits of each cue's first position, and of its last. They are in an array since they exceed a small integer. */
  private readonly ends = Int32Array.of(ESCAPE_CUE | NOT_ASCII_CUE, ESCAPE_CUE | NOT_ASCII_CUE | RUN_CUE);
  private readonly bits = new Map<Cue, number>();
  private nextBit = 4 * RUN_CUE;

  constructor(runCharacters = '') {
    this.table.fill(ESCAPE_CUE, 0, 0x20).fill(ESCAPE_CUE | NOT_ASCII_CUE, 0x80);
    this.mark('"\\\x7f', ESCAPE_CUE);
    this.mark(runCharacters, 2 * RUN_CUE - 1);
  }

  /** Looks for `cue` from now on, and gives the bit that reports it. With no room left it is 0. */
  add(cue: Cue): number {
    if (!this.bits.has(cue) && this.nextBit * 2 ** cue.length <= ESCAPE_CUE) {
      (this.ends[0] as number) |= this.nextBit;
      for (const characters of cue) {
        this.mark(characters, this.nextBit);
        this.bits.set(cue, this.nextBit);
        this.nextBit *= 2;
      }
      (this.ends[1] as number) |= this.nextBit / 2;
    }
    return this.bits.get(cue) ?? 0;
  }

  cuesIn(text: string): number {
    const { table } = this;
    const first = this.ends[0] as number;
    let state = 0;
    let run = 0;
    let seen = 0;
    for (let at = 0; at < text.length; at++) {
      const bits = table[Math.min(text.charCodeAt(at), 0xff)] as number;
      state = ((state << 1) | first) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
    }
    return seen & (this.ends[1] as number);
  }

  /** Writes `text` between quotes and gives its cues. */
  copyQuoted(text: string, out: ByteWriter): number {
    const count = text.length;
    const { table } = this;
    const first = this.ends[0] as number;
    const cues = count < LONG ? undefined : copyLongText(text, out, table, first);
    if (cues !== undefined) return cues & (this.ends[1] as number);
    const bytes = out.reserve(count + 2);
    const start = out.length + 1;
    let state = 0;
    let run = 0;
    let seen = 0;
    for (let at = 0; at < count; at++) {
      const code = text.charCodeAt(at);
      const bits = table[Math.min(code, 0xff)] as number;
      state = ((state << 1) | first) & bits;
      run = (run + 1) & bits;
      seen |= state | run;
      bytes[start + at] = code;
    }
    bytes[start - 1] = 0x22;
    bytes[start + count] = 0x22;
    out.length = start + count + 1;
    return seen & (this.ends[1] as number);
  }

  private mark(characters: string, bits: number): void {
    for (const character of characters) (this.table[character.charCodeAt(0)] as number) |= bits;
  }
}
