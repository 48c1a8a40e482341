import { inspect } from 'node:util';
import { logs } from '@opentelemetry/api-logs';
import { InMemoryLogRecordExporter, LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import fc from 'fast-check';
import { addSecret, createRedactor, getLogger, redactProcessor, withContext } from 'spanlog';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseLines, runScript } from '../../support/child.js';
import { testLogger } from '../../support/logger.js';
import { noise, pem } from './corpus/fake-secrets.js';

const VALUE = 'copper meadow/falcon+"ré"';
const base64 = (text: string, form: BufferEncoding = 'base64') => Buffer.from(text).toString(form);

test.each([
  ['as it is', VALUE],
  ['in a path', encodeURIComponent(VALUE)],
  ['in a form', new URLSearchParams({ a: VALUE }).toString().slice(2)],
  ['in JSON', JSON.stringify(VALUE).slice(1, -1)],
  ['in JSON twice', JSON.stringify(JSON.stringify(VALUE)).slice(3, -3)],
  ['in base64', base64(VALUE)],
  ['in base64url', base64(VALUE, 'base64url')],
  ['in hex', base64(VALUE, 'hex').toUpperCase()],
])("a secret variable's value is masked %s", (_name, form) => {
  vi.stubEnv('RATES_API_KEY', ` ${VALUE}\n`);
  const { log, lines } = testLogger();
  log.info(`GET /v1/${form}/latest failed`, { plain: form, [form]: 1, bytes: Buffer.from(form) });
  const masked = '[REDACTED]';
  expect(lines()).toMatchObject([
    { msg: `GET /v1/${masked}/latest failed`, plain: masked, [masked]: 1, bytes: masked },
  ]);
});

test('it is found at any place of any text, and at any byte of longer base64', () => {
  const secrets = fc
    .string({ minLength: 12, maxLength: 60, unit: 'grapheme-ascii' })
    .filter((text) => text.trim() === text);
  const { redact } = createRedactor({ defaults: false, censor: '\u2588' });
  const around = fc.stringMatching(/^[à-ï]{0,150}$/);
  const property = fc.property(secrets, around, around, (secret, before, after) => {
    const forget = addSecret(secret);
    const [text, encoded] = [`${before}${secret}${after}`, base64(`${before}x`.slice(1) + secret + after)];
    const masked = [redact(text), redact(encoded)];
    forget();
    expect([masked[0], redact(text)]).toEqual([`${before}\u2588${after}`, text]);
    expect(masked[1]).toContain('\u2588');
  });
  fc.assert(property, { seed: 25, numRuns: 300 });
});

test.each<[string, string, string?]>([
  ['STORE_ENC_KEY', 'copper-meadow-falcon-river'],
  ['DB_PASSWORD_PROD', 'correct-horse-battery'],
  ['AWS_SECRET_ACCESS_KEY', '/k3Jd9sLq0+Zx8Tt1mB/7yPq'],
  ['DATABASE_URL', 'postgres://app:open%20sesame%20now@db/shop', 'open sesame now'],
  ['RATES_URL', 'https://rates.test/v1?apikey=abcdefghijklmnop', 'abcdefghijklmnop'],
  ['OTEL_EXPORTER_OTLP_HEADERS', 'authorization=Bearer abcdefghijklmnop', 'abcdefghijklmnop'],
  ['SIGNING_KEY', pem('RSA PRIVATE KEY', `${'MIIEv'.repeat(12)}\n${noise(20)}`), 'MIIEv'.repeat(12)],
  ['API_SECRET', 'exchange-item-falcon'],
  ['API_TOKEN', 'top-secret-value'],
  ['DB_PASSWORD', '839201746552'],
  ['API_KEYS', 'Kx9aaQq81zzPPw,Zz9aaQq81zzPPw', 'Zz9aaQq81zzPPw'],
  ['BASIC_AUTH', 'admin:Kx9aaQq81zzPPw', 'Kx9aaQq81zzPPw'],
  ['MYSQL_DSN', 'app:Kx9aaQq81zzPPw@tcp(db:3306)/shop', 'Kx9aaQq81zzPPw'],
  ['SHOP_DB', 'Server=db; Password = Kx9aaQq81zzPPw;', 'Kx9aaQq81zzPPw'],
  ['VCAP_SERVICES', '{"db":[{"credentials":{"password":"Kx9aaQq81zzPPw"}}]}', 'Kx9aaQq81zzPPw'],
  ['ALERTS', 'https://hooks.slack.com/services/T00/B00/Kx9aaQq81zzPPw', 'Kx9aaQq81zzPPw'],
  ['LONG_TOKEN', noise(10_000)],
])('%s is known', (name, value, secret = value) => {
  vi.stubEnv(name, value);
  expect(createRedactor().redactText(`(${secret})`)).toMatch(/^\((\[REDACTED\])+\)$/);
  expect(createRedactor({ environment: false }).redactText(`(${secret})`)).toBe(`(${secret})`);
});

test.each<[string, string, string?]>([
  ['DB_PASSWORD', 'postgres'],
  ['DB_PASSWORD', '/run/secrets/db_password'],
  ['TLS_PRIVATE_KEY', 'certs/server1.pem'],
  ['AUTH_SECRET', 'auth1.example.com:8443'],
  ['AUTH_SECRET', '192.168.100.200:8443'],
  ['API_TOKEN', 'your-api-token-here'],
  ['API_TOKEN', 'xxxxxxxxxxxxxxxx'],
  ['SECRET_NAMESPACE', 'payments-service'],
  ['DATABASE_URL', 'postgres://app@db.internal/shop'],
  ['SERVICE_VERSION', '4f9c2ab71d03e8aa'],
  ['PWD', '/MyProjects/shop-2'],
  ['TERM_SESSION_ID', '5f1c2b7a-1111-4222-8333-abcdef012345'],
  ['GIT_ASKPASS', 'git-credential-manager'],
  ['GPG_KEY', 'A1B2'.repeat(10)],
  ['VERCEL_GIT_COMMIT_MESSAGE', 'Reset password: notifications', 'notifications'],
  ['PASSWORD_RESET_SERVICE_HOST', 'fd00:10:96::a1b2'],
  ['TOKEN_TABLE', 'Stack-Tokens1A2B3C'],
  ['TOKEN_HEADER', 'Authorization'],
  ['AUTH_COOKIE', 'access_token'],
  ['DB_PASSWORD_SECRET', 'projects/123456/secrets/db/versions/1'],
  ['AMQP_URL', 'amqp://notifications:notifications@mq/', 'notifications'],
  ['POSTGRES_PASSWORD', 'shop_development'],
])('%s=%s is not', (name, value, text = value) => {
  vi.stubEnv('POSTGRES_USER', 'shop_development');
  vi.stubEnv(name, value);
  expect(createRedactor().redactText(`(${text})`)).toBe(`(${text})`);
});

test('the shortest secret is found at each place of a short ASCII message or value', () => {
  onTestFinished(addSecret('copper.river'));
  const { log, lines } = testLogger();
  const texts = (secret: string) =>
    Array.from({ length: 40 }, (_, at) => '.'.repeat(at >> 1) + secret + '.'.repeat(at & 1));
  for (const text of texts('copper.river')) log.info(text, { text });
  expect(lines()).toMatchObject(texts('[REDACTED]').map((text) => ({ msg: text, text })));
});

test("a user's name is known if it is one of the keys", () => {
  vi.stubEnv('SMTP_USER', 'copper-meadow-falcon');
  expect(createRedactor({ keys: ['smtpUser'] }).redactText('(copper-meadow-falcon)')).toBe('([REDACTED])');
});

test('addSecret beats every cache, until its last holder forgets it', () => {
  const secret = 'meadowFalconRiver';
  const { log, rawLines } = testLogger();
  const child = log.child({ bound: secret }, { name: secret });
  const error = Object.assign(new Error('no'), { stack: `Error: no\n    at ${secret} (/app/a.js:1:1)` });
  const count = () => {
    for (let time = 0; time < 8; time++) child.error(secret, error, { [secret]: secret });
    return (rawLines.at(-1) as string).split(secret).length - 1;
  };
  withContext({ ambient: secret }, () => {
    const counts = [count()];
    const [first, second] = [addSecret(secret), addSecret(secret)];
    for (const forget of [first, first, second]) counts.push(count()) && forget();
    expect([...counts, count()]).toEqual([7, 0, 0, 0, 7]);
  });
});

test('the values reach no dump, both builds share them, and the limits are said', async () => {
  const { stdout, stderr } = await runScript(
    `import { createRequire } from 'node:module';
     import { inspect } from 'node:util';
     import { configure } from 'spanlog';
     const { addSecret } = createRequire(import.meta.url)('spanlog');
     const log = configure();
     const added = ['added', 'at', 'run', 'time'].join('-');
     addSecret(added);
     addSecret('short');
     log.info(added + ' ' + process.env.RATES_API_KEY);
     const states = Object.getOwnPropertySymbols(globalThis).map((key) => String(key).includes('spanlog') && globalThis[key]);
     const dump = inspect([log, log.stats(), states], { depth: 12, showHidden: true, maxArrayLength: 20 });
     log.info('dump', { found: [added, process.env.RATES_API_KEY].filter((each) => dump.includes(each)).length });
     for (let n = 0; n < 1000; n++) addSecret('one-of-many-' + n);
     log.info(added + ' one-of-many-0');`,
    { env: { RATES_API_KEY: 'from-the-environment' } },
  );
  expect(parseLines(stdout)).toMatchObject([
    { msg: '[REDACTED] [REDACTED]' },
    { found: 0 },
    { msg: 'added-at-run-time [REDACTED]' },
  ]);
  expect(stderr).toMatch(/fewer than 12 characters.*more than 1000 secrets/s);
  expect(() => addSecret({ key: 'hunter2' } as never)).toThrow(/^(?!.*hunter2).*must be a string/);
});

test('warnings and reports hide known values, and a name from the OTel API is redacted once', async () => {
  const { stdout, stderr } = await runScript(
    `import { logs } from '@opentelemetry/api-logs';
     import { configure, consoleExporter, fileExporter, redactSpanProcessor } from 'spanlog';
     const secret = process.env.RATES_API_KEY;
     const exporters = [consoleExporter(), fileExporter({ path: process.execPath + '/' + secret + '/app.log' })];
     configure({ exporters, redact: { censor: (value) => 'length' + value.length } });
     logs.getLogger('password=' + secret).emit({ body: 'm' });
     redactSpanProcessor().onEnd({ get name() { throw new Error('no ' + secret); } });`,
    { env: { RATES_API_KEY: 'from-the-environment' } },
  );
  expect(parseLines(stdout)).toMatchObject([{ logger: 'password=length20' }]);
  expect(stderr).toContain('/[REDACTED]/app.log');
  expect(stderr).toContain('could not be redacted: no [REDACTED]');
  expect(stderr).not.toContain('from-the-environment');
});

test("a logger's name, an event's name and a severity's text are redacted", () => {
  const token = `ghp_${noise(36)}`;
  const onEmit = (record) => record.setEventName(token).setSeverityText(token);
  const { log, records } = testLogger({
    name: `db.${token}`,
    processors: [{ onEmit, forceFlush: async () => {}, shutdown: async () => {} }],
  });
  log.info('m');
  expect(records).toMatchObject([
    { eventName: '[REDACTED]', severityText: '[REDACTED]', instrumentationScope: { name: 'db.[REDACTED]' } },
  ]);
});

test("on a stock provider, getLogger redacts by the provider's rules, once", () => {
  const log = getLogger('early');
  log.info('before there is a provider');
  const exporter = new InMemoryLogRecordExporter();
  const adding = {
    onEmit: (record) => record.setAttribute('token', 'added'),
    forceFlush: async () => {},
    shutdown: async () => {},
  };
  const redacting = redactProcessor({ allow: ['sessionId'], censor: (value) => `<${String(value).length}>` });
  logs.setGlobalLoggerProvider(
    new LoggerProvider({ processors: [adding, redacting, new SimpleLogRecordProcessor({ exporter })] }),
  );
  onTestFinished(() => logs.disable());
  onTestFinished(addSecret('meadow-falcon-river'));
  log.info('password=hunter2', { sessionId: 'abc123', user: { password: 'hunter' } });
  logs.getLogger('meadow-falcon-river').emit({ eventName: 'meadow-falcon-river' });
  const [ours, theirs] = exporter.getFinishedLogRecords();
  expect([ours.body, ours.attributes]).toEqual([
    'password=<7>',
    { sessionId: 'abc123', user: { password: '<6>' }, token: '<5>' },
  ]);
  expect(inspect([theirs.eventName, theirs.instrumentationScope.name])).toBe("[ '<19>', '<19>' ]");
});
