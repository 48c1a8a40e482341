import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { status } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { type OtlpOptions, otlpDestination } from '../../../src/exporters/otlp/index.js';
import { runScript } from '../../support/child.js';
import { startGrpcReceiver } from '../../support/grpc-receiver.js';
import { startServer } from '../../support/receiver.js';

/** What the queue is told about one attempt. It alone decides whether spooled records are deleted. */
async function outcomeOf(options: OtlpOptions, { count = 1, bytes = 0 } = {}) {
  const destination = otlpDestination(options);
  onTestFinished(() => destination.close());
  const entries = Array(count).fill({ group: '0:', data: new Uint8Array(bytes) });
  return destination.send(entries, new AbortController().signal);
}

async function startTcpServer(handle: (socket: Socket) => void) {
  const server = createServer((socket) => {
    onTestFinished(() => void socket.destroy());
    handle(socket.on('error', () => {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test.each([
  [400, 'entry too far behind', 'rejected'],
  [400, 'invalid token at offset 7', 'rejected'],
  [422, '', 'rejected'],
  [413, '', 'too-large'],
  ...[301, 401, 403, 404, 405, 407, 415, 500, 501].map((code) => [code, '', 'refused'] as const),
  [400, 'Client sent an HTTP request to an HTTPS server.', 'refused'],
  [400, '<center>The plain HTTP request was sent to HTTPS port</center>', 'refused'],
  [400, '<center>No required SSL certificate was sent</center>', 'refused'],
  [400, '{"message":"API key not valid. Please pass a valid API key."}', 'refused'],
  [200, '\n<!DOCTYPE html><title>Sign in</title>', 'refused'],
  [200, 'OK', 'delivered'],
] as const)('%i "%s" is %s', async (code, body, kind) => {
  const { url } = await startServer((_, response) => response.writeHead(code).end(body));
  expect((await outcomeOf({ url })).kind).toBe(kind);
});

test.each([
  ['INVALID_ARGUMENT', 'rejected'],
  ...['UNAUTHENTICATED', 'PERMISSION_DENIED', 'UNIMPLEMENTED', 'INTERNAL', 'RESOURCE_EXHAUSTED'].map((name) => [
    name,
    'refused',
  ]),
])('gRPC %s is %s', async (name, kind) => {
  const { url } = await startGrpcReceiver({ answer: () => ({ code: status[name] }) });
  expect((await outcomeOf({ url, protocol: 'grpc' })).kind).toBe(kind);
});

test('a 400 for several records says that some may have arrived, however long its explanation', async () => {
  const { url } = await startServer((_, response) => response.writeHead(400).end('entry too far behind; '.repeat(99)));
  expect((await outcomeOf({ url }, { count: 2 })).message).toMatch(/too far behind.*some may have arrived/);
  expect((await outcomeOf({ url })).message).not.toContain('may have arrived');
});

test.each(['resetAndDestroy', 'destroy', 'end'] as const)('a body that meets %s() is cut off', async (how) => {
  const url = await startTcpServer((socket) => socket.once('data', () => socket[how]()));
  expect(await outcomeOf({ url }, { bytes: 500_000 })).toMatchObject({
    kind: 'retry',
    unreachable: false,
  });
});

test('a refused connection is not cut off', async () => {
  const { url, stop } = await startServer(() => {});
  await stop();
  for (const protocol of ['http/protobuf', 'grpc'] as const) {
    expect(await outcomeOf({ url, protocol })).toMatchObject({ kind: 'retry', unreachable: true });
  }
});

test('a server that answers early and reads no further does not hold the process', async () => {
  const url = await startTcpServer((socket) =>
    socket.once('data', () => socket.pause().write('HTTP/1.1 401 No\r\ncontent-length: 0\r\n\r\n')),
  );
  const ran = await runScript(`
    import { createLogger, otlpExporter } from 'spanlog';
    const log = createLogger({ exporters: [otlpExporter({ url: '${url}', maxBatchBytes: '30mb', maxBatchRecords: 2000 })] });
    for (let n = 0; n < 2000; n++) log.info('m', { text: 'x '.repeat(4000) });`);
  expect(ran).toMatchObject({ code: 0, stderr: expect.stringContaining('answered 401') });
});
