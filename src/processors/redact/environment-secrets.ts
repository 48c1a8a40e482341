// Which values of the process's variables are secrets that may be masked wherever they occur.
import { percentDecoded } from '../../options/environment.js';
import { MIN_SECRET_LENGTH } from './known-secrets.js';
import type { Rules } from './masker.js';
import { lastTellingWord } from './secret-names.js';
import { isAbsolute, isWordy, masks } from './secret-values.js';

/** One in 64 base64 keys begins with a slash too, but not with a word and another. */
const PATH =
  /^(?:[~.]*\/(?:[a-z._][a-z\d._-]*|[A-Z][a-z]+)(?:\/|$)|[A-Za-z]:[\\/]|\\\\\w)|^[\w./\\-]+\.(?:pem|key|crt|cer|p12|pfx|jks|json|ya?ml|txt|env|sock)$/;
const HOST =
  /^(?:\w+:\/\/)?(?:(?:[a-z\d-]+\.)+(?:[a-z]{2}|com|net|org|gov|edu|dev|app|cloud|internal|local|localhost|svc|test|example)|[\d.]{7,15}|localhost|[a-z-]+(?=:\d))(?::\d{1,5})?(?:\/[a-z/._-]*(?:v?\d[a-z/._-]*)?)?$/;
const FILLER = /^(?:<.*>|\$\{.*\}|\{\{.*\}\}|\[[A-Za-z _-]*\]|[\w-]{0,8}?(.)\1{7,})$/;
const PLACEHOLDER_WORDS =
  /change.?(?:me|this|it)|replace.?(?:me|this|with)|^your|_here$|-here$|placeholder|example|dummy|not.?(?:set|used|needed|required)|redacted|^(?:development|production)$/i;
/** Only such a value is searched for secret parts, since searching takes time at each start. */
const MAY_HAVE_PARTS =
  /:\/\/[^\s/]*(?:@|\/[^\s?]*[\w-]{20})|(?:pass|pwd|key|token|secret|sig|auth)[\w-]*"?[=:]|^(?:Bearer|Basic) /i;
/** What a shell or npm sets, which holds commands and colours. */
const SHELL_VARIABLE = /^(?:LS_COLORS$|BASH_FUNC_|npm_package_|npm_lifecycle_)/;

function isOrdinary(value: string): boolean {
  return (
    PATH.test(value) || HOST.test(value) || FILLER.test(value) || (PLACEHOLDER_WORDS.test(value) && isWordy(value))
  );
}

function isSecret(name: string, value: string, { kindOf }: Rules): boolean {
  const kind = kindOf(name);
  if (!masks(kind, value)) return false;
  // The words in `SECRET_NAMESPACE=payments-service` would be masked in every record.
  return isAbsolute(kind) || !isWordy(value) || kindOf(lastTellingWord(name)) !== 'plain';
}

/** By variable: its value, if `rules` call that secret, and the secret parts of a URL or a list of settings in it. */
export function secretsIn(
  variables: Readonly<Record<string, string | undefined>>,
  rules: Rules,
): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (const name of Object.keys(variables)) {
    // Docker's files of variables keep their quotes.
    const value = String(variables[name])
      .trim()
      .replace(/^(["'])(.*)\1$/s, '$2');
    if (value.length < MIN_SECRET_LENGTH || SHELL_VARIABLE.test(name) || PATH.test(value)) continue;
    const parts = MAY_HAVE_PARTS.test(value) && rules.kindOf(name) !== 'allowed' ? rules.secretsIn(value) : [];
    const secrets = [
      ...(isSecret(name, value, rules) ? [value] : []),
      ...parts.flatMap((part) => [part, percentDecoded(part), part.replaceAll('\\n', '\n')]),
    ].filter((secret) => secret.length >= MIN_SECRET_LENGTH && !isOrdinary(secret));
    if (secrets.length > 0) found.set(name, [...new Set(secrets)]);
  }
  return found;
}
