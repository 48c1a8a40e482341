import fc from 'fast-check';
import { memoryExporter, otlpExporter } from 'spanlog';
import { vendorPreset } from 'spanlog/destinations';
import { describe, expect, test, vi } from 'vitest';
import { startReceiver } from '../support/receiver.js';
import { loggingTo, TRACE_ID, TRACED } from './support.js';

const dsn = 'https://abc@o1.ingest.us.sentry.io/42';
const token = () => 'tok';
const bearer = { authorization: 'Bearer tok' };

test.each([
  ['datadog', { apiKey: 'k' }, '', { 'dd-api-key': 'k' }],
  ['elastic', { apiKey: 'k==' }, '', { authorization: 'ApiKey k==' }],
  ['sentry', { dsn }, '', { 'x-sentry-auth': 'sentry sentry_key=abc' }],
  ['loki', { tenant: 'a' }, '/otlp', { 'x-scope-orgid': 'a' }],
  ['loki', { username: 'u', password: 'p' }, '/otlp', { authorization: `Basic ${btoa('u:p')}` }],
  ['grafana-cloud', { instanceId: 12, token: 't' }, '/otlp', { authorization: `Basic ${btoa('12:t')}` }],
  ['honeycomb', { apiKey: 'k', dataset: 'd' }, '', { 'x-honeycomb-team': 'k', 'x-honeycomb-dataset': 'd' }],
  ['better-stack', { token: 'tok' }, '', bearer],
  ['google-cloud', { projectId: 'p', token }, '', { ...bearer, 'x-goog-user-project': 'p' }],
  ['azure-monitor', { token }, '', bearer],
  ['solarwinds', { token: 'tok' }, '', bearer],
])('%s gets its own headers and none from the environment', async (vendor, options, base, headers) => {
  vi.stubEnv('OTEL_EXPORTER_OTLP_HEADERS', 'x-other=for-the-collector,authorization=for-the-collector');
  vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'http/json');
  const { url, requests, records } = await startReceiver();
  const { log } = loggingTo(otlpExporter({ ...vendorPreset(vendor, { ...options, url }), maxQueueBytes: '1mb' }));
  log.emit({ body: 'hello', severityNumber: 13, attributes: { n: 1 }, context: TRACED });
  await log.flush();
  const all = { ...headers, 'content-type': 'application/x-protobuf' };
  expect(requests).toMatchObject([{ url: `${base}/v1/logs`, headers: all }]);
  expect(JSON.stringify(requests[0].headers)).not.toContain('for-the-collector');
  const resource = { 'service.name': 'shop', ...(options.projectId && { 'gcp.project_id': 'p' }) };
  expect(records).toMatchObject([
    { body: 'hello', severityNumber: 13, attributes: { n: 1 }, traceId: TRACE_ID, resource },
  ]);
});

test.each([
  ['datadog', { apiKey: 'k' }, 'https://otlp.datadoghq.com/v1/logs'],
  ['datadog', { apiKey: 'k', site: 'us5.datadoghq.com' }, 'https://otlp.us5.datadoghq.com/v1/logs'],
  ['sentry', { dsn }, 'https://o1.ingest.us.sentry.io/api/42/integration/otlp/v1/logs'],
  ['honeycomb', { apiKey: 'k' }, 'https://api.honeycomb.io/v1/logs'],
  ['google-cloud', { projectId: 'p', token }, 'https://telemetry.googleapis.com/v1/logs'],
  ['solarwinds', { token: 't', dataCenter: 'eu-01' }, 'https://otel.collector.eu-01.cloud.solarwinds.com/v1/logs'],
  ['elastic', { apiKey: 'k', url: 'https://es.example/_otlp' }, 'https://es.example/_otlp/v1/logs'],
  ['loki', { url: 'http://loki.example/otlp/v1/logs' }, 'http://loki.example/otlp/v1/logs'],
])('the preset for %s names its URL', (vendor, options, url) => {
  expect(vendorPreset(vendor, options).url).toBe(url);
});

test('a token function is asked before each request, and its failure loses nothing', async () => {
  const { url, requests } = await startReceiver();
  const token = vi.fn().mockRejectedValue(new Error('expired'));
  const { log, stats } = loggingTo(otlpExporter(vendorPreset('azure-monitor', { url, token })));
  for (const value of ['first', 'second']) {
    log.info('hello');
    token.mockRejectedValueOnce(new Error('expired')).mockResolvedValue(value);
    await log.flush();
  }
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer first', 'Bearer second']);
  expect(stats().delivered).toBe(2);
});

describe('Loki', () => {
  const isMap = (value) => value?.constructor === Object;
  const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
  const labels = (attributes, prefix = '') =>
    Object.entries(attributes).flatMap(([key, value]) => {
      const name = (prefix + key).replace(/[^a-z\d]+/gi, '_').replace(/^\d/, 'key_$&');
      if (!/[a-z\d]/i.test(name)) expect.fail(`Loki refuses the name "${key}"`);
      return isMap(value) ? labels(value, `${name}_`) : [[name, asText(value)]];
    });

  /** Loki's default limits. It adds up to twelve entries of its own. */
  function expectAccepted({ body = '', attributes, resource }) {
    const own = labels(attributes);
    const metadata = [...own, ...labels(resource)];
    expect(new Set(own.map(([name]) => name)).size).toBe(own.length);
    expect(metadata.length + 12).toBeLessThanOrEqual(128);
    expect(Buffer.byteLength(metadata.flat().join('')) + 1500).toBeLessThanOrEqual(64_000);
    expect(Buffer.byteLength(asText(body))).toBeLessThanOrEqual(256_000);
  }

  async function loki(options = {}) {
    const { url, records } = await startReceiver();
    const memory = memoryExporter();
    const exporter = otlpExporter(vendorPreset('loki', { url }));
    return { records, memory, ...loggingTo(exporter, { exporters: [exporter, memory], ...options }) };
  }

  test('what it would refuse is reshaped, for Loki alone', async () => {
    const { log, records, memory } = await loki({ resource: { 地域: 'east' } });
    const wide = Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`k${n}`, n]));
    const attributes = { $: 1, 名前: 2, 'a.b': 3, a_b: 4, user: { id: 5 }, wide, long: '語'.repeat(50_000) };
    log.error('語'.repeat(100_000), new Error('boom'), attributes);
    await log.flush();
    expectAccepted(records[0]);
    expect(records[0].attributes).toMatchObject({
      u24: 1,
      u540du524d: 2,
      'a.b': 3,
      a_b_2: 4,
      'user.id': 5,
      wide: JSON.stringify(wide),
      long: expect.stringMatching(/^語{15000,}\.\.\.\[truncated\]$/),
      'exception.message': 'boom',
    });
    expect(memory.records[0].attributes.user).toEqual({ id: 5 });
  });

  test('attributes past the limit are counted, and the exception stays', async () => {
    const { log, records } = await loki();
    log.error('failed', { ...Array(120).fill(1), err: new Error('boom') });
    await log.flush();
    const [{ attributes, droppedAttributesCount }] = records;
    expect(Object.keys(attributes).length + droppedAttributesCount).toBe(124);
    expect(attributes['exception.stacktrace']).toContain('boom');
  });

  test('any record is within its limits', async () => {
    const { log, records } = await loki();
    const key = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 3 }), fc.string({ maxLength: 300, size: 'max' }));
    const long = fc.tuple(fc.constantFrom('<', '語', '"'), fc.nat(9000)).map(([text, count]) => text.repeat(count));
    const value = fc.oneof(long, fc.jsonValue({ maxDepth: 2 }), fc.dictionary(key, fc.nat()), fc.array(long));
    const samples = fc.sample(fc.dictionary(key, value, { maxKeys: 140, size: 'max' }), { seed: 8, numRuns: 8 });
    for (const attributes of samples) log.info('record', attributes);
    await log.flush();
    expect(records).toHaveLength(8);
    for (const record of records) expectAccepted(record);
  });
});

test("your headers and transform add to a preset's", async () => {
  const { url, requests, records } = await startReceiver();
  const preset = vendorPreset('google-cloud', { url, projectId: 'p', token: async () => 'tok' });
  const transform = (record) => ({ ...record, body: 'changed' });
  const { log } = loggingTo(otlpExporter({ ...preset, headers: { 'x-team': 'a' }, transform }));
  log.info('m');
  await log.flush();
  expect(requests[0].headers).toMatchObject({ ...bearer, 'x-team': 'a' });
  expect(records).toMatchObject([{ body: 'changed', resource: { 'gcp.project_id': 'p' } }]);
});

test('the addresses that people have at hand lead to the OTLP endpoint', () => {
  expect(vendorPreset('loki', { url: 'http://loki:3100/loki/api/v1/push' }).url).toBe('http://loki:3100/otlp/v1/logs');
  expect(vendorPreset('datadog', { apiKey: 'k', site: 'app.datadoghq.eu' }).url).toBe(
    'https://otlp.datadoghq.eu/v1/logs',
  );
});
