// One pass over a text says which of redaction's detectors could find anything in it; for most text, none.
// It matches all cues at once, one bit for each position of each cue (the shift-and method). The cues share
// 30 bits, so several prefixes are laid over each other: a cue may fire in vain, but never fails to fire.
import type { ByteWriter } from '../../platform/byte-writer.js';
import { encoder } from '../../platform/text-codec.js';

const DIGIT = '0123456789';
const LOWER = 'abcdefghijklmnopqrstuvwxyz';

/** For each position of a cue, the characters that may stand there. */
const SEQUENCES = {
  colon: [':'],
  /** Any of these characters; `needs` then tells the detectors apart. */
  mark: ["=@<%'"],
  /** `--flag`, `--BEGIN`, `https:/`, `params: ` */
  dashesOrLink: ['-s', '-:', `${LOWER}B/ `],
  card: ['23456', DIGIT, DIGIT, DIGIT, `${DIGIT} -`, DIGIT, DIGIT, DIGIT, `${DIGIT} -`],
  /** be`arer`, b`asic`, `gloa`s */
  scheme: ['aAg', 'rsRSl', 'eiEIo', 'rcRCa'],
  /** A`KIA`, A`SIA`, `AIz`a, `eyJ`, y`a29`, G`OCS`PX */
  capitals: ['KSAeaO', 'Iy2C', 'AzJ9S'],
  /** g`hp_`, n`pm_`, xa`pp-` */
  prefixWithP: ['hp', 'pousrm', '_-'],
  /** `sk_`, `rk_`, `sk-`, whs`ec_`, gith`ub_` */
  prefixWithK: ['sreu', 'kcb', '_-'],
  /** `glp`at, `xox`b */
  prefixWithL: ['gx', 'lo', 'pdrcx'],
};

/** From `copyQuoted`: the text has characters that were not escaped as JSON needs, so the copy is no use. */
export const ESCAPE_CUE: number = 1 << 30;
/** The text is not ASCII. */
export const NOT_ASCII_CUE: number = 1 << 31;

const positionsOf = new Int32Array(256);
const cueBits: Record<string, number> = {};
let firstPositions = 0;
let lastPositions = 0;
let bit = 1;
for (const [name, sequence] of Object.entries(SEQUENCES)) {
  firstPositions |= bit;
  for (const characters of sequence) {
    for (const character of characters) (positionsOf[character.charCodeAt(0)] as number) |= bit;
    cueBits[name] = bit;
    bit <<= 1;
  }
  lastPositions |= bit >> 1;
}
for (let code = 0; code < 256; code++) {
  if (code < 0x20 || code === 0x22 || code === 0x5c || code >= 0x7f) (positionsOf[code] as number) |= ESCAPE_CUE;
  if (code > 0x7f) (positionsOf[code] as number) |= NOT_ASCII_CUE;
}
const FIRST = firstPositions | ESCAPE_CUE | NOT_ASCII_CUE;
const LAST = lastPositions | ESCAPE_CUE | NOT_ASCII_CUE;

/** The bit of each cue. */
export const CUE = cueBits as Readonly<Record<keyof typeof SEQUENCES, number>>;

/** From this length on it pays to have the runtime copy the text to bytes, which are quicker to read. */
const LONG = 48;
const scratch = new Uint8Array(16_384);
const scratchWords = new DataView(scratch.buffer);

/** Puts ASCII text that fits into `scratch`. False for other text. */
function isInScratch(text: string): boolean {
  if (text.length > scratch.length - 4) return false;
  const { read, written } = encoder.encodeInto(text, scratch);
  return read === text.length && written === read;
}

// The loops below copy what they use into locals: the bundler turns constants into variables, which cost a load each time.

/** The cues that occur in `text`, as bits. */
export function cuesIn(text: string): number {
  const table = positionsOf;
  const first = FIRST;
  let state = 0;
  let seen = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    state = ((state << 1) | first) & (table[Math.min(code, 0xff)] as number);
    seen |= state;
  }
  return seen & LAST;
}

/** Long text is often a stack trace, so its line breaks and quotes are escaped on the way. It goes four bytes at a time. */
function copyScratch(count: number, out: ByteWriter): number {
  const table = positionsOf;
  const source = scratchWords;
  const first = FIRST;
  const bytes = out.reserve(2 * count + 2);
  const { words } = out;
  let to = out.length;
  let state = 0;
  let seen = 0;
  bytes[to++] = 0x22;
  for (let at = 0; at < count; ) {
    const word = source.getInt32(at, true);
    const a = ((state << 1) | first) & (table[word & 0xff] as number);
    const b = ((a << 1) | first) & (table[(word >> 8) & 0xff] as number);
    const c = ((b << 1) | first) & (table[(word >> 16) & 0xff] as number);
    const d = ((c << 1) | first) & (table[word >>> 24] as number);
    words.setInt32(to, word, true);
    if ((a | b | c | d) < 0x40000000 && at + 4 <= count) {
      seen |= a | b | c | d;
      state = d;
      at += 4;
      to += 4;
      continue;
    }
    const code = word & 0xff;
    const isEscaped = code === 0x0a || code === 0x22 || code === 0x5c;
    if (isEscaped) bytes[to++] = 0x5c;
    bytes[to++] = code === 0x0a ? 0x6e : code;
    state = isEscaped ? 0 : a;
    seen |= state;
    at++;
  }
  bytes[to++] = 0x22;
  out.length = to;
  return seen & LAST;
}

/** Writes `text` between quotes and gives its cues, in one pass. */
export function copyQuoted(text: string, out: ByteWriter): number {
  const count = text.length;
  if (count >= LONG && isInScratch(text)) return copyScratch(count, out);
  const table = positionsOf;
  const first = FIRST;
  const bytes = out.reserve(count + 2);
  const start = out.length + 1;
  let state = 0;
  let seen = 0;
  for (let at = 0; at < count; at++) {
    const code = text.charCodeAt(at);
    state = ((state << 1) | first) & (table[Math.min(code, 0xff)] as number);
    seen |= state;
    bytes[start + at] = code;
  }
  bytes[start - 1] = 0x22;
  bytes[start + count] = 0x22;
  out.length = start + count + 1;
  return seen & LAST;
}
