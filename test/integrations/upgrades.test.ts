import { once } from 'node:events';
import { createServer, request, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { addContext } from 'spanlog';
import * as forFastify from 'spanlog/fastify';
import * as forFetch from 'spanlog/fetch';
import * as forHono from 'spanlog/hono';
import { requestLogger } from 'spanlog/http';
import * as forKoa from 'spanlog/koa';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { testLogger } from '../support/logger.js';

const until = (check: () => void) => vi.waitFor(check, { interval: 2, timeout: 10_000 });

async function serve(event: string, listener) {
  const server = createServer().on(event, listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port as number;
}

function withResponse(app) {
  return (req, socket) => {
    const res = new ServerResponse(req);
    res.assignSocket(socket);
    app(req, res);
  };
}

/** Each gives the server's event and its listener. `answer` gets the Node request, and takes its socket. */
const WAYS = {
  'an upgrade listener'(log, answer) {
    const logRequest = requestLogger(log);
    return ['upgrade', (req, socket) => logRequest(req, socket, () => answer(req))];
  },
  'Express, as an ordinary request': (log, answer) => ['request', express().use(requestLogger(log), answer)],
  'Express, handed the upgrade': (log, answer) => ['upgrade', withResponse(express().use(requestLogger(log), answer))],
  async Fastify(log, answer) {
    const app = Fastify().register(forFastify.requestLogger(log));
    app.get('/ws', (_request, reply) => void answer(reply.hijack().request.raw));
    return ['upgrade', withResponse((await app.ready()).routing)];
  },
  Koa(log, answer) {
    const app = new Koa().use(forKoa.requestLogger(log)).use((ctx) => {
      ctx.respond = false;
      answer(ctx.req);
    });
    return ['request', app.callback()];
  },
  Hono(log, answer) {
    const app = new Hono().use(forHono.requestLogger(log)).get('/ws', () => new Response());
    return ['upgrade', async (incoming) => (await app.request('/ws', {}, { incoming })) && answer(incoming)];
  },
};

describe.each(Object.keys(WAYS))('%s', (name) => {
  async function open(answer) {
    const { log, lines } = testLogger();
    const port = await serve(...(await WAYS[name](log, answer)));
    return { lines, client: new WebSocket(`ws://127.0.0.1:${port}/ws`).on('error', () => {}) };
  }

  test('a WebSocket session gives one record, 101, as soon as it is open', async () => {
    let closed: Promise<unknown>;
    const { lines, client } = await open((req) =>
      new WebSocketServer({ noServer: true }).handleUpgrade(req, req.socket, Buffer.alloc(0), (socket) => {
        closed = once(socket, 'close');
        socket.on('message', (data) => socket.send(data));
      }),
    );
    await once(client, 'open');
    const expected = [{ level: 'info', msg: 'GET /ws 101', 'http.response.status_code': 101 }];
    await until(() => expect(lines()).toMatchObject(expected));
    client.send('HTTP/1.1 500');
    expect(String(await once(client, 'message'))).toBe('HTTP/1.1 500,true');
    client.close();
    await closed;
    expect(lines()).toMatchObject(expected);
  });

  test('a refusal on the bare socket has its status', async () => {
    const { lines } = await open(({ socket }) => socket.end(Buffer.from('HTTP/1.1 401 Unauthorized\r\n\r\n')));
    await until(() => expect(lines()).toMatchObject([{ level: 'warn', msg: 'GET /ws 401' }]));
  });

  test('a socket that closes before any answer was aborted', async () => {
    const { lines } = await open(({ socket }) => void setTimeout(() => socket.destroy(), 5));
    await until(() => expect(lines()).toMatchObject([{ level: 'warn', msg: 'GET /ws aborted' }]));
  });
});

test('a tunnel is logged when it is established, with what its handler added', async () => {
  const { log, lines } = testLogger();
  const logRequest = requestLogger(log);
  const port = await serve('connect', (req, socket) =>
    logRequest(req, socket, () => {
      socket.end('HTTP/1.1 200 Connection Established\r\n\r\n');
      addContext({ tunnel: 1 });
    }),
  );
  const [, socket] = await once(request({ host: '127.0.0.1', port, method: 'CONNECT', path: 'db:1' }).end(), 'connect');
  socket.destroy();
  expect(lines()).toMatchObject([{ level: 'info', msg: 'CONNECT db:1 200', tunnel: 1 }]);
});

test('an upgrade that the server ignores is an ordinary request, and so is the next on its socket', async () => {
  const { log, lines } = testLogger();
  const app = express().use(requestLogger(log), (req, res) => res.sendStatus(Number(req.path.slice(1))));
  const socket = connect(await serve('request', app), '127.0.0.1');
  socket.write('GET /200 HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n');
  await once(socket, 'data');
  socket.end('GET /404 HTTP/1.1\r\nHost: a\r\n\r\n').resume();
  await until(() => expect(lines().map(({ msg }) => msg)).toEqual(['GET /200 200', 'GET /404 404']));
});

test("a fetch handler's 101, whose headers cannot be changed, is passed on as it is", async () => {
  const { log, lines } = testLogger();
  const switching = Object.defineProperty(Response.error(), 'status', { value: 101 });
  const asking = new Request('https://shop.test/ws', { headers: { upgrade: 'websocket' } });
  expect(await forFetch.requestLogger(log)(() => switching)(asking)).toBe(switching);
  expect(lines()).toMatchObject([{ level: 'info', msg: 'GET /ws 101' }]);
});
