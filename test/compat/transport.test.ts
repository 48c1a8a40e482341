import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { issueCertificate } from '../support/certificate.js';
import { startGrpcReceiver, tlsCredentials } from '../support/grpc-receiver.js';
import { startReceiver } from '../support/receiver.js';
import { ORDER, type Project, projectWithPackage } from './project.js';
import { executable, type Tool } from './tools.js';

const certificate = issueCertificate('server');
let project: Project;

beforeAll(async () => {
  project = await projectWithPackage('node20');
  project.save('ca.pem', certificate.cert);
  const files = { entryPoints: [join(project.root, 'service.mjs')], outfile: join(project.root, 'bundle.cjs') };
  await build({ ...files, bundle: true, minify: true, keepNames: true, platform: 'node' });
});

/** The least of a proxy, for receivers on loopback. test/services has a real one. */
async function startProxy() {
  const methods: string[] = [];
  const server = createServer((incoming, response) => {
    const { url, method, headers } = incoming;
    methods.push(method);
    incoming.pipe(request(url, { method, headers }, (reply) => reply.pipe(response.writeHead(reply.statusCode))));
  });
  server.on('connect', ({ url }, client) => {
    methods.push('CONNECT');
    const onward = connect(Number(url.split(':')[1]), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(onward).pipe(client);
    });
    for (const socket of [client, onward]) socket.on('error', () => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const HTTP_PROXY = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { methods, env: { HTTP_PROXY, NODE_USE_ENV_PROXY: '1', NO_PROXY: '', NODE_NO_WARNINGS: '1' } };
}

const RECEIVERS = {
  HTTP: () => startReceiver(),
  HTTPS: () => startReceiver(undefined, certificate),
  gRPC: () => startGrpcReceiver(),
  'gRPC with TLS': () => startGrpcReceiver({ credentials: tlsCredentials(certificate) }),
};

describe.each<[string, Tool, string[]]>([
  ['Node 22', 'node22', ['service.mjs']],
  ['Node 24', 'node24', ['service.mjs']],
  ['a minified bundle', 'node20', ['bundle.cjs']],
  ['Bun', 'bun', ['service.mjs']],
  ['Deno', 'deno', ['run', '--allow-env', '--allow-read', '--allow-net=127.0.0.1', 'service.mjs']],
])('%s delivers at a normal end and in process.exit()', (_, tool, args) => {
  test.each([
    ['gRPC', 'nothing'],
    ['gRPC with TLS', 'nothing'],
    ['gRPC', 'CONNECT'],
    ['gRPC with TLS', 'CONNECT'],
    ['HTTP', 'POST'],
    ['HTTPS', 'CONNECT'],
  ])('over %s, asking a proxy for %s', async (kind, method) => {
    const [receiver, proxy] = [await RECEIVERS[kind](), await startProxy()];
    const trust = { OTEL_EXPORTER_OTLP_CERTIFICATE: 'ca.pem', DENO_NO_UPDATE_CHECK: '1' };
    const env = { ...receiver.env, ...trust, ...(method !== 'nothing' && proxy.env) };
    expect([
      await project.start(executable(tool), args, env).ended,
      await project.start(executable(tool), [...args, 'exit'], env).ended,
    ]).toMatchObject([0, 3].map((code) => ({ code, stderr: '' })));
    expect(receiver.records).toMatchObject([{ attributes: ORDER }, { attributes: ORDER }]);
    expect(proxy.methods).toEqual(method === 'nothing' ? [] : [method, method]);
  });
});

test.each(['edge-light', 'browser'])('the build for %s refuses gRPC and a proxy at set-up', async (condition) => {
  const script = `import { otlpExporter } from 'spanlog';
    for (const options of [{ protocol: 'grpc' }, { proxy: 'http://127.0.0.1:1' }]) {
      try { otlpExporter(options); } catch (error) { console.log(error.message); }
    }`;
  const { stdout } = await project.node([`--conditions=${condition}`, '--input-type=module', '-e', script]);
  expect(stdout).toMatch(/cannot be "grpc" in a runtime without node:http2\n.*proxy option needs Node.js/);
});
