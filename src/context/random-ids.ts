import { fromUtf8, utf8 } from '../platform/byte-writer.js';
import { chance } from '../platform/real-time.js';

const IDS_IN_POOL = 64;
const HEX = '0123456789abcdef';
/** For the letters of a pattern, the sixteen equally likely digits. */
const DIGITS: Readonly<Record<string, string>> = { x: HEX, y: '89ab89ab89ab89ab' };
const RANDOM_BYTES = 8192;

let random: Uint8Array | undefined;
let randomUsed = RANDOM_BYTES;

/** Next.js puts a method on `crypto` itself that fails a prerender. A polyfill has no other. */
function fillRandomly(bytes: Uint8Array): void {
  const { getRandomValues = crypto.getRandomValues } = Object.getPrototypeOf(crypto) ?? {};
  getRandomValues.call(crypto, bytes);
}

/** Fetched in bulk, since each fetch costs several times as much as a record. */
function randomBytes(count: number): Uint8Array {
  random ??= new Uint8Array(RANDOM_BYTES);
  if (randomUsed + count > RANDOM_BYTES) {
    // React Native has no `crypto`, and Node can be told to leave it out.
    if (typeof crypto === 'object') fillRandomly(random);
    else random = random.map(() => chance() * 256);
    randomUsed = 0;
  }
  randomUsed += count;
  return random.subarray(randomUsed - count, randomUsed);
}

/** Ids are made in bulk too, each digit from half a byte. `pattern` has an even length. */
function idMaker(pattern: string): () => string {
  const { length } = pattern;
  let choices: Uint8Array | undefined;
  let digits: Uint8Array | undefined;
  let pool = '';
  let used = 0;
  const refill = (): void => {
    choices ??= utf8([...pattern].map((each) => DIGITS[each] ?? each.repeat(16)).join(''));
    digits ??= new Uint8Array(IDS_IN_POOL * length);
    const table = choices;
    const text = digits;
    const bytes = randomBytes(text.length / 2);
    for (let at = 0; at < text.length; ) {
      for (let row = 0; row < table.length; row += 32, at += 2) {
        const byte = bytes[at >> 1] as number;
        text[at] = table[row + (byte & 15)] as number;
        text[at + 1] = table[row + 16 + (byte >> 4)] as number;
      }
    }
    pool = fromUtf8(text);
    used = 0;
  };
  return () => {
    if (used === pool.length) refill();
    used += length;
    return pool.slice(used - length, used);
  };
}

export const randomTraceId: () => string = /* @__PURE__ */ idMaker('xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx');
export const randomSpanId: () => string = /* @__PURE__ */ idMaker('xxxxxxxxxxxxxxxx');
/** A version 4 UUID. */
export const randomUuid: () => string = /* @__PURE__ */ idMaker('xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx');
