import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { Client, credentials } from '@grpc/grpc-js';
import { OTLPLogExporter as GrpcExporter } from '@opentelemetry/exporter-logs-otlp-grpc';
import { OTLPLogExporter as JsonExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { OTLPLogExporter as ProtobufExporter } from '@opentelemetry/exporter-logs-otlp-proto';
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import fc from 'fast-check';
import { createLogger, otlpExporter } from 'spanlog';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { expectEveryValue, logEveryValue, OPTIONS } from '../../collector/every-value.js';
import { MUST_KEEP } from '../../processors/redact/corpus/must-keep.js';
import { MUST_MASK } from '../../processors/redact/corpus/must-mask.js';
import { parseLines } from '../../support/child.js';
import { anyValue, logsOf, pairs, startDev } from '../../support/dev.js';

const [JSON_TYPE, PROTOBUF] = ['application/json', 'application/x-protobuf'];
const IDS = { traceId: 'ab'.repeat(16), spanId: 'cd'.repeat(8) };

/** Unlike `fetch`, this sends any header. */
async function ask(url: string, { body, ...options } = {}) {
  const [response] = await once(
    request(url, { method: body === undefined ? 'GET' : 'POST', ...options }).end(body),
    'response',
  );
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

const post = (url: string, body, type = JSON_TYPE, more = {}) =>
  ask(url, { body, headers: { 'content-type': type, ...more } });

function grpcCall(url: string, service: string, message: Uint8Array) {
  const client = new Client(new URL(url).host, credentials.createInsecure());
  onTestFinished(() => client.close());
  const asIs = (bytes) => Buffer.from(bytes);
  const path = `/opentelemetry.proto.collector.${service}/Export`;
  return new Promise((resolve) =>
    client.makeUnaryRequest(path, asIs, asIs, message, (error) => resolve(error ?? { code: 0 })),
  );
}

function finishedSpan() {
  const span = new BasicTracerProvider()
    .getTracer('db', '2')
    .startSpan('SELECT', { kind: 2, links: [{ context: { ...IDS, traceFlags: 1 }, attributes: { why: 'retry' } }] });
  span
    .setAttributes({ rows: -3, share: 0.5, tags: ['a'] })
    .addEvent('slow', { ms: 7 })
    .setStatus({ code: 2, message: 'gone' });
  span.end();
  return span;
}

describe('what it takes', () => {
  test.each([
    ['http/protobuf', 'gzip'],
    ['http/json', 'none'],
    ['grpc', 'gzip'],
  ] as const)(
    'every kind of value over %s, compression %s, is stored as the Collector would',
    async (protocol, compression) => {
      const dev = await startDev();
      const startedAt = Date.now();
      const log = createLogger({ ...OPTIONS, exporters: [otlpExporter({ url: dev.url, protocol, compression })] });
      const count = logEveryValue(log);
      await log.shutdown();
      expect(dev.records()).toHaveLength(count);
      expectEveryValue(parseLines(dev.text()), startedAt);
      expect(dev.text()).not.toContain('spanlog.leaked');
    },
  );

  test("records from the official SDK's three exporters are stored and printed", async () => {
    const dev = await startDev();
    const url = `${dev.url}/v1/logs`;
    const exporters = [new JsonExporter({ url }), new ProtobufExporter({ url }), new GrpcExporter({ url: dev.url })];
    const provider = new LoggerProvider({
      processors: exporters.map((exporter) => new SimpleLogRecordProcessor({ exporter })),
    });
    provider.getLogger('cart').emit({ body: 'paid \x1b]0;title\x07', severityNumber: 13, attributes: { total: 1.5 } });
    await provider.shutdown();
    expect(dev.records()).toMatchObject(Array(3).fill({ severityNumber: 13, attributes: pairs({ total: 1.5 }) }));
    await vi.waitFor(() => expect(dev.output.stdout.match(/WARN .*cart: paid \\x1b.* total=1.5\n/g)).toHaveLength(3));
  });

  test("the official SDK's span is the same from JSON, protobuf and gRPC, and metrics are dropped", async () => {
    const dev = await startDev();
    const span = finishedSpan();
    await post(`${dev.url}/v1/traces`, JsonTraceSerializer.serializeRequest([span]));
    await post(`${dev.url}/v1/traces`, ProtobufTraceSerializer.serializeRequest([span]), PROTOBUF);
    await grpcCall(dev.url, 'trace.v1.TraceService', ProtobufTraceSerializer.serializeRequest([span]));
    expect(await post(`${dev.url}/v1/metrics`, '{"resourceMetrics":[{}]}')).toMatchObject({ status: 200 });
    expect(await grpcCall(dev.url, 'metrics.v1.MetricsService', Buffer.from([10, 0]))).toMatchObject({ code: 0 });
    const [first, ...others] = parseLines(dev.text());
    expect(others).toEqual([first, first]);
    expect(dev.spans()[0]).toMatchObject({
      traceId: span.spanContext().traceId,
      name: 'SELECT',
      kind: 3,
      attributes: pairs({ rows: -3, share: 0.5, tags: ['a'] }),
      events: [{ name: 'slow', attributes: pairs({ ms: 7 }) }],
      links: [{ ...IDS, attributes: pairs({ why: 'retry' }) }],
      status: { code: 2, message: 'gone' },
    });
    expect(dev.output.stdout).toBe('');
  });

  test("JSON may have the .proto files' names and enums by name, and a record without a time gets that of its arrival", async () => {
    const dev = await startDev();
    const before = Date.now();
    await dev.send({
      resource_logs: [
        {
          scope_logs: [
            {
              log_records: [
                { severity_number: 'SEVERITY_NUMBER_WARN2', trace_id: IDS.traceId.toUpperCase(), span_id: null },
              ],
            },
          ],
        },
      ],
    });
    const [{ observedTimeUnixNano, ...record }] = dev.records();
    expect(record).toEqual({ severityNumber: 14, traceId: IDS.traceId });
    expect(Number(observedTimeUnixNano.slice(0, -6))).toSatisfy((time) => time >= before && time <= Date.now());
  });
});

describe('bad input', () => {
  test('gets its status and a line that says why, quotes nothing and loses nothing else', async () => {
    const dev = await startDev();
    const logs = `${dev.url}/v1/logs`;
    const record = (fields) => JSON.stringify({ resourceLogs: [{ scopeLogs: [{ logRecords: [fields] }] }] });
    const gzip = { 'content-encoding': 'gzip' };
    const cases = [
      [400, /not valid JSON/, () => post(logs, '{"password": hunter2}')],
      [400, /must be a JSON object/, () => post(logs, '[]')],
      [400, /resourceLogs must be a list/, () => post(logs, '{"resourceLogs":{}}')],
      [400, /traceId must be 16 bytes/, () => post(logs, record({ traceId: 'hunter2' }))],
      [400, /body must be an object/, () => post(logs, record({ body: 'hunter2' }))],
      [400, /intValue must be an integer/, () => post(logs, record({ body: { intValue: '9'.repeat(20) } }))],
      [
        400,
        /nested over 400 deep/,
        () =>
          post(
            logs,
            record({ body: 0 }).replace('0', `${'{"arrayValue":{"values":['.repeat(9999)}${']}}'.repeat(9999)}`),
          ),
      ],
      [400, /not OTLP's protobuf.*looks like JSON/, () => post(logs, record({}), PROTOBUF)],
      [400, /not OTLP's protobuf/, () => post(logs, Buffer.from([10, 9, 18]), PROTOBUF)],
      [400, /not valid gzip/, () => post(logs, '{}', JSON_TYPE, gzip)],
      [404, /goes to \/v1\/logs/, () => post(`${logs}/v1/logs`, '{}')],
      [405, /sent with POST/, () => ask(logs)],
      [413, /over 16 MiB; send less/, () => post(logs, Buffer.alloc(17 * 2 ** 20))],
      [413, /when decompressed/, () => post(logs, gzipSync(Buffer.alloc(17 * 2 ** 20)), JSON_TYPE, gzip)],
      [413, /over 1500000 parts/, () => post(logs, Buffer.alloc(3_100_000, Buffer.from([10, 0])), PROTOBUF)],
      [415, /content type must be/, () => post(logs, '{}', 'text/plain')],
      [415, /gzip or deflate, not zstd/, () => post(logs, '{}', JSON_TYPE, { 'content-encoding': 'zstd' })],
    ];
    for (const [status, reason, send] of cases) {
      expect(await send()).toMatchObject({ status, body: expect.stringMatching(reason) });
      await dev.said(reason);
      await dev.send(logsOf([{ body: 'good' }]));
    }
    expect(await grpcCall(dev.url, 'logs.v1.LogsService', Buffer.from([10, 9]))).toMatchObject({
      code: 3,
      details: expect.stringContaining('protobuf'),
    });
    expect(await grpcCall(dev.url, 'logs.v2.LogsService', Buffer.alloc(0))).toMatchObject({ code: 12 });
    expect(await grpcCall(dev.url, 'logs.v1.LogsService', Buffer.alloc(17 * 2 ** 20))).toMatchObject({ code: 8 });
    expect(dev.records()).toHaveLength(cases.length);
    expect(dev.output.stderr).not.toContain('hunter2');
  });

  test('a damaged request is refused or stored as valid lines, and a sender may leave at any point', async () => {
    const dev = await startDev();
    const whole = Buffer.from(ProtobufTraceSerializer.serializeRequest([finishedSpan()]));
    const statuses = new Set();
    for (const [at, byte] of fc.sample(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { seed: 1, numRuns: 150 })) {
      statuses.add((await post(`${dev.url}/v1/traces`, Buffer.from(whole).fill(byte, at, at + 1), PROTOBUF)).status);
    }
    expect(statuses).toEqual(new Set([200, 400]));
    const head = `POST /v1/logs HTTP/1.1\r\nhost: localhost\r\ncontent-type: ${JSON_TYPE}\r\ncontent-length: 99\r\n\r\n{`;
    for (const start of ['', 'P', 'PRI * nonsense', '\x16\x03\x01', head])
      await once(connect(dev.link.port, '127.0.0.1').end(start).resume(), 'close');
    await dev.send(logsOf([{ body: 'still here' }]));
    expect(dev.records()).toHaveLength(1);
  });
});

describe('redaction', () => {
  const leakedIn = ({ attributes = [] }) =>
    attributes
      .find(({ key }) => key === 'spanlog.leaked')
      ?.value.arrayValue.values.map(({ stringValue }) => stringValue);

  test('every part of a span and a record is masked and marked, on disk and on the terminal', async () => {
    const dev = await startDev();
    const [secret, inText] = [{ password: 'hunter2' }, 'postgres://app:hunter2@db/shop'];
    const attributes = pairs(secret);
    const span = {
      ...IDS,
      name: inText,
      traceState: inText,
      attributes: pairs({ 'url.full': inText }),
      events: [{ name: inText, attributes }],
      links: [{ ...IDS, attributes }],
      status: { code: 2, message: inText },
      unknown: inText,
    };
    await dev.send({
      resourceSpans: [
        {
          schemaUrl: inText,
          resource: { attributes },
          scopeSpans: [{ scope: { name: inText, attributes }, spans: [span] }],
        },
      ],
    });
    const data = logsOf([
      {
        body: inText,
        eventName: inText,
        severityText: inText,
        attributes: { user: secret, pin: 1, [inText]: 1, raw: Buffer.from(inText) },
      },
      { body: { user: secret } },
      { body: 'twice' },
    ]);
    // A key that comes twice, and a value with two types.
    data.resourceLogs[0].scopeLogs[0].logRecords[2].attributes = [
      ...pairs({ a: inText }),
      { key: 'a', value: { stringValue: inText, doubleValue: 2 } },
    ];
    await dev.send(data);
    await dev.said(/shop sent a secret in clear, in user\.password/);
    await vi.waitFor(() => expect(dev.output.stdout).toContain('twice'));
    expect(dev.text() + dev.output.stdout + dev.output.stderr).not.toMatch(new RegExp(`hunter2|${btoa(inText)}`));
    expect(leakedIn(dev.spans()[0])).toEqual([
      'name',
      'traceState',
      'url.full',
      'events.name',
      'events.password',
      'links.password',
      'status.message',
    ]);
    expect(leakedIn(parseLines(dev.text())[0].resourceSpans[0].resource)).toEqual(['password']);
    expect(dev.records().map(leakedIn)).toEqual([
      expect.arrayContaining(['body', 'eventName', 'user.password', 'raw']),
      ['body.user.password'],
      undefined,
    ]);
    expect(dev.records()[2].attributes).toEqual([{ key: 'a', value: { doubleValue: 2 } }]);
  });

  test("the library's corpus is masked and marked, and what is harmless is stored as it came", async () => {
    const dev = await startDev();
    const isPlain = (value) => {
      try {
        return expect(JSON.parse(JSON.stringify(value))).toStrictEqual(value) ?? true;
      } catch {
        return false;
      }
    };
    const [secrets, harmless] = [MUST_MASK.filter(([value]) => isPlain(value)), MUST_KEEP.filter(isPlain)];
    expect(secrets.length).toBeGreaterThan(MUST_MASK.length / 2);
    await dev.send(
      logsOf([...secrets.map(([value]) => value), ...harmless].map((value) => ({ attributes: { value } }))),
    );
    const stored = dev.records();
    expect(
      secrets.filter(
        ([, secret], at) => JSON.stringify(stored[at].attributes).includes(secret) || !leakedIn(stored[at]),
      ),
    ).toEqual([]);
    const asSent = (value) =>
      JSON.stringify([{ key: 'value', value: anyValue(value) }]).replaceAll('{"values":[]}', '{}');
    expect(stored.slice(secrets.length).map(({ attributes }) => JSON.stringify(attributes))).toEqual(
      harmless.map(asSent),
    );
  });

  test.each([undefined, '***', { keepLast: 4 }, { pseudonym: 'key' }])(
    'what a logger has masked with the censor %j is no leak',
    async (censor) => {
      const dev = await startDev();
      const log = createLogger({ redact: { censor }, exporters: [otlpExporter({ url: dev.url })] });
      for (const [value] of MUST_MASK) log.info('m', { value });
      await log.shutdown();
      expect(dev.records()).toHaveLength(MUST_MASK.length);
      expect(
        dev
          .records()
          .filter(leakedIn)
          .map(({ attributes }) => JSON.stringify(attributes[0].value)),
      ).toEqual([]);
    },
  );

  test('--no-redact stores a secret as it came, and says so', async () => {
    const dev = await startDev(['--no-redact']);
    await dev.send(logsOf([{ attributes: { password: 'hunter2' } }]));
    expect(dev.records()[0].attributes).toEqual(pairs({ password: 'hunter2' }));
    expect(dev.output.stderr).toContain('unredacted');
  });
});

test('reading needs the token and a local Host, and other origins can at most send', async () => {
  const dev = await startDev();
  await dev.send(logsOf([{ body: 'private' }]));
  const [entries, logs] = [`${dev.url}/entries${dev.link.search}`, `${dev.url}/v1/logs`];
  const local = { origin: 'http://localhost:5173' };
  expect(await ask(entries)).toMatchObject({ status: 200, body: expect.stringContaining('private') });
  const page = await ask(`${dev.url}/${dev.link.search}`);
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'sha256-[^' ]+'; /);

  const refused = await Promise.all([
    ask(`${dev.url}/`),
    ask(`${dev.url}/entries`),
    ask(`${entries}0`),
    ask(entries, { headers: { host: 'localhost.example' } }),
    ask(entries, { headers: local }),
    ask(entries, { method: 'OPTIONS' }),
    ask(`${entries}&after=../.token`),
    post(logs, JSON.stringify(logsOf([{}])), JSON_TYPE, { host: 'site.example' }),
    post(logs, JSON.stringify(logsOf([{}])), JSON_TYPE, { origin: 'https://site.example' }),
  ]);
  expect(refused.map(({ status }) => status)).toEqual([401, 401, 401, 403, 403, 404, 400, 403, 403]);
  expect(refused.filter(({ headers }) => headers['access-control-allow-origin'])).toEqual([]);

  const allowed = { 'access-control-allow-origin': local.origin };
  expect(await ask(logs, { method: 'OPTIONS', headers: local })).toMatchObject({ status: 204, headers: allowed });
  expect(await post(logs, JSON.stringify(logsOf([{}])), JSON_TYPE, local)).toMatchObject({
    status: 200,
    headers: allowed,
  });
  expect(dev.records()).toHaveLength(2);
});

test('JSON of too many parts is refused before it is parsed, and brackets in a string are no parts', async () => {
  const dev = await startDev(['--level', 'silent']);
  const refused = await post(`${dev.url}/v1/logs`, `{"unknown":${'['.repeat(2e6)}${']'.repeat(2e6)}}`);
  expect(refused).toMatchObject({ status: 413, body: expect.stringContaining('parts') });
  await dev.send({ ...logsOf([{ body: 'kept' }]), unknown: `"${'{'.repeat(2e6)}` });
  expect(dev.records()).toHaveLength(1);
});
