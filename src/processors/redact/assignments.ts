import { CUE } from '../../record/capture/cues.js';
import type { KeyVerdict } from '../../record/policy.js';
import type { Detector, Span } from './detector.js';

/** Read backwards from the separator: a key, perhaps quoted, perhaps in JSON that was escaped again. */
const KEY_BEFORE = /(?<=(.?)([\w.[\]%\u00c0-\u052f-]{1,64})(\\{0,3}["']?)[ \t]{0,8})/y;
const VALUE_OPENING = /(?:>|=(?= ))?[ \t]{0,8}(\\{0,3}["'`])?/y;
/** It ends where the next field of a list, or a tag, begins. */
const BARE_VALUE =
  /.*?(?=[\s"'`]|[&;](?:[\s"'`]|$|\w{2,4};|[\w.[\]% -]{1,64}[=:])|<(?:\/|\w{1,16}[ />])|\\[rnt"']|,[\w.-]{1,64}[=:]|$)/sy;
const COOKIE_LIST = /[^\s;"'`\\]+(?:; ?[^\s;"'`\\]+){0,200}/y;
const SCHEME = /(?:Bearer|Basic|Token|ApiKey|Negotiate|NTLM|Bot|Splunk) +/iy;
const SCHEME_WITH_FIELDS = /(?:Digest|OAuth|AWS4-HMAC-SHA256) /iy;

/** Secret in a URL's query, though harmless as keys elsewhere. */
const QUERY_SECRET = /^(?:sig|signature|x-(?:amz|goog)-signature|awsaccesskeyid|(key|code|session|sid|ticket))$/i;
const NO_VALUE = /^(?:true|false|null|undefined|none|nil|\*+|\$\d+|\?|%s|\W{0,2})$/i;
/** How sentences go on after `password:`. */
const PROSE =
  /^(?:must|should|is|was|has|can|cannot|could|does|not|no|too|the|an?|it|please|required|missing|invalid|incorrect|wrong|expired|expected|empty|failed|unable|error|ok|yes|string|value|field|user|connection|permission|timeout)$/i;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function lengthAt(pattern: RegExp, text: string, at: number): number {
  return matchAt(pattern, text, at)?.[0].length ?? 0;
}

/** Where a quoted value ends. A quote with more backslashes than the opening one belongs to the value. */
function closingQuote(text: string, start: number, quote: string): number {
  const character = quote.slice(-1);
  for (let at = text.indexOf(character, start); at >= 0; at = text.indexOf(character, at + 1)) {
    let backslashes = 0;
    while (at - backslashes > start && text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % (2 * quote.length) === quote.length - 1) return at - quote.length + 1;
  }
  return text.length;
}

function closingBracket(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"') at = closingQuote(text, at + 1, '"');
    else if (character === '{' || character === '[') depth++;
    else if ((character === '}' || character === ']') && --depth === 0) return at + 1;
  }
  return text.length;
}

/** The span of an unquoted value; an empty one where it is no secret. `couldBeProse` is for `key: words`. */
function bareValue(text: string, from: number, key: string, couldBeProse: boolean): Span {
  if (lengthAt(SCHEME_WITH_FIELDS, text, from) > 0)
    return { start: from, end: from + lengthAt(/[^\r\n]+/y, text, from) };
  const start = from + lengthAt(SCHEME, text, from);
  if (text[start] === '[') return { start, end: closingBracket(text, start) };
  let end = start + lengthAt(BARE_VALUE, text, start);
  if (/cookie$/i.test(key) && text.slice(start, end).includes('=')) end = start + lengthAt(COOKIE_LIST, text, start);
  while (end > start && ',.:)}]'.includes(text[end - 1] as string)) end--;
  const value = text.slice(start, end);
  const isWord = couldBeProse && start === from && /^[A-Za-z][a-z]{0,15}$/.test(value);
  const isProse = isWord && (!/pass|pwd/i.test(key) || PROSE.test(value));
  return { start, end: isProse || NO_VALUE.test(value) ? start : end };
}

function valueAfter(text: string, separator: number, key: string, isKeyQuoted: boolean): Span {
  const [opening = '', quote] = matchAt(VALUE_OPENING, text, separator + 1) ?? [];
  const start = separator + 1 + opening.length;
  if (quote) return { start: start + lengthAt(SCHEME, text, start), end: closingQuote(text, start, quote) };
  if (text[start] === '{' || text[start] === '[') return { start, end: closingBracket(text, start) };
  // In `password= user=ann` the password is empty.
  if (text[separator] === '=' && opening === ' ' && text[separator - 1] !== ' ') return { start, end: start };
  if (isKeyQuoted) {
    const value = matchAt(/[^\s,}\]]*/y, text, start)?.[0] ?? '';
    return { start, end: NO_VALUE.test(value) ? start : start + value.length };
  }
  return bareValue(text, start, key, text[separator] === ':');
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** The next colon that could follow a key, or -1. Those of `file://`, `node:fs` and `app.js:12:5` cannot. */
function nextColon(text: string, from: number): number {
  for (let at = text.indexOf(':', from); at >= 0; at = text.indexOf(':', at + 1)) {
    let end = at + 1;
    while (end < text.length && isDigit(text.charCodeAt(end))) end++;
    const next = end < text.length ? text.charCodeAt(end) : 0;
    if (end > at + 1) {
      if (next !== 0x3a) return at;
      at = end;
    } else if (next === 0x2f ? !text.startsWith('//', end) : at < 4 || !text.startsWith('node', at - 4)) {
      return at;
    }
  }
  return -1;
}

/** Whether the colon at `at` belongs to a path, an image's tag or the port of a host called `auth`. */
function isAddress(text: string, at: number, key: string, before: string | undefined): boolean {
  if (before === '/') return key !== 'password' || text[at + 1] !== ' ';
  return key.endsWith('auth') && lengthAt(/:\d{2,5}\b/y, text, at) > 0;
}

/** The key without percent-encoding, and with the word before it in `API key:`. */
function wholeKey(text: string, at: number, key: string): string {
  if (key === 'key' || key === 'Key')
    return `${matchAt(/(?<=(api|secret|access|private) key)/iy, text, at)?.[1] ?? ''} key`;
  return key.includes('%') ? key.replace(/%[\da-f]{2}/gi, '.') : key;
}

/** Finds the values of secret keys inside text: `password=x`, `"token":"x"`, `Cookie: x`, `?sig=x`. */
export function assignmentDetector(verdictOf: (key: string) => KeyVerdict, withQuerySecrets: boolean): Detector {
  /** Gives the place from which to search on. */
  const examine = (text: string, at: number, spans: Span[]): number => {
    const [, before, key, keyQuote] = matchAt(KEY_BEFORE, text, at) ?? [];
    if (key === undefined || (text[at] === ':' && isAddress(text, at, key, before))) return at + 1;
    const inQuery = withQuerySecrets && (before === '?' || before === '&') ? QUERY_SECRET.exec(key) : null;
    if (!inQuery && verdictOf(wholeKey(text, at, key)) !== 'secret') return at + 1;
    const span = valueAfter(text, at, key, keyQuote !== '');
    // `?key=name` and `?code=US` are too short to be credentials.
    if (span.end - span.start >= (inQuery?.[1] ? 12 : 1)) spans.push(span);
    return Math.max(span.end, at + 1);
  };
  return {
    cues: CUE.colon | CUE.mark,
    find(text: string, spans: Span[]): void {
      let colon = nextColon(text, 0);
      let equals = text.indexOf('=');
      while (colon >= 0 || equals >= 0) {
        const from = examine(text, equals < 0 || (colon >= 0 && colon < equals) ? colon : equals, spans);
        if (colon >= 0 && colon < from) colon = nextColon(text, from);
        if (equals >= 0 && equals < from) equals = text.indexOf('=', from);
      }
    },
  };
}
