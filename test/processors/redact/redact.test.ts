import { execSync } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { inspect } from 'node:util';
import * as conventions from '@opentelemetry/semantic-conventions/incubating';
import axios from 'axios';
import fc from 'fast-check';
import { createRedactor, type RedactOptions, withContext } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { hmacSha256 } from '../../../src/platform/hmac.web.js';
import { NAMES, nameJudge, STEMS } from '../../../src/processors/redact/secret-names.js';
import { SECRET_DETECTORS } from '../../../src/processors/redact/secret-patterns.js';
import { testLogger } from '../../support/logger.js';
import { startServer } from '../../support/receiver.js';
import { JWT, noise, pem, VENDOR_TOKENS, withLuhn } from './corpus/fake-secrets.js';
import { MUST_MASK } from './corpus/must-mask.js';

const R = '[REDACTED]';
const redact = (options: RedactOptions, value: unknown) => createRedactor(options).redact(value);

test('a replacement may use named groups', () => {
  const patterns = [{ pattern: /(?<kind>ACC)-\d+/, replacement: '$<kind>-***' }];
  expect(redact({ patterns }, 'see ACC-17')).toBe('see ACC-***');
});

test("a browser's version is no address, and an image's density no email", () => {
  const text = 'Chrome/120.0.0.0 asked for logo@2x.png';
  expect(redact({ presets: ['gdpr'] }, text)).toBe(text);
});

test('your keys are found in text in other alphabets too', () => {
  expect(redact({ keys: ['пароль', 'contraseña'] }, 'пароль=abc1 contraseña=abc2')).toBe(`пароль=${R} contraseña=${R}`);
});

test("a rule for names spares the service's", () => {
  const { log, lines } = testLogger({ service: 'shop', redact: { keys: ['name'] } });
  log.info('m', { name: 'Ann' });
  expect(lines()).toMatchObject([{ service: 'shop', name: R }]);
});

describe('keys', () => {
  test.each(['taxCode', 'tax_code', 'tax-code', 'TAX_CODE', 'user.tax.code', 'taxcode', 'oldTaxCode'])(
    'one rule finds %s at the root and six levels down',
    (key) => {
      const nest = (value: unknown) => ({
        [key]: value,
        a: { b: [{ c: { d: { e: { [key]: value } } } }] },
        syntaxCode: 1,
      });
      expect(redact({ keys: ['taxCode'] }, nest('x'))).toEqual(nest(R));
    },
  );

  test('wildcards, allow, and replacing the defaults', () => {
    const value = { x_internal: 1, internal_x: 2, password: 3, sessionId: 4, text: 'x_internal=5 token=abc123' };
    expect(redact({ keys: ['*_internal'], allow: ['session_id'] }, value)).toEqual({
      ...value,
      x_internal: R,
      password: R,
      text: `x_internal=${R} token=${R}`,
    });
    expect(redact({ keys: ['*_internal'], defaults: false }, value)).toEqual({
      ...value,
      x_internal: R,
      text: `x_internal=${R} token=abc123`,
    });
  });

  test('LOG_REDACT_KEYS adds keys', () => {
    vi.stubEnv('LOG_REDACT_KEYS', 'plate, vin');
    expect(redact({ keys: ['own'] }, { vin: 1, own: 2, other: 3 })).toEqual({ vin: R, own: R, other: 3 });
  });

  test('paths are exact, and go through arrays', () => {
    const { log, records } = testLogger({ redact: { paths: ['user.email', 'items.*.card', 'rows.name', 'list[1]'] } });
    const shape = (x: unknown) => ({
      user: { email: x, other: { email: 1 } },
      'user.email': x,
      email: 1,
      items: [{ card: x, n: 1 }],
      rows: [{ name: x }],
      list: [1, x],
    });
    log.info('m', shape('x'));
    log.child(shape('x')).info('m');
    expect(records.map((record) => record.attributes)).toEqual([shape(R), shape(R)]);
  });

  test('some loggers can have further rules', () => {
    const { log, records } = testLogger({ redact: { loggers: { 'billing.*': { keys: ['amount'] } } } });
    withContext({ amount: 5, token: 't' }, () => {
      for (const name of ['billing.eu', 'search', 'billing']) log.child({}, { name }).info('m');
    });
    expect(records.map(({ attributes }) => Object.values(attributes))).toEqual([
      [R, R],
      [5, R],
      [R, R],
    ]);
  });
});

describe('values under a secret name', () => {
  test('an object keeps its facts and loses the rest', () => {
    const auth = (x) => ({
      userId: 7,
      roles: ['admin'],
      token: x,
      extra: { blob: x },
      since: '1970-01-01T00:00:00.000Z',
    });
    expect(redact({}, { auth: { ...auth('x'), since: new Date(0) } })).toEqual({ auth: auth(R) });
  });

  test('every built-in name has a stem, without which it is never tried', () => {
    const names = NAMES.flatMap(([, row]) => row.replace(/\(\?<!.*?\)/g, '').split(' '));
    expect(names.filter((name) => !STEMS.test(name))).toEqual([]);
  });

  test('a password is masked whatever it holds', () => {
    const given = ['', 'none', 'ECONNRESET', 7, { a: 1 }];
    expect(given.map((password) => redact({}, { password }))).toEqual(given.map(() => ({ password: R })));
  });

  test("OpenTelemetry's attributes are all kept", () => {
    const names = Object.entries(conventions).filter(
      ([name, key]) => name.startsWith('ATTR_') && typeof key === 'string',
    );
    const value = (key) => (key.endsWith('tokens') ? 4096 : '7c9e6679-7425-40de-944b-e07fc1f90ae7');
    const attributes = Object.fromEntries(names.map(([, key]) => [key, value(key)]));
    expect(names.length).toBeGreaterThan(900);
    expect(redact({}, attributes)).toEqual(attributes);
  });

  test('bytes leave as masked text if they hold a secret, and otherwise as they are', () => {
    const binary = Buffer.concat([Buffer.alloc(99, 0xfe), Buffer.from(' pw=1x')]);
    expect(redact({}, [Buffer.from('a=1&password=x'), Buffer.from('a=1'), binary])).toEqual([
      `a=1&password=${R}`,
      new Uint8Array(Buffer.from('a=1')),
      new Uint8Array(binary),
    ]);
  });

  test('the output of a failed child process, also as Node prints it', () => {
    const { log, rawLines, lines } = testLogger();
    try {
      execSync('echo "token=$X" >&2; exit 3', { env: { X: 'abc123' }, stdio: 'pipe' });
    } catch (error) {
      log.error(inspect(error), error);
    }
    expect(lines()[0]['exception.details']).toMatchObject({ status: 3, stderr: `token=${R}\n` });
    expect(rawLines[0]).not.toMatch(/abc123|61 62 63 31/);
  });
});

describe('presets', () => {
  test.each(['gdpr', 'hipaa'] as const)("%s takes a person's name and place, and no other name", (preset) => {
    const { log, lines } = testLogger({ service: 'shop', redact: { presets: [preset] } });
    const others = { fileName: 'a.txt', 'host.name': 'h', 'server.address': 'db', queue: { name: 'mail' }, latency: 3 };
    const person = { name: 'Sam Doe', address: '1 Elm St', lat: 48.85, lng: 2.35, customerName: 'Sam', zip: '75001' };
    log.child({}, { name: 'orders' }).info('m', { ...others, person });
    const masked = Object.fromEntries(Object.keys(person).map((key) => [key, R]));
    expect(lines()).toMatchObject([{ service: 'shop', logger: 'orders', ...others, person: masked }]);
  });

  test('pci takes bank details', () => {
    expect(redact({ presets: ['pci'] }, { bankAccount: 1, sort_code: 2, accountNo: 3, amount: 4 })).toEqual({
      bankAccount: R,
      sort_code: R,
      accountNo: R,
      amount: 4,
    });
  });
});

describe('text', () => {
  test.each(VENDOR_TOKENS)('the token %# is replaced whole, and nothing beside it', (token) => {
    expect(createRedactor().redactText(`sent (${token}), then ${token}. Done`)).toBe(`sent (${R}), then ${R}. Done`);
  });

  test.each([
    ['Authorization: Bearer abc.123 sent', `Authorization: Bearer ${R} sent`],
    ['at postgres://app:p@ss@db:5432/shop?user=a@b', `at postgres://app:${R}@db:5432/shop?user=a@b`],
    ['/reset?token=abc&lang=en', `/reset?token=${R}&lang=en`],
    ['{"token":"a\\"b","n":1}', `{"token":"${R}","n":1}`],
    ["set `password` = 'it''s', `age` = 3", `set \`password\` = '${R}', \`age\` = 3`],
    [
      "insert into u (a, token) values (f(1, 2), 'x1'), ('b', 'y1') - failed",
      `insert into u (a, token) values (f(1, 2), '${R}'), ('b', '${R}') - failed`,
    ],
    ['redis-cli -h cache -a x ping', `redis-cli -h cache -a ${R} ping`],
    ['Verification code: 493817 sent', `Verification code: ${R} sent`],
    ['(password=x1,user=ann)', `(password=${R},user=ann)`],
    ['Cookie: a=1; b=2\r\nHost: h', `Cookie: ${R}\r\nHost: h`],
    [`a ${pem('PRIVATE KEY', 'x')} b ${JWT}, c`, `a ${R} b ${R}, c`],
    [`card ${withLuhn('453201511283036')} declined`, `card ${R} declined`],
  ])('only the secret in %j is replaced, and doing it again changes nothing', (text, expected) => {
    const { redactText } = createRedactor();
    expect([redactText(text), redactText(expected)]).toEqual([expected, expected]);
  });

  test('messages, templates, error messages and stacks are searched', () => {
    const { log, rawLines, bodies } = testLogger();
    log.info('login with password=%s', 'hunter2');
    log.error(new Error('outer', { cause: new Error('mysql://root:hunter2@db refused') }));
    expect(bodies()[0]).toBe(`login with password=${R}`);
    expect(rawLines.join()).not.toContain('hunter2');
  });

  test.each([
    ['email', 'ann.b+c@mail.example.com', 'pkg@1.2.3'],
    ['phone', '+44 20 7946 0958', '1797760800000'],
    ['phone', '(415) 555-0132', '2026-12-20'],
    ['ip', '10.1.2.3', '1.2.3.4.5 and 300.1.1.1'],
    ['ip', '2001:db8::8a2e:370:7334', '10:00:00 and Face::add'],
    ['ssn', '536-22-1847', '000-12-3456'],
    ['iban', 'DE89 3704 0044 0532 0130 00', 'DE89370400440532013001'],
  ] as const)('the pattern %s is opt-in and masks %s but not %s', (name, secret, harmless) => {
    const text = `to ${secret}, ${harmless}`;
    expect(createRedactor().redactText(text)).toBe(text);
    expect(redact({ patterns: [name] }, text)).toBe(`to ${R}, ${harmless}`);
  });

  test('own patterns work with any flags, and may have a replacement', () => {
    const redactor = createRedactor({
      patterns: [/A-\d+/, /b-\d+/giy, { pattern: /(C)-\d+/, replacement: '$1-#' }, /z*/],
    });
    const twice = [1, 2].map(() => redactor.redact('A-1 A-2 B-3 C-4'));
    expect(twice).toEqual(Array(2).fill(`${R} ${R} ${R} C-#`));
  });

  test('text that cannot be searched is withheld', () => {
    // After its prefix, this pattern overflows the engine's stack.
    const options = { patterns: [/ACC-(\d?){20000000}/] };
    const { log, lines } = testLogger({ redact: options });
    log.info('see ACC-17', { note: 'see ACC-17', other: 'kept' });
    expect(lines()).toMatchObject([{ msg: R, note: R, other: 'kept' }]);
    expect(createRedactor(options).redactText('see ACC-17')).toBe(R);
  });

  test('presets combine', () => {
    const value = { pin: 1, firstName: 'Ann', diagnosis: 'flu', note: 'ann@example.com', shipping: 'fast' };
    expect(redact({ presets: ['pci', 'gdpr'] }, value)).toEqual({ ...value, pin: R, firstName: R, note: R });
    expect(redact({ presets: ['hipaa'] }, value)).toEqual({ ...value, diagnosis: R, firstName: R, note: R });
  });

  test.each([VENDOR_TOKENS[2], JWT, withLuhn('453201511283036'), `x://u:${noise(30)}@h`, `token=${noise(20_000)}`])(
    'a secret is masked wherever the cut falls in it (%#)',
    (secret) => {
      const { log, rawLines } = testLogger({ limits: { stringLength: 200 } });
      for (let before = 140; before < 200; before++) {
        const text = `${'.'.repeat(before)} ${secret} ${'.'.repeat(300)}`;
        withContext({ ambient: text }, () => log.child({ bound: text }).info(text, { text }));
      }
      expect(rawLines.filter((line) => line.includes(secret.slice(6, 12)))).toEqual([]);
    },
  );

  test('the cues in front of the patterns never hide a secret from them', () => {
    const gitLab = ['pat', 'dt', 'rt', 'ptt', 'cbt', 'oas'].map((kind) => `gl${kind}-${noise(20)}`);
    const cards = [withLuhn('453201511283'), withLuhn('37144963539843').replace(/(\d{4})(\d{6})/, '$1-$2-')];
    const words = [
      'bEaReR ',
      'BASIC YTpi',
      '--token ',
      'x://u:p@h',
      'a1b',
      '<token>a</',
      "PASSWORD 'a",
      'TOKEN%3dx',
      '\nparams: ',
    ];
    const texts = MUST_MASK.map(([value]) => value).filter((value) => typeof value === 'string');
    const kindOf = nameJudge([], [], [], true);
    const { redactText } = createRedactor({ censor: '' });
    const part = fc.oneof(
      fc.constantFrom(...gitLab, ...cards, ...words),
      fc.constantFrom(...texts, ...VENDOR_TOKENS),
      fc.constantFrom(...' .é\n'),
    );
    fc.assert(
      fc.property(fc.array(part, { maxLength: 3 }), (parts) => {
        const text = parts.join('');
        const spans = [];
        for (const { find } of SECRET_DETECTORS) find(text, spans, kindOf);
        const masked = redactText(text);
        const count = (within: string, part: string) => within.split(part).length;
        return spans
          .map(({ start, end }) => text.slice(start, end))
          .every((secret) => secret.length < 4 || count(masked, secret) < count(text, secret));
      }),
      { seed: 7, numRuns: 5000 },
    );
  });
});

describe('censor', () => {
  const value = { user: { password: 'correct horse' }, note: 'token=abc123' };

  test('a text, a function of value and path, or the last four', () => {
    expect(redact({ censor: '***' }, value)).toEqual({ user: { password: '***' }, note: 'token=***' });
    expect(redact({ censor: (secret, path) => `${path.join('/')} ${String(secret).length}` }, value)).toEqual({
      user: { password: 'user/password 13' },
      note: 'token=note 6',
    });
    expect(redact({ censor: { keepLast: 4 } }, value)).toEqual({ user: { password: '****orse' }, note: 'token=****' });
  });

  test('each logger pattern can have its own, and the last that applies wins', () => {
    const loggers = {
      'billing.*': { censor: { keepLast: 4 } },
      'billing.eu': { censor: '#' },
      '*.eu': { keys: ['a'] },
    };
    const { log, lines } = testLogger({ redact: { censor: '***', loggers } });
    for (const name of ['search', 'billing', 'billing.eu']) log.child({}, { name }).info('m', value);
    expect(lines().map(({ user }) => user.password)).toEqual(['***', '****orse', '#']);
    expect(() => testLogger({ redact: { loggers: { a: { censor: 5 } } } })).toThrow(/censor/);
  });

  test('a pseudonym follows a value through keys and text, under one key only', () => {
    const name = `anon_${createHmac('sha256', 'k1').update('ann@example.com').digest('hex').slice(0, 16)}`;
    const given = { email: 'ann@example.com', note: 'from ann@example.com' };
    expect(redact({ presets: ['gdpr'], censor: { pseudonym: 'k1' } }, given)).toEqual({
      email: name,
      note: `from ${name}`,
    });
    expect(redact({ presets: ['gdpr'], censor: { pseudonym: 'k2' } }, given)).not.toMatchObject({ email: name });
  });

  test("the web build's HMAC is Node's", () => {
    const text = fc.string({ unit: 'binary', maxLength: 200, size: 'max' });
    const agrees = (key: string, data: string) =>
      hmacSha256(key, data) === createHmac('sha256', key).update(data).digest('hex');
    fc.assert(fc.property(text, text, agrees), { seed: 1, numRuns: 200 });
  });

  test.each([(secret) => JSON.parse(secret), async (secret) => JSON.parse(secret)])(
    'one that fails withholds the value',
    (censor) => {
      expect(redact({ censor }, value)).toEqual({ user: { password: R }, note: `token=${R}` });
    },
  );

  test('it gets a copy, so frozen input stays as it is under overlapping rules', () => {
    const input = Object.freeze({ credentials: Object.freeze({ password: 'p' }) });
    const censor = (secret) => Object.assign(secret, { password: 'changed' });
    expect(redact({ paths: ['credentials.password', '*'], censor }, input)).toEqual({
      credentials: { password: 'changed' },
    });
    expect(input.credentials.password).toBe('p');
  });
});

describe('errors leak nothing from the request they carry', () => {
  test('axios and fetch', async () => {
    const server = await startServer((_, response) => response.writeHead(402).end('over quota'));
    const { log, rawLines, lines } = testLogger();
    const options = {
      headers: { 'x-tenant': 'LEAK' },
      auth: { username: 'u', password: 'LEAK' },
      params: { q: 'LEAK' },
      proxy: false as const,
    };
    await axios.post(`${server.url}/pay?api_key=LEAK`, { note: 'LEAK' }, options).catch((error) => {
      log.error(error);
      log.child({ error }).error('wrapped', new Error('outer', { cause: error }), { nested: [error] });
    });
    await fetch(server.url.replace('//', '//u:LEAK@')).catch(log.error);
    expect(rawLines.map((line) => line.match(/.{40}LEAK/g))).toEqual([null, null, null]);
    expect(lines()[0]['exception.details']).toMatchObject({
      config: { method: 'post', url: `${server.url}/pay` },
      response: { status: 402, data: 'over quota' },
    });
  });

  test.each([
    ['pg', { code: '23505', routine: '_bt_check_unique', detail: 'Key (email)=(LEAK) already exists.' }],
    ['mysql2', { code: 'ER_DUP_ENTRY', sqlState: '23000', sql: "INSERT INTO users VALUES ('it''s LEAK', 'a\\'LEAK')" }],
    ['TypeORM', { code: 'X', query: 'SELECT $1', parameters: ['LEAK'], driverError: {} }],
    [
      'Sequelize',
      {
        code: 'X',
        sql: 'SELECT 1',
        fields: { a: 'LEAK' },
        errors: [{ message: 'taken', value: 'LEAK', instance: { a: 'LEAK' } }],
      },
    ],
    ['Drizzle', { code: 'X', message: 'Failed query: select $1\nparams: LEAK', query: 'select $1', params: ['LEAK'] }],
    ['ioredis', { code: 'X', command: { name: 'auth', args: ['LEAK'] } }],
    ['MongoDB', { code: 11000, keyValue: { email: 'LEAK' }, errorResponse: { keyValue: { email: 'LEAK' } } }],
  ])('the fields that %s sets', (_, fields) => {
    const { log, rawLines, lines } = testLogger();
    log.error(Object.assign(new Error('failed'), fields));
    expect(rawLines[0]).not.toContain('LEAK');
    expect(lines()[0]['exception.details'].code).toBe(fields.code);
  });
});

test('processors see redacted records only, and what they add is redacted too', () => {
  const seen: string[] = [];
  const onEmit = (record) => seen.push(JSON.stringify(record.setAttribute('apiKey', 'LEAK')));
  const { log, rawLines } = testLogger({
    processors: [{ onEmit, forceFlush: async () => {}, shutdown: async () => {} }],
  });
  log.child({ token: 'LEAK' }).info('pwd=LEAK %s', 1, { secret: 'LEAK' });
  expect([seen.length, rawLines.length, `${seen}${rawLines}`.includes('LEAK')]).toEqual([1, 1, false]);
});

test('redact: false leaves everything', () => {
  const { log, lines } = testLogger({ redact: false });
  log.info('token=abc123', { password: 'p' });
  expect(lines()).toMatchObject([{ msg: 'token=abc123', password: 'p' }]);
});
