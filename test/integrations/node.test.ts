import { once } from 'node:events';
import { get, type ServerResponse } from 'node:http';
import { connect as connectHttp2, createServer as createHttp2Server } from 'node:http2';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Logger as NestsLogger } from '@nestjs/common';
import { context, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import express from 'express';
import Fastify from 'fastify';
import Koa from 'koa';
import { addContext, getContext } from 'spanlog';
import * as forFastify from 'spanlog/fastify';
import { errorLogger, nestLogger, requestLogger } from 'spanlog/http';
import * as forKoa from 'spanlog/koa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { listen } from './frameworks.js';

const UNSAMPLED = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-00';

function setUp() {
  const made = testLogger();
  const logged = async (count: number) => {
    await vi.waitFor(() => expect(made.lines()).toHaveLength(count), { interval: 2, timeout: 10_000 });
    return made.lines();
  };
  return { ...made, logged };
}

function sendRaw(url: string, text: string) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  socket.write(text);
  return socket;
}

function tracing() {
  const spans = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] });
  context.disable();
  provider.register();
  onTestFinished(() => trace.disable());
  return { spans, tracer: provider.getTracer('test') };
}

test('wrong options are refused at set-up', () => {
  const { log } = setUp();
  expect(() => requestLogger(log, { ignorePath: [] })).toThrow('Did you mean "ignorePaths"');
  expect(() => requestLogger(log, { ignorePaths: ['health'] })).toThrow('starts with /');
  expect(() => requestLogger(log, { requestId: { header: 'a b' } })).toThrow('a header name');
  expect(() => requestLogger({})).toThrow('a spanlog logger');
});

test('callbacks that throw cost neither the response nor the record, and each is reported', async () => {
  const { stdout, stderr } = await runScript(`
    import { createServer } from 'node:http';
    import { configure } from 'spanlog';
    import { requestLogger } from 'spanlog/http';
    const broken = () => { throw new Error('broken'); };
    const options = { skip: broken, level: broken, message: broken, enrich: async () => broken() };
    const logRequest = requestLogger(configure(), { ...options, requestId: { generate: broken } });
    const server = createServer((req, res) => logRequest(req, res, () => res.end('ok'))).listen(0, '127.0.0.1', async () => {
      console.error(await (await fetch('http://127.0.0.1:' + server.address().port)).text());
      server.close();
    });`);
  expect(parseLines(stdout)).toMatchObject([{ level: 'info', msg: 'GET / 200' }]);
  const said = stderr.replace(/.* without options\.([\w.]+),.*/g, '$1');
  expect(said).toBe('requestId.generate\nskip\nlevel\nenrich\nmessage\nok\n');
});

test('a response whose socket is destroyed once it has finished was not aborted', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  const url = await listen((req, res) => logRequest(req, res, () => res.end('ok', () => req.socket.destroy())));
  expect(await (await fetch(url)).text()).toBe('ok');
  expect(await logged(1)).toMatchObject([{ level: 'info', msg: 'GET / 200' }]);
});

test('an unsampled traceparent does not stop the application from recording its spans', async () => {
  const { spans, tracer } = tracing();
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  const work = (span) => {
    log.info('in span');
    span.end();
  };
  const url = await listen((req, res) => logRequest(req, res, () => res.end(tracer.startActiveSpan('work', work))));
  await fetch(url, { headers: { traceparent: UNSAMPLED } });
  const [inSpan] = await logged(2);
  const [span] = spans.getFinishedSpans();
  expect(span.parentSpanContext).toBeUndefined();
  expect(inSpan.span_id).toBe(span.spanContext().spanId);
});

test('under a server span that binds the request, listeners have the span and the request id', async () => {
  const { tracer } = tracing();
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  let ids: object;
  const removed = vi.fn();
  const url = await listen((req, res) =>
    tracer.startActiveSpan('server', (span) => {
      ids = { trace_id: span.spanContext().traceId, span_id: span.spanContext().spanId, 'request.id': 'a' };
      context.bind(context.active(), req);
      logRequest(req, res, () => {
        req.on('end', removed).off('end', removed).once('end', removed).off('end', removed);
        req.once('end', () => res.end(log.info('read'))).resume();
      });
    }),
  );
  await fetch(url, { method: 'POST', body: 'x', headers: { traceparent: UNSAMPLED, 'x-request-id': 'a' } });
  expect(await logged(2)).toMatchObject([ids, ids]);
  expect(removed).not.toHaveBeenCalled();
});

test('odd targets and methods, and pipelined requests whose client leaves', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  const url = await listen((req, res) => logRequest(req, res, () => req.url === '/%zz?%=%' && socket.destroy()));
  const socket = sendRaw(
    url,
    'PURGE http://ann:pw@a.test/a?b=1 HTTP/1.1\r\nhost: a\r\n\r\nGET /%zz?%=% HTTP/1.1\r\nhost: a\r\n\r\n',
  );
  expect((await logged(2)).sort((a, b) => a.msg.localeCompare(b.msg))).toMatchObject([
    { 'url.path': '/%zz', 'url.query': '%=%', 'http.aborted': true },
    {
      'http.request.method': '_OTHER',
      'http.request.method_original': 'PURGE',
      'url.path': '/a',
      'http.aborted': true,
    },
  ]);
});

test('a request inherits nothing from the one before it on its socket', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  let first: ServerResponse;
  let carried: unknown;
  const url = await listen((req, res) => {
    if (req.url === '/first') {
      first = res;
      return logRequest(req, res, () => addContext({ user: 'ann' }));
    }
    // A pipelined request gets the socket as the one before it finishes, and so in that one's scope.
    res.once('socket', () => {
      carried = getContext().user;
      logRequest(req, res, () => res.end());
    });
    first.end();
  });
  sendRaw(url, 'GET /first HTTP/1.1\r\nhost: a\r\n\r\nGET /second HTTP/1.1\r\nhost: a\r\n\r\n');
  expect((await logged(2)).map(({ msg, user }) => [msg, user])).toEqual([
    ['GET /first 200', 'ann'],
    ['GET /second 200', undefined],
  ]);
  expect(carried).toBe('ann');
});

test('a client that leaves during one large write has aborted', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  const url = await listen((req, res) => logRequest(req, res, () => res.end(Buffer.alloc(32 * 2 ** 20))));
  const socket = sendRaw(url, 'GET / HTTP/1.1\r\nhost: a\r\n\r\n');
  await once(socket, 'data');
  socket.destroy();
  expect(await logged(1)).toMatchObject([{ 'http.aborted': true }]);
});

test('a response on a connection that then closes has not aborted', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log, { requestId: { header: false }, responseHeaders: ['x-a'] });
  const url = await listen((req, res) => logRequest(req, res, () => res.writeHead(200, { 'x-a': '1' }).end('ok')));
  const reply = (await sendRaw(url, 'GET / HTTP/1.0\r\n\r\n').toArray()).join('');
  expect(reply.match(/^x-.*/gm)).toEqual(['x-a: 1']);
  expect(await logged(1)).toMatchObject([{ msg: 'GET / 200', 'http.response.header.x-a': ['1'] }]);
});

test('HTTP/2 requests end or abort', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log, { responseBody: true });
  const server = createHttp2Server((req, res) =>
    logRequest(req, res, () => res[req.url === '/' ? 'end' : 'write']('ok')),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = connectHttp2(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => void server.close(client.destroy()));
  await client.request({ ':path': '/' }).toArray();
  const open = client.request({ ':path': '/open' });
  await once(open, 'data');
  open.close(8);
  expect(await logged(2)).toMatchObject([
    { msg: 'GET / 200', 'http.response.body': 'ok' },
    { msg: 'GET /open aborted' },
  ]);
});

test('Express: templates of nested routers, proxies, a parser in front and a logger mounted twice', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log, { requestBody: true });
  const repos = express.Router({ mergeParams: true }).get('/', (req, res) => res.json([req.baseUrl, req.route.path]));
  const orgs = express.Router({ mergeParams: true }).use('/repos/:repo', logRequest, repos);
  const app = express().set('trust proxy', true).use(express.json(), logRequest).use('/orgs/:org', orgs);
  const url = await listen(app);
  const response = await fetch(`${url}/orgs/orgs/repos/a%20b`, { headers: { 'x-forwarded-for': '203.0.113.9' } });
  expect(await response.json()).toEqual(['/orgs/orgs/repos/a%20b', '/']);
  await fetch(`${url}/nowhere`, { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json' } });
  const [found, missing] = await logged(2);
  expect(found).toMatchObject({ 'http.route': '/orgs/:org/repos/:repo', 'client.address': '203.0.113.9' });
  expect(missing).toMatchObject({ level: 'warn', msg: 'POST /nowhere 404', 'http.request.body': { a: 1 } });
  expect(missing).not.toHaveProperty(['http.route']);
});

test('Express: an error thrown after the response is not lost', async () => {
  const { log, logged } = setUp();
  const app = express().use(requestLogger(log));
  app.get('/', async (_req, res) => {
    await once(res.end(), 'close');
    throw new Error('late');
  });
  await fetch(await listen(app.use(errorLogger(), (_error, _req, _res, _next) => {})));
  const [summary, late] = await logged(2);
  expect(late).toMatchObject({ level: 'error', 'exception.message': 'late', 'request.id': summary['request.id'] });
});

const reset = () => Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET' });
const GET = 'GET / HTTP/1.1\r\nhost: a\r\n\r\n';

/** Serves one Express handler. `handled` resolves once its error has passed the logger. */
async function serveFailing(log, handler) {
  const app = express().use(requestLogger(log)).all('/', handler).use(errorLogger());
  const handled = new Promise((resolve) => app.use((_error, req, _res, _next) => resolve(req.socket?.destroy())));
  return { url: await listen(app), handled };
}

test('Express: an upstream that dies is an error, not a hang-up', async () => {
  const { log, logged } = setUp();
  let source: ServerResponse;
  const upstream = await listen((_req, res) => {
    source = res;
    res.write('a');
  });
  const { url } = await serveFailing(log, async (_req, res) =>
    pipeline((await once(get(upstream), 'response'))[0], res),
  );
  await once(sendRaw(url, GET), 'data');
  source.destroy();
  expect(await logged(1)).toMatchObject([{ level: 'error', msg: 'GET / aborted', 'exception.message': 'aborted' }]);
});

test.each([
  ['in mid-response', (res) => res.write('a'), reset(), 1],
  ['after the response', (res) => once(res.end('a'), 'close'), reset(), 2],
  [
    'after the response and its connection',
    (res) => once(res.end('a').req.socket, 'close'),
    new DOMException('late', 'AbortError'),
    2,
  ],
  ['after the server closed', (res) => once(res.destroy(), 'close'), new DOMException('late', 'AbortError'), 2],
  ['after the client left', (res) => res.write('a') && once(res, 'close'), reset(), 2],
])('Express: an error that looks like a hang-up is kept %s', async (when, before, error, count) => {
  const { log, logged } = setUp();
  const { url } = await serveFailing(log, async (_req, res) => {
    await before(res);
    throw error;
  });
  const socket = sendRaw(url, GET).on('error', () => {});
  if (/client|connection/.test(when)) socket.once('data', () => socket.destroy());
  expect((await logged(count)).at(-1)).toMatchObject({ level: 'error', 'exception.message': error.message });
});

test.each([
  ['closes during a download', 'destroy', GET],
  ['resets during a download', 'resetAndDestroy', GET],
  ['closes during an upload', 'destroy', 'POST / HTTP/1.1\r\nhost: a\r\ncontent-length: 9\r\n\r\na'],
])('Express: the error from a client that %s is left out', async (_, leave, text) => {
  const { log, logged } = setUp();
  const { url, handled } = await serveFailing(log, (req, res) => {
    res.write('a');
    return req.method === 'POST' ? req.toArray() : pipeline(new PassThrough(), res);
  });
  const socket = sendRaw(url, text);
  await once(socket, 'data');
  socket[leave]();
  await handled;
  const [record] = await logged(1);
  expect(record).toMatchObject({ level: 'warn', 'http.aborted': true });
  expect(record).not.toHaveProperty(['exception.message']);
});

test('HTTP/2: a source that closes early is an error; a client that cancels is none', async () => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log);
  let source: PassThrough;
  let handled: Promise<unknown>;
  const server = createHttp2Server((req, res) => {
    source = new PassThrough();
    source.write('a');
    handled = logRequest(req, res, () => pipeline(source, res)).catch(() => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = connectHttp2(`http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => void server.close(client.destroy()));
  for (const close of [(stream) => stream.close(8), () => source.destroy()]) {
    const stream = client.request({ ':path': '/' }).on('error', () => {});
    await once(stream, 'data');
    close(stream);
    await handled;
  }
  expect((await logged(2)).map((line) => [line.level, line['exception.message']])).toEqual([
    ['warn', undefined],
    ['error', 'Premature close'],
  ]);
});

test.each([
  ['all of it', 4, ['é', Buffer.from('ok')], 'GET / 200'],
  ['a part of it', 5, ['é', Buffer.from('ok')], 'GET / aborted'],
  ['the start of one large write', 32 * 2 ** 20, [Buffer.alloc(32 * 2 ** 20)], 'GET / aborted'],
])('a response with a length, whose client leaves before end() with %s', async (_, length, chunks, msg) => {
  const { log, logged } = setUp();
  const logRequest = requestLogger(log, { requestId: { header: false }, responseBody: true });
  const url = await listen((req, res) =>
    logRequest(req, res, () => {
      res.writeHead(200, { 'content-length': length });
      for (const chunk of chunks) res.write(chunk);
    }),
  );
  const socket = sendRaw(url, GET);
  await once(socket, 'data');
  socket.destroy();
  const [record] = await logged(1);
  expect(record.msg).toBe(msg);
  expect(record['http.response.body_truncated']).toBe(record['http.aborted']);
});

test('Koa: the id survives the default error handler', async () => {
  const { log, logged } = setUp();
  const app = new Koa().use(forKoa.requestLogger(log)).use((ctx) => ctx.throw(403));
  const { headers } = await fetch(await listen(app.callback()));
  expect(await logged(1)).toMatchObject([{ msg: 'GET / 403', 'request.id': headers.get('x-request-id') }]);
});

test('Fastify: the plugin alone gives one record for errors and unknown routes, and keeps route levels', async () => {
  const { log, logged } = setUp();
  const app = Fastify().register(forFastify.requestLogger(log));
  app.get('/', { logLevel: 'debug' }, async (request) => {
    request.log.debug(request.id);
    throw new Error('broken');
  });
  await app.inject({ url: '/', headers: { 'x-request-id': 'a' } });
  await app.inject('/nowhere');
  expect((await logged(3)).map(({ msg }) => msg)).toEqual(['a', 'GET / 500', 'GET /nowhere 404']);
});

test('Fastify: as loggerInstance, requests and replies are reduced to safe fields', async () => {
  const { log, logged } = setUp();
  const app = Fastify({ loggerInstance: log }).get('/', async () => 'ok');
  await app.ready();
  await fetch(`${await listen(app.routing)}/?token=abc`, { headers: { 'x-private': 'p' } });
  const [arrived, completed] = await logged(2);
  expect(arrived.req).toEqual({ method: 'GET', url: '/?token=[REDACTED]' });
  expect(completed.res).toEqual({ statusCode: 200 });
});

test('NestJS: contexts become names, and stacks stay stacks', () => {
  const { log, lines } = setUp();
  NestsLogger.overrideLogger(nestLogger(log));
  const { stack } = new Error('broken');
  const orders = new NestsLogger('Orders');
  orders.log('placed', { id: 1 });
  orders.error('failed', stack);
  orders.error(new Error('thrown'));
  orders.verbose('below the level');
  NestsLogger.error('bare', stack);
  expect(lines()).toMatchObject([
    { level: 'info', logger: 'Orders', msg: 'placed', id: 1 },
    { level: 'error', logger: 'Orders', msg: 'failed', 'exception.stacktrace': stack },
    { logger: 'Orders', 'exception.message': 'thrown' },
    { msg: 'bare', 'exception.stacktrace': stack },
  ]);
  expect(lines().some((line) => 'args' in line)).toBe(false);
});

test('NestJS: a stack as text gives what the error itself would', () => {
  const { log, lines } = setUp();
  const nest = nestLogger(log);
  for (const error of [new RangeError('db: down\nagain'), new Error()]) {
    log.error('failed', error);
    nest.error('failed', error.stack);
    nest.error('failed', error, error.stack);
    const [direct, ...others] = lines()
      .slice(-3)
      .map(({ time, ...rest }) => rest);
    expect(others).toEqual([direct, direct]);
  }
});

test('Koa: an error in writing the response is on the record', async () => {
  const { log, logged } = setUp();
  const app = new Koa().use(forKoa.requestLogger(log)).use((ctx) => Object.assign(ctx, { body: { id: 1n } }));
  app.silent = true;
  const { headers } = await fetch(await listen(app.callback()));
  expect(await logged(1)).toMatchObject([
    { msg: 'GET / 500', 'exception.type': 'TypeError', 'request.id': headers.get('x-request-id') },
  ]);
});

test("Fastify: a route's level applies to its request record", async () => {
  const { log, logged } = setUp();
  const app = Fastify({ loggerInstance: log }).register(forFastify.requestLogger(log));
  app.get('/health', { logLevel: 'silent' }, async () => 'ok');
  app.get('/:status', { logLevel: 'warn' }, (request, reply) => reply.code(Number(request.params.status)).send());
  for (const url of ['/health', '/200', '/400']) await app.inject(url);
  expect(await logged(1)).toMatchObject([{ msg: 'GET /:status 400' }]);
});

test.each([
  ['its loggerInstance', (log) => Fastify({ loggerInstance: log })],
  ['the plugin', (log) => Fastify().register(forFastify.requestLogger(log))],
  ['both', (log) => Fastify({ loggerInstance: log }).register(forFastify.requestLogger(log))],
])("Fastify's logSerializers apply with %s", async (_name, create) => {
  const { log, lines } = setUp();
  const app = create(log);
  const handler = async (request) => request.log.info({ user: { id: 7, bio: 'private' } }, 'seen') ?? 'ok';
  const logSerializers = { user: ({ id }) => id };
  app.get('/route', { logSerializers }, handler);
  app.register(async (inner) => inner.get('/plugin', handler), { logSerializers });
  await app.inject('/route');
  await app.inject('/plugin');
  expect(lines().filter(({ msg }) => msg === 'seen')).toMatchObject([{ user: 7 }, { user: 7 }]);
});
