// Secrets in text whose name stands near them, but not before a colon or an equals sign.
import { MARK, NOT_HEX, NUMBER, SENTENCE } from './cues.js';
import { type Detector, type Hint, matchAt, matchDetector, patternDetector } from './detector.js';
import { kindOfLabel, LABELS } from './fields.js';
import type { KindOf, NameKind } from './secret-names.js';
import { isSuspect, looksLikeCredential, looksLikePassword, masks } from './secret-values.js';
import { secretAt } from './text-values.js';

const WORD = /(\\?["'`]?)([^\s"'`]*)/y;
const WORDS_BEFORE = /(?<=((?:\w{1,16} )?\w{1,32}))/y;
/** After this, even a short value is the credential itself. */
const VERDICT =
  /\\?["'`]? (?:is|was|has) (?:been )?(?:invalid|incorrect|not valid|not found|expired|revoked|rejected|unknown)/y;
/** How far from a `value` its label may stand. */
const LABEL_REACH = 200;
let labelPattern: RegExp | undefined;

/** `the password is x`, `using token x`, `your code is 123456`, `setApiKey('x')` */
function inSentence(hint: Hint): Detector {
  return matchDetector(
    hint,
    /(passw(?:or)?d|token|secret|key|auth|code|otp|pin)(?: (?:is|was|like|(?:set|changed) to|for \S{1,64}(?::| =)|\(\w{1,16}\):|->)|\*\*:|\]|:(?=\n))?(?:\s|\((?=["']))/gi,
    ({ 1: last = '', index, input }, end, kindOf) => {
      const [, quote, word = ''] = matchAt(WORD, input, end) ?? [];
      const value = word.replace(/[,.;:)]{1,3}$/, '');
      const isLikely = /^pas/i.test(last)
        ? quote || looksLikePassword(value)
        : /^(?:code|otp|pin)/i.test(last)
          ? /^\d{4,8}$/.test(value)
          : (value.length >= 16 || matchAt(VERDICT, input, end + (quote?.length ?? 0) + word.length)) &&
            looksLikeCredential(value);
      if (!isLikely || /^\w{1,32}=\w/.test(value)) return undefined;
      const kind = kindOf(matchAt(WORDS_BEFORE, input, index + last.length)?.[1] ?? last);
      return secretAt(input, end, kind === 'doubtful' ? 'key' : kind);
    },
  );
}

/** The kind that a label in the same object, list item or tag gives to the `value` at `at`, as in `{"name":"TOKEN","value":"x"}`. */
export function kindBeside(text: string, at: number, kindOf: KindOf): NameKind {
  const boundary = /[{}]|<\w|[\r\n] *- /;
  const before = text.slice(Math.max(0, at - LABEL_REACH), at).split(boundary);
  const around =
    before.pop() +
    text
      .slice(at, at + LABEL_REACH)
      .split(boundary, 1)
      .join();
  labelPattern ??= new RegExp(`\\b(?:${LABELS.replaceAll(' ', '|')})[\\\\"']*[:=][\\s[\\\\"']*([\\w./-]+)`, 'g');
  for (let label = matchAt(labelPattern, around, 0); label; label = labelPattern.exec(around)) {
    const kind = kindOfLabel(label[1], kindOf);
    if (kind !== 'plain') return kind;
  }
  return 'plain';
}

export const NAMED_VALUE_DETECTORS: readonly Detector[] = [
  inSentence({ cues: [SENTENCE] }),
  inSentence({ cues: [NUMBER] }),
  inSentence({ cues: ['run', NOT_HEX] }),
  // Lists of names and values, forms, and validators that quote what they reject.
  matchDetector(
    { cues: [MARK] },
    /["'`]([a-z][a-z_.-]{1,63})\\{0,3}["'`](?:(?<=[[,]\s{0,32}\\{0,3}.\1\\{0,3}.)(,)\s{0,32}| with value | \(| \[\d\]: | i?like |\r\n\r\n)(?=\\{0,3}["'`]|(?<=\n))/gi,
    ({ 1: name = '', 2: comma, input }, end, kindOf) => {
      const kind = kindOf(name);
      if (!isSuspect(kind)) return undefined;
      // After a name in a list there may just be another name.
      const isLikely = !comma || looksLikePassword(matchAt(/\\*.(?:\w+ )?([^\s"'`\\]*)/y, input, end)?.[1] ?? '');
      return isLikely ? secretAt(input, end, kind) : undefined;
    },
  ),
  // Yup
  matchDetector(
    { cues: [MARK], needs: 'final value' },
    /(?<!\w)(\w{1,64}) must be a .{1,64}?final value was: /g,
    ({ 1: name = '', input }, end, kindOf) => secretAt(input, end, kindOf(name)),
  ),
  // Mongoose and MySQL put the value first.
  patternDetector(
    { cues: [MARK], needs: ' for ' },
    /(?:value|entry) \\?["'`](.{1,200}?)(?=\\?["'`] (?:\(type \w+\) )?(?:at path|for (?:key|field|path)) \\?["'`]([\w.]+))/g,
    (secret, match, kindOf) => masks(kindOf(match[2] as string), secret),
  ),
];
