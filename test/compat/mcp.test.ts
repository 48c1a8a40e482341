import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { Client as EarlierClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseLines } from '../support/child.js';
import { type Project, projectWithPackage } from './project.js';

const LEVEL = 'io.modelcontextprotocol/logLevel';
const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const WAIT = { interval: 20, timeout: 60_000 };
const INFO = { name: 'test', version: '1' };

let project: Project;

beforeAll(async () => {
  const mcp = ['@modelcontextprotocol/server@2.6.0', '@modelcontextprotocol/client@2.6.0'];
  project = await projectWithPackage('node20', ...mcp, '@hono/node-server@2.1.13', 'zod@4.6.7');
});

/** A client of the earlier SDK, or of the second in one of its modes, connected to a server of the second. */
async function connect(way: string, mode: unknown, options = {}) {
  const require = createRequire(join(project.root, 'package.json'));
  const sdk =
    mode === 'earlier'
      ? { Client: EarlierClient, StdioClientTransport, StreamableHTTPClientTransport }
      : { ...require('@modelcontextprotocol/client'), ...require('@modelcontextprotocol/client/stdio') };
  const args = [join(project.root, 'mcp-server.mjs'), way, JSON.stringify(options)];
  const { output } = way === 'http' ? project.start(process.execPath, args) : { output: { stderr: '' } };
  const lines = () => parseLines(output.stderr);
  const transport =
    way === 'http'
      ? new sdk.StreamableHTTPClientTransport(
          new URL(`http://127.0.0.1:${await vi.waitFor(() => lines()[0].port, WAIT)}`),
        )
      : new sdk.StdioClientTransport({ command: process.execPath, args, stderr: 'pipe' });
  transport.stderr?.on('data', (chunk) => {
    output.stderr += chunk;
  });
  const client = new sdk.Client(INFO, { versionNegotiation: { mode } });
  const notes = [];
  client.fallbackNotificationHandler = async ({ params }) => void notes.push(params);
  await client.connect(transport);
  onTestFinished(() => client.close());
  const work = (id: unknown, _meta?: object) => client.callTool({ name: 'work', arguments: { id }, _meta });
  const calls = (count: number) =>
    vi.waitFor(() => {
      const found = lines().filter(({ msg }) => /^(tools|resources)\//.test(msg));
      expect(found).toHaveLength(count);
      return found;
    }, WAIT);
  return { client, notes, work, calls, seen: () => notes.map(({ data }) => `${data.message} ${data.id}`) };
}

const CURRENT = { pin: '2026-07-28' };

describe.each(['stdio', 'http'])('the second SDK over %s', (way) => {
  test('a 2026-07-28 client gets the records of the requests that name a level, and no others', async () => {
    const { client, notes, work, calls, seen } = await connect(way, CURRENT, { defaultLevel: 'debug' });
    expect(client.getServerCapabilities().logging).toEqual({});
    const traceparent = `00-${TRACE_ID}-00f067aa0ba902b7-01`;
    await Promise.all([work(1, { [LEVEL]: 'debug', traceparent }), work(2), work(3, { [LEVEL]: 'warning' })]);
    await work(4);
    expect(seen().sort()).toEqual(['detail 1', 'trouble 1', 'trouble 3']);
    expect(notes[0]).toMatchObject({ level: 'debug', data: { password: '[REDACTED]', trace_id: TRACE_ID } });
    expect((await calls(4)).filter(({ trace_id }) => trace_id === TRACE_ID)).toHaveLength(1);
  });

  test.each([CURRENT, 'legacy', 'earlier'])(
    "a client's mistakes are warnings, a tool's are errors: %j",
    async (mode) => {
      const { client, work, calls } = await connect(way, mode);
      const mistakes = [
        () => work('one'),
        () => client.callTool({ name: 'nope' }),
        () => client.readResource({ uri: 'users://unknown' }),
        () => client.readResource({ uri: 'users://gone' }),
      ];
      for (const call of [...mistakes, () => work(-1), () => work(1)]) await call().catch(() => {});
      expect((await calls(6)).map(({ level }) => level)).toEqual(['warn', 'warn', 'warn', 'warn', 'error', 'info']);
    },
  );

  test.each(['legacy', 'earlier'])('the %s client gets the default level', async (mode) => {
    const { work, seen } = await connect(way, mode, { defaultLevel: 'warn' });
    await work(1);
    expect(seen()).toEqual(['trouble 1']);
  });
});

test.each(['legacy', 'earlier'])('over stdio, the %s client sets its level as before', async (mode) => {
  const { client, work, seen } = await connect('stdio', mode);
  await work(1);
  await client.setLoggingLevel('debug');
  await work(2);
  expect(seen()).toEqual(['detail 2', 'trouble 2']);
});

test.each(['Over stdio', 'Over HTTP'])("the manual's example %s compiles and logs a request", async (heading) => {
  const page = readFileSync('docs/mcp.md', 'utf8');
  const [, code] = /```ts\n(.*?)```/s.exec(page.slice(page.indexOf(`## ${heading}`)));
  const params = { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: INFO };
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'initialize', params });
  const headers = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
  const call = `await handler.fetch(new Request('http://localhost/', ${JSON.stringify({ method: 'POST', headers, body })}));`;
  project.save('example.mts', heading === 'Over HTTP' ? code + call : code);
  const options = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--target', 'es2022'];
  const compiled = await project.node([resolve('node_modules/typescript/bin/tsc'), ...options, 'example.mts']);
  expect(compiled).toMatchObject({ code: 0, stdout: '' });
  const { child, output } = project.start(process.execPath, ['example.mjs']);
  child.stdin.write(`${body}\n`);
  const stream = heading === 'Over HTTP' ? 'stdout' : 'stderr';
  await vi.waitFor(() => expect(parseLines(output[stream])).toMatchObject([{ msg: 'initialize' }]), WAIT);
});
