// Which values of the process's variables are secrets that may be masked wherever they occur.
import { percentDecoded } from '../../options/environment.js';
import { MIN_SECRET_LENGTH } from './known-secrets.js';
import type { Rules } from './masker.js';
import { lastTellingWord, wordsOf } from './secret-names.js';
import { isAbsolute, isWordy, looksLikeCredential, masks } from './secret-values.js';

/** One in 64 base64 keys begins with a slash too, but not with a word and another. */
const PATH =
  /^(?:[~.]*\/(?:[a-z._][a-z\d._-]*|[A-Z][a-z]+)(?:\/|$)|[A-Za-z]:[\\/]|\\\\\w)|^[\w./\\-]+\.(?:pem|key|crt|cer|p12|pfx|jks|json|ya?ml|txt|env|sock)$/;
const HOST =
  /^(?:\w+:\/\/)?(?:(?:[a-z\d-]+\.)+(?:[a-z]{2}|com|net|org|gov|edu|dev|app|cloud|internal|local|localhost|svc|test|example)|\d{1,3}(?:\.\d{1,3}){3}|localhost|[a-z-]+(?=:\d))(?::\d{1,5})?(?:\/[a-z/._-]*(?:v?\d[a-z/._-]*)?)?$/;
const FILLER = /^(?:<.*>|\$\{.*\}|\{\{.*\}\}|\[[A-Za-z _-]*\]|[\w-]{0,8}?(.)\1{7,})$/;
/** Where a vault keeps a secret. */
const REFERENCE = /^(?:arn:aws|projects\/[\w-]+\/secrets\/)/;
const PLACEHOLDER_WORDS =
  /(?<!ex)change.?(?:me|this|it)|replace.?(?:me|this|with)|^your(?:[ _-]|\w{0,16}(?:key|token|secret|password))|[_-]here$|placeholder|example|dummy|not.?(?:set|used|needed|required)|redacted|^(?:development|production)$/i;
/** Only such a value is searched for secret parts, since searching takes time at each start. */
const MAY_HAVE_PARTS =
  /:\/\/[^\s/]*@|@tcp\(|hook|\/bot\d|(?:pass|pwd|key|token|secret|sig|auth)[\w-]{0,32}"? ?[=:]|^(?:Bearer|Basic) /i;

/** What shells, terminals, npm and CI systems set: directories, programs, the ids of windows, and prose. */
const TOOL_VARIABLE =
  /^(?:(?:OLD)?PWD|LS_COLORS|(?:I?TERM|SHELL|WT|XDG|ATUIN|STARSHIP|\w*DESKTOP)_SESSION\w*)$|^(?:BASH_FUNC|npm_package|npm_lifecycle)_|_(?:ASKPASS|MESSAGE|TITLE|DESCRIPTION)$/;
/** A name that ends so says where secrets are kept or used, as `TOKEN_TABLE` does. */
const RESOURCE = /_(?:HOST|ADDR|TABLE|BUCKET|QUEUE|TOPIC|PROJECT|TEMPLATE|LINK|CONTRACT|IMAGE|NAMESPACE)$/i;
/** These may hold what a secret is called: `TOKEN_HEADER=Authorization`, `SESSION_COOKIE=shop_session`. */
const MAY_HOLD_NAME = /(?:HEADER|COOKIE|KEY|AUTH|CREDENTIALS)$/i;
/** A password that is also the value of one of these is in every other record, and no secret. */
const PUBLIC_NAME = /(?:USER|NAME|DB|DATABASE)$/;

function isOrdinary(value: string): boolean {
  return (
    [PATH, HOST, FILLER, REFERENCE].some((pattern) => pattern.test(value)) ||
    (PLACEHOLDER_WORDS.test(value) && isWordy(value))
  );
}

function isSecret(name: string, value: string, { kindOf }: Rules): boolean {
  const kind = kindOf(name);
  if (!masks(kind, value)) return false;
  if (isAbsolute(kind)) return true;
  // The images of Python and others have the fingerprint of their signer.
  if (RESOURCE.test(name) || (name === 'GPG_KEY' && /^[\dA-F]{40}$/.test(value))) return false;
  if (!isWordy(value)) return true;
  const isName = wordsOf(value).length < 4 && kindOf(value) !== 'plain' && !/secret|pass/i.test(value);
  // The words in `SECRET_OWNERS=payments-team` would be masked in every record.
  return !(isName && MAY_HOLD_NAME.test(name)) && kindOf(lastTellingWord(name)) !== 'plain';
}

/** The secret parts of a URL, a list of settings or JSON, in which an object may be one and hold more. */
function partsOf(value: string, rules: Rules, depth = 0): string[] {
  if (depth > 2 || !MAY_HAVE_PARTS.test(value)) return [];
  return rules.secretsIn(value).flatMap((part) => {
    if (/^[{[]/.test(part)) return [part, ...partsOf(part, rules, depth + 1)];
    if (value.includes(`//${part}:${part}@`) && isWordy(part)) return [];
    // The last step of a webhook's path is its token.
    const step = /^https:/.test(value) && !value.includes('?') ? part.slice(part.lastIndexOf('/') + 1) : part;
    return [part, percentDecoded(part), part.replaceAll('\\n', '\n'), step];
  });
}

/** The credentials in `old,new`, `user:password` and `Token x`, which a program sends one at a time. */
function credentialsIn(secret: string): string[] {
  if (secret.length > 1024 || /[\n{]/.test(secret)) return [];
  return secret
    .split(',')
    .map((item) => item.split(/[: ]/).at(-1) as string)
    .filter((item) => item !== secret && /^[\w+/=.~-]+$/.test(item) && looksLikeCredential(item));
}

/** By variable: its value, if `rules` call that secret, and the secret parts of a URL or a list of settings in it. */
export function secretsIn(
  variables: Readonly<Record<string, string | undefined>>,
  rules: Rules,
): Map<string, string[]> {
  const entries = Object.entries(variables);
  const isPublic = (secret: string): boolean =>
    entries.some(
      ([name, value]) =>
        value === secret && PUBLIC_NAME.test(name) && rules.kindOf(name) === 'plain' && isWordy(secret),
    );
  const found = new Map<string, string[]>();
  for (const [name, given] of entries) {
    // Docker's files of variables keep their quotes.
    const value = String(given)
      .trim()
      .replace(/^(["'])(.*)\1$/s, '$2');
    if (value.length < MIN_SECRET_LENGTH || TOOL_VARIABLE.test(name) || PATH.test(value)) continue;
    if (rules.kindOf(name) === 'allowed') continue;
    const whole = isSecret(name, value, rules) && !isOrdinary(value) ? [value] : [];
    const secrets = [...whole, ...partsOf(value, rules)]
      .flatMap((secret) => [secret, ...credentialsIn(secret)])
      .filter((secret) => secret.length >= MIN_SECRET_LENGTH && !isOrdinary(secret) && !isPublic(secret));
    if (secrets.length > 0) found.set(name, [...new Set(secrets)]);
  }
  return found;
}
