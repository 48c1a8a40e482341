import { CUE } from '../../record/capture/cues.js';
import { type Detector, patternDetector } from './detector.js';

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

function isUserAndPassword(encoded: string): boolean {
  try {
    return /^[^\p{Cc}:]*:\P{Cc}*$/u.test(atob(encoded.slice(0, 400)).replace(/[\x80-\xff]/g, 'x'));
  } catch {
    return false;
  }
}

const VENDOR_TOKENS = [
  '(?:AKIA|ASIA)[A-Z0-9]{16}\\b', // AWS
  'gh[pousr]_[A-Za-z0-9]{30,}|github_pat_\\w{22,}', // GitHub
  'gl(?:pat|dt|rt|ptt|cbt|oas)-[\\w-]{20,}(?:\\.\\w+){0,2}', // GitLab
  'xox[abeprs]-[A-Za-z0-9-]{10,}|xapp-\\d-[A-Za-z0-9-]{10,}', // Slack
  '[sr]k_(?:live|test)_[A-Za-z0-9]{10,}|whsec_[A-Za-z0-9+/=]{20,}', // Stripe
  'sk-(?:(?:proj|ant|svcacct|admin)-[\\w-]{20,}|[A-Za-z0-9]{20,})', // OpenAI, Anthropic
  'AIza[\\w-]{35}|ya29\\.[\\w-]{20,}(?:\\.[\\w-]+)?|GOCSPX-[\\w-]{20,}', // Google
  'npm_[A-Za-z0-9]{36}', // npm
];

/** Secrets that are recognised by their shape. On by default. */
export const SECRET_DETECTORS: readonly Detector[] = [
  patternDetector(
    { cues: CUE.capitals | CUE.prefixWithP | CUE.prefixWithK | CUE.prefixWithL | CUE.scheme },
    new RegExp(`(?:(?<![A-Za-z0-9])|(?<=\\\\n|%[\\dA-F]{2}))(?:${VENDOR_TOKENS.join('|')})`, 'g'),
  ),
  // A JWT, a JWE, or the start of one that a limit cut short.
  patternDetector(
    { cues: CUE.capitals },
    /(?:(?<![\w-])|(?<=%[\dA-F]{2}))eyJ[\w-]{8,}(?:(?:\.[\w-]*){2}(?:(?:\.[\w-]+){2})?|\.[\w-]{64,}$)/g,
  ),
  patternDetector(
    { cues: CUE.scheme },
    /\bbearer {1,8}([\w.~+/|:-]*[\w~+/-]=*)/gi,
    // "bearer token", "Bearer authentication" and the like are prose.
    (secret) => secret.length >= 3 && !/^(?:[A-Za-z][a-z]{0,18}|[A-Z]{2,8}|\w+=)$/.test(secret),
  ),
  patternDetector({ cues: CUE.scheme }, /\bbasic {1,8}([A-Za-z0-9+/]{4,}={0,2})/gi, (secret) => {
    return !/^[A-Za-z][a-z]*$/.test(secret) && isUserAndPassword(secret);
  }),
  patternDetector(
    { cues: CUE.dashesOrLink },
    /-----BEGIN [A-Z0-9 ]{0,24}PRIVATE KEY(?: BLOCK)?-----.*?(?:-----END [A-Z0-9 ]{0,42}-----|$)/gs,
  ),
  // A password may hold an at sign, and unescaped a slash, so it runs to the last at sign before the host.
  patternDetector(
    { cues: CUE.mark, needs: '@' },
    /:\/\/(?:[^\s:/?#"[]{0,128}:(?:([^\s/"]{1,2048})|(?!\d{1,5}[/?#])([^\s"@]{1,128}))|([\w-]{20,256}))(?=@[\w[(/%-])/g,
    (secret) => !/^\d{1,5}[?#,]/.test(secret),
  ),
  // The DSN of Go's MySQL driver, and curl's user option.
  patternDetector({ cues: CUE.mark, needs: '@tcp(' }, /(?<![\w.-])[\w.-]{1,64}:([^\s:]{1,128})(?=@tcp\()/g),
  patternDetector(
    { cues: CUE.colon, needs: '-u' },
    / (?:-u|--user) ['"]?[^\s:]{1,128}:([^\s'"]+)/g,
    (_, { input, index }) => input.slice(Math.max(0, index - 512), index).includes('curl'),
  ),
  // A URL inside the query of another.
  patternDetector(
    { cues: CUE.mark, needs: '%' },
    /(?:password|secret|token|api_?key)%3D((?:(?!%26)[\w.%~+-]){1,4096})/gi,
  ),
  // Chat webhooks carry their secret in the path.
  patternDetector(
    { cues: CUE.dashesOrLink },
    /https:\/\/(?:hooks\.slack\.com\/services\/|discord(?:app)?\.com\/api\/webhooks\/|api\.telegram\.org\/bot)([\w/:-]{20,})/g,
  ),
  patternDetector(
    { cues: CUE.dashesOrLink, needs: '--' },
    /--(?:[a-z]{1,20}-){0,3}(?:password|token|secret|api-key) ([^\s-]\S*)/g,
    (secret) => {
      return !/^(?:is|was|flag|option|argument|to|or|and|must|requires|<.*)$/.test(secret);
    },
  ),
  patternDetector(
    { cues: CUE.mark, needs: '</' },
    /<(?:\w{1,16}:)?\w{0,24}(?:password|secret|token|apikey)(?: [^<>]{0,256})?>([^<]+)(?=<\/)/gi,
  ),
  patternDetector(
    { cues: CUE.mark, needs: "'" },
    /\b(?:PASSWORD|IDENTIFIED BY|(?<=with |encrypted )password) '([^']+)/g,
  ),
  // Drizzle appends a failed query's values to the message.
  patternDetector({ cues: CUE.dashesOrLink }, /\nparams: (.+)/g),
  ...[/\d{13,19}/, /\d{4}([ -])\d{4}\1\d{4}\1\d{4}/, /\d{4}([ -])\d{6}\1\d{4,5}/].map(({ source }): Detector => {
    const pattern = new RegExp(`(?<![\\w-]|\\d\\.)${source}(?![\\w-]|\\.\\d)`, 'g');
    return {
      cues: CUE.card,
      find(text, spans): void {
        pattern.lastIndex = 0;
        for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
          if (isCardNumber(match[0])) spans.push({ start: match.index, end: pattern.lastIndex });
          // In a row of digit groups, the card may start at the next one.
          else pattern.lastIndex = match.index + 4;
        }
      },
    };
  }),
];
