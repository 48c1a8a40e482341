import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { testLogger } from '../../support/logger.js';
import { HELD_OUT_HARMLESS, HELD_OUT_SECRETS } from './corpus/held-out.js';
import { MUST_KEEP } from './corpus/must-keep.js';
import { MUST_MASK } from './corpus/must-mask.js';

function judge() {
  const { log, rawLines } = testLogger();
  const lineFor = (value: unknown) => {
    log.info(typeof value === 'string' ? value : 'm', { value });
    return (rawLines.pop() as string).replace(/"time":"[^"]*",/, '');
  };
  return {
    leaks: ([value, secret]: [unknown, string]) => lineFor(value).includes(secret),
    changes: (value: unknown) => !isDeepStrictEqual(JSON.parse(lineFor(value)).value, value),
  };
}

test('every must-mask case is masked', () => {
  expect(MUST_MASK.filter(judge().leaks).map(([value]) => value)).toEqual([]);
});

test('every must-keep case is kept', () => {
  expect(MUST_KEEP.filter(judge().changes)).toEqual([]);
});

test('the published rates are the measured ones', () => {
  const { leaks, changes } = judge();
  const [secrets, harmless] = [HELD_OUT_SECRETS, HELD_OUT_HARMLESS];
  const page = readFileSync('docs/redaction.md', 'utf8');
  expect(page).toContain(`${secrets.filter((each) => !leaks(each)).length} of ${secrets.length}`);
  expect(page).toContain(`${harmless.filter((each) => !changes(each)).length} of ${harmless.length}`);
  expect(Math.min(secrets.length, harmless.length)).toBeGreaterThanOrEqual(100);
});
