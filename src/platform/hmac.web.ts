// Web Crypto is asynchronous and a log call is not, so this follows FIPS 180-4 and RFC 2104 itself.
import { utf8 } from './byte-writer.js';
import type * as Node from './hmac.js';

const BLOCK_BYTES = 64;

/** The first 32 fractional bits of a root of each of the first primes. */
function constants(count: number, root: (prime: number) => number): Int32Array {
  const primes: number[] = [];
  for (let number = 2; primes.length < count; number++)
    if (primes.every((prime) => number % prime)) primes.push(number);
  return Int32Array.from(primes, (prime) => (root(prime) % 1) * 2 ** 32);
}

const INITIAL = /* @__PURE__ */ constants(8, Math.sqrt);
const ROUNDS = /* @__PURE__ */ constants(64, Math.cbrt);

function rotate(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}

function sha256(...parts: Uint8Array[]): Uint8Array {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const padded = new Uint8Array(Math.ceil((length + 9) / BLOCK_BYTES) * BLOCK_BYTES);
  let filled = 0;
  for (const part of [...parts, Uint8Array.of(0x80)]) {
    padded.set(part, filled);
    filled += part.length;
  }
  const view = new DataView(padded.buffer);
  view.setUint32(padded.length - 4, length * 8);
  let hash = INITIAL;
  const schedule = new Int32Array(64);
  const word = (index: number): number => schedule[index] as number;
  for (let block = 0; block < padded.length; block += BLOCK_BYTES) {
    let [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0] = hash;
    for (const [round, constant] of ROUNDS.entries()) {
      const [x, y] = [word(round - 15), word(round - 2)];
      const mixed = (rotate(x, 7) ^ rotate(x, 18) ^ (x >>> 3)) + (rotate(y, 17) ^ rotate(y, 19) ^ (y >>> 10));
      schedule[round] = round < 16 ? view.getInt32(block + round * 4) : word(round - 16) + word(round - 7) + mixed;
      const first = h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constant + word(round);
      const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      [h, g, f, e, d, c, b, a] = [g, f, e, (d + first) | 0, c, b, a, (first + second) | 0];
    }
    const before = hash;
    hash = Int32Array.from([a, b, c, d, e, f, g, h], (value, index) => value + (before[index] as number));
  }
  return Uint8Array.from({ length: 32 }, (_, index) => (hash[index >> 2] as number) >>> (24 - 8 * (index & 3)));
}

/** HMAC-SHA-256 of UTF-8 text, in hex. */
export const hmacSha256: typeof Node.hmacSha256 = (key, text) => {
  const keyBytes = utf8(key);
  const block = new Uint8Array(BLOCK_BYTES);
  block.set(keyBytes.length > BLOCK_BYTES ? sha256(keyBytes) : keyBytes);
  const padWith = (pad: number): Uint8Array => block.map((byte) => byte ^ pad);
  const digest = sha256(padWith(0x5c), sha256(padWith(0x36), utf8(text)));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0')).join('');
};
