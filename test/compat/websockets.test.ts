import { once } from 'node:events';
import { beforeAll, expect, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { parseLines } from '../support/child.js';
import { type Project, projectWithPackage } from './project.js';
import { executable, type Tool } from './tools.js';

const WAIT = { interval: 20, timeout: 60_000 };

let project: Project;

beforeAll(async () => {
  project = await projectWithPackage(
    'node24',
    'fastify@5.12.10',
    '@fastify/websocket@11.3.8',
    'express@5.3.0',
    'express-ws@5.0.2',
    'koa@3.3.0',
    'koa-websocket@7.0.0',
    'hono@4.13.27',
    '@hono/node-server@2.1.13',
    'ws@8.23.4',
  );
});

const honoApp = (adapter: string) => `
  import { Hono } from 'hono';
  import { upgradeWebSocket } from '${adapter}';
  import { requestLogger } from 'spanlog/hono';
  const app = new Hono().use(requestLogger(log)).get('/refused', (c) => c.text('no', 401));
  app.get('/ws', upgradeWebSocket(() => ({ onMessage: ({ data }, ws) => ws.send(data), onClose: closed })));`;

/** By name: the runtime, whether it can refuse at `/refused`, and a server that echoes at `/ws`. */
const SERVERS: Record<string, [Tool, boolean, string]> = {
  '@fastify/websocket': [
    'node24',
    true,
    `import websocket from '@fastify/websocket';
    import Fastify from 'fastify';
    import { requestLogger } from 'spanlog/fastify';
    const app = Fastify().register(requestLogger(log));
    await app.register(websocket);
    app.get('/ws', { websocket: true }, echo);
    app.get('/refused', { websocket: true, preValidation: async (_, reply) => reply.code(401).send() }, echo);
    await app.listen({ port: 0, host });
    up(app.server.address());`,
  ],
  'express-ws': [
    'node20',
    false,
    `import express from 'express';
    import expressWs from 'express-ws';
    import { requestLogger } from 'spanlog/http';
    const { app } = expressWs(express());
    app.use(requestLogger(log)).ws('/ws', echo);
    const server = app.listen(0, host, () => up(server.address()));`,
  ],
  'koa-websocket': [
    'node20',
    false,
    `import Koa from 'koa';
    import websockify from 'koa-websocket';
    import { requestLogger } from 'spanlog/koa';
    const app = websockify(new Koa());
    app.ws.use(requestLogger(log)).use((ctx) => echo(ctx.websocket));
    const server = app.listen(0, host, () => up(server.address()));`,
  ],
  'Hono on Node': [
    'node20',
    true,
    `${honoApp('@hono/node-server')}
    import { serve } from '@hono/node-server';
    import { WebSocketServer } from 'ws';
    serve({ fetch: app.fetch, port: 0, hostname: host, websocket: { server: new WebSocketServer({ noServer: true }) } }, up);`,
  ],
  'Hono on Bun': [
    'bun',
    true,
    `${honoApp('hono/bun')}
    import { websocket } from 'hono/bun';
    up(Bun.serve({ fetch: app.fetch, port: 0, hostname: host, websocket }));`,
  ],
  'Hono on Deno': [
    'deno',
    true,
    `${honoApp('hono/deno')} Deno.serve({ port: 0, hostname: host, onListen: up }, app.fetch);`,
  ],
  'a fetch handler on Bun': [
    'bun',
    false,
    `import { requestLogger } from 'spanlog/fetch';
    const fetch = requestLogger(log)((request, server) => void server.upgrade(request));
    up(Bun.serve({ fetch, port: 0, hostname: host, websocket: { message: (ws, data) => ws.send(data), close: closed } }));`,
  ],
  'a fetch handler on Deno': [
    'deno',
    false,
    `import { requestLogger } from 'spanlog/fetch';
    Deno.serve({ port: 0, hostname: host, onListen: up }, requestLogger(log, { requestHeaders: true })((request) => {
      const { socket, response } = Deno.upgradeWebSocket(request);
      Object.assign(socket, { onmessage: ({ data }) => socket.send(data), onclose: closed });
      return response;
    }));`,
  ],
};

test.each(Object.keys(SERVERS))(
  '%s: a session that closes cleanly is one record, 101',
  { timeout: 90_000 },
  async (name) => {
    const [tool, canRefuse, source] = SERVERS[name];
    project.save(
      'server.mjs',
      `import { configure } from 'spanlog';
    const log = configure();
    const host = '127.0.0.1';
    const up = ({ port }) => log.info('up', { port });
    const closed = () => setTimeout(() => log.info('closed'), 50);
    const echo = (socket) => void socket.on('message', (data) => socket.send(data)).on('close', closed);
    ${source}`,
    );
    const args = tool === 'deno' ? ['run', '--allow-env', '--allow-read', '--allow-sys', '--allow-net=127.0.0.1'] : [];
    const { output } = project.start(executable(tool), [...args, 'server.mjs'], { DENO_NO_UPDATE_CHECK: '1' });
    const logged = (count: number) =>
      vi.waitFor(() => {
        expect(parseLines(output.stdout).length, output.stderr).toBeGreaterThanOrEqual(count);
        return parseLines(output.stdout);
      }, WAIT);
    const [{ port }] = await logged(1);
    const client = new WebSocket(`ws://127.0.0.1:${port}/ws`);
    await once(client, 'open');
    client.send('hello');
    expect(String((await once(client, 'message'))[0])).toBe('hello');
    client.close();
    expect((await logged(3)).slice(1)).toMatchObject([
      { level: 'info', msg: 'GET /ws 101', 'url.path': '/ws' },
      { msg: 'closed' },
    ]);
    if (!canRefuse) return;
    await once(new WebSocket(`ws://127.0.0.1:${port}/refused`), 'error');
    expect((await logged(4))[3]).toMatchObject({ level: 'warn', msg: 'GET /refused 401' });
  },
);
