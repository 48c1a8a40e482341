import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { type OtlpOptions, otlpExporter } from 'spanlog';
import { expect, onTestFinished, test, vi } from 'vitest';
import { chooseProxy } from '../../../src/delivery/transport/wire/proxy-rules.js';
import { eventually, loggingTo } from '../../exporters/support.js';
import { runScript } from '../../support/child.js';
import { startGrpcReceiver } from '../../support/grpc-receiver.js';
import { startReceiver } from '../../support/receiver.js';

function setVariables(env: Record<string, string>, proxyPort: number) {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value.replace('ADDRESS', `127.0.0.1:${proxyPort}`));
}

/** Which of the two got the request. A plain request looks the same to a proxy, but for its whole URL. */
async function routeTaken(env: Record<string, string>, options: OtlpOptions = {}) {
  const [receiver, proxy] = [await startReceiver(), await startReceiver()];
  setVariables(env, proxy.port);
  const given = options.proxy ? { proxy: proxy.url } : options;
  const { log } = loggingTo(otlpExporter({ url: receiver.url, ...given }));
  log.info('m');
  await log.shutdown();
  expect(receiver.records.length + proxy.records.length).toBe(1);
  if (receiver.records.length > 0) return 'direct';
  expect(proxy.requests).toMatchObject([{ url: `${receiver.url}/v1/logs`, headers: { host: receiver.url.slice(7) } }]);
  return 'proxy';
}

const ON = { NODE_USE_ENV_PROXY: '1', HTTP_PROXY: 'http://ADDRESS' };

test.each<[string, Record<string, string>, OtlpOptions?]>([
  ['direct', { HTTP_PROXY: 'http://ADDRESS' }],
  ['direct', { ...ON, NODE_USE_ENV_PROXY: '0' }],
  ['proxy', ON],
  ['proxy', { NODE_OPTIONS: '--use-env-proxy', HTTP_PROXY: 'ADDRESS' }],
  ['direct', { ...ON, NODE_OPTIONS: '--no-use-env-proxy' }],
  ['proxy', { ...ON, HTTP_PROXY: 'http://127.0.0.1:1', http_proxy: 'http://ADDRESS' }],
  ['direct', { NODE_USE_ENV_PROXY: '1', HTTPS_PROXY: 'http://ADDRESS' }],
  ['direct', { ...ON, NO_PROXY: 'localhost, 127.0.0.1' }],
  ['proxy', { ...ON, NO_PROXY: '127.0.0.1:1' }],
  ['direct', { NODE_USE_ENV_PROXY: '1', grpc_proxy: 'http://ADDRESS' }],
  ['direct', ON, { proxy: false }],
  ['proxy', { NO_PROXY: '*' }, { proxy: 'ADDRESS' }],
])('the route is %s with %o and %o', async (route, env, options) => {
  expect(await routeTaken(env, options)).toBe(route);
});

test.each<[string, Record<string, string>, OtlpOptions?]>([
  ['proxy', { grpc_proxy: 'http://ADDRESS' }],
  ['proxy', { NODE_USE_ENV_PROXY: '1', grpc_proxy: 'http://ADDRESS', https_proxy: 'http://127.0.0.1:1' }],
  ['proxy', { NODE_USE_ENV_PROXY: '1', https_proxy: 'http://ADDRESS', http_proxy: 'http://127.0.0.1:1' }],
  ['proxy', ON],
  ['direct', { https_proxy: 'http://ADDRESS' }],
  ['direct', { ...ON, no_grpc_proxy: '127.0.0.1' }],
  ['direct', { grpc_proxy: 'http://ADDRESS', no_proxy: '127.0.0.1' }],
  ['proxy', { grpc_proxy: 'http://ADDRESS', no_proxy: '127.0.0.1', no_grpc_proxy: 'other' }],
  ['direct', { grpc_proxy: 'http://ADDRESS' }, { proxy: false }],
])('the route of plain gRPC is %s with %o and %o', async (route, env, options) => {
  const receiver = await startGrpcReceiver();
  let taken = 'direct';
  const proxy = createServer((client) =>
    client.once('data', () => {
      taken = 'proxy';
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      const onward = connect(receiver.port, '127.0.0.1');
      for (const socket of [client, onward]) socket.on('error', () => {});
      client.pipe(onward).pipe(client);
    }),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  setVariables(env, (proxy.address() as AddressInfo).port);
  const { log } = loggingTo(otlpExporter({ url: receiver.url, protocol: 'grpc', ...options }));
  log.info('m');
  await log.shutdown();
  expect([taken, receiver.records.length]).toEqual([route, 1]);
});

// Not through an exporter, which would look these hosts up.
test.each([
  ['*', 'https://a.example', true],
  ['a.example', 'https://A.example.', true],
  ['A.example', 'https://b.a.example', true],
  ['.a.example', 'https://b.a.example', true],
  ['*.a.example', 'https://b.a.example', true],
  ['a.example', 'https://ba.example', false],
  ['a.example', 'https://a.example.org', false],
  ['a.example:443', 'https://a.example', true],
  ['a.example:443', 'http://a.example', false],
  ['b.example a.example', 'http://a.example', true],
  ['10.0.0.0/8', 'http://10.1.2.3', true],
  ['10.0.0.0/8', 'http://11.1.2.3', false],
  ['10.0.0.1-10.0.0.9', 'http://10.0.0.5', true],
  ['0.5', 'http://10.0.0.5', false],
  ['::1', 'http://[::1]:4318', true],
  ['[::1]:4318', 'http://[::1]:4317', false],
  ['10.0.0.0/99,,', 'http://10.0.0.5', false],
])('NO_PROXY=%s names %s: %s', (exempt, url, isNamed) => {
  const proxy = { origin: 'http://proxy', authorization: undefined, secrets: [] };
  expect(chooseProxy(new URL(url), { http: proxy, https: proxy, exempt })).toBe(isNamed ? undefined : proxy);
});

test.each(['socks5://127.0.0.1:1080', 'proxy:3128', true])('the proxy %s is refused at set-up', (proxy) => {
  expect(() => otlpExporter({ proxy } as never)).toThrow('proxy must be an http:// or https:// URL, or false');
});

test("a proxy's password stays out of reports, also if the proxy repeats it", async () => {
  const proxy = await startReceiver(({ headers }, response) =>
    response.writeHead(403).end(`${headers['proxy-authorization']} p@ssword`),
  );
  const url = proxy.url.replace('//', '//app:p%40ssword@');
  const { log, reported } = loggingTo(otlpExporter({ url: 'http://127.0.0.1:1', proxy: url }));
  log.info('m');
  await log.shutdown();
  const token = btoa('app:p@ssword');
  expect(proxy.requests[0].headers['proxy-authorization']).toBe(`Basic ${token}`);
  expect(reported()).toContain(`(through the proxy ${proxy.url}) answered 403`);
  expect(reported()).not.toMatch(new RegExp(`ssword|${token}`));
});

test('a proxy that never answers CONNECT is hung up on, and does not hold the process', async () => {
  let closed = 0;
  const server = createServer((socket) => socket.resume().on('close', () => closed++));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const options = { url: 'https://127.0.0.1:1', proxy: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };

  const { log } = loggingTo(otlpExporter({ ...options, timeoutMs: 50, batchDelayMs: 0 }), { shutdownTimeoutMs: 50 });
  log.info('m');
  await eventually(() => expect(closed).toBeGreaterThan(0));

  const ran = await runScript(`
    import { createLogger, otlpExporter } from 'spanlog';
    createLogger({ shutdownTimeoutMs: 200, exporters: [otlpExporter(${JSON.stringify(options)})] }).info('m');`);
  expect(ran).toMatchObject({ code: 0, stderr: expect.stringContaining('1 record lost') });
});
