import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { getRequestListener } from '@hono/node-server';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { LoggingMessageNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { createHTTPHandler } from '@trpc/server/adapters/standalone';
import { transformSync } from 'esbuild';
import { configure, memoryExporter } from 'spanlog';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { parseLines, runScript, saveScript } from '../support/child.js';
import { listen } from './frameworks.js';

/** The TypeScript blocks of a page as JavaScript, by the heading above each. */
function snippetsOf(page: string) {
  const blocks = readFileSync(page, 'utf8').matchAll(/^#+ (.+)\n(?:(?!#|```).*\n)*```ts\n([\s\S]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, title, code]) => [title, transformSync(code, { loader: 'ts' }).code]));
}

const {
  'Capturing the console': consoleSnippet,
  'WebSockets and other upgrades': upgradeSnippet,
  ...snippets
} = snippetsOf('docs/requests.md');
const STANDARD = { overrideGlobalObjects: false };

const LISTENERS = {
  Express: ({ app }) => app,
  'node:http': ({ server }) => server.listeners('request')[0],
  Fastify: async ({ app }) => (await app.ready()).routing,
  Koa: ({ app }) => app.callback(),
  Hono: ({ app }) => getRequestListener(app.fetch, STANDARD),
  'Fetch handlers': ({ GET }) => getRequestListener(GET, STANDARD),
  tRPC: ({ router }) => createHTTPHandler({ router }),
};

test.each(Object.keys(LISTENERS))('the example for %s logs a request', async (title) => {
  expect(Object.keys(snippets)).toEqual(Object.keys(LISTENERS));
  vi.stubEnv('LOG_LEVEL', 'silent');
  const url = await listen(await LISTENERS[title](await import(pathToFileURL(saveScript(snippets[title])).href)));
  const memory = memoryExporter();
  const log = configure({ level: 'info', exporters: [memory] });
  onTestFinished(() => log.shutdown());
  expect((await fetch(url + (title === 'tRPC' ? '/user' : '/users/7'))).status).toBe(200);
  await vi.waitFor(() => expect(memory.records).toHaveLength(2), { interval: 2, timeout: 10_000 });
  const [inner, summary] = memory.records;
  expect(inner).toMatchObject({ body: 'loading user', attributes: { 'request.id': expect.any(String) } });
  expect(summary.attributes).toMatchObject({ ...inner.attributes, duration_ms: expect.any(Number) });
});

test('the example for upgrades logs a 101', async () => {
  vi.stubEnv('LOG_LEVEL', 'silent');
  const { server } = await import(pathToFileURL(saveScript(upgradeSnippet)).href);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const memory = memoryExporter();
  const log = configure({ level: 'info', exporters: [memory] });
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}/chat`);
  onTestFinished(() => {
    client.terminate();
    server.close();
    return log.shutdown();
  });
  await once(client, 'message');
  expect(memory.records).toMatchObject([{ body: 'GET /chat 101' }]);
});

test('the example for the console logs a record', async () => {
  const { stdout } = await runScript(consoleSnippet);
  expect(parseLines(stdout)).toMatchObject([{ logger: 'console', msg: 'listening on 3000', tls: false }]);
});

test('the example for MCP forwards a record', async () => {
  const args = [saveScript(snippetsOf('docs/mcp.md')['With the earlier SDK'])];
  const client = new Client({ name: 'test', version: '1' });
  const notes = [];
  client.setNotificationHandler(LoggingMessageNotificationSchema, ({ params }) => void notes.push(params));
  await client.connect(new StdioClientTransport({ command: process.execPath, args, stderr: 'ignore' }));
  onTestFinished(() => client.close());
  await client.setLoggingLevel('info');
  await client.callTool({ name: 'user' });
  expect(notes).toMatchObject([{ level: 'info', data: { message: 'loading user' } }]);
});
