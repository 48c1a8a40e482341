// What a value says about itself: whether it is a secret, given the kind of name beside it.
import type { NameKind } from './secret-names.js';

/** Stands where a value would. */
export const PLACEHOLDER: RegExp =
  /^(?:true|false|null|undefined|none|nil|\*+|\$\d+|\$\{\w+\}?|%s|\W{0,2}|[[<(](?:redacted|filtered|hidden|withheld|masked|empty|object)[\]>)]?)$/i;
const STATE =
  /^(?:not[ _-]?)?(?:yes|no|ok|n\/a|(?:un)?set|(?:dis|en)abled|on|off|present|absent|empty|found|provided|configured|required|optional|valid|active|pending|sent|done|success|pass(?:ed)?|fail|healthy|up|down|unknown|anonymous|basic|bearer|jwt|oauth2?|oidc|saml|include|omit|same-origin|string|number|read|write)$/i;
const FAILURE =
  /error|exception|invalid|expired|denied|missing|failed|timed? ?out|unauth|forbidden|unexpected|unavailable|revoked|refused|malformed|mismatch|not.?found/i;
/** An error code, a status, a small count, a duration, a time, a file, a route or an ARN. */
const FACT =
  /^(?:E(?:CONN|TIME|NO[ET]|ACCES|PERM|PIPE|HOST|NET|AI_|ADDR|PROTO|EXIST|INVAL|SOCKET|AUTH|RR?_)[A-Z_]*$|[A-Za-z]+(?:Error|Exception)$|(?:\d\d?|[2-5][0-2]\d)(?:$| [A-Z][a-z])|[\d.]{1,8} ?(?:ms|[smhdwy]|(?:sec|second|min|minute|hr|hour|day|week|month|year)s?)$|(?:\d{1,3}[dhms]){2,4}$|P(?:T?\d{1,5}[DHMS]){1,4}$|(?:\/(?:[:{]?[a-z][a-z._-]{0,23}\d?\}?|\*)){1,8}\/?$|\d{4}-\d\d-\d\d(?:T|$)|[~.]*\/(?:[a-z]{3,}|Users)(?:\/[\w./-]*)?$|arn:)/;
const LONGEST_FACT = 200;

/** Made of words and small numbers, as names and sentences are. */
export function isWordy(text: string): boolean {
  return !/[A-Za-z]\d|\d[A-Za-z]|\d{5}|[a-z]{20}|[A-Z]{16}|[!#$%^*+=]|(?:[a-z][A-Z]{1,9}[a-z]?){2}[A-Z]|(?:[A-Z]{1,4}[a-z]{1,4}){6}/.test(
    text,
  );
}

/** Says how something went, in a way that no password does. */
export function isStatusText(text: string): boolean {
  return text.length <= LONGEST_FACT && (PLACEHOLDER.test(text) || STATE.test(text) || FACT.test(text));
}

function isHarmless(text: string): boolean {
  return isStatusText(text) || (text.length <= LONGEST_FACT && FAILURE.test(text) && isWordy(text));
}

/** Letters with digits or signs among them, and not an address or a column's name. */
export function looksLikePassword(text: string): boolean {
  return (
    text.length > 5 &&
    /[A-Za-z]/.test(text) &&
    !isWordy(text) &&
    !/\s|:\/\/|@\w+\.|^[a-z_]+_[a-z]+\d$/.test(text) &&
    !isStatusText(text)
  );
}

/** Generated, and not a path or a key with a namespace. */
export function looksLikeCredential(text: string): boolean {
  if (isStatusText(text)) return false;
  if (/^(?:[a-z]{3,}[:/#](?!.*=$)|pk_|\$[a-z]+$)|\.[a-z]{2,4}$/.test(text.slice(0, LONGEST_FACT))) return false;
  // A number or a version among words, as in `user-12345`, `v2` and `sha256`, makes no credential.
  return (
    looksLikePassword(text.replace(/(?<![a-z\d])(?:(?:sha|utf|base|[a-z]?)\d{1,3}[a-z]{0,3}|\d+)(?![a-z\d])/g, '0')) &&
    text.length > 6
  );
}

/** Stricter: ids and hashes, which keep to one case, do not pass. */
function looksRandom(text: string): boolean {
  return (
    text.length >= 20 &&
    /[A-Z]/.test(text) &&
    /[a-z]/.test(text) &&
    /[A-Za-z\d]{12}/.test(text) &&
    looksLikeCredential(text)
  );
}

const always = (): boolean => true;
const unlessHarmless = (value: string | number): boolean =>
  typeof value === 'number' ? value >= 1000 : !isHarmless(value);
const ifText =
  (test: (text: string) => boolean) =>
  (value: string | number): boolean =>
    typeof value === 'string' && test(value);

const MASKS: Partial<Record<NameKind, (value: string | number) => boolean>> = {
  listed: always,
  personal: always,
  password: always,
  code: (value) => /^\d+$/.test(`${value}`) || unlessHarmless(value),
  store: unlessHarmless,
  secret: unlessHarmless,
  // A limit or a lifetime is a round number, and a code is not.
  related: (value) =>
    /^\d+$/.test(`${value}`) ? +value > 99_999 && +value % 100 > 0 : !isWordy(`${value}`) && unlessHarmless(value),
  counts: ifText((text) => !/^\d+$/.test(text) && !isHarmless(text)),
  doubtful: ifText(looksLikeCredential),
  phrase: ifText(
    (text) => looksLikeCredential(text) || /^(?=.{20})[A-Za-z]{2,12}(?:[- ][A-Za-z]{2,12}){3,}$/.test(text),
  ),
  key: ifText(looksRandom),
  pin: (value) => /^\d{4,8}$/.test(`${value}`) || looksRandom(`${value}`),
};

export function masks(kind: NameKind, value: string | number): boolean {
  return MASKS[kind]?.(value) === true;
}

/** Whether values under this kind are secret unless shown to be harmless. */
export function isStrong(kind: NameKind): boolean {
  return masks(kind, 'a');
}

/** Whether every value is. */
export function isAbsolute(kind: NameKind): boolean {
  return MASKS[kind] === always;
}

/** Whether a value that looks like a credential is. */
export function isSuspect(kind: NameKind): boolean {
  return isStrong(kind) || kind === 'doubtful' || kind === 'phrase' || kind === 'related';
}
