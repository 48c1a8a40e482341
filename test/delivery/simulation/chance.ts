/** Seeded chance (a linear congruential generator, with its output mixed). */
export function chanceFrom(seed: number) {
  let state = seed;
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), 0x2c1b3c6d);
    return (Math.imul(mixed ^ (mixed >>> 13), 0x297a2d39) >>> 0) / 2 ** 32;
  };
  const below = (limit: number) => Math.floor(next() * limit);
  return {
    next,
    below,
    oneIn: (count: number) => below(count) === 0,
    pick: <T>(...items: T[]) => items[below(items.length)],
  };
}

export type Chance = ReturnType<typeof chanceFrom>;
