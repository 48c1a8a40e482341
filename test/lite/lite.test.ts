import { readFileSync } from 'node:fs';
import * as full from 'spanlog';
import * as lite from 'spanlog/lite';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { PROJECT, runScript } from '../support/child.js';
import { range } from '../support/files.js';
import { startReceiver } from '../support/receiver.js';

const MASK = '[REDACTED]';
let printed: [method: string, ...parts: unknown[]][];

beforeEach(() => {
  printed = [];
  for (const method of ['debug', 'info', 'warn', 'error'] as const)
    vi.spyOn(console, method).mockImplementation((...parts) => void printed.push([method, ...parts]));
});

afterEach(() => {
  lite.configure();
  vi.restoreAllMocks();
  vi.useRealTimers();
});

async function setUp(options: lite.LiteOptions = {}, interfere?: Parameters<typeof startReceiver>[0]) {
  const receiver = await startReceiver(interfere);
  return { ...receiver, log: lite.configure({ service: 'shop', url: receiver.url, ...options }) };
}

/** What the console shows of one call: its message or its attributes. */
function shown(...args: unknown[]) {
  lite.getLogger().info(...args);
  return printed.at(-1).at(-1);
}

const notices = () => printed.filter(([, first]) => String(first).startsWith('spanlog:')).map(([, text]) => text);

class PaymentError extends Error {
  code = 'DECLINED';
}

test("on ordinary calls, its records are the full logger's", async () => {
  const failure = new PaymentError('declined', { cause: new TypeError('no card', { cause: 'timeout' }) });
  const several = new AggregateError([new Error('one'), new RangeError('two')], 'both failed');
  const cycle: Record<string, unknown> = { id: 1 };
  cycle.self = cycle;
  const calls = (log) => {
    for (const level of ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal']) log[level](level);
    log.info('values', { n: 1, x: 0.5, nan: NaN, yes: true, none: null, gone: undefined, big: 2n ** 70n, small: 3n });
    log.info('objects', {
      at: new Date(0),
      url: new URL('https://a.example/b'),
      set: new Set([1]),
      map: new Map([['a', [1]]]),
    });
    log.info('odd', { cycle, pay: function pay() {}, pattern: /a/g, holes: [undefined], half: 'a\ud83d' });
    log.info({ id: 7 }, 'attributes first');
    log.info({ msg: 'in the attributes', id: 7 });
    log.info('lazy', () => ({ id: 7 }));
    log.info('%s took %d ms, 100%%', 'pay', 12, { id: 7 });
    log.info('left over', 1, 'two', [3]);
    log.info('optional', undefined);
    log.error(failure);
    log.error('failed', failure, { id: 7 });
    log.error({ err: failure, id: 7 }, 'under err');
    log.error('aggregate', several);
    log.warn('in place', { last: new Error('earlier') });
    log
      .child({ user: 'ann', id: 1 }, { name: 'cart' })
      .child({ user: undefined }, { name: 'tax' })
      .info('bound', { id: 2 });
    log.child({}, { level: 'error' }).warn('hidden');
    log.event('cart.opened', { items: 3, message: 'stays' });
    log.event('cart.failed', { error: failure }, { level: 'warn' });
    log.info('names', {
      password: 'a',
      user: { apiKey: 'k-1', 'X-Auth-Token': 'abc' },
      contraseña: 'a',
      密码: 'a',
      cvv: 123,
    });
    log.info('harmless', {
      tokenCount: 5,
      nextPageToken: 'a1b2c3d4',
      hasPassword: true,
      key: 'Enter',
      author: 'ann',
      passwordChangedAt: '2026-01-01T10:00:00Z',
    });
    log.info('listed', { customerIban: 'DE02', iban2: 5, ibanez: 'guitar' });
    log.info('headers', {
      all: new Headers({ cookie: 'a=b', accept: '*/*' }),
      list: [{ name: 'X-Api-Key', value: 'a1b2c3d4' }],
    });
    log.info('GET https://ann:hunter2@a.example/b?access_token=abc123&page=2&sig=a1b2c3#top');
    log.info('Authorization: Bearer a1b2c3d4\nCookie: a=b; c=d\nAccept: text/html');
    log.info('sent {"password":"two words","user":"ann"}');
    log.info('cannot refresh token: network error at https://auth:8443/login');
  };
  const [ours, theirs] = [await setUp({ level: 'trace', redactKeys: ['iban'] }), await startReceiver()];
  const exporters = [full.otlpExporter({ url: theirs.url })];
  const reference = full.createLogger({ service: 'shop', level: 'trace', redact: { keys: ['iban'] }, exporters });
  const inPlace = expect.objectContaining({
    type: 'Error',
    message: 'earlier',
    stack: expect.stringContaining('    at '),
  });
  calls(ours.log);
  calls(reference);
  await Promise.all([ours.log.flush(), reference.shutdown()]);
  const comparable = ({ records }, last?) =>
    records
      .map(({ body, eventName, severityNumber, severityText, scope, resource, attributes }) => ({
        key: body ?? eventName,
        about: [body, eventName, severityNumber, severityText, scope, resource['service.name']],
        attributes: { ...attributes, 'exception.fingerprint': undefined, ...(last && attributes.last && { last }) },
      }))
      .sort((a, b) => a.key.localeCompare(b.key));
  expect(ours.records).toHaveLength(32);
  expect(comparable(ours)).toEqual(comparable(theirs, inPlace));
});

test('its file imports nothing, and its source only the two tables', async () => {
  const built = readFileSync(`${PROJECT}/node_modules/spanlog/dist/lite.js`, 'utf8');
  expect(built).not.toMatch(/^import|require\(/m);
  const outside = new Set(built.match(/^\/\/ src\/(?!lite).*/gm));
  expect([...outside].sort()).toEqual(['// src/processors/redact/secret-names.ts', '// src/record/levels.ts']);
});

test('a logger made before configure prints, and then follows it', () => {
  const { warn, debug } = lite.getLogger('cart');
  warn('100%s \u001b[2J', { id: 1 });
  debug('hidden');
  lite.configure({ level: 'VERBOSE' });
  debug('shown');
  expect(printed).toEqual([
    ['warn', 'WARN', 'cart', '100%s \\u001b[2J', { id: 1 }],
    ['debug', 'DEBUG', 'cart', 'shown'],
  ]);
});

test.each([
  [{ level: 'degub' }, 'level cannot be "degub"'],
  [{ exporters: [] }, 'exporters is no option'],
  [{ redactKeys: 'iban' }, 'redactKeys must be of type array'],
  [{ redactKeys: [/iban/] }, 'redactKeys must be names'],
  [{ redactKeys: [''] }, 'redactKeys must be names'],
  [{ url: '/logs', headers: { 'x-app': 'a\nb' } }, 'invalid header value'],
  [{ url: 'localhost:4318' }, 'url must begin with'],
])('configure refuses %j', (options, message) => {
  expect(() => lite.configure(options as never)).toThrow(message);
});

test.each([
  ['/a?key=AIzaSyA1b2C3d4E5f6G7h8I9j0&key=short', `/a?key=${MASK}&key=short`],
  ['/back?code=4/0AbC&state=1', `/back?code=${MASK}&state=1`],
  ['https://s3.example/a?X-Amz-Signature=0a1b&x=1', `https://s3.example/a?X-Amz-Signature=${MASK}&x=1`],
  ['https://0123456789abcdef01@git.example/a', `https://${MASK}@git.example/a`],
  ['redis://:p@ss#1@cache:6379', `redis://:${MASK}@cache:6379`],
  ['https://ann:a/b+c@npm.example/@shop/cart', `https://ann:${MASK}@npm.example/@shop/cart`],
  ['http://development-server:5173/@vite http://[::1]/@fs', 'http://development-server:5173/@vite http://[::1]/@fs'],
  ['password = a1 {"token" : "b2"}', `password = ${MASK} {"token" : "${MASK}"}`],
  ['user[password]=a1&next=/', `user[password]=${MASK}&next=/`],
  ['authorization: Basic YTpi', `authorization: Basic ${MASK}`],
  ['Authorization: Digest user=a, response=b', `Authorization: ${MASK}`],
  ['Authorization: Token abc', `Authorization: ${MASK}`],
  [String.raw`{"token":"a\"b","n":1}`, `{"token":"${MASK}","n":1}`],
  [String.raw`"{\"token\":\"a b\",\"n\":1}"`, String.raw`"{\"token\":\"${MASK}\",\"n\":1}"`],
  ['got eyJhbGciOiJIUzI1NiJ9.e30.abc back', `got ${MASK} back`],
  ['at auth (https://a.example/auth:12:3), a bearer token', 'at auth (https://a.example/auth:12:3), a bearer token'],
])('%s becomes %s', (text, masked) => {
  expect(shown({ text })).toEqual({ text: masked });
});

test('a call survives what it is given, and is cut at the limits', () => {
  const broken = () => {
    throw new Error('no');
  };
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(shown(Object.defineProperty({ a: 1 }, 'b', { get: broken, enumerable: true }))).toEqual({
    a: 1,
    b: '[Unreadable: no]',
  });
  for (const argument of [broken, proxy]) expect(shown('kept', argument)).toEqual({ args: ['[Unreadable]'] });
  expect(() => lite.getLogger().child(proxy).info('kept')).not.toThrow();
  const endless = () => Object.defineProperty({}, 'next', { get: endless, enumerable: true });
  for (const value of [endless(), 'a='.repeat(5e6), new Array(1e9), range(0, 1e4).map(() => 'x'.repeat(1e4))]) {
    const text = JSON.stringify(shown({ value, id: 7 }));
    expect([text.includes('[truncated]'), text.endsWith('"id":7}'), text.length < 60_000]).toEqual([true, true, true]);
  }
  for (const length of range(17_380, 17_410))
    expect(shown({ text: `${' '.repeat(length)}https://ann:hunter2hunter2@a.example/` }).text).not.toContain('hunt');
});

test('an event survives a level that cannot be read', () => {
  lite.getLogger().event('cart.opened', {}, { level: Object.create(null) });
  expect(printed).toEqual([['info', 'INFO', 'cart.opened']]);
});

test('the console gets quotes and paths as they are, and no control character', () => {
  expect(shown('"C:\\é😀"\n\u009b2J\u202e\u2028\x7f')).toBe('"C:\\é😀"\\n\\u009b2J\\u202e\\u2028\\u007f');
});

test('an element is named, and data with a nodeType is kept', () => {
  class HTMLElement {
    nodeType = 1;
    cloneNode() {}
  }
  expect(shown('clicked', new HTMLElement())).toEqual({ args: ['[HTMLElement]'] });
  expect(shown('joined', { nodeType: 'worker' })).toEqual({ nodeType: 'worker' });
});

test('an error without a prototype is read', () => {
  const error = Object.assign(Object.create(null), { message: 'gone', stack: 'Error: gone' });
  expect(shown(error)).toMatchObject({ 'exception.type': 'Error', 'exception.message': 'gone' });
});

test('a console that logs in turn does not loop', () => {
  vi.mocked(console.info).mockImplementation(() => lite.getLogger().info('again'));
  lite.getLogger().info('first');
  expect(console.info).toHaveBeenCalledTimes(2);
});

test('records carry the trace of the latest requests, until a pause', async () => {
  const { log, records } = await setUp();
  vi.useFakeTimers({ toFake: ['Date'] });
  const request = (afterMs: number) => {
    vi.setSystemTime(Date.now() + afterMs);
    const { traceparent } = lite.traceHeaders();
    log.error('failed');
    return /^00-([\da-f]{32})-([\da-f]{16})-01$/.exec(traceparent).slice(1);
  };
  const ids = [request(0), request(29_000), request(29_000), request(31_000)];
  await log.flush();
  expect(records.map(({ traceId, spanId }) => [traceId, spanId])).toEqual(ids);
  expect(ids.map(([traceId]) => traceId === ids[0][0])).toEqual([true, true, true, false]);
});

describe('delivery', () => {
  test('records go by themselves, with the headers, and a path is kept', async () => {
    const { url, requests } = await startReceiver();
    lite.configure({ url: `${url}/otel`, headers: { 'x-app': 'shop' } }).info('first');
    await vi.waitFor(() => expect(requests).toMatchObject([{ url: '/otel', headers: { 'x-app': 'shop' } }]), 10_000);
  });

  test('a Content-Type among the headers is not doubled', async () => {
    const { log, requests } = await setUp({ headers: { 'Content-Type': 'application/json' } });
    log.info('first');
    await log.flush();
    expect(requests[0].headers['content-type']).toBe('application/json');
  });

  test.each([
    ['a 503', (response) => response.writeHead(503).end()],
    ['a broken connection', (response) => response.destroy()],
  ])('after %s they are sent again, in order', async (_, fail) => {
    let failures = 1;
    const { log, records, requests } = await setUp({}, (_, response) => failures-- > 0 && fail(response));
    log.info('first');
    await log.flush();
    log.info('second');
    await vi.waitFor(() => expect(records.map(({ body }) => body)).toEqual(['first', 'second']), 10_000);
    expect([requests[0].url, notices()]).toEqual(['/v1/logs', [expect.stringContaining('retrying')]]);
  });

  test.each([
    [2, 'the receiver answered 400', (response) => response.writeHead(400).end()],
    [1, 'the receiver rejected them', (response) => response.end('{"partialSuccess":{"rejectedLogRecords":"1"}}')],
  ])('a loss is said on the console and to the receiver: %d, %s', async (count, reason, answer) => {
    let refusals = 1;
    const { log, records } = await setUp({}, (_, response) => refusals-- > 0 && answer(response));
    log.info('first');
    log.info('second');
    await log.flush();
    log.info('third');
    await log.flush();
    expect(notices()).toEqual([`spanlog: records are being lost: ${reason}`]);
    expect(records).toMatchObject([
      { body: 'third' },
      { body: `${count} records were lost: ${reason}`, attributes: { count } },
    ]);
  });

  test('a full queue keeps errors and the newest, and counts the rest', async () => {
    const { log, records, requests } = await setUp();
    log.error('the oldest');
    for (const n of range(0, 2000)) log.info('é'.repeat(400), { n });
    await log.flush();
    const [{ attributes }] = records.filter(({ body }) => body.includes('lost'));
    expect(records[0].body).toBe('the oldest');
    expect(records.flatMap(({ attributes }) => attributes.n ?? [])).toEqual(range(attributes.count, 2000));
    expect(notices()).toHaveLength(1);
    expect(Math.max(...requests.map(({ body }) => body.length))).toBeLessThan(65_536);
  });

  test('a receiver that is away keeps no process alive', async () => {
    const { url, stop } = await startReceiver();
    await stop();
    const script = `const log = require('spanlog/lite').configure({ url: '${url}' }); log.info('a'); log.flush();`;
    expect(await runScript(script, { extension: 'cjs' })).toMatchObject({ code: 0, stdout: 'INFO a\n' });
  });
});
