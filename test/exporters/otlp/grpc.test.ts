import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { constants, createServer, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { Metadata, status } from '@grpc/grpc-js';
import { type OtlpOptions, otlpExporter } from 'spanlog';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { issueCertificate } from '../../support/certificate.js';
import { runScript, scratchDirectory } from '../../support/child.js';
import { startGrpcReceiver, tlsCredentials } from '../../support/grpc-receiver.js';
import { testLogger } from '../../support/logger.js';
import { startReceiver } from '../../support/receiver.js';

function grpcLogger(options: OtlpOptions, shutdownTimeoutMs?: number) {
  const logger = testLogger({ shutdownTimeoutMs, exporters: [otlpExporter({ protocol: 'grpc', ...options })] });
  return { ...logger, stats: () => logger.log.stats().exporters.otlp };
}

async function send(options: OtlpOptions, count = 1) {
  const { log, errors, stats } = grpcLogger(options);
  for (let n = 0; n < count; n++) log.info('m', { n });
  await log.shutdown();
  return { errors, stats: stats() };
}

async function sendByEnvironment(env: Record<string, string>) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(`OTEL_EXPORTER_OTLP_${name}`, value);
  vi.stubEnv('OTEL_LOGS_EXPORTER', 'otlp');
  const { log, errors } = testLogger({ exporters: undefined });
  log.info('m');
  await log.shutdown();
  return errors;
}

const field = (number: number, content: string | Buffer | number[]) =>
  Buffer.from([(number << 3) | 2, content.length, ...Buffer.from(content as string)]);

function retryInfo(duration: number[]) {
  const detail = (type: string, value: Buffer) =>
    field(3, Buffer.concat([field(1, `type.googleapis.com/google.rpc.${type}`), field(2, value)]));
  const metadata = new Metadata();
  const details = [detail('ErrorInfo', field(1, 'quota')), detail('RetryInfo', field(1, duration))];
  metadata.set('grpc-status-details-bin', Buffer.concat([Buffer.of(8, 8), ...details]));
  return metadata;
}

/** For what grpc-js will not do. */
async function startHttp2Server(
  handle: (stream: ServerHttp2Stream, body: Buffer, number: number) => void,
  host = '127.0.0.1',
) {
  const requests = [];
  const server = createServer().on('stream', (stream, headers) => {
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
    stream.on('end', () => handle(stream, Buffer.concat(chunks), requests.push(headers)));
  });
  server.on('session', (session) => onTestFinished(() => session.on('error', () => {}).destroy()));
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address() as AddressInfo;
  return { url: `http://${host}:${port}`, port, requests };
}

const GRPC_REPLY = { ':status': 200, 'content-type': 'application/grpc' };

function succeed(stream: ServerHttp2Stream, frame = Buffer.alloc(5)) {
  stream.respond(GRPC_REPLY, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).end(frame);
}

test.each(['none', 'gzip'] as const)('carries records and metadata on one connection: %s', async (compression) => {
  const receiver = await startGrpcReceiver();
  // These are often set for an HTTP exporter; two of them would break a gRPC call.
  vi.stubEnv('OTEL_EXPORTER_OTLP_HEADERS', 'X-Team=a%2Cb,Connection=keep-alive,Content-Type=application/json');
  let token = 0;
  const headers = async () => ({ authorization: `Bearer ${++token}`, 'key-bin': btoa('\0\xff') });
  const { log, errors } = grpcLogger({ url: `${receiver.url}/v1/logs`, compression, headers });
  const values = { text: '語😀', numbers: [-1, 0.5, NaN], bytes: Uint8Array.of(0, 255) };
  for (const message of ['first', 'x'.repeat(20_000)]) {
    log.warn(message, values);
    await log.flush();
  }
  expect(errors).toEqual([]);
  expect(receiver.records).toMatchObject([{ body: 'first', attributes: values }, { body: 'x'.repeat(20_000) }]);
  const [first, second] = receiver.calls;
  expect(first.metadata).toMatchObject({ 'x-team': 'a,b', 'key-bin': Buffer.of(0, 255) });
  expect(first.metadata['user-agent']).toMatch(/^spanlog\//);
  expect(second.metadata.authorization).not.toBe(first.metadata.authorization);
  expect(second.peer).toBe(first.peer);
});

test('gzip applies to the message, in both directions', async () => {
  let sent: Buffer;
  const { url, requests } = await startHttp2Server((stream, body) => {
    sent = body;
    const reply = gzipSync(field(1, [8, 1]));
    succeed(stream, Buffer.concat([Buffer.of(1, 0, 0, 0, reply.length), reply]));
  });
  expect((await send({ url, compression: 'gzip' }, 3)).stats).toMatchObject({ delivered: 2, dropped: 1 });
  expect([requests[0]['grpc-encoding'], requests[0]['content-encoding'], sent[0]]).toEqual(['gzip', undefined, 1]);
  expect(gunzipSync(sent.subarray(5)).toString()).toContain('service.name');
});

describe('the standard variables', () => {
  test.each([
    { PROTOCOL: 'grpc', ENDPOINT: 'http://ADDRESS' },
    { PROTOCOL: 'GRPC', ENDPOINT: 'http://ADDRESS/', INSECURE: 'false' },
    { PROTOCOL: 'grpc', ENDPOINT: 'ADDRESS', INSECURE: 'true' },
    { PROTOCOL: 'grpc', ENDPOINT: 'dns:///ADDRESS', INSECURE: 'TRUE' },
    { PROTOCOL: 'grpc', ENDPOINT: 'dns:ADDRESS', INSECURE: 'true' },
    { PROTOCOL: 'grpc', ENDPOINT: 'grpc://ADDRESS', INSECURE: 'true' },
    { PROTOCOL: 'grpc', ENDPOINT: 'ipv4:ADDRESS', INSECURE: 'true' },
    {
      PROTOCOL: 'http/json',
      LOGS_PROTOCOL: 'grpc',
      LOGS_ENDPOINT: 'ADDRESS',
      INSECURE: 'false',
      LOGS_INSECURE: 'true',
    },
  ])('%o are enough', async (variables) => {
    const receiver = await startGrpcReceiver();
    const address = `127.0.0.1:${receiver.port}`;
    const env = Object.entries(variables).map(([name, value]) => [name, value.replace('ADDRESS', address)]);
    expect(await sendByEnvironment(Object.fromEntries(env))).toEqual([]);
    expect(receiver.records).toHaveLength(1);
  });

  test('an endpoint without a scheme has TLS, and an https one keeps it', async () => {
    const certificate = issueCertificate('server');
    const receiver = await startGrpcReceiver({ credentials: tlsCredentials(certificate) });
    const tls = { ca: certificate.cert };
    await send({ url: `127.0.0.1:${receiver.port}`, tls });
    vi.stubEnv('OTEL_EXPORTER_OTLP_INSECURE', 'true');
    await send({ url: receiver.url, tls });
    expect(receiver.records).toHaveLength(2);
  });

  test('gRPC for all signals leaves an HTTP URL for logs as it is', async () => {
    const receiver = await startReceiver();
    await sendByEnvironment({ PROTOCOL: 'grpc', LOGS_ENDPOINT: `${receiver.url}/v1/logs` });
    await send({ url: `${receiver.url}/otlp/v1/logs`, protocol: undefined });
    expect(receiver.records).toHaveLength(2);
  });
});

test('bad options are refused at set-up', () => {
  expect(() => otlpExporter({ url: 'collector:4317' })).toThrow('url must be an http:// or https:// URL');
  for (const url of [
    'dns://127.0.0.1/host:4317',
    'xds:///host',
    'unix:',
    'unix://run/a',
    'unix-abstract:a',
    'a:1,b:2',
    'ipv4:',
    '/a',
  ])
    expect(() => otlpExporter({ protocol: 'grpc', url }), url).toThrow('url must be');
});

describe('targets', () => {
  test.each(['http://[::1]:PORT', '[::1]:PORT', 'dns:[::1]:PORT', 'ipv6:[::1]:PORT'])(
    '%s keeps its brackets in :authority',
    async (target) => {
      vi.stubEnv('OTEL_EXPORTER_OTLP_INSECURE', 'true');
      const { port, requests } = await startHttp2Server((stream) => succeed(stream), '::1');
      await send({ url: target.replace('PORT', String(port)) });
      expect(requests).toMatchObject([{ ':authority': `[::1]:${port}` }]);
    },
  );

  test.each(['unix:', 'unix://'])('%s leads to a socket, past any proxy and in process.exit() too', async (scheme) => {
    const path = join(scratchDirectory(), 'otel.sock');
    const [receiver, proxy] = [await startGrpcReceiver({ address: `unix:${path}` }), await startReceiver()];
    const ran = await runScript(
      `import { configure } from 'spanlog';
      const log = configure();
      log.info('first');
      await log.flush();
      log.info('last');
      process.exit();`,
      { env: { ...receiver.env, OTEL_EXPORTER_OTLP_ENDPOINT: scheme + path, grpc_proxy: proxy.url } },
    );
    expect([ran.stderr, receiver.records.map(({ body }) => body)]).toEqual(['', ['first', 'last']]);
  });

  test('a socket that is missing is named in the report', async () => {
    const url = `unix:${join(scratchDirectory(), 'otel.sock')}`;
    const { log, errors } = grpcLogger({ url }, 100);
    log.info('m');
    await log.shutdown();
    expect(errors.map(({ message }) => message).join()).toContain(`${url} failed: connect ENOENT`);
  });

  test('of a list, the first address that answers is used', async () => {
    vi.stubEnv('OTEL_EXPORTER_OTLP_INSECURE', 'true');
    const receivers = [await startGrpcReceiver(), await startGrpcReceiver(), await startGrpcReceiver()];
    receivers[0].kill();
    const { log, errors } = grpcLogger({ url: `ipv4:${receivers.map(({ port }) => `127.0.0.1:${port}`)}` });
    log.info('first');
    await log.flush();
    await receivers[1].drain();
    log.info('second');
    await log.flush();
    expect(receivers.map(({ records }) => records.map(({ body }) => body))).toEqual([[], ['first'], ['second']]);
    expect(errors).toEqual([]);
  });
});

describe('statuses', () => {
  const RETRIED = ['CANCELLED', 'DEADLINE_EXCEEDED', 'ABORTED', 'OUT_OF_RANGE', 'UNAVAILABLE', 'DATA_LOSS'];
  const FINAL = Object.keys(status).filter((name) => /^[A-Z]/.test(name) && name !== 'OK' && !RETRIED.includes(name));

  test.each(RETRIED)('%s is retried', async (name) => {
    const receiver = await startGrpcReceiver({ answer: (_, n) => (n === 1 ? { code: status[name] } : undefined) });
    expect(await send({ url: receiver.url })).toMatchObject({ errors: [], stats: { delivered: 1, dropped: 0 } });
  });

  test.each(FINAL)('%s is not retried, and is reported without the secrets', async (name) => {
    const receiver = await startGrpcReceiver({ answer: () => ({ code: status[name], details: 'nö hush-hush\n' }) });
    const { errors } = await send({ url: receiver.url, headers: { 'x-key': 'hush-hush' } });
    expect(errors.map(({ message }) => message)).toEqual([
      `otlp: 1 record lost: ${receiver.url} answered ${name}: nö [REDACTED]`,
    ]);
    expect(receiver.calls).toHaveLength(1);
  });

  test('RESOURCE_EXHAUSTED is retried if it has RetryInfo', async () => {
    const exhausted = { code: status.RESOURCE_EXHAUSTED, metadata: retryInfo([16, 100]) };
    const receiver = await startGrpcReceiver({ answer: (_, n) => (n === 1 ? exhausted : undefined) });
    expect(await send({ url: receiver.url })).toMatchObject({ errors: [], stats: { delivered: 1 } });
  });

  test.each(['RESOURCE_EXHAUSTED', 'UNAVAILABLE'])('a long RetryInfo with %s holds back a flush', async (name) => {
    const receiver = await startGrpcReceiver({ answer: () => ({ code: status[name], metadata: retryInfo([8, 120]) }) });
    const { log, stats } = grpcLogger({ url: receiver.url });
    log.info('m');
    await log.flush();
    await log.flush();
    expect([receiver.calls.length, stats().queued]).toEqual([1, 1]);
  });

  test('a partial success is counted and not retried', async () => {
    const receiver = await startGrpcReceiver({ answer: () => field(1, [8, 2, ...field(2, 'too old')]) });
    const { errors, stats } = await send({ url: receiver.url }, 5);
    expect(errors).toMatchObject([{ lost: 2, message: expect.stringContaining('too old') }]);
    expect([stats.delivered, receiver.calls.length]).toEqual([3, 1]);
  });

  test("a batch over the server's limit is split, and only a record over it is lost", async () => {
    const receiver = await startGrpcReceiver({ options: { 'grpc.max_receive_message_length': 50_000 } });
    const { log, stats } = grpcLogger({ url: receiver.url });
    for (let n = 0; n < 20; n++) log.info('m', { text: Array(n === 7 ? 8 : 1).fill('x '.repeat(4000)) });
    await log.flush();
    expect([receiver.records.length, stats().dropped]).toEqual([19, 1]);
  });
});

describe('the connection', () => {
  test('is replaced after GOAWAY, which lets the call under way finish', async () => {
    let drained: Promise<unknown>;
    const receiver = await startGrpcReceiver({
      async answer(_, n) {
        if (n > 1) return undefined;
        drained = receiver.drain();
        await new Promise((resolve) => setTimeout(resolve, 20));
      },
    });
    const { log, errors } = grpcLogger({ url: receiver.url });
    log.info('before');
    await log.flush();
    await drained;
    await receiver.restart();
    log.info('after');
    await log.flush();
    expect([receiver.records.map(({ body }) => body), errors]).toEqual([['before', 'after'], []]);
  });

  test('is replaced when the server is killed in a call and restarted', async () => {
    const receiver = await startGrpcReceiver({
      answer(_, n) {
        if (n > 1) return undefined;
        receiver.kill();
        setTimeout(receiver.restart, 20);
        return new Promise(() => {});
      },
    });
    const { log, stats } = grpcLogger({ url: receiver.url }, 25_000);
    log.info('m');
    await log.flush();
    expect([receiver.records.length, stats().dropped]).toEqual([1, 0]);
  });

  // A server on nghttp2 ends a connection on which 1000 streams were reset.
  test('outlasts 1100 calls', async () => {
    const receiver = await startGrpcReceiver();
    const { log } = grpcLogger({ url: receiver.url, maxBatchRecords: 1 }, 25_000);
    for (let n = 0; n < 1100; n++) log.info('m');
    await log.flush();
    expect([receiver.records.length, new Set(receiver.calls.map(({ peer }) => peer)).size]).toEqual([1100, 1]);
  });

  test('is replaced when a call gets no answer', async () => {
    const receiver = await startGrpcReceiver({ answer: (_, n) => (n === 1 ? new Promise(() => {}) : undefined) });
    const { log } = grpcLogger({ url: receiver.url, timeoutMs: 300 }, 25_000);
    log.info('m');
    await log.flush();
    expect(receiver.calls[1].peer).not.toBe(receiver.calls[0].peer);
  });

  test.each<[string, (stream: ServerHttp2Stream) => void]>([
    ['a refused stream', (stream) => stream.close(constants.NGHTTP2_REFUSED_STREAM)],
    ['a reset stream', (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR)],
    [
      'GOAWAY with an error',
      (stream) => stream.session.destroy(new Error('calm'), constants.NGHTTP2_ENHANCE_YOUR_CALM),
    ],
    ['a reply without trailers', (stream) => stream.respond(GRPC_REPLY, { endStream: true })],
    ["a gateway's 503", (stream) => stream.respond({ ':status': 503 }, { endStream: true })],
  ])('%s is retried', async (_, fail) => {
    const { url, requests } = await startHttp2Server((stream, _, n) => (n === 1 ? fail(stream) : succeed(stream)));
    expect([(await send({ url })).stats.delivered, requests.length]).toEqual([1, 2]);
  });

  test('is not held up by a server that refuses a call without reading it', async () => {
    const server = createServer().on('stream', (stream) =>
      stream
        .on('error', () => {})
        .pause()
        .respond({ ...GRPC_REPLY, 'grpc-status': '16' }, { endStream: true }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const { log, errors } = grpcLogger({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` });
    for (let n = 0; n < 50; n++) log.info('m', { text: 'x '.repeat(4000) });
    await log.flush();
    expect(errors).toMatchObject([{ lost: 50, message: expect.stringContaining('UNAUTHENTICATED') }]);
  });

  test('to something that is not gRPC delivers nothing, and says so', async () => {
    const http1 = await startReceiver();
    const web = await startHttp2Server((stream) => stream.respond({ ':status': 200 }, { endStream: true }));
    expect((await send({ url: http1.url })).errors.at(-1).message).toMatch(/1 record lost.*did not speak HTTP\/2/);
    expect((await send({ url: web.url })).errors.at(-1).message).toMatch(/1 record lost.*not in gRPC/);
  });
});

test('a spool is sent whichever protocol wrote it', async () => {
  const receiver = await startGrpcReceiver();
  receiver.kill();
  const spool = scratchDirectory();
  const attributes = { é: [1, -(2 ** 60), 0.5, NaN, 1e21, '', false, null, { a: Uint8Array.of(255) }, [], {}] };
  const record = {
    hrTime: [0, 5],
    hrTimeObserved: [1_700_000_000, 7],
    severityNumber: 17,
    severityText: 'ERROR',
    eventName: 'e',
    body: attributes,
    attributes,
    droppedAttributesCount: 3,
    spanContext: { traceId: 'ab'.repeat(16), spanId: 'cd'.repeat(8), traceFlags: 1 },
    resource: { attributes, schemaUrl: 'https://example.com/1' },
    instrumentationScope: { name: '語', version: '2', attributes, schemaUrl: 'https://example.com/2' },
  };
  const sendRecord = async (options: OtlpOptions) => {
    const { log } = testLogger({ exporters: [otlpExporter({ ...options, transform: () => record as never })] });
    log.info('m');
    await log.shutdown();
  };
  await sendRecord({ url: receiver.url, protocol: 'http/json', spool });
  expect(readdirSync(spool)).not.toEqual([]);
  await receiver.restart();
  await sendRecord({ url: receiver.url, protocol: 'grpc' });
  grpcLogger({ url: receiver.url, spool });
  await vi.waitFor(() => expect(receiver.calls).toHaveLength(2), 20_000);
  expect(receiver.calls[1].body).toEqual(receiver.calls[0].body);
});

describe('a process', () => {
  const script = (ending: string, options = {}) => `
    import { configure } from 'spanlog';
    const log = configure(${JSON.stringify(options)});
    for (let n = 0; n < 1500; n++) log.info('m', { n });
    ${ending}`;

  test('delivers over mutual TLS when it ends by itself, after a flush, and in process.exit()', async () => {
    const [server, client] = [issueCertificate('server'), issueCertificate('client')];
    const receiver = await startGrpcReceiver({ credentials: tlsCredentials(server, client.cert) });
    const files = { CERTIFICATE: server.cert, CLIENT_CERTIFICATE: client.cert, CLIENT_KEY: client.key };
    const env = { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp', OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip' };
    for (const [name, pem] of Object.entries(files)) {
      env[`OTEL_EXPORTER_OTLP_${name}`] = join(scratchDirectory(), name);
      writeFileSync(env[`OTEL_EXPORTER_OTLP_${name}`], pem);
    }
    const endings = ['', 'await log.flush()', 'process.exit()'];
    const ran = await Promise.all(endings.map((ending) => runScript(script(ending), { env })));
    expect(ran).toMatchObject(endings.map(() => ({ code: 0, stderr: '' })));
    expect(receiver.records).toHaveLength(3 * 1500);
    const { errors } = await send({ url: receiver.url, tls: { cert: client.cert, key: client.key } });
    expect(errors.at(-1).message).toMatch(/1 record lost.*self.signed/);
    expect((await send({ url: receiver.url, tls: { ca: server.cert } })).stats.delivered).toBe(0);
  });

  test('ends though the server never answers', async () => {
    const receiver = await startGrpcReceiver({ answer: () => new Promise(() => {}) });
    const env = { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp', OTEL_EXPORTER_OTLP_TIMEOUT: '0' };
    const ran = await runScript(script('', { shutdownTimeoutMs: 300 }), { env });
    expect(ran).toMatchObject({ code: 0, stderr: expect.stringContaining('1500 records lost') });
  });
});
