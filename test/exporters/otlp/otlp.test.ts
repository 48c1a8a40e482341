import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { logs } from '@opentelemetry/api-logs';
import { configure, type OtlpOptions, otlpExporter } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { issueCertificate } from '../../support/certificate.js';
import { runScript, scratchDirectory } from '../../support/child.js';
import { testLogger } from '../../support/logger.js';
import { startReceiver } from '../../support/receiver.js';

async function sendOne(options: OtlpOptions = {}) {
  const { log, errors } = testLogger({ exporters: [otlpExporter(options)] });
  log.info('m');
  await log.shutdown();
  return { errors, stats: log.stats().exporters.otlp };
}

const protobufText = (field: number, text: string) => [(field << 3) | 2, text.length, ...Buffer.from(text)];

describe.each([
  ['http/protobuf', 'none', 'application/x-protobuf'],
  ['http/json', 'none', 'application/json'],
  ['http/protobuf', 'gzip', 'application/x-protobuf'],
  ['http/json', 'gzip', 'application/json'],
] as const)('%s, %s', (protocol, compression, contentType) => {
  test('carries values, scopes and the resource', async () => {
    const receiver = await startReceiver();
    vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', protocol.toUpperCase());
    vi.stubEnv('OTEL_EXPORTER_OTLP_LOGS_COMPRESSION', compression);
    const log = configure({ service: 'kasse ü', name: 'app', exporters: [otlpExporter({ url: receiver.url })] });
    const values = {
      text: '語😀',
      numbers: [-1, 2 ** 53, 1e21, 0.5, NaN, -Infinity],
      bytes: Uint8Array.of(0, 255),
      empty: {},
      none: null,
    };
    log.warn('first', values);
    logs.getLogger('lib', '2.0').emit({ eventName: 'e', body: { a: [true] }, timestamp: [7, 5] });
    log.warn('x'.repeat(20_000));
    await log.shutdown();
    expect(receiver.requests).toMatchObject([
      { method: 'POST', url: '/v1/logs', headers: { 'content-type': contentType } },
    ]);
    expect(receiver.requests[0].headers['content-encoding'] ?? 'none').toBe(compression);
    const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
    expect(receiver.requests[0].headers['user-agent']).toBe(`spanlog/${version} (JavaScript)`);
    expect(receiver.records).toMatchObject([
      {
        body: 'first',
        severityNumber: 13,
        attributes: values,
        scope: { name: 'app' },
        resource: { 'service.name': 'kasse ü' },
      },
      { body: 'x'.repeat(20_000) },
      { eventName: 'e', body: { a: [true] }, timeUnixNano: '7000000005', scope: { name: 'lib', version: '2.0' } },
    ]);
  });
});

test.each([
  ['OTEL_EXPORTER_OTLP_ENDPOINT', '', '/v1/logs'],
  ['OTEL_EXPORTER_OTLP_ENDPOINT', '/', '/v1/logs'],
  ['OTEL_EXPORTER_OTLP_ENDPOINT', '/otlp/', '/otlp/v1/logs'],
  ['OTEL_EXPORTER_OTLP_ENDPOINT', '/otlp?a=1', '/otlp/v1/logs?a=1'],
  ['OTEL_EXPORTER_OTLP_LOGS_ENDPOINT', '', '/'],
  ['OTEL_EXPORTER_OTLP_LOGS_ENDPOINT', '/custom', '/custom'],
  ['url', '/', '/v1/logs'],
  ['url', '/otlp/v1/logs', '/otlp/v1/logs'],
])('%s with the path "%s" posts to %s', async (setting, path, expected) => {
  const receiver = await startReceiver();
  vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', `${receiver.url}/loses`);
  if (setting !== 'url') vi.stubEnv(setting, receiver.url + path);
  await sendOne({ url: setting === 'url' ? receiver.url + path : undefined });
  expect(receiver.requests.map(({ url }) => url)).toEqual([expected]);
});

test("a doubled path and gRPC's port get a warning, without the credentials", async () => {
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://u:hidden@127.0.0.1:4317/v1/logs' };
  const { stderr } = await runScript(`import { configure } from 'spanlog'; configure();`, { env });
  expect(stderr).toMatch(/http:\/\/127.0.0.1:4317\/v1\/logs\/v1\/logs has a doubled path.*\n.*port 4317/);
  expect(stderr).not.toContain('hidden');
});

test('header variables are split at the first equals sign, decoded and merged', async () => {
  const receiver = await startReceiver();
  vi.stubEnv('OTEL_EXPORTER_OTLP_HEADERS', 'a=Basic dTpw==, b = x+y%2Cz ,c=100%,d=general,e=general');
  vi.stubEnv('OTEL_EXPORTER_OTLP_LOGS_HEADERS', 'D=logs,e=logs');
  await sendOne({ url: receiver.url.replace('//', '//u:p%40@'), headers: { E: 'code' } });
  const authorization = `Basic ${btoa('u:p@')}`;
  expect(receiver.requests[0].headers).toMatchObject({
    a: 'Basic dTpw==',
    b: 'x+y,z',
    c: '100%',
    d: 'logs',
    e: 'code',
    authorization,
  });
});

test('a headers function is asked again for each attempt, also after it failed', async () => {
  const receiver = await startReceiver();
  let calls = 0;
  const headers = async () => (++calls < 4 ? Promise.reject(new Error('not yet')) : { 'x-token': `t${calls}` });
  const { stats } = await sendOne({ url: receiver.url, headers });
  expect([stats.delivered, receiver.requests.map((request) => request.headers['x-token'])]).toEqual([1, ['t4']]);
});

describe('replies', () => {
  test.each([429, 502, 503, 504, 'a reset'])('%s is retried', async (status) => {
    const receiver = await startReceiver((_, response) => {
      if (receiver.requests.length === 1)
        return typeof status === 'number' ? response.writeHead(status).end() : response.destroy();
    });
    expect(await sendOne({ url: receiver.url })).toMatchObject({ errors: [], stats: { delivered: 1, dropped: 0 } });
  });

  test.each([302, 400, 401, 408, 413, 500])('%i is not retried, and is reported', async (status) => {
    const receiver = await startReceiver((_, response) => response.writeHead(status, { location: '/elsewhere' }).end());
    const { errors } = await sendOne({ url: receiver.url });
    expect(errors).toMatchObject([{ code: 'rejected', exporter: 'otlp', lost: 1 }]);
    expect(errors[0].message).toBe(`otlp: 1 record lost: ${receiver.url}/v1/logs answered ${status}`);
    expect(receiver.requests).toHaveLength(1);
  });

  test.each(['3600', new Date(Date.now() + 3_600_000).toUTCString()])(
    'a long Retry-After is honoured, even by a flush (%#)',
    async (wait) => {
      const receiver = await startReceiver((_, response) => response.writeHead(429, { 'retry-after': wait }).end());
      const { log } = testLogger({ exporters: [otlpExporter({ url: receiver.url })] });
      log.info('m');
      await log.flush();
      await log.flush();
      expect([receiver.requests.length, log.stats().exporters.otlp.queued]).toEqual([1, 1]);
    },
  );

  test.each([
    ['protobuf', Buffer.from([8, 3, ...protobufText(2, 'bad label')]), 'bad label'],
    ['JSON', '{"code":3,"message":"bad label"}', 'bad label'],
    [
      'text with secrets and escapes',
      'no\n\x1b[2J key hush-hush, token=abc123',
      'no [2J key [REDACTED], token=[REDACTED]',
    ],
  ])('an explanation in %s reaches the report', async (_, body, shown) => {
    const receiver = await startReceiver((_, response) => response.writeHead(400).end(body));
    const { errors } = await sendOne({ url: receiver.url, headers: { 'x-key': 'hush-hush' } });
    expect(errors[0].message.split('answered 400: ')[1]).toBe(shown);
  });

  test.each([
    [400, 'x'.repeat(100_000)],
    [200, 'x'.repeat(5 * 2 ** 20)],
  ])('a huge reply with status %i is capped, and final', async (status, body) => {
    const receiver = await startReceiver((_, response) => response.writeHead(status).end(body));
    const { errors, stats } = await sendOne({ url: receiver.url });
    expect([errors[0].message.length < 600, stats.dropped, receiver.requests.length]).toEqual([true, 1, 1]);
  });

  test.each([
    ['protobuf', Buffer.from([10, 11, 8, 2, ...protobufText(2, 'too old')]), 2],
    ['JSON', '{"partialSuccess":{"rejectedLogRecords":"2","errorMessage":"too old"}}', 2],
    ['a warning only', '{"partialSuccess":{"errorMessage":"too old"}}', 0],
  ])('a partial success in %s is counted and not retried', async (_, body, lost) => {
    const receiver = await startReceiver((_, response) => response.end(body));
    const { log, errors } = testLogger({ exporters: [otlpExporter({ url: receiver.url })] });
    for (let n = 0; n < 5; n++) log.info('m');
    await log.flush();
    expect(log.stats().exporters.otlp).toEqual({
      accepted: 5,
      delivered: 5 - lost,
      queued: 0,
      spooled: 0,
      dropped: lost,
    });
    expect(errors).toMatchObject([{ lost, message: expect.stringContaining('too old') }]);
  });
});

test('a certificate that is undefined in code is taken from its variable', async () => {
  const server = issueCertificate('server');
  const { url, records } = await startReceiver(undefined, server);
  const path = join(scratchDirectory(), 'ca');
  writeFileSync(path, server.cert);
  vi.stubEnv('OTEL_EXPORTER_OTLP_CERTIFICATE', path);
  await sendOne({ url, tls: { ca: undefined }, retry: { attempts: 1 } });
  expect(records).toHaveLength(1);
});

test.each([
  ['a flush', 'await log.flush()'],
  ['process.exit()', 'process.exit()'],
])('mutual TLS through the standard variables works for %s', async (_, ending) => {
  const [server, client] = [issueCertificate('server'), issueCertificate('client')];
  const receiver = await startReceiver(undefined, { ...server, ca: client.cert, requestCert: true });
  const directory = scratchDirectory();
  const save = (name: string, content: string | Buffer) => {
    writeFileSync(join(directory, name), content);
    return join(directory, name);
  };
  const env = {
    ...receiver.env,
    // As Notepad and PowerShell save them.
    OTEL_EXPORTER_OTLP_CERTIFICATE: save('ca', `\ufeff${server.cert.replaceAll('\n', '\r\n')}`),
    OTEL_EXPORTER_OTLP_LOGS_CLIENT_CERTIFICATE: save('cert', Buffer.from(`\ufeff${client.cert}`, 'utf16le')),
    OTEL_EXPORTER_OTLP_CLIENT_KEY: save('key', client.key),
  };
  const script = `import { configure } from 'spanlog'; const log = configure(); log.info('m'); ${ending}`;
  const untrusting = runScript(script.replace('await log.flush()', ''), {
    env: { ...env, OTEL_EXPORTER_OTLP_CERTIFICATE: '' },
  });
  expect((await runScript(script, { env })).stderr).toBe('');
  expect((await untrusting).stderr).toMatch(/1 record lost.*self.signed/);
  expect(receiver.records).toHaveLength(1);
});
