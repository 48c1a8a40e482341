import { beforeAll, describe, expect, test, vi } from 'vitest';
import { parseLines } from '../support/child.js';
import { startServer } from '../support/receiver.js';
import { type Project, projectWithPackage } from './project.js';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const SERVER_SPAN = 2;
const CLIENT_SPAN = 3;
const WAIT = { interval: 20, timeout: 60_000 };

let project: Project;

beforeAll(async () => {
  project = await projectWithPackage(
    'node20',
    '@opentelemetry/api@1.9.1',
    '@opentelemetry/auto-instrumentations-node@0.81.2',
    '@modelcontextprotocol/sdk@1.32.3',
    'express@5.3.0',
    'fastify@5.12.10',
    // Later versions ask for Node 22.
    'light-my-request@6.6.0',
    'koa@3.3.0',
    '@koa/router@15.7.0',
    'hono@4.13.27',
    '@hono/node-server@2.1.13',
    'connect@3.7.0',
  );
});

/** Runs a server under the auto-instrumentation. `source` sets `listener`, and may use `log` and `work`. */
async function startService(name: string, source: string, more = {}) {
  const collector = await startServer((_request, response) => response.end('{}'));
  const callee = await startServer((_request, response) => response.end());
  project.save(
    `${name.replace(/\W/g, '')}.cjs`,
    `const { configure, consoleExporter, traceHeaders } = require('spanlog');
    const http = require('node:http');
    const log = configure({ exporters: [consoleExporter({ format: 'json' })] });
    async function work() {
      log.info('working');
      await fetch('${callee.url}/fetch', { headers: traceHeaders() });
      await fetch(new Request('${callee.url}/request', { headers: traceHeaders() }));
      await new Promise((done) => http.get('${callee.url}/http', { headers: traceHeaders() }, (res) => done(res.resume())));
      return 'ok';
    }
    (async () => {
      let listener;
      ${source};
      const server = http.createServer(listener).listen(0, '127.0.0.1', () => log.info('up', server.address()));
    })();`,
  );
  const preload = ['--require', '@opentelemetry/auto-instrumentations-node/register'];
  const { output } = project.start('node', [...preload, `${name.replace(/\W/g, '')}.cjs`], {
    OTEL_NODE_RESOURCE_DETECTORS: 'env,host,os,process',
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_TRACES_EXPORTER: 'otlp',
    OTEL_METRICS_EXPORTER: 'none',
    OTEL_LOGS_EXPORTER: 'none',
    OTEL_BSP_SCHEDULE_DELAY: '20',
    ...more,
  });
  const lines = () => parseLines(output.stdout.replace(/^(?!\{.*\}$).*/gm, ''));
  const line = (pattern: RegExp) =>
    vi.waitFor(() => lines().find(({ msg }) => pattern.test(msg)) ?? expect.fail(output.stderr), WAIT);
  const spans = () =>
    collector.requests
      .flatMap(({ body }) => JSON.parse(String(body)).resourceSpans)
      .flatMap(({ scopeSpans }) => scopeSpans)
      .flatMap((each) => each.spans);
  const serverSpan = () => vi.waitFor(() => spans().find(({ kind }) => kind === SERVER_SPAN) ?? expect.fail(), WAIT);
  return { url: `http://127.0.0.1:${(await line(/^up$/)).port}`, line, serverSpan, spans, calls: callee.requests };
}

const FRAMEWORKS = {
  'node:http': `const logged = require('spanlog/http').requestLogger(log);
    listener = (req, res) => logged(req, res, async () => res.end(await work()))`,
  Express: `const express = require('express');
    const users = express.Router().get('/:id', async (req, res) => res.send(await work()));
    listener = express().use(express.json(), require('spanlog/http').requestLogger(log)).use('/users', users)`,
  Connect: `listener = require('connect')().use(require('spanlog/http').requestLogger(log));
    listener.use(async (req, res) => res.end(await work()))`,
  Fastify: `const app = require('fastify')().register(require('spanlog/fastify').requestLogger(log));
    listener = (await app.get('/users/:id', work).ready()).routing`,
  Koa: `const router = new (require('@koa/router').Router)().get('/users/:id', async (ctx) => { ctx.body = await work(); });
    listener = new (require('koa'))().use(require('spanlog/koa').requestLogger(log)).use(router.routes()).callback()`,
  Hono: `const app = new (require('hono').Hono)().use(require('spanlog/hono').requestLogger(log));
    listener = require('@hono/node-server').getRequestListener(app.get('/users/:id', async (c) => c.text(await work())).fetch)`,
};

describe('under the auto-instrumentation', () => {
  test.each(Object.keys(FRAMEWORKS))(
    '%s: the record is on the server span, and a call has one parent',
    async (name) => {
      const { url, line, serverSpan, spans, calls } = await startService(name, FRAMEWORKS[name]);
      const headers = { traceparent: `00-${TRACE_ID}-00f067aa0ba902b7-01`, tracestate: 'a=1', baggage: 'tier=gold' };
      const response = await fetch(`${url}/users/7`, { headers });
      const shared = { trace_id: TRACE_ID, 'request.id': response.headers.get('x-request-id') };
      expect(await line(/^GET .* 200$/)).toMatchObject({ ...shared, span_id: (await serverSpan()).spanId });
      expect(await line(/^working$/)).toMatchObject(shared);
      const clientSpans = () => spans().filter(({ kind, traceId }) => kind === CLIENT_SPAN && traceId === TRACE_ID);
      await vi.waitFor(() => expect(clientSpans()).toHaveLength(3), WAIT);
      const ofClients = clientSpans().map(({ spanId }) => `00-${TRACE_ID}-${spanId}-01`);
      expect(calls.map((call) => call.headers)).toMatchObject(
        Array(3).fill({ ...headers, traceparent: expect.toBeOneOf(ofClients) }),
      );
    },
  );

  test("a trace that the tracer's sampler left out is passed on as left out", async () => {
    const { url, line, calls } = await startService('off', FRAMEWORKS.Express, { OTEL_TRACES_SAMPLER: 'always_off' });
    await fetch(`${url}/users/7`);
    const { trace_id, trace_flags } = await line(/^GET .* 200$/);
    expect(trace_flags).toBe('00');
    for (const { headers } of calls) expect(headers.traceparent).toMatch(new RegExp(`^00-${trace_id}-\\w{16}-00$`));
    expect(calls).toHaveLength(3);
  });

  test("an MCP call has the trace of its _meta, not its transport's", async () => {
    const { url, line, serverSpan, calls } = await startService(
      'mcp',
      `const { McpServer } = require('@modelcontextprotocol/sdk/server/mcp.js');
      const { StreamableHTTPServerTransport } = require('@modelcontextprotocol/sdk/server/streamableHttp.js');
      const logged = require('spanlog/mcp').requestLogger(log, { stdio: false });
      listener = async (req, res) => {
        const server = logged(new McpServer({ name: 'test', version: '1' }));
        server.registerTool('work', {}, async () => ({ content: [{ type: 'text', text: await work() }] }));
        const transport = new StreamableHTTPServerTransport({});
        await server.connect(transport);
        await transport.handleRequest(req, res);
      }`,
    );
    const params = { name: 'work', _meta: { traceparent: `00-${TRACE_ID}-00f067aa0ba902b7-01`, baggage: 'tier=gold' } };
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'application/json, text/event-stream', baggage: 'a=1' },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params }),
    });
    expect(await response.text()).toContain('"ok"');
    expect((await serverSpan()).traceId).not.toBe(TRACE_ID);
    expect([await line(/^working$/), await line(/^tools\/call work$/)]).toMatchObject(
      Array(2).fill({ trace_id: TRACE_ID }),
    );
    expect(calls.map(({ headers }) => headers)).toMatchObject(
      Array(3).fill({ traceparent: expect.stringMatching(`^00-${TRACE_ID}-\\w{16}-01$`), baggage: 'tier=gold' }),
    );
  });
});
