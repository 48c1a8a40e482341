import { envList } from '../../options/environment.js';
import { loggerPattern } from '../../options/wildcard.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { environment } from '../../platform/runtime.js';
import { filterWarnings } from '../../platform/warn.js';
import { Policy, type ResolvedLimits } from '../../record/policy.js';
import { secretsIn } from './environment-secrets.js';
import { addedSecrets, type KnownSecrets, knownSecrets, MIN_SECRET_LENGTH } from './known-secrets.js';
import { createMasker, type Rules } from './masker.js';
import type { RedactOptions, RedactRules } from './options.js';

function commonRules(options: RedactOptions): RedactRules[] {
  return [options, { keys: envList('LOG_REDACT_KEYS') }];
}

/** The names of the variables whose values the default set-up masks. */
export function secretVariables(): string[] {
  return [...secretsIn(environment(), createMasker(commonRules({}), true, knownSecrets())).keys()];
}

/** Masks known values and nothing else. */
function hiding(known: KnownSecrets): (text: string) => string {
  return (text) =>
    known.find(text) || addedSecrets.find(text)
      ? createMasker([], false, known).maskText(text, text.length, () => [])
      : text;
}

/** A policy's caches hold what was clean when they were filled, so each change of the added secrets gets a new one. */
function renewing(limits: ResolvedLimits, masker: Rules, known: KnownSecrets): () => Policy {
  let policy: Policy | undefined;
  let revision = 0;
  return () => {
    if (policy !== undefined && revision === addedSecrets.revision) return policy;
    revision = addedSecrets.revision;
    if (revision + known.revision > 0) masker.scanner.alwaysSearchedLength = MIN_SECRET_LENGTH;
    policy = new Policy(limits, masker);
    return policy;
  };
}

/** Gives the capture policy for a logger's name. Loggers under the same rules share one, and so its caches. */
export function redactionPolicies(options: RedactOptions, limits: ResolvedLimits): (logger: string) => Policy {
  const { defaults = true } = options;
  const common = commonRules(options);
  const known = knownSecrets();
  const general = createMasker(common, defaults, known, options.censor);
  if (options.environment ?? true) {
    for (const secret of [...secretsIn(environment(), general).values()].flat()) known.add(secret);
    filterWarnings(hiding(known));
  }
  const extras = Object.entries(options.loggers ?? {}).map(([pattern, rules]) => ({
    matches: loggerPattern(pattern),
    rules,
  }));
  if (extras.length === 0) return renewing(limits, general, known);
  const policies = new BoundedCache((positions) => {
    const chosen = positions.match(/\d+/g)?.map((position) => extras[Number(position)]?.rules as RedactRules) ?? [];
    const censor = chosen.reduce((earlier, rules) => rules.censor ?? earlier, options.censor);
    const masker = chosen.length === 0 ? general : createMasker([...common, ...chosen], defaults, known, censor);
    return renewing(limits, masker, known);
  });
  const byLogger = new BoundedCache((logger) =>
    policies.get(extras.flatMap(({ matches }, position) => (matches(logger) ? [position] : [])).join()),
  );
  return (logger) => byLogger.get(logger)();
}
