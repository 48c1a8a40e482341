import { spawn } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { inspect } from 'node:util';
import pino from 'pino';
import { logStream } from 'spanlog';
import { describe, expect, test } from 'vitest';
import winston from 'winston';
import { stringify } from 'yaml';
import { testLogger } from '../support/logger.js';

const R = '[REDACTED]';
const PEM = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ type: 'pkcs8', format: 'pem' });
const row = (seed) => createHash('sha384').update(seed).digest('base64');
const ROWS = [row('a'), row('b'), 'q7xk'];
const block = (label, rows = ROWS) => [`-----BEGIN ${label}-----`, ...rows, `-----END ${label}-----`];

function passed(lines, options?) {
  const { log, bodies } = testLogger(options);
  logStream(log).end([lines].flat().join('\n'));
  return bodies();
}

describe('a private key', () => {
  test('that a child prints is masked row by row', async () => {
    const { log, bodies } = testLogger();
    const child = spawn(process.execPath, ['-e', `console.log(${JSON.stringify(`before\n${PEM}after`)})`]);
    await pipeline(child.stdout, logStream(log));
    expect(bodies()).toEqual(['before', R, R, R, R, '-----END PRIVATE KEY-----', 'after']);
  });

  test.each([
    ['OpenSSH', block('OPENSSH PRIVATE KEY')],
    ['PGP', block('PGP PRIVATE KEY BLOCK', ['Version: 2', '', ...ROWS, '=q7xk'])],
    ['SSH2', ['---- BEGIN SSH2 ENCRYPTED PRIVATE KEY ----', ...ROWS, '---- END SSH2 ENCRYPTED PRIVATE KEY ----']],
    ['OpenVPN', block('OpenVPN Static key V1')],
    ['PuTTY', ['Private-Lines: 3', ...ROWS, 'Private-MAC: 00']],
    ['a prefix', block('RSA PRIVATE KEY').map((line) => `09:00:01 web ${line}\r`)],
    ['a variable', [`KEY="${block('PRIVATE KEY').join('\n')}"`]],
    ['no break before its end', [block('PRIVATE KEY').join('\n').replace('q7xk\n', 'q7xk')]],
    ['inspect', inspect({ pair: block('PRIVATE KEY').join('\n') })],
    ['JSON records', block('PRIVATE KEY').map((msg) => JSON.stringify({ level: 30, msg }))],
    [
      'two keys at once',
      block('PRIVATE KEY').flatMap((line, at) => (at === 3 ? [line, ...block('PRIVATE KEY'), ROWS[0]] : line)),
    ],
  ])('is masked: %s', (_, lines) => {
    const bodies = passed([lines, row('later')].flat());
    for (const each of ROWS) expect(bodies.join()).not.toContain(each);
    expect(bodies.at(-1)).toBe(row('later'));
  });

  test('is masked when a logger gets it in pieces', () => {
    const { log, bodies } = testLogger();
    const [begin, ...rest] = block('PRIVATE KEY');
    const logger = pino(logStream(log));
    for (const piece of [begin, rest.join('\n')]) logger.info(piece);
    expect(bodies()).toEqual([R, `${R}\n${R}\n${R}\n-----END PRIVATE KEY-----`]);
  });

  test('leaves the lines between its rows alone, and outlasts a flush', async () => {
    const { log, bodies } = testLogger();
    const stream = logStream(log);
    const other = new PassThrough();
    other.pipe(stream);
    for (const line of block('PRIVATE KEY').slice(0, -1)) {
      stream.write(`${line}\nserver is ready\n`);
      other.write(`${row('other')}\n`);
      await new Promise((resolve) => stream.flush(() => setImmediate(resolve)));
    }
    expect(bodies()).toEqual(
      Array(4)
        .fill([R, 'server is ready', row('other')])
        .flat(),
    );
  });

  test('without an end is given up after 100 other lines', () => {
    const lines = (count) => ['-----BEGIN PRIVATE KEY-----', ...Array(count).fill('still here'), ROWS[0]];
    expect([passed(lines(99)).at(-1), passed(lines(100)).at(-1)]).toEqual([R, ROWS[0]]);
  });
});

describe('a value on the lines after its name', () => {
  const settings = {
    db: {
      host: 'db.local',
      password: 'first-hunter2\nsecond-hunter2 and more words to make this line a rather long one to print',
    },
    apiKeys: ['one-hunter2-Zx81', 'two-hunter2-Zx82', `three-hunter2-${'Zx83'.repeat(12)}`],
    env: [
      { name: 'DB_PASSWORD', value: `env-hunter2-${'Zx84'.repeat(16)}` },
      { name: 'REGION', value: 'north' },
    ],
    port: 8080,
  };

  test.each([
    ['JSON', JSON.stringify(settings, null, 2)],
    [
      'JSON with values on their own lines',
      JSON.stringify(settings, null, 2)
        .replace(/^( *)(.*":) "/gm, '$1$2\n$1  "')
        .replace(/"name":\s+/g, '"name": '),
    ],
    ['YAML', stringify(settings)],
    ['YAML with lists that are not indented', stringify(settings, { indentSeq: false })],
    ['inspect', inspect(settings, { depth: 5 })],
    ['two writers', stringify(settings).replace(/.+/g, 'web-1  | $&\ndb-1   | ready now')],
  ])('is masked in %s', (_, text) => {
    const output = passed(text).join('\n');
    expect(output).not.toContain('hunter2');
    for (const kept of ['db.local', 'north', '8080']) expect(output).toContain(kept);
  });

  test.each([
    [
      ['Admin password:', 'hunter2', 'next'],
      ['Admin password:', R, 'next'],
    ],
    [
      ['"token":', '"hunter2",', '"next": 1'],
      ['"token":', `"${R}",`, '"next": 1'],
    ],
    [
      ['<password>', '  hunter2', '</password>'],
      ['<password>', `  ${R}`, '</password>'],
    ],
    [
      ['PASSWORD="one', 'two', 'three" ok', 'next'],
      [`PASSWORD="${R}`, R, `${R}" ok`, 'next'],
    ],
    [['db:\r  password:\r    hunter2\r  port: 1'], [`db:\r  password:\r    ${R}\r  port: 1`]],
  ])('%j', (lines, expected) => {
    expect(passed(lines)).toEqual(expected);
  });

  test.each([
    [block('CERTIFICATE')],
    [['Usage:', '  run [options]', 'Options:', '  --password <text>  what to sign in with']],
    [['Could not refresh the token:', '    at refresh (/app/a.js:1:2)', '  the server said no']],
    [['password:', 'user: ann']],
    [['auth:', '  enabled: true', '  provider: github']],
  ])('keeps %j', (lines) => {
    expect(passed(lines)).toEqual(lines);
  });
});

test("the logger's own rules decide", () => {
  const lines = ['iban:', '  DE02', 'password:', '  hunter2', ...block('PRIVATE KEY')];
  expect(passed(lines, { redact: false })).toEqual(lines);
  expect(passed(lines, { redact: { defaults: false, keys: ['iban'], censor: '#' } })).toEqual(lines.with(1, '  #'));
  expect(passed(lines, { redact: { allow: ['password'] } })[3]).toBe('  hunter2');
});

test('a field under a name is redacted once', () => {
  const censor = (secret) => `<${secret.length}>`;
  expect(passed(['db:', '  password: hunter2'], { redact: { censor } })).toEqual(['db:', '  password: <7>']);
});

describe("an error's request is left out", () => {
  const request = { query: '{ user }', variables: { note: 'PRIVATE' } };
  const response = { status: 400, headers: {}, errors: [{ message: 'no such user' }] };
  const failure = () => Object.assign(new Error(`refused: ${JSON.stringify(request)}`), { request, response });

  test('when winston gets the error alone', () => {
    const { log, rawLines, lines } = testLogger();
    const transports = [new winston.transports.Stream({ stream: logStream(log) })];
    winston.createLogger({ transports }).error(failure());
    expect(lines()).toMatchObject([{ msg: 'refused: [withheld]', response: { errors: response.errors } }]);
    expect(rawLines.join()).not.toContain('PRIVATE');
  });

  test("when pino has no serializer for its key, and pino's own redaction still counts", () => {
    const { log, rawLines, lines } = testLogger();
    const error = Object.assign(failure(), { name: 'ClientError', customer: 'Ann' });
    pino({ redact: ['failure.customer'] }, logStream(log)).error({ failure: error }, error.message);
    const failed = { name: 'ClientError', customer: '[Redacted]', response: { errors: response.errors } };
    expect(lines()).toMatchObject([{ msg: 'refused: [withheld]', failure: failed }]);
    expect(rawLines.join()).not.toContain('PRIVATE');
  });

  test('when a serializer has written it elsewhere than as the main error', () => {
    const { log, rawLines, lines } = testLogger();
    const serializers = { failure: pino.stdSerializers.err };
    pino({ serializers }, logStream(log)).child({ failure: failure() }).error('bound');
    pino({ nestedKey: 'payload' }, logStream(log)).error(failure());
    const line = { level: 50, time: 1, failure: pino.stdSerializers.err(failure()), msg: 'piped' };
    logStream(log).write(`${JSON.stringify(line)}\n`);
    const failed = { message: 'refused: [withheld]', response: { errors: response.errors } };
    expect(lines()).toMatchObject([{ failure: failed }, { payload: { err: failed } }, { failure: failed }]);
    expect(rawLines.join()).not.toContain('PRIVATE');
  });

  test('when it follows many other fields', () => {
    const { log, rawLines, lines } = testLogger();
    const others = Object.fromEntries(Array.from({ length: 70 }, (_, n) => [`field${n}`, n]));
    pino(logStream(log)).error({ ...others, failure: failure() }, 'failed');
    expect(lines()).toMatchObject([{ ...others, failure: { response: { errors: response.errors } } }]);
    expect(rawLines.join()).not.toContain('PRIVATE');
  });

  test('when pino gets it inside an object or a list', () => {
    const { log, rawLines, lines } = testLogger();
    const error = failure();
    pino(logStream(log)).error({ job: { id: 7, failure: error }, errors: [error] }, error.message);
    const failed = { response: { errors: response.errors } };
    expect(lines()).toMatchObject([{ msg: 'refused: [withheld]', job: { id: 7, failure: failed }, errors: [failed] }]);
    expect(rawLines.join()).not.toContain('PRIVATE');
  });
});
