import { SEPARATOR } from './cues.js';
import { type Detector, matchAt, type Span } from './detector.js';
import { kindBeside } from './named-values.js';
import type { KindOf, NameKind } from './secret-names.js';
import { isStrong } from './secret-values.js';
import { lengthAt, secretAt } from './text-values.js';

/** Read backwards from the separator: a name, perhaps quoted, perhaps in JSON that was escaped again. */
const NAME_BEFORE = /(?<=(.?)([\w.[\]%\u00c0-\u1fff\u3040-\ud7ff-]{1,64})(\\{0,3}["'`]?)[ \t]{0,8})/y;
const WORDS_BEFORE = /(?<=((?:[^\s:=,.]{1,16} ){1,2}[^\s:=]{1,16}) ?)/y;
/** The last words of labels such as `API key`, `Verification code` and `mot de passe`. */
const LAST_WORD = /^(?:keys?|codes?|number|phrase|id|name|provided|passe|sandi)$|[^ -~]/i;
/** The parent of a `key` that comes first in its object, in JSON, YAML or what `console.log` prints. */
const PARENT_BEFORE = /(?<=(\w{1,32})\\{0,3}["']?: ?[{\n]\s{0,32}\\{0,3}["']?key\\{0,3}["']?)/y;
const GAP = /(?:>|=(?= ))?[ \t]{0,8}/y;
const FULL_WIDTH_COLON = '\uff1a';

/** Secret in a URL's query, though harmless as names elsewhere. */
const QUERY_SECRET = /^(?:sig|signature|x-(?:amz|goog)-signature|awsaccesskeyid|(key|code|session|sid|ticket))$/i;

/** Whether the first parameter of a bare query is one whose name is secret only after a `?`. */
export function beginsWithQuerySecret(query: string): boolean {
  return QUERY_SECRET.exec(query.slice(0, query.indexOf('=')))?.[1] !== undefined;
}

function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** The next colon that could follow a name, or -1. Those of `file://`, `node:fs` and `app.js:12:5` cannot. */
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

/** Whether the colon at `at` belongs to a path, an image's tag, an ARN or the port of a host called `auth`. */
function isAddress(text: string, at: number, name: string, before: string | undefined): boolean {
  if (before === '/') return name !== 'password' || text[at + 1] !== ' ';
  return lengthAt(/(?<=\barn:\S{1,99}):|(?<=auth):\d{2,5}\b/y, text, at) > 0;
}

function kindBefore(text: string, at: number, name: string, before: string | undefined, kindOf: KindOf): NameKind {
  const kind = kindOf(name.includes('%') ? name.replace(/%[\da-f]{2}/gi, '.') : name);
  const parent = kind === 'key' ? matchAt(PARENT_BEFORE, text, at)?.[1] : undefined;
  if (parent !== undefined && isStrong(kindOf(`${parent} key`))) return 'doubtful';
  if (before !== ' ' || kind === 'listed' || kind === 'allowed' || !LAST_WORD.test(name)) return kind;
  const words = matchAt(WORDS_BEFORE, text, at)?.[1];
  const whole = words === undefined ? kind : kindOf(words);
  // In `password reset code:` the first word says nothing of the value.
  return whole === 'related' || (whole === 'secret' && /(?<!session) id$|name$/i.test(words as string)) ? kind : whole;
}

/** Finds the values of secret names inside text: `password=x`, `"token":"x"`, `API key: x`, `?sig=x`. */
export function assignmentDetector(defaults: boolean): Detector {
  return {
    cues: [SEPARATOR],
    find(text: string, spans: Span[], kindOf: KindOf): void {
      const examine = (at: number): Span | undefined => {
        const [, before, name, quote] = matchAt(NAME_BEFORE, text, at) ?? [];
        if (name === undefined) return undefined;
        const isEquals = text[at] === '=';
        // A query may stand alone, as in `url.query`.
        const isInQuery = isEquals && defaults && (before === '?' || before === '&' || at === name.length);
        const query = isInQuery ? QUERY_SECRET.exec(name) : null;
        let kind = kindBefore(text, at, name, before, kindOf);
        if (kind === 'paired' && /value$|input/i.test(name)) kind = kindBeside(text, at, kindOf);
        if (query && kind !== 'listed') kind = query[1] && !before ? 'doubtful' : 'secret';
        if (kind === 'plain' || (!isEquals && isAddress(text, at, name, before))) return undefined;
        const start = at + 1 + lengthAt(GAP, text, at + 1);
        // In `password= user=ann` the password is empty.
        if (isEquals && start === at + 2 && lengthAt(/(?<! )= [^"'`[{]/y, text, at) > 0) return undefined;
        const span = secretAt(text, start, kind, quote ? 'field' : isEquals ? 'assignment' : 'prose', name);
        // A model's token, as in `"token":"Good","logprob":-0.2`.
        if (span && name === 'token' && lengthAt(/\\*["'],\s{0,32}\\*"?logprob/y, text, span.end) > 0) return undefined;
        // `?key=name` and `?code=US` are too short to be credentials.
        return span && query?.[1] && kind === 'secret' && span.end - span.start < 12 ? undefined : span;
      };
      const search = (next: (from: number) => number): void => {
        for (let at = next(0); at >= 0; ) {
          const span = examine(at);
          if (span) spans.push(span);
          at = next(Math.max(span?.end ?? 0, at + 1));
        }
      };
      search((from) => nextColon(text, from));
      search((from) => text.indexOf('=', from));
      search((from) => text.indexOf(FULL_WIDTH_COLON, from));
    },
  };
}
