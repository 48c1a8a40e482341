import {
  aBoolean,
  aCount,
  aString,
  type Check,
  type Checks,
  listOf,
  mapOf,
  must,
  objectOr,
  oneOf,
  refuse,
  shape,
} from '../../options/check.js';
import { unicodePattern } from '../../options/wildcard.js';
import type { Censor } from './censor.js';
import { type PatternName, PERSONAL_DETECTORS, PRESETS, type PresetName } from './personal-data.js';

/** What to mask, and with what. */
export interface RedactRules {
  /** Matched by whole words at any depth, in any spelling. With `*`, matched against the whole key. */
  keys?: readonly string[];
  /** Exact places, such as `user.email` and `items.*.card`. */
  paths?: readonly string[];
  /** Searched for in all text. A replacement may use `$1` to `$9`. */
  patterns?: readonly (PatternName | RegExp | { pattern: RegExp; replacement?: string })[];
  presets?: readonly PresetName[];
  /** Whole keys that key rules leave alone. Their values are still searched for secrets. */
  allow?: readonly string[];
  /** What replaces a secret. Default `[REDACTED]`. */
  censor?: Censor;
}

/** Options for redaction. */
export interface RedactOptions extends RedactRules {
  /** `false` switches off the built-in keys and text patterns. */
  defaults?: boolean;
  /** `false` stops the values of the process's secret variables from being masked wherever they occur. */
  environment?: boolean;
  /** Further rules by logger name pattern, such as `{ 'billing.*': { presets: ['pci'] } }`. The last censor that applies wins. */
  loggers?: Readonly<Record<string, RedactRules>>;
}

const aRegExp: Check = must('a RegExp', (value) => value instanceof RegExp);
const anyText: Check = must('a string', (value) => typeof value === 'string');
const letterOrDigit = /* @__PURE__ */ unicodePattern('[\\p{L}\\d]', 'u');
const aKey: Check = must(
  'a key with a letter or digit in it',
  (key) => typeof key === 'string' && letterOrDigit().test(key),
);
const aPattern: Check = objectOr(
  shape({ pattern: aRegExp, replacement: anyText }, ['pattern']),
  oneOf(Object.keys(PERSONAL_DETECTORS)),
);

const aCensorObject: Check = (value, name) => {
  shape({ keepLast: aCount, pseudonym: aString })(value, name);
  // An unset environment variable as the key must not pass for another censor.
  const settings = Object.values(value as object);
  if (settings.length !== 1 || settings[0] === undefined) refuse(name, 'must have either keepLast or a pseudonym key');
};

const RULE_CHECKS: Checks<RedactRules> = {
  keys: listOf(aKey),
  paths: listOf(
    must(
      'a path without `**`; `keys` match at any depth',
      (path) => typeof path === 'string' && /^(?!.*\*\*)./.test(path),
    ),
  ),
  patterns: listOf((value, name) => value instanceof RegExp || aPattern(value, name)),
  presets: listOf(oneOf(Object.keys(PRESETS))),
  allow: listOf(aKey),
  censor: objectOr(
    aCensorObject,
    must('a string, a function, { keepLast } or { pseudonym }', (value) => /^(string|function)$/.test(typeof value)),
  ),
};

/** Checks `RedactOptions`. */
export const redactOptions: Check = shape<RedactOptions>({
  ...RULE_CHECKS,
  defaults: aBoolean,
  environment: aBoolean,
  loggers: mapOf(shape(RULE_CHECKS)),
});
