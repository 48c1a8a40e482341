import { type Check, mapOf, must, shape } from '../options/check.js';
import { ignoreVariable, splitList, splitPair } from '../options/environment.js';
import { loggerPattern, wildcard } from '../options/wildcard.js';
import { wallTime } from '../platform/real-time.js';
import { readEnv } from '../platform/runtime.js';
import { attributeAt } from './capture/objects.js';
import { aLevel, type Level, requireSeverity, severityOf } from './levels.js';
import { isLogRecord } from './log-record.js';
import type { ReadableLogRecord } from './otel-types.js';

/** Gives the loggers and contexts that fit `match` their own level. */
export interface Rule<Name extends Level = Level> {
  /** `logger` and `event` are name patterns with `*`; every other key is an attribute that must have this value. */
  match: { logger?: string; event?: string | number | boolean } & Record<string, string | number | boolean | undefined>;
  level: Name;
}

/** Finds an attribute's value by key. */
export type AttributeLookup = (key: string) => unknown;

/** A rule ready to be tested. */
export interface CompiledRule {
  readonly source: Rule;
  readonly severity: number;
  readonly matchesLogger: (name: string) => boolean;
  readonly conditions: readonly (readonly [key: string, fits: (text: string) => boolean])[];
  /** Epoch ms. Only rules added at run time have it; Infinity if they stay. */
  readonly expiresAt?: number;
}

/** Checks a rule. An undefined value is refused: `{ userId: undefined }` must not open debug for everyone. */
export function ruleWith(level: Check): Check {
  const scalar = must('a string, number or boolean', (each) => /^(string|number|boolean)$/.test(typeof each));
  return shape<Rule>({ match: mapOf(scalar), level }, ['match', 'level']);
}

export const aRule: Check = (value, name) => ruleWith(aLevel)(value, name);

/** The key under which a rule finds an event's name. For other records it is an attribute's. */
export const EVENT = 'event';

/** What rules find in a record that is made already. */
export function lookupIn(record: ReadableLogRecord): AttributeLookup {
  return (key) =>
    (key === EVENT ? record.eventName : undefined) ??
    (isLogRecord(record) ? record.attributeAt(key) : attributeAt(record.attributes, key));
}

/** Prepares a rule that has passed `aRule`. */
export function compileRule(rule: Rule, expiresAt?: number): CompiledRule {
  const { logger = '*', ...attributes } = rule.match;
  return {
    source: { match: { ...rule.match }, level: rule.level },
    severity: requireSeverity(rule.level, 'rule level'),
    matchesLogger: loggerPattern(String(logger)),
    conditions: Object.entries(attributes).map(([key, value]) => [
      key,
      key === EVENT ? wildcard(String(value)) : (text) => text === String(value),
    ]),
    expiresAt,
  };
}

function conditionsHold(rule: CompiledRule, lookup: AttributeLookup): boolean {
  // Compared as text, since an id is a number in code and a string in a URL.
  return rule.conditions.every(([key, fits]) => {
    const value = lookup(key);
    return value !== undefined && typeof value !== 'object' && fits(String(value));
  });
}

/** The rule that decides: the last one that fits and has not expired. */
export function decidingRule(
  rules: readonly CompiledRule[],
  logger: string,
  lookup: AttributeLookup,
): CompiledRule | undefined {
  for (let index = rules.length - 1; index >= 0; index--) {
    const rule = rules[index] as CompiledRule;
    if (!rule.matchesLogger(logger) || !conditionsHold(rule, lookup)) continue;
    if (rule.expiresAt === undefined || rule.expiresAt > wallTime()) return rule;
  }
  return undefined;
}

/** A level and rules, as text such as `info,db.*=debug` gives them. */
interface Levels {
  severity: number | undefined;
  rules: CompiledRule[];
}

/** `onWrong` hears of each item that has no valid level. */
export function levelsFromText(text: string, onWrong?: (item: string, level: string) => void): Levels {
  const levels: Levels = { severity: undefined, rules: [] };
  for (const item of splitList(text)) {
    const [logger, level] = splitPair(item) ?? [undefined, item];
    if (severityOf(level) === undefined) onWrong?.(item, level);
    else if (logger === undefined) levels.severity = severityOf(level);
    else levels.rules.push(compileRule({ match: { logger }, level }));
  }
  return levels;
}

/** Checks the `level` option, which takes what `LOG_LEVEL` does. */
export const levelsAsText: Check = (value, name) => {
  if (typeof value === 'string') levelsFromText(value, (_, level) => aLevel(level, name));
  else aLevel(value, name);
};

/** Reads `LOG_LEVEL`, else the level that is set for a Lambda function. */
export function levelsFromEnvironment(): Levels {
  const variable = readEnv('LOG_LEVEL') === undefined ? 'AWS_LAMBDA_LOG_LEVEL' : 'LOG_LEVEL';
  return levelsFromText(readEnv(variable) ?? '', (item, level) =>
    ignoreVariable(`"${item}" in ${variable}`, `"${level}" is not a level`),
  );
}
