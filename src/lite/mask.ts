// Masking by name. The table of names is the full logger's, but it is read by simpler rules than there.
import { CARRIERS, NAMES, OTHER_SCRIPTS, patternFor } from '../processors/redact/secret-names.js';

export const CENSOR = '[REDACTED]';

/** Whether `value` is to be masked under `name`. */
export type Judge = (name: string, value: unknown) => boolean;

/** A URL's password or lone token, bearer credentials, what signs a URL or redeems a login, and JWTs. */
const BY_PLACE =
  /(:\/\/[^\s/:?#[]*:(?!\d+\/)|:\/\/(?=[\w-]{16}[^\s/]*@))(?:[^\s/]+|[^\s@"]{1,128})(?=@)|(\bbearer (?![a-z]{1,18}(?![\w.-]))|[?&#](?:code=|sig=|[\w-]*signature=|key=(?=[\w-]{20}))|\b(?=eyJ[\w-]{8,512}\.))[^\s&"']+/gi;
/** A name and what opens its value. A host before its port is none, nor is a stack's `auth:12:3`. */
const NAME = /(?<![\w.-]|\/\/)([\w.-]+)\]?\\?["']?(?:=| = | ?:(?!\d+:\d) ?)(\\?["']|(?:bearer|basic) |)/gi;

/** The lower-case words of a name in any spelling, with spaces between them. */
function wordsOf(name: string): string {
  return name
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .replace(/[a-z\d](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2})/g, '$& ')
    .toLowerCase()
    .replace(/[^a-z\d*\x80-\uffff]+/g, ' ')
    .trim();
}

/** Judges by the built-in names and by `keys`, whose words may stand anywhere in a name. */
export function createJudge(keys: readonly string[] = []): Judge {
  const spelled = (key: string): string => [...wordsOf(key).replaceAll(' ', '')].join(' ?').replaceAll('*', '.*');
  const anywhere = wordsOf(OTHER_SCRIPTS).replaceAll(' ', '|');
  const listed = new RegExp([anywhere, ...keys.map((key) => `(^| )${spelled(key)}\\d*( |$)`)].join('|'));
  return (name, value) => {
    // That a secret is absent, or a flag about it, gives nothing away. `session.id` is OpenTelemetry's own.
    if (value === null || value === undefined || typeof value === 'boolean' || name === 'session.id') return false;
    const words = wordsOf(name.slice(-128));
    if (listed.test(words)) return true;
    const text = typeof value === 'object' ? '' : String(value);
    let isSuspect = false;
    for (const [kind, names] of NAMES) {
      const rest = patternFor(names).exec(words)?.[1];
      if (rest === undefined) continue;
      if (/plain|parameters|key/.test(kind)) break;
      if (CARRIERS.test(rest) && /password|code|store|secret|pin/.test(kind))
        return kind !== 'secret' || !/^\d{1,3}$/.test(text);
      isSuspect = !/ ids?$/.test(rest);
    }
    // Under a name such as `session` or `tokenBucket`, the value must look generated.
    return isSuspect && /^(?=.{6})[^\s:]*[a-z]\d(?!\d:)/i.test(text);
  };
}

/** Masks credentials in URLs and headers, and the value in `name=value`, `Name: value` and `"name":"value"`. */
export function maskText(given: string, isSecret: Judge): string {
  const text = given.replace(BY_PLACE, `$1$2${CENSOR}`);
  let masked = '';
  let end = 0;
  for (const { 0: all, 1: name = '', 2: opening = '', index } of text.matchAll(NAME)) {
    const start = index + all.length;
    // No value is masked under a name that leaves this one.
    if (index < end || !isSecret(name, 'a1a1a1')) continue;
    const isWholeLine = /(?:cookie|authorization): $/i.test(all);
    const ending = /["']/.test(opening) ? `(?<!\\\\)${opening.replace('\\', '\\\\')}` : isWholeLine ? '\n' : '[\\s&"]';
    const [value = ''] = text.slice(start).split(new RegExp(ending), 1);
    // As in `cannot refresh token: network error`.
    const isProse = all.endsWith(': ') && !/pass|pw/i.test(name) && /^[A-Za-z][a-z]{1,14}$/.test(value);
    if (!value || isProse || !isSecret(name, value)) continue;
    masked += text.slice(end, start) + CENSOR;
    end = start + value.length;
  }
  return masked + text.slice(end);
}
