import { percentDecoded } from '../../options/environment.js';
import { COMMAND_DETECTORS } from './commands.js';
import { CARD, DASH, MARK, NOT_HEX, SCHEME, SEPARATOR, SIGNING_SECRET } from './cues.js';
import { type Detector, matchAt, matchDetector, patternDetector, type Span } from './detector.js';
import { NAMED_VALUE_DETECTORS } from './named-values.js';
import { isWordy, looksLikePassword } from './secret-values.js';
import { SQL_DETECTORS } from './sql.js';
import { tokenPattern } from './token-shapes.js';

/** The prefixes and lengths of Visa, Mastercard, Amex, Discover, JCB, UnionPay and Diners. */
const CARD_SCHEMES =
  /^(?:4\d{12}(?:\d{3}){0,2}|(?:5[1-5]|2[2-7])\d{14}|3[47]\d{13}|(?:6[0245]|35)\d{14,17}|3[0689]\d{12})$/;

function isCardNumber(text: string): boolean {
  const digits = text.replace(/\D/g, '');
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = Number(digits[digits.length - 1 - place]) * (1 + (place % 2));
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0 && CARD_SCHEMES.test(digits);
}

/** Each layout of a card number has this, and few ids do. */
const CARD_START = /\d{4}[ -]?\d{4}[ -]?\d\d/;
const CARD_LAYOUTS = [/\d{13,19}/, /\d{4}([ -])\d{4}\1\d{4}\1\d{4}/, /\d{4}([ -])\d{6}\1\d{4,5}/].map(
  ({ source }) => new RegExp(`(?<![\\w-]|\\d\\.)${source}(?![\\w-]|\\.\\d)`, 'g'),
);

/** The commonest text with many digits. Wherever a card number stood in it, it would touch one of these dashes. */
function hasDashesOfUuid(text: string): boolean {
  return text.length === 36 && text[8] === '-' && text[13] === '-' && text[18] === '-' && text[23] === '-';
}

function findCards(text: string, spans: Span[]): void {
  if (hasDashesOfUuid(text) || !CARD_START.test(text)) return;
  for (const pattern of CARD_LAYOUTS) {
    for (let match = matchAt(pattern, text, 0); match; match = pattern.exec(text)) {
      if (isCardNumber(match[0])) spans.push({ start: match.index, end: pattern.lastIndex });
      // In a row of digit groups, the card may start at the next one.
      else pattern.lastIndex = match.index + 4;
    }
  }
}

function isUserAndPassword(encoded: string): boolean {
  try {
    return /^[^\p{Cc}:]*:\P{Cc}*$/u.test(atob(encoded.slice(0, 400)).replace(/[\x80-\xff]/g, 'x'));
  } catch {
    return false;
  }
}

/** Whether what looks like `user:password@` is a host, its port, and an at sign further on. */
function isPort(secret: string, { 0: all, input, index }: RegExpExecArray): boolean {
  if (/^\d{1,5}(?:,|[/?#].*=|#\/)/.test(secret)) return true;
  const scheme = input.slice(Math.max(0, index - 6), index);
  return /^\d{1,5}\//.test(secret) && (/http|ws|docker|oci/.test(scheme) || /^:\/\/(?:[^:]*\.|localhost)/.test(all));
}

/** The detectors that are on by default. */
export const SECRET_DETECTORS: readonly Detector[] = [
  ...NAMED_VALUE_DETECTORS,
  ...SQL_DETECTORS,
  ...COMMAND_DETECTORS,
  patternDetector({ cues: ['run', NOT_HEX] }, tokenPattern, (token) => !isWordy(token) || /[a-z]{12}$/.test(token)),
  // Slashes can leave these without a run: the signing secrets of Stripe and Svix, and password hashes.
  patternDetector({ cues: [SIGNING_SECRET] }, /whsec_[A-Za-z\d+/=]{4,}/g),
  // These prefixes say enough even where what follows is short.
  patternDetector(
    { cues: [SIGNING_SECRET] },
    /\b(?:[sr]k_(?:live|test|prod)_(?=\w*[\dA-Z])|ghp_(?=[a-z]*[\dA-Z]))[A-Za-z\d]{4,}/g,
  ),
  patternDetector({ cues: [MARK], needs: '$' }, /\$(?:2[aby]|argon2id?|scrypt)\$[\w$./+=,]{40,}(?<![.,])/g),
  // A JWT, a JWE, or the start of one that a limit cut short.
  patternDetector(
    { cues: ['run', NOT_HEX], needs: 'eyJ' },
    /(?:(?<![\w-])|(?<=%[\dA-F]{2}))eyJ[\w-]{8,}\.(?:[\w-]*(?=\.)(?:\.[\w-]+(?:(?:\.[\w-]+){2})?)?|[\w-]{64,}$)/g,
  ),
  patternDetector(
    { cues: [SCHEME] },
    /\bbearer {1,8}([\w.~+/|:-]*[\w~+/-]=*)/gi,
    // "bearer token", "Bearer authentication" and the like are prose.
    (secret) => secret.length >= 3 && !/^(?:[A-Za-z][a-z]{0,18}|[A-Z]{2,8}|\w+=)$/.test(secret),
  ),
  patternDetector({ cues: [SCHEME] }, /\bbasic {1,8}([A-Za-z0-9+/]{4,}={0,2})/gi, (secret) => {
    return !/^[A-Za-z][a-z]*$/.test(secret) && isUserAndPassword(secret);
  }),
  patternDetector(
    { cues: [DASH], needs: '-----' },
    /-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----.*?(?:-----END [A-Z0-9 ]{0,42}-----|$)/gs,
  ),
  // A password may hold an at sign, and unescaped a slash, so it runs to the last at sign before the host.
  patternDetector(
    { cues: [MARK], needs: '@' },
    /:\/\/(?:[^\s:/?#"[]{0,128}:(?:([^\s/"]{1,2048})|([^\s"@]{1,128}))|([\w-]{20,256}))(?=@[\w[(/%-])/g,
    (secret, match) => !isPort(secret, match),
  ),
  // Without a scheme, and Oracle's `user/password@host`. A package's version or an image's digest is no host.
  patternDetector(
    { cues: [MARK], needs: '@' },
    /(?:(?<![^\s"'=(,])(?!mailto|sips?:)[\w.-]{1,64}:|(?<=:thin:|:oci:|sqlplus )\w{1,64}\/)([^\s:/@"']{6,128})(?=@(?:\/\/)?[\w.-]{1,253}(?::\d{2,5}\b|\/\w))/g,
    looksLikePassword,
  ),
  // The DSN of Go's MySQL driver, and curl's user option.
  patternDetector({ cues: [MARK], needs: '@tcp(' }, /(?<![\w.-])[\w.-]{1,64}:([^\s:]{1,128})(?=@tcp\()/g),
  patternDetector(
    { cues: [SEPARATOR], needs: '-u' },
    / (?:-u ?|--user )['"]?[^\s:]{1,128}:([^\s'"]+)/g,
    (secret, { input, index }) =>
      // The arguments of a failed `spawn` lack the program.
      input.slice(Math.max(0, index - 512), index).includes('curl') || (input[0] === '-' && looksLikePassword(secret)),
  ),
  // A URL inside the query of another.
  patternDetector(
    { cues: [MARK], needs: '%' },
    /(?:password|secret|token|api_?key)(?:%3D|%22%3A%22)((?:(?!%2[26])[\w.%~+-]){1,4096})/gi,
  ),
  // Chat webhooks carry their secret in the path.
  patternDetector(
    { cues: [SEPARATOR], needs: 'https://' },
    /https:\/\/(?:hooks\.slack\.com\/[a-z]{8,9}\/|[\w-]{1,63}\.webhook\.office\.com\/|discord(?:app)?\.com\/api\/webhooks\/|api\.telegram\.org\/bot)([\w/:@-]{20,})/g,
  ),
  patternDetector(
    { cues: [MARK], needs: '</' },
    /<(?:\w{1,16}:)?\w{0,24}(?:password|secret|token|apikey)(?: [^<>]{0,256})?>([^<]+)(?=<\/)/gi,
  ),
  patternDetector({ cues: [MARK], needs: "'" }, /identified (?:with \w{1,32} )?by '([^']+)/gi),
  // Drizzle appends a failed query's values to the message.
  patternDetector({ cues: [SEPARATOR], needs: '\nparams: ' }, /\nparams: (.+)/g),
  { cues: [CARD], find: findCards },
];

/** Finds the parameters of a query whose secret shows only once they are percent-decoded. */
export function encodedParameterDetector(holdsSecret: (text: string) => boolean): Detector {
  return matchDetector(
    { cues: [MARK], needs: '%' },
    /(?<=^|[?&])([\w.[\]%+-]{1,128})=([^\s&#"]{1,8192})/g,
    ([pair, , value = ''], end) => {
      if (!pair.includes('%')) return undefined;
      // With no percent sign left, this detector does not run again.
      const decoded = percentDecoded(pair).replaceAll('%', '_');
      return holdsSecret(`?${decoded}`) ? { start: end - value.length, end } : undefined;
    },
  );
}

/** Finds bytes as Node prints them, if they hold a secret. */
export function printedBytesDetector(holdsSecret: (text: string) => boolean): Detector {
  return patternDetector({ cues: [MARK], needs: '<Buffer ' }, /<Buffer((?: [\da-f]{2}){1,999})/g, (hex) =>
    holdsSecret(unescape(hex.replaceAll(' ', '%'))),
  );
}
