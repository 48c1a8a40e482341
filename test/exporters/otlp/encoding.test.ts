import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { ProtobufLogsSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import fc from 'fast-check';
import { otlpExporter } from 'spanlog';
import { expect, test } from 'vitest';
import { testLogger } from '../../support/logger.js';
import { startReceiver } from '../../support/receiver.js';

const text = fc.oneof(
  { weight: 10, arbitrary: fc.string({ unit: 'binary' }) },
  { weight: 10, arbitrary: fc.string({ maxLength: 300, size: 'max' }) },
  { weight: 1, arbitrary: fc.constant('x'.repeat(20_000)) },
);
const finite = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.maxSafeInteger(),
  fc.integer(),
  fc.constantFrom(2 ** 63, -(2 ** 63), 2 ** 32),
);
const key = fc.string({ unit: 'binary', maxLength: 5 });
const jsonLeaves = [text, finite, fc.boolean(), fc.constant(null)];
const exoticLeaves = [fc.uint8Array(), fc.constantFrom(NaN, Infinity, -Infinity)];
const value = fc.oneof(
  fc.anything({ key, values: jsonLeaves, maxDepth: 3 }),
  fc.anything({ key, values: [...jsonLeaves, ...exoticLeaves], maxDepth: 3 }),
);
const time = fc.tuple(fc.integer({ min: 0, max: 2 ** 33 }), fc.integer({ min: 0, max: 1e9 - 1 }));
const call = fc.record({
  body: fc.oneof(text, value),
  eventName: text,
  timestamp: time,
  observedTimestamp: time,
  severityNumber: fc.integer({ min: 9, max: 20 }),
  attributes: fc.record({ a: value, b: value }),
});
const context = trace.setSpanContext(ROOT_CONTEXT, {
  traceId: '0123456789abcdefABCDEF0123456789',
  spanId: '00f067aa0ba902b7',
  traceFlags: 1,
});

const officialBytes = (records) => Buffer.from(ProtobufLogsSerializer.serializeRequest(records)).toString('latin1');

test.each(['as a log call left them', 'read as objects'])(
  'records %s become the bytes of the official serializer',
  async (state) => {
    const receiver = await startReceiver();
    const seen = [];
    const onEmit = (record) => seen.push(record) && state === 'read as objects' && void record.attributes;
    const { log } = testLogger({
      processors: [{ onEmit, forceFlush: async () => {}, shutdown: async () => {} }],
      exporters: [otlpExporter({ url: receiver.url, maxBatchBytes: 20e6 })],
    });
    for (const [n, record] of fc.sample(call, { seed: 3, numRuns: 300 }).entries())
      log.child({ n }).emit({ ...record, context: n % 2 ? context : undefined } as never);
    await log.flush();
    expect([seen.length, receiver.requests.length]).toEqual([300, 1]);
    expect(receiver.requests[0].body.toString('latin1') === officialBytes(seen)).toBe(true);
  },
);

const SCHEMA_URL = 'https://opentelemetry.io/schemas/1.44.0';
const bare = { hrTime: [1, 2], hrTimeObserved: [3, 4], attributes: {}, droppedAttributesCount: 2 };

test('resources and scopes, in any mixture, become the bytes of the official serializer', async () => {
  const receiver = await startReceiver();
  const exporter = otlpExporter({ url: receiver.url, maxBatchBytes: 20e6 });
  const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
  const schemaUrl = optional(fc.constant(SCHEMA_URL));
  const attributes = fc.dictionary(key, value, { maxKeys: 3 });
  const resources = fc
    .sample(fc.record({ attributes, schemaUrl }), { seed: 4, numRuns: 8 })
    .map((each, n) => resourceFromAttributes({ ...each.attributes, n }, each));
  const scope = fc.record({
    name: text,
    version: optional(text),
    attributes: optional(attributes),
    droppedAttributesCount: optional(fc.nat(300)),
    schemaUrl,
  });
  const scopes = fc.sample(scope, { seed: 5, numRuns: 8 }).map((each, n) => ({ ...each, name: each.name + n }));
  const origin = fc.record({
    resource: fc.constantFrom(...resources),
    instrumentationScope: fc.constantFrom(...scopes),
  });
  const records = fc.sample(origin, { seed: 6, numRuns: 100 }).map((each, body) => ({ ...bare, ...each, body }));
  await new Promise((done) => exporter.export(records, done));
  await exporter.shutdown();
  // A message's fields may come in any order, and ours has the schema URL earlier. The lengths still show where it is.
  const [ours, official] = [receiver.requests[0].body.toString('latin1'), officialBytes(records)].map((bytes) =>
    bytes.split(`\x1a${String.fromCharCode(SCHEMA_URL.length)}${SCHEMA_URL}`),
  );
  expect([ours.length, ours.join('') === official.join('')]).toEqual([official.length, true]);
  expect(ours.length).toBeGreaterThan(10);
});

test.each(['http/protobuf', 'http/json'] as const)('%s names the resource once for 20 loggers', async (protocol) => {
  const receiver = await startReceiver();
  // The JSON of a request is cut at this text.
  const service = 'the-shop,"scopeLogs":[';
  const resource = resourceFromAttributes({ 'service.name': service });
  const exporter = otlpExporter({ url: receiver.url, protocol });
  const records = Array.from({ length: 60 }, (_, n) => ({
    ...bare,
    body: `logger-${n % 20}`,
    resource,
    instrumentationScope: { name: `logger-${n % 20}` },
  }));
  await new Promise((done) => exporter.export(records, done));
  await exporter.shutdown();
  const text = receiver.requests.map(({ body }) => body.toString()).join();
  expect([text.match(/the-shop/g).length, text.match(/logger-/g).length]).toEqual([1, 60 + 20]);
  expect(receiver.records.map(({ scope, resource }) => [scope.name, resource['service.name']])).toEqual(
    receiver.records.map(({ body }) => [body, service]),
  );
  expect(receiver.records).toHaveLength(60);
});
