import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { addContext, traceHeaders, withContext } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';
import { Conflict, FRAMEWORKS, type Handler, listen } from './frameworks.js';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const TRACEPARENT = `00-${TRACE_ID}-00f067aa0ba902b7-01`;
const SECRET = ['hunter', '2-and-more'].join('');
const EVENTS = 'text/event-stream';

const post = (body: unknown, headers = {}) => ({
  method: 'POST',
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json', ...headers },
});
const until = (check: () => void) => vi.waitFor(check, { interval: 2, timeout: 10_000 });

describe.each(Object.keys(FRAMEWORKS))('%s', (name) => {
  async function serve(options = {}, handler: Handler = () => ({})) {
    const { log, lines, rawLines } = testLogger();
    const url = await listen(await FRAMEWORKS[name](log, options, (request) => handler(request)));
    const summaries = () => lines().filter((line) => 'duration_ms' in line);
    const ended = async (count = 1) => {
      await until(() => expect(summaries()).toHaveLength(count));
      return summaries();
    };
    const call = async (path = '/users/7', init?: RequestInit) => {
      const response = await fetch(url + path, init);
      return { status: response.status, headers: response.headers, text: await response.text() };
    };
    return { log, lines, rawLines, url, call, ended };
  }

  test('a request gives one record, named by the conventions', async () => {
    const { call, ended, lines } = await serve();
    const { headers, text } = await call('/users/7?page=2');
    await ended();
    expect(text).toBe('ok');
    expect(lines()).toEqual([
      {
        time: expect.any(String),
        level: 'info',
        msg: `GET /users/${name === 'node:http' ? 7 : ':id'} 200`,
        trace_id: expect.stringMatching(/^[\da-f]{32}$/),
        span_id: expect.stringMatching(/^[\da-f]{16}$/),
        trace_flags: '01',
        'request.id': headers.get('x-request-id'),
        'http.request.method': 'GET',
        'http.route': name === 'node:http' ? undefined : '/users/:id',
        'http.response.status_code': 200,
        'url.path': '/users/7',
        'url.query': 'page=2',
        'url.scheme': 'http',
        'client.address': '127.0.0.1',
        'user_agent.original': 'node',
        duration_ms: expect.any(Number),
      },
    ]);
  });

  test('all headers are logged on request, redacted', async () => {
    const { call, ended, rawLines } = await serve({ requestHeaders: true, responseHeaders: true });
    const secrets = { authorization: `Basic ${SECRET}`, cookie: `theme=${SECRET}`, 'x-api-key': SECRET };
    await call('/users/7', {
      headers: { ...secrets, referer: `https://shop.test/?token=${SECRET}`, 'X-Plan': 'gold' },
    });
    expect((await ended())[0]).toMatchObject({
      'http.request.header.x-plan': ['gold'],
      'http.request.header.cookie': ['[REDACTED]'],
      'http.response.header.content-type': ['text/plain'],
    });
    expect(rawLines.join()).not.toContain(SECRET);
  });

  test('the record has the error that was thrown and the status that the client got', async () => {
    const errors = [new Conflict('taken'), new RangeError('broken')];
    const { call, ended, lines } = await serve({}, () => Promise.reject(errors.shift()));
    const statuses = [(await call()).status, (await call()).status];
    const [mapped, unmapped] = await ended(2);
    expect(statuses).toEqual([name.startsWith('fetch') ? 500 : 409, 500]);
    expect(lines().map((line) => line['http.response.status_code'])).toEqual(statuses);
    expect(mapped).toMatchObject({ level: statuses[0] === 409 ? 'warn' : 'error', 'exception.message': 'taken' });
    expect(unmapped).toMatchObject({ level: 'error', 'error.type': 'RangeError' });
    expect(unmapped['http.route']).toBe(name === 'node:http' ? undefined : '/users/:id');
    expect(unmapped['exception.stacktrace']).toContain('requests.test.ts');
  });

  test('a 5xx without an error gets no invented one', async () => {
    const { call, ended } = await serve({}, () => ({ status: 503 }));
    await call();
    const [record] = await ended();
    expect(record).toMatchObject({ level: 'error', 'error.type': '503' });
    expect(Object.keys(record).filter((key) => key.startsWith('exception'))).toEqual([]);
  });

  test('context follows body parsers, timers and streams, and never crosses on shared sockets', async () => {
    let first: Parameters<Handler>[0]['log'];
    const { log, call, ended, lines } = await serve({}, async ({ log: own, body: { n } }) => {
      first ??= n === 0 ? own : undefined;
      log.info('parsed', { n });
      withContext({ inner: true }, () => addContext({ user: n }));
      await sleep(n % 3);
      if (n === 11) first.info('borrowed', { n: 0 });
      async function* body() {
        for (const piece of ['a', 'b']) {
          await sleep(1);
          log.info('streamed', { n });
          yield piece;
        }
      }
      return { type: EVENTS, body: body() };
    });
    for (const round of [0, 6]) {
      const numbers = [0, 1, 2, 3, 4, 5].map((n) => n + round);
      await Promise.all(numbers.map((n) => call('/users/7', post({ n }, { 'x-request-id': `r${n}` }))));
    }
    const summaries = await ended(12);
    expect(lines()).toHaveLength(12 * 4 + 1);
    expect(new Set(summaries.map((line) => line.trace_id)).size).toBe(12);
    for (const line of lines()) {
      const n = line.n ?? line.user;
      expect(line['request.id']).toBe(`r${n}`);
      expect(line.user).toBe(line.msg === 'parsed' ? undefined : n);
      expect(line.trace_id).toBe(summaries.find(({ user }) => user === n).trace_id);
    }
  });

  test('a valid traceparent is continued; an invalid or doubled one is ignored', async () => {
    const { url, ended } = await serve({}, () => ({ body: JSON.stringify(traceHeaders()) }));
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const future = `01-${TRACE_ID}-00f067aa0ba902b7-01-more`;
    const onward = [];
    for (const traceparent of [TRACEPARENT, TRACEPARENT.toUpperCase(), [TRACEPARENT, TRACEPARENT], [future, future]]) {
      const [response] = await once(
        get(`${url}/users/7`, { agent, headers: { traceparent, tracestate: 'a=1' } }),
        'response',
      );
      onward.push(JSON.parse((await response.toArray()).join('')));
    }
    const [valid, ...others] = await ended(4);
    expect(valid).toMatchObject({ trace_id: TRACE_ID, trace_flags: '01' });
    expect(others.map((line) => line.trace_id)).not.toContain(TRACE_ID);
    expect(onward).toEqual([
      { traceparent: TRACEPARENT, tracestate: 'a=1' },
      ...others.map((line) => ({ traceparent: `00-${line.trace_id}-${line.span_id}-01` })),
    ]);
  });

  test('a request id is taken over only if it is short and printable', async () => {
    const { call } = await serve({ requestId: { generate: () => 'made' } });
    const echo = async (headers) => (await call('/users/7', { headers })).headers.get('x-request-id');
    expect(await echo({ 'x-correlation-id': 'given' })).toBe('given');
    for (const id of ['x'.repeat(129), 'two words', 'caf\xe9']) expect(await echo({ 'x-request-id': id })).toBe('made');
  });

  test('a client that hangs up before the answer gives an aborted record without a status', async () => {
    const client = new AbortController();
    const { call, ended } = await serve({}, async () => {
      client.abort();
      await ended();
      return {};
    });
    await expect(call('/users/7', { signal: client.signal })).rejects.toThrow();
    const [record] = await ended();
    expect(record).toMatchObject({ level: 'warn', 'http.aborted': true });
    expect(record).not.toHaveProperty(['http.response.status_code']);
  });

  test('an endless stream reaches the client at once, keeps its backpressure and gives a bounded record', async () => {
    let produced = 0;
    async function* body() {
      while (produced < 2000) yield `data: ${produced++}\n\n: ${'-'.repeat(65_000)}\n`;
    }
    const { url, ended } = await serve({ responseBody: { maxSize: 40 } }, () => ({ type: EVENTS, body: body() }));
    const [response] = await once(get(`${url}/users/7`), 'response');
    for (let before = -1; before !== produced; await sleep(30)) before = produced;
    expect(produced).toBeLessThan(1000);
    response.destroy();
    const [record] = await ended();
    expect(record).toMatchObject({ level: 'warn', 'http.aborted': true, 'http.response.status_code': 200 });
    expect(record['http.response.body'].events).toEqual([{ data: '0' }, { data: '1' }]);
    expect(record['http.response.body_truncated']).toBe(true);
  });

  test('a stream that fails half way gives its error', async () => {
    let arrived = false;
    async function* body() {
      yield 'data: 1\n\n';
      await until(() => expect(arrived).toBe(true));
      throw new Error('source broke');
    }
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const { url, ended } = await serve({}, () => ({ type: EVENTS, body: body() }));
    const response = await fetch(`${url}/users/7`);
    arrived = true;
    await response.text().catch(() => {});
    expect((await ended())[0]).toMatchObject({ level: 'error', 'exception.message': 'source broke' });
  });

  test('by default no header, body or query secret is logged', async () => {
    const { call, ended, rawLines } = await serve({}, () => ({ body: SECRET }));
    const query = `code=${SECRET}&token=${SECRET}&next=%2Freset%3Ftoken%3D${SECRET}&%74oken=${SECRET}&page=2`;
    await call(
      `/users/7?${query}`,
      post({ note: SECRET }, { cookie: `a=${SECRET}`, referer: `http://a.test/${SECRET}` }),
    );
    expect((await ended())[0]['url.query']).toMatch(/^code=.*&page=2$/);
    expect(rawLines.join()).not.toContain('hunter');
  });

  test('headers and bodies that are asked for are redacted, and the client gets what it got without', async () => {
    const handler = ({ body }) => ({ type: 'application/json', body: JSON.stringify(body) });
    const options = { requestHeaders: ['Referer', 'cookie'], responseHeaders: ['content-type'] };
    const plain = await serve({}, handler);
    const { call, ended, rawLines } = await serve({ ...options, requestBody: true, responseBody: true }, handler);
    const headers = { cookie: `a=${SECRET}`, referer: `http://a.test/reset?token=${SECRET}`, 'x-request-id': 'a' };
    const init = post({ name: 'Zoë', password: SECRET }, headers);
    const seen = ({ headers, text }) => ({ ...Object.fromEntries(headers), date: '', text });
    expect(seen(await call('/users/7', init))).toEqual(seen(await plain.call('/users/7', init)));
    const [record] = await ended();
    expect(record).toMatchObject({
      'http.request.header.referer': ['http://a.test/reset?token=[REDACTED]'],
      'http.response.header.content-type': [expect.stringContaining('application/json')],
      'http.request.body': { name: 'Zoë', password: '[REDACTED]' },
      'http.response.body': { name: 'Zoë', password: '[REDACTED]' },
    });
    expect(Object.keys(record).join()).not.toContain('truncated');
    expect(rawLines.join()).not.toContain('hunter');
  });

  test('large bodies pass whole and are logged cut', async () => {
    const sent = { id: 1, text: 'word '.repeat(15_000) };
    const cap = { maxSize: 30 };
    const { call, ended } = await serve({ requestBody: cap, responseBody: cap }, ({ body }) => ({
      body: JSON.stringify(body),
    }));
    expect(JSON.parse((await call('/users/7', post(sent))).text)).toEqual(sent);
    const cut = { id: 1, text: 'word word …' };
    expect((await ended())[0]).toMatchObject({
      'http.request.body': cut,
      'http.request.body_truncated': true,
      'http.response.body': cut,
      'http.response.body_truncated': true,
    });
  });

  test('paths, skip, level, message, enrich and the start record', async () => {
    const options = {
      includePaths: ['/users/*'],
      ignorePaths: ['*/health'],
      skip: (request) => (request.url ?? request.req.url).includes('quiet'),
      level: ({ status }) => (status === 200 ? 'success' : undefined),
      message: ({ method, path }) => `${path} by ${method}`,
      enrich: ({ status }) => ({ twice: status * 2 }),
      logStart: true,
    };
    const { call, ended, lines } = await serve(options);
    for (const path of ['/other', '/users/health?a=1', '/users/7?quiet', '/users/8']) await call(path);
    await ended();
    expect(lines()).toMatchObject([
      { msg: 'GET /users/8 started' },
      { level: 'success', msg: '/users/8 by GET', twice: 400 },
    ]);
  });

  test('when disabled, only the handler logs', async () => {
    const { call, lines } = await serve({ enabled: false }, ({ log }) => {
      log.info('inside');
      return {};
    });
    await call();
    await call();
    expect(lines()).toMatchObject([0, 1].map(() => ({ msg: 'inside', 'request.id': expect.any(String) })));
  });
});
