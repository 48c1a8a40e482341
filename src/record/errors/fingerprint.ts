const MAX_MESSAGE_LENGTH = 300;
const MAX_FRAMES_HASHED = 3;
const MAX_FRAMES_READ = 30;
export const FRAME_START = '\n    at ';
const OTHER_ENGINES_FRAME = /^[^\s@]{0,200}@\w+:/;
/** A file's name ends before its extension, its position, a query, or a bundler's hash such as `-AB12CD`. */
const FILE_END = /[.:?]|-(?=[a-z]{0,19}[A-Z\d])\w{6,20}\.|$/;
/** A name with few digits, such as `s3Client`; not an id. */
const IDENTIFIER = /^['"]?[A-Za-z_$.]+\d{1,2}[A-Za-z_$.]*(?![\w-])/;

/** Ends a word in `Frame.codes`, where no text has it. */
const WORD_END = -1;

/** Two independent 32-bit multiplicative hashes. Not for security. */
class Hash {
  first = 0x811c9dc5 | 0;
  second = 0x2545f491;

  add(codes: readonly number[]): void {
    let { first, second } = this;
    for (let at = 0; at < codes.length; at++) {
      const code = codes[at] as number;
      first = code === WORD_END ? Math.imul(first, 31) : Math.imul(first ^ code, 0x01000193);
      if (code !== WORD_END) second = Math.imul(second + code, 0x5bd1e995) ^ (second >>> 15);
    }
    this.first = first;
    this.second = second;
  }

  /**
   * Adds the words that belong to the bug, leaving out numbers, ids, paths, addresses and quoted values.
   * The engine's own errors name code, so there quoted words and names with digits stay.
   */
  addMessage(message: string, namesCode: boolean): void {
    const end = Math.min(message.length, MAX_MESSAGE_LENGTH);
    // These run ahead through each word, and go back if it turns out to vary.
    let { first, second } = this;
    let wordStart = 0;
    let varies = false;
    for (let at = 0; at <= end; at++) {
      const code = at < end ? message.charCodeAt(at) : 32;
      if (code <= 32) {
        if (!varies && at > wordStart && (at < end || end === message.length)) {
          this.first = Math.imul(first, 31);
          this.second = second;
        }
        ({ first, second } = this);
        wordStart = at + 1;
        varies = false;
        continue;
      }
      first = Math.imul(first ^ code, 0x01000193);
      second = Math.imul(second + code, 0x5bd1e995) ^ (second >>> 15);
      if (code > 96) continue;
      if (code >= 48 && code <= 57) {
        varies ||= !namesCode || !IDENTIFIER.test(message.slice(wordStart, at + 24));
      } else if (code === 47 || code === 61 || code === 64 || code === 92) {
        varies = true;
      } else if ((code === 34 || code === 39 || code === 96) && (at === wordStart || varies) && !namesCode) {
        const close = message.indexOf(message[at] as string, at + 1);
        varies ||= close > 0;
        if (close > 0) at = Math.min(close, end - 1);
      }
    }
  }
}

function hexDigit(hash: number, place: number): number {
  const value = (hash >>> (28 - 4 * place)) & 15;
  // A branch on a hash would be mispredicted.
  return 48 + value + (((9 - value) >> 31) & 39);
}

/** Made in one piece, since a string joined from parts must be flattened before it can be read. */
function twelveHexDigits({ first, second }: Hash): string {
  const a = first ^ (first << 24);
  const b = second ^ (second << 24);
  // biome-ignore format: two rows of six
  return String.fromCharCode(
    hexDigit(a, 0), hexDigit(a, 1), hexDigit(a, 2), hexDigit(a, 3), hexDigit(a, 4), hexDigit(a, 5),
    hexDigit(b, 0), hexDigit(b, 1), hexDigit(b, 2), hexDigit(b, 3), hexDigit(b, 4), hexDigit(b, 5),
  );
}

function codesOf(word: string, codes: number[] = []): number[] {
  for (let at = 0; at < word.length; at++) codes.push(word.charCodeAt(at));
  codes.push(WORD_END);
  return codes;
}

const ERROR_CODES: readonly number[] = /* @__PURE__ */ codesOf('Error');

/** What a fingerprint takes from a frame: its function and file name, but neither its directory nor its position. */
export interface Frame {
  /** The characters of the two names. */
  readonly codes: readonly number[];
  readonly origin: 'application' | 'dependency' | 'runtime';
}

/** Reads a line of a stack, without its `at`. */
export function frameOf(line: string): Frame {
  const fileStart = Math.max(line.lastIndexOf('/'), line.lastIndexOf('\\'), line.lastIndexOf('(')) + 1;
  const place = line.slice(fileStart);
  const nameEnd = line.endsWith(')') ? line.indexOf(' (') : line.lastIndexOf('@');
  const name = line.slice(line.startsWith('async ') ? 6 : 0, Math.max(nameEnd, 0));
  return {
    codes: codesOf(place.slice(0, place.search(FILE_END)), name === '' ? [] : codesOf(name)),
    origin: line.includes('node:') ? 'runtime' : line.includes('node_modules') ? 'dependency' : 'application',
  };
}

/** The first frames of a stack, as far as a fingerprint needs them. */
function framesOf(stack: string): Frame[] {
  const first = stack.indexOf(FRAME_START);
  // Firefox and Safari have no heading, and write `name@url`.
  const opening = first < 0 ? 0 : FRAME_START.length - 1;
  if (first < 0 && !OTHER_ENGINES_FRAME.test(stack)) return [];
  const frames: Frame[] = [];
  for (let at = first + 1, own = 0; at < stack.length && own < MAX_FRAMES_HASHED && frames.length < MAX_FRAMES_READ; ) {
    if (opening > 0 && stack[at] !== ' ') break;
    const lineEnd = stack.indexOf('\n', at);
    const end = lineEnd < 0 ? stack.length : lineEnd;
    const frame = frameOf(stack.slice(at + opening, end));
    frames.push(frame);
    if (frame.origin === 'application') own++;
    at = end + 1;
  }
  return frames;
}

/** Hashes the top frames of one origin, and says how many there were. */
function addFrames(hash: Hash, frames: readonly Frame[], origin: Frame['origin']): number {
  let hashed = 0;
  for (let index = 0; index < frames.length && index < MAX_FRAMES_READ && hashed < MAX_FRAMES_HASHED; index++) {
    const { codes, origin: own } = frames[index] as Frame;
    if (own !== origin) continue;
    hash.add(codes);
    hashed++;
  }
  return hashed;
}

/** Twelve hex digits that are the same for one bug across ids, numbers, line shifts and install paths. */
export function fingerprint(type: string, message: string, stack: string | readonly Frame[]): string {
  const hash = new Hash();
  const frames = typeof stack === 'string' ? framesOf(stack) : stack;
  hash.add(type === 'Error' ? ERROR_CODES : codesOf(type));
  hash.addMessage(message, type === 'TypeError' || type === 'ReferenceError');
  if (addFrames(hash, frames, 'application') === 0) addFrames(hash, frames, 'dependency');
  return twelveHexDigits(hash);
}
