import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startRelay } from '../../examples/relay/server.js';
import { relayExporter } from '../../src/destinations.js';
import { memoryExporter, route, withContext } from '../../src/index.js';
import { writeDiagnostic } from '../../src/platform/runtime.js';
import { issueCertificate } from '../support/certificate.js';
import { runScript, scratchDirectory } from '../support/child.js';
import { startServer } from '../support/receiver.js';
import { eventually, loggingTo } from './support.js';

vi.mock('../../src/platform/runtime.js', async (original) => ({ ...(await original()), writeDiagnostic: vi.fn() }));

const EVERYTHING = { enabled: true, rules: [{ match: {}, level: 'debug' }] };

async function relay(port = 0) {
  const lines = [];
  const onLine = (line) => lines.push(JSON.parse(line));
  const server = await startRelay({ token: 'service', adminToken: 'admin', port, onLine });
  onTestFinished(server.stop);
  const url = `http://127.0.0.1:${server.port}/config`;
  const headers = { authorization: 'Bearer admin' };
  const set = (config) => fetch(url, { method: 'PUT', headers, body: JSON.stringify(config) });
  const received = (...messages) => eventually(() => expect(lines.map(({ msg }) => msg)).toEqual(messages));
  return { ...server, url, set, lines, received, wsUrl: `ws://127.0.0.1:${server.port}/stream` };
}

function tailed(url, options = {}, loggerOptions = {}) {
  vi.mocked(writeDiagnostic).mockClear();
  const memory = memoryExporter();
  const exporter = relayExporter({ url, token: 'service', pollMs: 20, batchDelayMs: 0, ...options });
  const said = (text) => eventually(() => expect(vi.mocked(writeDiagnostic).mock.calls.join()).toContain(text));
  return { ...loggingTo(exporter, { exporters: [exporter, memory], ...loggerOptions }), memory, said };
}

/** A config that the test can change, apart from the stream's server. */
async function configServer(config, tls?) {
  const state = { status: 200, config };
  const server = await startServer((_, reply) => reply.writeHead(state.status).end(JSON.stringify(state.config)), tls);
  return Object.assign(state, server);
}

test('it streams matching records, below the level too, only while it is on', async () => {
  const server = await relay();
  const { log, stats, memory, said } = tailed(server.url);
  const db = log.child({}, { name: 'db' });
  const costly = vi.fn(() => ({}));
  db.debug('off', costly);
  log.error('off');
  await server.set({ enabled: true, rules: [{ match: { logger: 'db', userId: 7 }, level: 'debug' }] });
  await said(`live tail started, streaming logs to ws://127.0.0.1:${server.port}`);
  withContext({ userId: 7 }, () => db.debug('wanted', { password: 'hunter2' }));
  withContext({ userId: 8 }, () => db.debug('another user'));
  log.error('another logger');
  await server.received('wanted');
  expect(server.lines[0]).toMatchObject({ level: 'debug', userId: 7, password: '[REDACTED]' });
  await server.set({ enabled: false });
  await said('live tail stopped');
  withContext({ userId: 7 }, () => db.debug('off again', costly));
  expect(costly).not.toHaveBeenCalled();
  expect(stats()).toMatchObject({ accepted: 1, delivered: 1 });
  expect(memory.records.map(({ body }) => body)).toEqual(['off', 'another logger']);
});

test('a rule finds an event by its name, below the level too', async () => {
  const server = await relay();
  await server.set({ enabled: true, rules: [{ match: { event: 'order.*' }, level: 'debug' }] });
  const { log, said } = tailed(server.url);
  await said('started');
  log.event('other');
  log.event('order.seen', {}, { level: 'debug' });
  log.event('order.paid');
  await eventually(() => expect(server.lines.map((line) => line.event_name)).toEqual(['order.seen', 'order.paid']));
});

test('onDrop gets what a full queue sheds', async () => {
  const server = await relay();
  await server.set(EVERYTHING);
  const dropped = [];
  const { log, said, stats } = tailed(server.url, {
    maxQueueRecords: 4,
    onDrop: (records) => dropped.push(...records),
  });
  await said('started');
  for (let n = 0; n < 20; n++) log.info('m', { n });
  await log.flush();
  await eventually(() => expect(new Set([...dropped, ...server.lines].map(({ n }) => n)).size).toBe(20));
  expect([dropped.length > 0, dropped.length]).toEqual([true, stats().dropped]);
});

test('without rules it streams what the logger writes', async () => {
  const server = await relay();
  await server.set({ enabled: true });
  const { log, said } = tailed(server.url);
  await said('started');
  log.debug('quiet');
  log.info('written');
  await server.received('written');
});

test('a record that the backlog releases is streamed once', async () => {
  const server = await relay();
  await server.set(EVERYTHING);
  const { log, said } = tailed(server.url, {}, { backlog: true });
  await said('started');
  withContext({ request: 1 }, () => [log.debug('held'), log.error('failed')]);
  await server.received('held', 'failed');
});

test('records below the level pass the processors, and only once if the backlog releases them', async () => {
  const server = await relay();
  await server.set(EVERYTHING);
  const processors = [
    ({ message }) => message !== 'private',
    (record) => Object.assign(record, { message: `${record.message}!` }),
  ];
  const { log, memory, said } = tailed(server.url, {}, { backlog: true, processors });
  await said('started');
  log.debug('private');
  log.debug('quiet');
  withContext({ request: 1 }, () => [log.debug('private'), log.debug('held'), log.error('failed')]);
  await server.received('quiet!', 'held!', 'failed!');
  expect(memory.records.map(({ body }) => body)).toEqual(['held!', 'failed!']);
});

test('it buffers within its bound while the stream is down, and reconnects', async () => {
  const first = await relay();
  await first.stop();
  const config = await configServer({ ...EVERYTHING, wsUrl: first.wsUrl });
  const { log, stats, said } = tailed(config.url, { maxQueueBytes: '64kb' });
  await said('started');
  for (let n = 0; n < 2000; n++) log.debug('flood');
  log.error('last');
  const second = await relay(first.port);
  await eventually(() => expect(second.lines.at(-1)?.msg).toBe('last'));
  expect(stats()).toMatchObject({ delivered: second.lines.length, dropped: 2001 - second.lines.length });
  // Each entry is charged with its line of some 80 bytes and 64 more.
  expect(second.lines.length).toBeLessThan(65_536 / 140);
  await second.stop();
  const third = await relay(first.port);
  await eventually(() => {
    log.info('again');
    expect(third.lines).not.toEqual([]);
  });
});

describe('a config', () => {
  test.each([
    ['neither the config', (wsUrl) => ({ wsUrl: wsUrl.replace('127.0.0.1', 'localhost') })],
    ['wsUrl must be a ws://', (wsUrl) => ({ wsUrl: wsUrl.replace('ws:', 'http:') })],
    ['rules[0].level', () => ({ rules: [{ match: {}, level: 'loud' }] })],
    ['at most 100', () => ({ rules: Array(101).fill(EVERYTHING.rules[0]) })],
    ['enabled must', () => ({ enabled: 'false' })],
  ])('is refused with "%s"', async (message, change) => {
    const server = await relay();
    await server.set({ ...EVERYTHING, ...change(server.wsUrl) });
    const { log, stats, reported } = tailed(server.url);
    await eventually(() => expect(reported()).toContain(message));
    log.error('private');
    expect(stats().accepted).toBe(0);
  });

  test('may name a host in allowHosts', async () => {
    const server = await relay();
    await server.set({ ...EVERYTHING, wsUrl: server.wsUrl.replace('127.0.0.1', 'localhost') });
    const { log, said } = tailed(server.url, { allowHosts: ['LOCAL*'] });
    await said('started');
    log.info('hello');
    await server.received('hello');
  });

  test.each([401, 503])('that answers %i ends the tail', async (status) => {
    const config = await configServer({ ...EVERYTHING, wsUrl: (await relay()).wsUrl });
    const { log, said, reported } = tailed(config.url);
    await said('started');
    config.status = status;
    await said('stopped');
    expect(log.isLevelEnabled('debug')).toBe(false);
    expect(reported()).toContain(`answered ${status}`);
  });

  test('from https cannot name a stream without TLS', async () => {
    const certificate = issueCertificate('relay');
    const config = await configServer({ ...EVERYTHING, wsUrl: (await relay()).wsUrl }, certificate);
    const NODE_EXTRA_CA_CERTS = join(scratchDirectory(), 'ca.pem');
    writeFileSync(NODE_EXTRA_CA_CERTS, certificate.cert);
    const ran = await runScript(
      `import { createLogger } from 'spanlog'; import { relayExporter } from 'spanlog/destinations';
       const alive = setTimeout(() => {}, 20000);
       const onError = ({ message }) => { console.log(message); clearTimeout(alive); };
       createLogger({ exporters: [relayExporter({ url: '${config.url}', token: 'service' })], onError });`,
      { env: { NODE_EXTRA_CA_CERTS } },
    );
    expect(ran).toMatchObject({ stderr: '', stdout: expect.stringContaining('wsUrl must use TLS') });
  });
});

test.each([
  ['ws', '', ['--no-experimental-websocket']],
  ['ws', 'process.exit()', ['--no-experimental-websocket']],
  ["Node's WebSocket", '', ['--experimental-websocket', '--no-warnings']],
])('with %s, a process that ends with "%s" sends its last records', async (_, ending, nodeArgs) => {
  const server = await relay();
  await server.set(EVERYTHING);
  const messages = ['a', 'é'.repeat(100), 'x'.repeat(70_000)];
  const ran = await runScript(
    `import { createLogger } from 'spanlog'; import { relayExporter } from 'spanlog/destinations';
     const log = createLogger({ exporters: [relayExporter({ url: '${server.url}', token: 'service' })] });
     while (!log.stats().exporters.relay.accepted) { await new Promise((go) => setTimeout(go, 10)); log.debug('first'); }
     await log.flush();
     for (const message of ${JSON.stringify(messages)}) log.debug(message);
     ${ending}`,
    { nodeArgs },
  );
  expect(ran.stderr).toBe(`spanlog: relay: live tail started, streaming logs to ws://127.0.0.1:${server.port}\n`);
  await server.received('first', ...messages);
});

test('a route keeps a logger off the tail, below the level too', async () => {
  const server = await relay();
  await server.set(EVERYTHING);
  const exporter = relayExporter({ url: server.url, token: 'service', pollMs: 20, batchDelayMs: 0 });
  const { log } = loggingTo(route(exporter, { rules: [{ match: { logger: 'billing' }, level: 'silent' }] }));
  await eventually(() => expect(log.isLevelEnabled('debug')).toBe(true));
  log.child({}, { name: 'billing' }).debug('private');
  log.debug('public');
  await server.received('public');
});
