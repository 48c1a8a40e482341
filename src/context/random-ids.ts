import { fromUtf8 } from '../platform/byte-writer.js';

const IDS_IN_POOL = 64;
const HEX = '0123456789abcdef';
/** For the letters of a pattern, the sixteen equally likely digits. */
const DIGITS: Readonly<Record<string, string>> = { x: HEX, y: '89ab89ab89ab89ab' };

/** Ids are made in bulk, since each fetch of random bytes costs about as much as a record. */
function idMaker(pattern: string): () => string {
  const { length } = pattern;
  let choices: Uint8Array | undefined;
  let pool = '';
  let used = 0;
  const refill = (): void => {
    choices ??= Uint8Array.from([...pattern].map((each) => DIGITS[each] ?? each.repeat(16)).join(''), (digit) =>
      digit.charCodeAt(0),
    );
    const table = choices;
    const bytes = crypto.getRandomValues(new Uint8Array(IDS_IN_POOL * length));
    for (let at = 0; at < bytes.length; ) {
      for (let row = 0; row < table.length; row += 16, at++)
        bytes[at] = table[row + ((bytes[at] as number) & 15)] as number;
    }
    pool = fromUtf8(bytes);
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
