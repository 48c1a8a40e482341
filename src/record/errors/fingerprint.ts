const MAX_MESSAGE_LENGTH = 300;
const MAX_FRAMES_HASHED = 3;
const MAX_FRAMES_READ = 30;
const FRAME_START = '\n    at ';
const OTHER_ENGINES_FRAME = /^[^\s@]{0,200}@\w+:/;
const RUNTIME = /node:/g;
const RUNTIME_OR_DEPENDENCY = /node(?::|_modules)/g;
const BUNDLE_HASH = /^-(?=[a-z]*[A-Z\d])\w{6,20}\./;
/** A name with few digits, such as `s3Client`; not an id. */
const IDENTIFIER = /^['"]?[A-Za-z_$.]+\d{1,2}[A-Za-z_$.]*(?![\w-])/;

/** Two independent 32-bit multiplicative hashes. Not for security. */
class Hash {
  first = 0x811c9dc5 | 0;
  second = 0x2545f491;

  add(text: string, start: number, end: number): void {
    let { first, second } = this;
    for (let at = start; at < end; at++) {
      const code = text.charCodeAt(at);
      first = Math.imul(first ^ code, 0x01000193);
      second = Math.imul(second + code, 0x5bd1e995) ^ (second >>> 15);
    }
    this.first = Math.imul(first, 31);
    this.second = second;
  }
}

/** Made in one piece, since a string joined from parts must be flattened before it can be read. */
function twelveHexDigits(first: number, second: number): string {
  const digit = (hash: number, place: number): number => {
    const value = ((hash ^ (hash << 24)) >>> (28 - 4 * place)) & 15;
    return value + (value < 10 ? 48 : 87);
  };
  // biome-ignore format: two rows of six
  return String.fromCharCode(
    digit(first, 0), digit(first, 1), digit(first, 2), digit(first, 3), digit(first, 4), digit(first, 5),
    digit(second, 0), digit(second, 1), digit(second, 2), digit(second, 3), digit(second, 4), digit(second, 5),
  );
}

/**
 * Hashes the words that belong to the bug, leaving out numbers, ids, paths, addresses and quoted values.
 * The engine's own errors name code, so there quoted words and names with digits stay.
 */
function addMessage(hash: Hash, message: string, namesCode: boolean): void {
  const end = Math.min(message.length, MAX_MESSAGE_LENGTH);
  let wordStart = 0;
  let varies = false;
  for (let at = 0; at <= end; at++) {
    const code = at < end ? message.charCodeAt(at) : 32;
    if (code > 96) continue;
    if (code <= 32) {
      if (!varies && at > wordStart && (at < end || end === message.length)) hash.add(message, wordStart, at);
      wordStart = at + 1;
      varies = false;
    } else if (code >= 48 && code <= 57) {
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

/** Where the part of a path that ends at `end` begins. */
function partStart(stack: string, start: number, end: number): number {
  let at = end;
  for (; at > start; at--) {
    const code = stack.charCodeAt(at - 1);
    if (code === 47 || code === 92 || code === 40) break;
  }
  return at;
}

/** Hashes a frame's function and file name, but neither its directory nor its position. */
function addFrame(hash: Hash, stack: string, start: number, end: number): void {
  const fileStart = partStart(stack, start, end);
  let fileEnd = fileStart;
  // The name ends before its extension, its position, a query, or a bundler's hash such as `-AB12CD`.
  for (; fileEnd < end; fileEnd++) {
    const code = stack.charCodeAt(fileEnd);
    if (code === 46 || code === 58 || code === 63 || (code === 45 && BUNDLE_HASH.test(stack.slice(fileEnd, end))))
      break;
  }
  const nameStart = stack.charCodeAt(start) === 97 && stack.startsWith('async ', start) ? start + 6 : start;
  const nameEnd = stack.charCodeAt(end - 1) === 41 ? stack.indexOf(' (', start) : stack.lastIndexOf('@', end);
  if (nameEnd > nameStart && nameEnd < end) hash.add(stack, nameStart, nameEnd);
  hash.add(stack, fileStart, fileEnd);
}

/** Hashes the top frames outside the runtime and, if asked, outside dependencies. Says how many there were. */
function addFrames(hash: Hash, stack: string, skipDependencies: boolean): number {
  const first = stack.indexOf(FRAME_START);
  // Firefox and Safari have no heading, and write `name@url`.
  const opening = first < 0 ? 0 : FRAME_START.length - 1;
  if (first < 0 && !OTHER_ENGINES_FRAME.test(stack)) return 0;
  let hashed = 0;
  let foreignAt = -1;
  for (
    let at = first + 1, read = 0;
    at < stack.length && hashed < MAX_FRAMES_HASHED && read < MAX_FRAMES_READ;
    read++
  ) {
    if (opening > 0 && stack.charCodeAt(at) !== 32) break;
    const lineEnd = stack.indexOf('\n', at);
    const end = lineEnd < 0 ? stack.length : lineEnd;
    if (foreignAt < at) foreignAt = nextForeign(stack, at, skipDependencies);
    if (foreignAt >= end) {
      addFrame(hash, stack, at + opening, end);
      hashed++;
    }
    at = end + 1;
  }
  return hashed;
}

/** The next mention of `node:` or, if asked, of `node_modules`. */
function nextForeign(stack: string, from: number, withDependencies: boolean): number {
  const pattern = withDependencies ? RUNTIME_OR_DEPENDENCY : RUNTIME;
  pattern.lastIndex = from;
  return pattern.test(stack) ? pattern.lastIndex - 1 : stack.length;
}

/** Twelve hex digits that are the same for one bug across ids, numbers, line shifts and install paths. */
export function fingerprint(type: string, message: string, stack: string): string {
  const hash = new Hash();
  hash.add(type, 0, type.length);
  addMessage(hash, message, type === 'TypeError' || type === 'ReferenceError');
  if (addFrames(hash, stack, true) === 0) addFrames(hash, stack, false);
  return twelveHexDigits(hash.first, hash.second);
}
