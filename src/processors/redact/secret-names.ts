import { unicodePattern, wildcard } from '../../options/wildcard.js';

/** What a name says about its value. `secret-values.ts` says which values each kind masks. */
export type NameKind =
  | 'plain'
  | 'allowed'
  /** One of the user's keys, or a preset's. */
  | 'listed'
  | 'password'
  /** A secret that may be a short number. */
  | 'code'
  /** Holds secrets under names of any kind, as `cookies` does. */
  | 'store'
  | 'secret'
  /** A secret's name with more words after it, as in `tokenBucket` and `API_KEY_EU`. */
  | 'related'
  /** `tokens`, which may be usage figures. */
  | 'counts'
  | 'doubtful'
  /** A bare `key`, which is mostly that of a map. */
  | 'key'
  | 'pin'
  /** A key whose value may be a row of words, as that of the variable `VAULT_KEY`. */
  | 'phrase'
  /** Says nothing alone, but may end a secret's name that its parent begins: `card: { number }`. */
  | 'last word'
  /** Named by a neighbour, as in `{ name: 'Authorization', value }`. */
  | 'paired'
  /** A statement's values, if there is a statement. */
  | 'parameters'
  /** Under a preset: a bare `name`, and an object whose `name` is not a person's. */
  | 'personal'
  | 'thing';

export type KindOf = (name: string) => NameKind;

/**
 * A kind, and its names as patterns over lower-case words, with spaces between them. In a pattern `_` is a gap
 * between words that may be missing, a leading `*` lets it end a longer word, as in PGPASSWORD, and `^` and `$`
 * are the ends of the whole name.
 */
export type NameRow = readonly [kind: NameKind, names: string];

/** After these, `token` and `pass` are no credentials: `nextPageToken`, `renderPass`. */
const NOT_AFTER =
  '(?<!\\b(?:page|next|continuation|pagination|cancellation|cancel|idempotency|dedup[a-z]*|client.request|creation|resume|fencing|delta|skip|sync|per|render|first|second|compiler|tests?).)';

/** The first row that matches decides. */
export const NAMES: readonly NameRow[] = [
  [
    'password',
    '*passwords? *passwd? pswd? pword *pass_phrase pass_word pass_code (?:db|admin|root|user)_(?:pass|pwd?)$ *passwort *kennwort ' +
      '*contrasena contrasenia senha mot_de_passe mdp kata_sandi wachtwoord sifre parola haslo ' +
      '*losenord *salasana *jelszo *passord *adgangskode heslo lozinka mat_khau',
  ],
  [
    'code',
    '[th]?otp (?:card|cc)_(?:number|num|no) (?:credit|debit)_card cvv cvc ssn social_security_number ' +
      '(?:pin|security|verif[a-z]*|recovery|backup|mfa|2_fa|factor|sms|reset|login|time)_codes? codigo_de_verifica[a-z]*',
  ],
  ['store', 'cookies (?<!pull.)secrets *private_keys? priv_key mnemonic (?:seed|recovery)_phrase security_answer'],
  [
    'secret',
    `*secret *${NOT_AFTER}token *api_keys? *secret_keys? pwd jwt authorization cookie (?<!allow.)credentials? creds? ` +
      '(?:j|php)?sess(?:ion)?_id connect_sid code_verifier client_assertion saml_response ' +
      '(?:access|signing|(?:en|de)cryption|master|licen[cs]e|subscription|account|ssh|hmac|app|application|session|client|' +
      'service_role|functions|stripe|open_ai|anthropic|auth|jwt|aes|enc|encrypt|crypto?|cipher|sign|signature|unseal)_key',
  ],
  // From here on the words are everyday ones unless they end the name: `authMethod`, `passThrough`.
  ['secret', `auth bearer csrf xsrf *${NOT_AFTER}(?<!by|com|sur|[vd]er|tres|low|high|boarding.)pass *pwd?`],
  ['counts', 'tokens'],
  ['pin', 'pin (?:access|confirmation|activation|auth|email|your|use)_code'],
  // These keys are public, or exist to be compared.
  [
    'plain',
    '(?:idempotency|dedup[a-z]*|pub[a-z]*|site|cache|partition|rout(?:e|ing)|ordering|object|s3|message|websocket)_keys?',
  ],
  [
    'key',
    '^keys? (?:primary|foreign|sort|range|row|shard|file|flag|lock|unique|duplicate|group|job|item|query|redis|project|kms|queue|feature|for|with|the)_keys?',
  ],
  [
    'doubtful',
    '*(?<!mon|hot|tur)keys? pat sk sas session (?:^|cookie.)sid salt pepper psk hmac clave(?:_api)? secret_id authorization_code (?<!rule.)licen[cs]e tok',
  ],
  ['parameters', '^(?:bind|bindings|replacements|params|parameters|values|args)$'],
];
/** Each of those names holds one of these. This spares most names the rows, which are slow to compile. */
export const STEMS: RegExp =
  /pas|ps?w|wo[or]|contras|senha|mdp|sandi|sifre|parola|h[ae]slo|losen|salasana|jelszo|lozinka|khau|adgangs|licen|otp|card|\bcc|cv[vc]|ssn|sec[ru]|cod[ei]|cookie|key|mnemo|phrase|tok|jwt|auth|cred|sess|sid|assert|saml|bearer|srf|pin|pat(?!h)|\bsk|sas|salt|pepper|psk|hmac|clave|bind|replace|param|values|args/;
export const LAST_WORDS: RegExp = /^(?:number|codes?|phrase|answer|verifier|assertion)$/i;
const FIRST_EVERYDAY_ROW = 4;
const PAIRED =
  /^(?:(?:parameter|header|field|string|rejected|original|old|new) )?val(?:ue)?$|^(?:input|received|actual|data)$/;

/** "Password" in Russian, Chinese, Japanese, Korean, Hindi, Bengali, Arabic and Urdu. */
export const OTHER_SCRIPTS = 'пароль 密码 密碼 口令 パスワード 비밀번호 पासवर्ड পাসওয়ার্ড كلمةالمرور كلمةالسر پاسورڈ';

/** After a secret's name, these still hold the secret: `tokenValue`, `SECRET_KEY_BASE`. */
export const CARRIERS =
  /^(?: ?\d+| (?:value|key|code|hash|string|header|data|text|raw|plain|input|base\d*|hex|json|confirm\w*|old|new|prod\w*|live|staging|dev|test|b64|auth|provided|entered))*$/;
/** The same after an everyday word. */
const VARIANTS = /^(?: (?:\d+|base64|hex|header|prod|live|staging|dev|admin))?$/;
/** A name that ends like this describes a secret without holding it: `tokenCount`, `passwordChangedAt`. */
const DESCRIPTIONS =
  'counts? total usage used? limit budget length len size type kind names? ttl ms sec(?:ond)?s? minutes hours days age at ' +
  'on in time timeout interval date expir[a-z]* issued created updated lifetime url uri endpoint path file dir policy ' +
  'strength score rules status state enabled required valid verified version provider method scheme issuer audience ' +
  'scopes? algorithm alg source arn ref domain consent attempts retries rounds iterations errors? reason result check ' +
  'purpose index price cost rate symbol address balance brand last_4 ids? channel prefix owner format backend manager ' +
  'duration window delay period leeway routes? redirect permissions? ' +
  'region mode strategy kid engine stage fingerprint complexity';
/** Inside an object with a secret's name, these say whose it is and how it is used. */
const PARTICULARS =
  'user username email iss aud exp iat nbf amr roles? permissions groups tenant org claims namespace site amount currency ' +
  'message stack description plan action resource host port';
/** OpenTelemetry's keys for correlation. */
const CORRELATION = /^(?:mcp\.)?session\.id$/;

const LONGEST_PHRASE_WORDS = 4;

/** The source of a pattern for any of `names`, at the end of a word. */
function sourceOf(names: string): string {
  const all = names.split(' ').map((name) => name.replaceAll('_', ' ?'));
  const endings = all.filter((name) => name[0] === '*').map((name) => `|${name.slice(1)}`);
  return `(?:\\b(?:${all.filter((name) => name[0] !== '*').join('|')})${endings.join('')})\\d{0,2}\\b`;
}

const compiled = new Map<string, RegExp>();

/** Finds the last of `names` in a name, and captures the words after it. It is compiled at its first use. */
export function patternFor(names: string): RegExp {
  const pattern = compiled.get(names) ?? new RegExp(`^.*${sourceOf(names)}(.*)`);
  compiled.set(names, pattern);
  return pattern;
}

const wordEnds = /* @__PURE__ */ unicodePattern('[\\p{Ll}\\d](?=\\p{Lu})|\\p{Lu}(?=\\p{Lu}\\p{Ll}{2})');
const wholeWords = /* @__PURE__ */ unicodePattern('[\\p{L}\\p{M}\\d]+');

/** The lower-case words of a name in any spelling: `apiKey`, `API_KEY` and `x-api-key` all hold `api`, `key`. */
export function wordsOf(name: string): string[] {
  if (!/[^ -~]/.test(name)) {
    const spaced = name.replace(/[a-z\d](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2})/g, '$& ');
    return spaced.toLowerCase().match(/[a-z\d]+/g) ?? [];
  }
  const unaccented = name
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .replaceAll('\u0142', 'l');
  const spaced = unaccented.replace(wordEnds(), '$& ');
  return spaced.toLowerCase().match(wholeWords()) ?? [];
}

function endsWithOneOf(names: string, words: string): boolean {
  return patternFor(names).exec(words)?.[1] === '';
}

function kindByRows(words: string): NameKind | undefined {
  let beside: NameKind | undefined;
  let weak: NameKind | undefined;
  for (const [row, [kind, names]] of NAMES.entries()) {
    if (row === FIRST_EVERYDAY_ROW && beside && !endsWithOneOf(DESCRIPTIONS, words)) return beside;
    const rest = patternFor(names).exec(words)?.[1];
    if (rest === undefined) continue;
    if (row >= FIRST_EVERYDAY_ROW) {
      if (kind === 'plain' || VARIANTS.test(rest)) return kind;
      // As in `KEY_MAPS` and `PAT_GITHUB`.
      if (kind === 'secret' || kind === 'doubtful' || kind === 'key') weak ??= kind === 'secret' ? 'doubtful' : 'key';
    } else if (CARRIERS.test(rest)) {
      return kind;
    } else {
      // People choose passwords and secrets, so there even a plain word may be one.
      beside ??= row === 0 || kind === 'store' || words.includes('secret') ? 'secret' : 'related';
    }
  }
  return weak && !endsWithOneOf(DESCRIPTIONS, words) ? weak : undefined;
}

function builtInKind(words: string): NameKind {
  const kind = STEMS.test(words) ? kindByRows(words) : undefined;
  if (kind !== undefined || !/[^ -~]/.test(words)) return kind ?? 'plain';
  const joined = words.replaceAll(' ', '');
  const word = wordsOf(OTHER_SCRIPTS).find((each) => joined.includes(each));
  return word === undefined ? 'plain' : joined.endsWith(word) ? 'password' : 'secret';
}

/** The last word of a name but for those that only say which form of a secret it is, as in `DB_PASSWORD_PROD`. */
export function lastTellingWord(name: string): string {
  return wordsOf(name).findLast((word, at) => at === 0 || word === 'key' || !CARRIERS.test(` ${word}`)) ?? '';
}

/** The kind that `name` has inside an object of the kind `outer`, if it says nothing stronger itself. */
export function kindWithin(name: string, outer: NameKind): NameKind {
  const words = wordsOf(name).join(' ');
  if (/ ids?$|^(?:uid|sub)$/.test(words)) return 'plain';
  return endsWithOneOf(DESCRIPTIONS, words) || endsWithOneOf(PARTICULARS, words) ? 'doubtful' : outer;
}

/** A test for a user's key: its words in a row anywhere, or with `*` or `whole` the entire key. */
function keyTest(pattern: string, whole: boolean): (words: string[]) => boolean {
  const joined = pattern.split('*').map((part) => wordsOf(part).join(''));
  const matches = wildcard(joined.join('*'));
  if (whole || joined.length > 1) return (words) => matches(words.join(''));
  const longest = Math.max(LONGEST_PHRASE_WORDS, wordsOf(pattern).length);
  return (words) =>
    words.some((_, from) => {
      let phrase = '';
      return words.slice(from, from + longest).some((word) => {
        phrase += word;
        return matches(phrase) || matches(phrase.replace(/(?<=\D)\d{1,2}$/, ''));
      });
    });
}

/** Judges names by `allow`, then the user's `keys`, the presets' `rows` and, if `defaults`, the built-in words. */
export function nameJudge(
  keys: readonly string[],
  allow: readonly string[],
  rows: readonly NameRow[],
  defaults: boolean,
): KindOf {
  const listed = keys.map((key) => keyTest(key, false));
  const allowed = allow.map((key) => keyTest(key, true));
  return (name) => {
    const words = wordsOf(name);
    if (allowed.some((test) => test(words))) return 'allowed';
    if (listed.some((test) => test(words))) return 'listed';
    const spaced = words.join(' ');
    const row = rows.find(([, names]) => patternFor(names).test(spaced));
    if (row) return row[0];
    if (PAIRED.test(spaced)) return 'paired';
    const kind = defaults && !CORRELATION.test(name) ? builtInKind(spaced) : 'plain';
    return kind === 'doubtful' && /^[A-Z\d_]+_(?:KEY|SALT|PEPPER|PSK)$/.test(name) ? 'phrase' : kind;
  };
}
