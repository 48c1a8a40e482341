import { envList } from '../../options/environment.js';
import { loggerPattern } from '../../options/wildcard.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { Policy, type ResolvedLimits } from '../../record/policy.js';
import { createMasker } from './masker.js';
import type { RedactOptions, RedactRules } from './options.js';

/** Gives the capture policy for a logger's name. Loggers under the same rules share one, and so its caches. */
export function redactionPolicies(options: RedactOptions, limits: ResolvedLimits): (logger: string) => Policy {
  const common = [options, { keys: envList('LOG_REDACT_KEYS') }];
  const extras = Object.entries(options.loggers ?? {}).map(([pattern, rules]) => ({
    matches: loggerPattern(pattern),
    rules,
  }));
  const policies = new BoundedCache((positions) => {
    const chosen = positions.match(/\d+/g)?.map((position) => extras[Number(position)]?.rules as RedactRules) ?? [];
    const censor = chosen.reduce((earlier, rules) => rules.censor ?? earlier, options.censor);
    return new Policy(limits, createMasker([...common, ...chosen], options.defaults ?? true, censor));
  });
  const byLogger = new BoundedCache((logger) =>
    policies.get(extras.flatMap(({ matches }, position) => (matches(logger) ? [position] : [])).join()),
  );
  return (logger) => byLogger.get(logger);
}
