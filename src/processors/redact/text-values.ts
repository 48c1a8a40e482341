// Reads the value that follows a name in text, and judges it.
import { matchAt, type Span } from './detector.js';
import { kindWithin, type NameKind } from './secret-names.js';
import { isAbsolute, isStatusText, isStrong, isWordy, masks, PLACEHOLDER } from './secret-values.js';

/** Perhaps in JSON that was escaped again, or with SQL's prefix. */
const QUOTE = /[NE]?(\\{0,3}["'`])/y;
/** It ends where the next field of a list, or a tag, begins. */
const BARE_VALUE =
  /.*?(?=[\s"'`]|[&;](?:[\s"'`]|$|\w{2,4};|[\w.[\]% -]{1,64}[=:])|<(?:\/|\w{1,16}[ />])|\\[rnt"']|,[\w.-]{1,64}[=:]|$)/sy;
/** Enough to judge a value under a weak name by. It stops at the next name, so no text is read twice. */
const VALUE_START = /[^\s"'`&;,=:<>()[\]{}\\\uff1a]*:?/y;
const COOKIE_LIST = /[^\s;"'`\\]+(?:; ?[^\s;"'`\\]+){0,200}/y;
const SCHEME = /(?:Bearer|Basic|Token|ApiKey|Negotiate|NTLM|Bot|Splunk) +(?!is |has |was |not |expired)/iy;
const SCHEME_WITH_FIELDS = /(?:Digest|OAuth|AWS4-HMAC-SHA256) [^\r\n]+/iy;
/** How sentences go on after `password:`. */
const PROSE =
  /^(?:must|should|is|was|has|can|cannot|could|does|not|too|the|an?|it|please|missing|invalid|incorrect|wrong|expired|expected|failed|unable|error|value|field|user|email|HTTP|connection|permission|timeout|path|cast|validator)$/i;
/** Read backwards from a colon: a failure, whose cause comes next. */
const FAILED_TO =
  /(?<=(?:(?:(?:failed|unable) to|not|n't|error|while|failed(?= \w+ing)) \w{1,20}|missing)(?: (?!with|using)\w{1,20}){1,3}: )/iy;
const FIELD = /["']?(\w+)["']?: ?["']?([^"',}]*)/g;
/** A longer value is masked unread. One that is kept is searched again, so this keeps the search linear. */
const LONGEST_KEPT = 256;

/** `'prose'` is for `name: words`, and `'field'` for a quoted name, as in JSON. */
export type Setting = 'assignment' | 'prose' | 'field';

export function lengthAt(pattern: RegExp, text: string, at: number): number {
  return matchAt(pattern, text, at)?.[0].length ?? 0;
}

/** Where a quoted value ends. A quote that is doubled, or has more backslashes than the opening one, is part of it. */
export function closingQuote(text: string, start: number, quote: string): number {
  const character = quote.slice(-1);
  for (let at = text.indexOf(character, start); at >= 0; at = text.indexOf(character, at + 1)) {
    let backslashes = 0;
    while (at - backslashes > start && text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % (2 * quote.length) !== quote.length - 1) continue;
    if (quote !== "'" || text[at + 1] !== quote) return at - quote.length + 1;
    at++;
  }
  return text.length;
}

function closingBracket(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"' || (character === "'" && text[at - 1] === ' ')) at = closingQuote(text, at + 1, character);
    else if (character === '{' || character === '[') depth++;
    else if ((character === '}' || character === ']') && --depth === 0) return at + 1;
  }
  return text.length;
}

/** For an object in text, such as `{ userId: 7 }`. */
function holdsOnlyFacts(text: string, kind: NameKind): boolean {
  if (text.length > LONGEST_KEPT || isAbsolute(kind) || kind === 'store') return false;
  return !/\w/.test(
    text.replace(FIELD, (all, name, value) => (masks(kindWithin(name, kind), value.trim()) ? all : '')),
  );
}

function isProse(text: string, { start, end }: Span, kind: NameKind, name: string): boolean {
  const value = text.slice(start, end);
  if (value.length > LONGEST_KEPT) return false;
  if (PROSE.test(value) || (kind !== 'code' && isStatusText(value))) return true;
  const isCause = matchAt(FAILED_TO, text, start) !== null;
  if (isAbsolute(kind) || /pass|pwd/i.test(name)) return isCause && isWordy(value) && lengthAt(/:? \w/y, text, end) > 0;
  // A word, a key with a namespace, or an address, which has detectors of its own.
  if (/^[A-Za-z][a-z]{0,15}$|^https?:\/\//.test(value) || (/^[a-z]+:/.test(value) && isWordy(value))) return true;
  // An error code such as `CERT_HAS_EXPIRED`.
  if (/^(?!.*SECRET|.*TOKEN)[A-Z]+(?:_[A-Z]+){2,}$/.test(value)) return true;
  return isCause && (isWordy(value) || /^(?:[A-Z]{1,8}[-_]?\d{3,7}$|error:)/.test(value));
}

function bareEnd(text: string, start: number, name: string, setting: Setting): number {
  let end = start + lengthAt(setting === 'field' ? /[^\s,}\]]*/y : BARE_VALUE, text, start);
  if (/cookie$/i.test(name) && text.slice(start, end).includes('=')) end = start + lengthAt(COOKIE_LIST, text, start);
  while (end > start && ',.:)}]'.includes(text[end - 1] as string)) end--;
  return end;
}

/** The span of the value at `from`, if it is a secret under a name of this kind. */
export function secretAt(
  text: string,
  from: number,
  given: NameKind,
  setting: Setting = 'assignment',
  name = '',
): Span | undefined {
  const [opening = '', quote] = matchAt(QUOTE, text, from) ?? [];
  const inside = from + opening.length;
  const start = inside + lengthAt(SCHEME, text, inside);
  const isObject = !quote && (text[start] === '{' || text[start] === '[');
  const kind = isObject && given === 'related' ? 'secret' : given;
  const isWeak = !isStrong(kind);
  if (isWeak && !masks(kind, text.slice(start, start + lengthAt(VALUE_START, text, start)).replace(/\.$/, '')))
    return undefined;
  const end = quote
    ? closingQuote(text, start, quote)
    : isObject
      ? closingBracket(text, start)
      : start + lengthAt(SCHEME_WITH_FIELDS, text, start);
  const span = { start, end: quote || end > start ? end : bareEnd(text, start, name, setting) };
  const value = text.slice(start, span.end);
  if (isWeak) return span;
  if (quote ? value === '' : PLACEHOLDER.test(value)) return undefined;
  if (!masks(kind, value) || (isObject && holdsOnlyFacts(value, kind))) return undefined;
  return setting === 'prose' && start === from && isProse(text, span, kind, name) ? undefined : span;
}
