import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteWriter } from '../../../src/platform/byte-writer.js';
import { copyLongText } from '../../../src/record/capture/long-text.js';
import { Scanner } from '../../../src/record/capture/scanner.js';

const character = fc.constantFrom(...'abcdefghijklmnopqrstuvwxyz0123456789:=_-@"\n');
const textOf = (minLength: number, maxLength: number) => fc.string({ unit: character, minLength, maxLength });

test('with more cues than bits, each cue that occurs is reported', () => {
  const cues = fc.array(fc.array(textOf(1, 2), { minLength: 1, maxLength: 7 }), { minLength: 25, maxLength: 60 });
  fc.assert(
    fc.property(cues, textOf(0, 5), textOf(0, 5), (all, before, after) => {
      const scanner = new Scanner('abc');
      const bits = all.map((cue) => scanner.add(cue));
      const missed = all.filter((cue, index) => {
        const text = before + cue.map((choices) => choices.at(-1)).join('') + after;
        const long = copyLongText(text, new ByteWriter(), scanner) ?? 0;
        return (scanner.cuesIn(text) & long & bits[index]) === 0;
      });
      expect(missed).toEqual([]);
      // The shortcut is still on.
      expect(bits.filter((bit) => scanner.cuesIn('PLAIN TEXT') & bit)).toEqual([]);
    }),
    { seed: 1, numRuns: 200 },
  );
});
