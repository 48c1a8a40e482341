import { getRequestListener } from '@hono/node-server';
import fc from 'fast-check';
import { Hono } from 'hono';
import { requestLogger } from 'spanlog/fetch';
import * as forHono from 'spanlog/hono';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';
import { listen } from './frameworks.js';

const request = (init?: RequestInit) => new Request('https://shop.test/a', init);
const data = (value: unknown) => `data: ${JSON.stringify(value)}\n\n`;

/** The record of a response that is sent in these chunks. */
async function recordOf(type: string, chunks: (string | Uint8Array)[], maxSize = 1000, loggerOptions = {}) {
  const { log, lines } = testLogger(loggerOptions);
  const bytes = chunks.map((chunk) => Buffer.from(chunk));
  const logged = requestLogger(log, { responseBody: { maxSize } });
  const response = await logged(() => new Response(ReadableStream.from(bytes), { headers: { 'content-type': type } }))(
    request(),
  );
  expect(Buffer.from(await response.arrayBuffer()).equals(Buffer.concat(bytes))).toBe(true);
  await vi.waitFor(() => expect(lines()).toHaveLength(1), { interval: 1 });
  return lines()[0];
}

const bodyOf = async (...args: Parameters<typeof recordOf>) => (await recordOf(...args))['http.response.body'];

test.each([
  ['AI SDK', (delta) => ({ type: 'text-delta', id: '0', delta })],
  ['OpenAI chat', (content) => ({ choices: [{ index: 0, delta: { content } }] })],
  ['OpenAI responses', (delta) => ({ type: 'response.output_text.delta', delta })],
  ['Anthropic', (text) => ({ type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text } })],
])('text deltas of %s are joined, then redacted', async (_name, event) => {
  const deltas = ['Use pass', 'word=hun', 'ter2 now'].map((text) => data(event(text)));
  expect(await bodyOf('text/event-stream', [...deltas, data({ usage: 3 }), 'data: [DONE]\n\n'])).toEqual({
    text: 'Use password=[REDACTED] now',
    events: [{ data: { usage: 3 } }, { data: '[DONE]' }],
    event_count: 5,
  });
});

test('events are the same however the bytes are split', async () => {
  const source =
    '\ufeffevent: a\r\nid: 1\r\ndata: 日本\r\ndata:😀\r\n\r\n: ping\n\ndata\r\rretry: 5\ndata: {"b":1}\n\ndata: unfinished';
  const bytes = Buffer.from(source);
  const cuts = fc.array(fc.nat(bytes.length), { maxLength: 60, size: 'max' });
  const property = fc.asyncProperty(cuts, async (unsorted) => {
    const ends = [...unsorted.sort((a, b) => a - b), bytes.length];
    const chunks = ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
    const { events } = await bodyOf('text/event-stream', chunks);
    expect(events).toEqual([{ event: 'a', id: '1', data: '日本\n😀' }, { data: '' }, { data: { b: 1 } }]);
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
});

test('endless text and an oversized event are cut, and later events still count', async () => {
  const deltas = data({ type: 'text-delta', delta: 'word ' }).repeat(1000);
  const record = await recordOf('text/event-stream', [deltas, 'data: ', 'x'.repeat(200_000), '\n\ndata: end\n\n'], 22);
  expect(record['http.response.body']).toEqual({
    text: 'word word word word …',
    events: [{ data: 'end' }],
    event_count: 1002,
  });
  expect(record['http.response.body_truncated']).toBe(true);
});

test('JSON that is cut anywhere is still redacted by path, and shows no part of a token', async () => {
  const token = `ghp_${'Zq9'.repeat(12)}`;
  const json = JSON.stringify({ list: [1, { a: 'x"y' }], user: { home: 'Zq9 street' }, note: `see ${token} here` });
  for (let maxSize = 1; maxSize < json.length; maxSize++) {
    const body = await bodyOf('application/json', [json], maxSize, {
      redact: { paths: ['http.response.body.user.home'] },
    });
    expect(body).toBeTypeOf('object');
    expect(JSON.stringify(body)).not.toContain('Zq');
  }
});

test('forms are parsed; markup and bytes are named, not logged', async () => {
  const form = await bodyOf('application/x-www-form-urlencoded', ['a=1+2&user%5Bpassword%5D=x']);
  expect(form).toEqual({ a: '1 2', 'user[password]': '[REDACTED]' });
  expect(await bodyOf('text/html', ['<p>'])).toBe('[not captured: text/html]');
  expect(await bodyOf('text/plain', [new Uint8Array([0x1f, 0x8b, 8])])).toBe('[not captured: not UTF-8]');
});

test.each(['argument', 'option', 'Next.js host', 'Hono'])(
  'waitUntil (%s) lasts until the record is delivered',
  async (way) => {
    const delivered = [];
    const exporter = {
      export(records, done) {
        delivered.push(...records.map(({ body }) => body));
        done({ code: 0 });
      },
      shutdown: async () => {},
    };
    const { log } = testLogger({ exporters: [exporter] });
    const platform = { waitUntil: vi.fn() };
    const handler = () => new Response(ReadableStream.from([Buffer.from('a')]));
    const key = Symbol.for('@next/request-context');
    if (way === 'Next.js host') globalThis[key] = { get: () => platform };
    onTestFinished(() => void delete globalThis[key]);
    const response = await (way === 'Hono'
      ? new Hono().use(forHono.requestLogger(log)).get('/a', handler).fetch(request(), {}, platform)
      : requestLogger(log, way === 'option' ? platform : {})(handler)(request(), {}, way === 'argument' && platform));
    expect(platform.waitUntil).toHaveBeenCalledOnce();
    expect(delivered).toEqual([]);
    await response.text();
    await platform.waitUntil.mock.calls[0][0];
    expect(delivered).toEqual(['GET /a 200']);
  },
);

test('redirects get the id; answers that are thrown are no errors', async () => {
  const { log, lines } = testLogger();
  const logged = requestLogger(log, { requestId: { header: 'X-Trace' } });
  const moved = await logged(() => Response.redirect('https://shop.test/b', 308))(
    request({ headers: { 'x-trace': 'a' } }),
  );
  expect(Object.fromEntries(moved.headers)).toEqual({ location: 'https://shop.test/b', 'x-trace': 'a' });
  const digests = ['NEXT_REDIRECT;replace;/b;307;', 'NEXT_HTTP_ERROR_FALLBACK;404'];
  for (const thrown of [
    ...digests.map((digest) => Object.assign(new Error(), { digest })),
    new Response('', { status: 401 }),
  ]) {
    await expect(logged(() => Promise.reject(thrown))(request())).rejects.toBe(thrown);
  }
  expect(lines().map((line) => line['http.response.status_code'])).toEqual([308, 307, 404, 401]);
  expect(lines().some((line) => 'exception.message' in line)).toBe(false);
});

test('Hono: no route for an unknown path; the intended one when middleware refuses', async () => {
  const { log, bodies } = testLogger();
  const app = new Hono().use(forHono.requestLogger(log)).use(forHono.requestLogger(log));
  app.use('/admin/*', async (c, _next) => c.text('no', 401)).get('/admin/:page', (c) => c.text('ok'));
  await app.request('/nowhere');
  await app.request('/admin/a');
  expect(bodies()).toEqual(['GET /nowhere 404', 'GET /admin/:page 401']);
});

test('a signal that aborts once the answer is out, as on Deno, is no hang-up', async () => {
  const { log, bodies } = testLogger();
  const server = new AbortController();
  const headers = { 'content-length': '2' };
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(Buffer.from('ok')),
    pull: (controller) => new Promise((resolve) => process.nextTick(resolve)).then(() => controller.close()),
  });
  await requestLogger(log, { responseBody: true })(() => new Response(body, { headers }))(
    request({ signal: server.signal }),
  );
  server.abort();
  await vi.waitFor(() => expect(bodies()).toEqual(['GET /a 200']), { interval: 1 });
});

test('a handler that is wrapped twice gives one record for each call, with the inner route', async () => {
  const { log, lines } = testLogger();
  const logged = requestLogger(log);
  const handler = logged(logged(({ log: own }) => new Response(own.info('inside')), { route: '/:page' }));
  const reused = request();
  const ids = [await handler(reused), await handler(reused)].map(({ headers }) => headers.get('x-request-id'));
  expect(lines().map((line) => [line.msg, line['request.id']])).toEqual(
    ids.flatMap((id) => [
      ['inside', id],
      ['GET /:page 200', id],
    ]),
  );
});

test.each(['inside', 'around'])('a wrapper %s a Hono application that logs gives one record', async (where) => {
  const { log, bodies } = testLogger();
  const logged = requestLogger(log);
  const answer = () => new Response('ok');
  const app = new Hono().use(forHono.requestLogger(log));
  app.get('/:page', (c) => (where === 'inside' ? logged(answer)(c.req.raw) : answer()));
  const handler = where === 'around' ? logged(app.fetch) : app.fetch;
  await (await fetch(`${await listen(getRequestListener(handler, { overrideGlobalObjects: false }))}/a`)).text();
  await vi.waitFor(() => expect(bodies()).toEqual(['GET /:page 200']), { interval: 1 });
});

test('a request body that the handler did not read is marked only if it is unfinished', async () => {
  const { log, lines } = testLogger();
  const logged = requestLogger(log, { requestBody: true });
  const handler = logged(() => new Response(null, { status: 204 }));
  const whole = () => request({ method: 'POST', body: '{"a":1}' });
  const stalled = new ReadableStream({ start: (controller) => controller.enqueue(Buffer.from('{"a":1,')) });
  await handler(whole());
  await logged(() => Promise.reject(new Error('refused')))(whole()).catch(() => {});
  await handler(request({ method: 'POST', body: stalled, duplex: 'half' }));
  expect(lines().map((line) => [line['http.request.body'], line['http.request.body_truncated']])).toEqual([
    [{ a: 1 }, undefined],
    [{ a: 1 }, undefined],
    [{ a: 1 }, true],
  ]);
});

test('no response is an error without a status, unless it is a WebSocket upgrade', async () => {
  const { log, lines } = testLogger();
  const logged = requestLogger(log);
  expect((await logged(() => Response.error())(request())).type).toBe('error');
  await logged(() => undefined)(request());
  await logged(() => undefined)(request({ headers: { upgrade: 'websocket' } }));
  expect(lines().map((line) => [line.level, line.msg, line['http.response.status_code']])).toEqual([
    ['error', 'GET /a gave no response', undefined],
    ['error', 'GET /a gave no response', undefined],
    ['info', 'GET /a 101', 101],
  ]);
});

test('a stream that fails with an abort is an error, unless the client left first', async () => {
  const { log, lines } = testLogger();
  const logged = requestLogger(log);
  const body = new ReadableStream({
    pull: (controller) => controller.error(new DOMException('upstream', 'AbortError')),
  });
  const headers = { 'content-type': 'text/event-stream' };
  await (await logged(() => new Response(body, { headers }))(request())).text().catch(() => {});
  const client = new AbortController();
  const abandoned = logged(({ signal }) => {
    client.abort('gone');
    throw signal.reason;
  });
  await abandoned(request({ signal: client.signal })).catch(() => {});
  expect(lines().map((line) => [line.level, line['exception.message']])).toEqual([
    ['error', 'upstream'],
    ['warn', undefined],
  ]);
});

test.each([
  ['3', 'GET /a 200'],
  ['4', 'GET /a aborted'],
])('a stream of 3 bytes with the length %s that is cancelled before it closes', async (length, message) => {
  const { log, bodies } = testLogger();
  const body = new ReadableStream({ start: (controller) => controller.enqueue(Buffer.from('{}\n')) });
  const headers = { 'content-type': 'application/x-ndjson', 'content-length': length };
  const reader = (await requestLogger(log)(() => new Response(body, { headers }))(request())).body.getReader();
  await reader.read();
  await reader.cancel();
  expect(bodies()).toEqual([message]);
});

test.each([
  ['AI SDK tool input', (inputTextDelta) => ({ type: 'tool-input-delta', inputTextDelta })],
  ['AI SDK reasoning', (delta) => ({ type: 'reasoning-delta', delta })],
  ['Anthropic', (partial_json) => ({ type: 'content_block_delta', delta: { type: 'input_json_delta', partial_json } })],
  [
    'OpenAI chat',
    (piece) => ({ choices: [{ index: 0, delta: { tool_calls: [{ function: { arguments: piece } }] } }] }),
  ],
  ['a second OpenAI choice', (content) => ({ choices: [{ index: 1, delta: { content } }] })],
  ['OpenAI responses', (delta) => ({ type: 'response.function_call_arguments.delta', delta })],
])('pieces that are not joined are left out: %s', async (_name, event) => {
  const pieces = ['{"pass', 'word":"hun', 'ter2"}'].map((piece) => data(event(piece)));
  const call = (fields) => ({ choices: [{ delta: { tool_calls: [{ function: { name: 'login', ...fields } }] } }] });
  expect(await bodyOf('text/event-stream', [data(call({ arguments: '{"a' })), ...pieces])).toEqual({
    events: [{ data: call({}) }],
    event_count: 4,
  });
});

test('Hono: a handler that returns nothing is recorded as the 500 that the client gets', async () => {
  const { log, lines } = testLogger();
  const app = new Hono().use(forHono.requestLogger(log)).get('/', () => {});
  const response = await app.onError((error, c) => c.text(error.message, 500)).request('/');
  expect([response.status, await response.text()]).toEqual([500, expect.stringContaining('not finalized')]);
  expect(lines()).toMatchObject([{ level: 'error', msg: 'GET / 500' }]);
});

test('bodies are copied where there is no TextDecoder, however their characters are split', async () => {
  const bytes = [...Buffer.from('é 日本 😀.')].map((byte) => Uint8Array.of(byte));
  vi.stubGlobal('TextDecoder', undefined);
  onTestFinished(() => void vi.unstubAllGlobals());
  expect(await bodyOf('text/plain', bytes)).toBe('é 日本 😀.');
  expect(await bodyOf('text/plain', [Uint8Array.of(0x61, 0xff, 0x62)])).toBe('[not captured: not UTF-8]');
});

test("a flood of headers is cut, and leaves the record's other attributes alone", async () => {
  const { log, lines } = testLogger();
  const headers = Array.from({ length: 300 }, (_, n) => [`x-${n}`, 'a']);
  const logged = requestLogger(log, { requestHeaders: true, enrich: () => ({ plan: 'gold' }) });
  await logged(() => Response.json({}))(request({ headers }));
  const [line] = lines();
  expect(Object.keys(line).filter((key) => key.startsWith('http.request.header.'))).toHaveLength(40);
  expect(line).toMatchObject({
    'http.request.headers_truncated': true,
    'http.response.status_code': 200,
    plan: 'gold',
  });
});
