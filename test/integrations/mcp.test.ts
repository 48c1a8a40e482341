import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { InMemoryTransport } from '@modelcontextprotocol/sdk/inMemory.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { LoggingMessageNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { addContext } from 'spanlog';
import * as forFetch from 'spanlog/fetch';
import { requestLogger } from 'spanlog/mcp';
import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { parseLines, saveScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { listen } from './frameworks.js';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const _meta = { traceparent: `00-${TRACE_ID}-00f067aa0ba902b7-01` };
const WAIT = { interval: 5, timeout: 10_000 };

async function connect(transport) {
  const client = new Client({ name: 'test', version: '1' });
  const notes = [];
  const errors = [];
  client.setNotificationHandler(LoggingMessageNotificationSchema, ({ params }) => void notes.push(params));
  client.onerror = (error) => errors.push(error);
  await client.connect(transport);
  onTestFinished(() => client.close());
  return { client, notes, errors, messages: () => notes.map(({ data }) => data.message) };
}

async function serve(transport, work) {
  const server = new McpServer({ name: 'test', version: '1' });
  server.registerTool('work', {}, async (extra) => {
    await work(extra);
    return { content: [] };
  });
  await server.connect(transport);
}

async function inMemory(logged, work) {
  const [near, far] = InMemoryTransport.createLinkedPair();
  await serve(logged(far), work);
  return connect(near);
}

test('over stdio, stdout stays clean and the client gets the level that it asked for', async () => {
  const script = saveScript(`
    import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
    import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
    import { captureConsole, configure, getLogger } from 'spanlog';
    import * as forFetch from 'spanlog/fetch';
import { requestLogger } from 'spanlog/mcp';
    const log = configure();
    const logged = requestLogger(log);
    captureConsole();
    console.log('starting');
    const server = new McpServer({ name: 'test', version: '1' });
    server.registerTool('work', {}, async () => {
      getLogger('db').debug('detail', { password: 'x' });
      log.error('trouble', new Error('inner'), { other: new Error('nested') });
      return { content: [] };
    });
    await server.connect(logged(new StdioServerTransport()));`);
  const transport = new StdioClientTransport({ command: process.execPath, args: [script], stderr: 'pipe' });
  let stderr = '';
  transport.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  const { client, notes, errors, messages } = await connect(transport);
  expect(client.getServerCapabilities().logging).toEqual({});
  for (const level of [undefined, 'debug', 'error']) {
    if (level) await client.setLoggingLevel(level);
    await client.callTool({ name: 'work', _meta });
  }
  await expect(client.setLoggingLevel('loud')).rejects.toMatchObject({ code: -32602 });
  expect(messages()).toEqual(['detail', 'trouble', 'trouble']);
  expect(notes[0]).toMatchObject({
    level: 'debug',
    logger: 'db',
    data: { password: '[REDACTED]', trace_id: TRACE_ID },
  });
  expect(notes[1]).toMatchObject({ level: 'error', data: { 'exception.message': 'inner' } });
  expect(JSON.stringify(notes)).not.toContain('.mjs');
  expect(errors).toEqual([]);
  await vi.waitFor(() => expect(stderr).toMatch(/setLevel failed.*\n/), WAIT);
  const lines = parseLines(stderr);
  expect(lines[0]).toMatchObject({ logger: 'console', msg: 'starting' });
  expect(lines.map(({ msg }) => msg)).not.toContain('detail');
  expect(lines.filter(({ msg }) => msg === 'tools/call work')).toMatchObject(
    Array(3).fill({ trace_id: TRACE_ID, 'gen_ai.tool.name': 'work', duration_ms: expect.any(Number) }),
  );
});

test('two HTTP clients in one trace get their own records only, once each, also with a backlog', async () => {
  const { log } = testLogger({ backlog: true });
  const logged = requestLogger(log, { stdio: false });
  let started = 0;
  const open = async (name: string) => {
    const transport = logged(new StreamableHTTPServerTransport({ sessionIdGenerator: () => name }));
    await serve(transport, async () => {
      addContext({ 'request.id': 'the same' });
      log.debug(`${name} starts`);
      started++;
      await vi.waitFor(() => expect(started).toBe(2), WAIT);
      log.error(`${name} fails`);
    });
    const url = await listen((req, res) => transport.handleRequest(req, res));
    const connection = await connect(new StreamableHTTPClientTransport(new URL(url)));
    await connection.client.setLoggingLevel('debug');
    return connection;
  };
  const both = [await open('a'), await open('b')];
  log.error('outside any request');
  await Promise.all(both.map(({ client }) => client.callTool({ name: 'work', _meta })));
  expect(both.map(({ messages }) => messages())).toEqual([
    ['a starts', 'a fails'],
    ['b starts', 'b fails'],
  ]);
});

test('clientLevel is a floor, a flood is limited and counted, and a client that left costs nothing', async () => {
  const { log, errors } = testLogger({ exporters: [] });
  const { client, messages } = await inMemory(requestLogger(log, { stdio: false, clientLevel: 'info' }), () => {
    log.debug('private');
    for (let n = 0; n < 3000; n++) log.info('flood');
  });
  await client.setLoggingLevel('debug');
  await client.callTool({ name: 'work' });
  const { accepted, delivered, dropped } = log.stats().exporters.mcp;
  expect(messages()).toEqual(Array(delivered).fill('flood'));
  expect([accepted, delivered + dropped]).toEqual([3000, 3000]);
  expect(errors[0]).toMatchObject({ code: 'queue-full', exporter: 'mcp' });
  await client.close();
  expect(log.stats().exporters).toEqual({});
});

test('failed, unknown and cancelled requests each give one record', async () => {
  const { log, lines } = testLogger();
  const cancel = new AbortController();
  const steps = [() => Promise.reject(new Error('broken')), () => new Promise(() => cancel.abort())];
  const { client } = await inMemory(requestLogger(log, { stdio: false, clientLevel: 'silent' }), () => steps.shift()());
  expect(client.getServerCapabilities().logging).toBeUndefined();
  await client.callTool({ name: 'work' });
  await expect(client.listPrompts()).rejects.toThrow();
  await expect(client.callTool({ name: 'work' }, undefined, { signal: cancel.signal })).rejects.toThrow();
  await client.close();
  expect(lines()).toMatchObject([
    { msg: 'initialize' },
    { level: 'error', 'error.type': 'tool_error', 'exception.message': 'broken' },
    { level: 'warn', 'rpc.status_code': '-32601', 'rpc.response.status_code': '-32601' },
    { level: 'warn', msg: 'tools/call work cancelled' },
  ]);
});

test("an unknown tool and wrong arguments are warnings; a tool's wrong output is an error", async () => {
  const { log, lines } = testLogger();
  const [near, far] = InMemoryTransport.createLinkedPair();
  const server = new McpServer({ name: 'test', version: '1' });
  const schema = { id: z.number() };
  server.registerTool('work', { inputSchema: schema, outputSchema: schema }, () => ({ content: [] }));
  await server.connect(requestLogger(log, { stdio: false })(far));
  const { client } = await connect(near);
  await client.callTool({ name: 'nope' });
  for (const id of ['x', 1]) await client.callTool({ name: 'work', arguments: { id } });
  expect(lines().map(({ level }) => level)).toEqual(['info', 'warn', 'warn', 'error']);
});

test('attributes named message or stack reach the client, unless they hold a stack trace', async () => {
  const { log } = testLogger();
  const { client, notes } = await inMemory(requestLogger(log, { stdio: false }), () =>
    log.info('deployed', { message: 'hello', stack: 'prod', inner: { stack: new Error().stack } }),
  );
  await client.setLoggingLevel('info');
  await client.callTool({ name: 'work', _meta });
  expect(notes[0].data).toEqual({
    message: 'deployed',
    'attr.message': 'hello',
    stack: 'prod',
    inner: {},
    trace_id: TRACE_ID,
    'request.id': expect.any(String),
    'rpc.system.name': 'jsonrpc',
  });
});

test('with defaultLevel, a client gets records before it sets a level, and then those of its own level', async () => {
  const { log } = testLogger();
  const { client, messages } = await inMemory(requestLogger(log, { stdio: false, defaultLevel: 'warn' }), () => {
    log.info('detail');
    log.warn('trouble');
  });
  await client.callTool({ name: 'work' });
  await client.setLoggingLevel('info');
  await client.callTool({ name: 'work' });
  expect(messages()).toEqual(['trouble', 'detail', 'trouble']);
});

test("with outsideRequests, each client with a level gets the records of no request, and never another's", async () => {
  const { log } = testLogger();
  const logged = requestLogger(log, { stdio: false, outsideRequests: true });
  const open = () => inMemory(logged, () => log.error('in a call'));
  const [chatty, terse, deaf] = [await open(), await open(), await open()];
  await chatty.client.setLoggingLevel('debug');
  await terse.client.setLoggingLevel('error');
  log.debug('tick');
  log.error('disk full', { password: 'x' });
  await forFetch.requestLogger(log)(() => Response.json(log.error('in an HTTP request') ?? 0))(new Request('http://a'));
  await deaf.client.callTool({ name: 'work' });
  expect([chatty, terse, deaf].map(({ messages }) => messages())).toEqual([['tick', 'disk full'], ['disk full'], []]);
  expect(terse.notes[0].data.password).toBe('[REDACTED]');
  await Promise.all([chatty, terse].map(({ client }) => client.close()));
  expect(log.stats().exporters.mcp).toBeUndefined();
});

test('a server can be passed in place of its transport, and both together log a request once', async () => {
  const { log, bodies } = testLogger();
  const logged = requestLogger(log, { stdio: false });
  const [near, far] = InMemoryTransport.createLinkedPair();
  await logged(new McpServer({ name: 'test', version: '1' })).connect(logged(far));
  await connect(near);
  expect(bodies()).toEqual(['initialize']);
  expect(() => logged({ fetch() {} })).toThrow(/createMcpHandler.*factory/);
});
