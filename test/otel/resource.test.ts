import { hostname } from 'node:os';
import { trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { detectResources, resourceFromAttributes } from '@opentelemetry/resources';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { otlpExporter } from 'spanlog';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { startReceiver } from '../support/receiver.js';

afterEach(() => {
  trace.disable();
  logs.disable();
});

const startTracing = (attributes) =>
  trace.setGlobalTracerProvider(new BasicTracerProvider({ resource: resourceFromAttributes(attributes) }));

function resourceOf({ log, records } = testLogger()) {
  log.info('m');
  return records.at(-1).resource.attributes;
}

describe("beside the application's provider", () => {
  const THEIRS = { 'service.name': 'checkout', 'service.instance.id': 'i-1', 'cloud.region': 'eu' };

  test("records carry the spans' resource, whichever is set up first", () => {
    const early = testLogger();
    expect(resourceOf(early)['service.name']).toMatch(/^unknown_service/);
    startTracing(THEIRS);
    expect([resourceOf(early), resourceOf()]).toEqual([THEIRS, THEIRS]);
    expect(early.lines().at(-1)).toEqual({ time: expect.any(String), level: 'info', service: 'checkout', msg: 'm' });
  });

  test('one that comes after many records is noticed within 32 more', () => {
    const logger = testLogger();
    for (let n = 0; n < 1500; n++) logger.log.info('m');
    startTracing(THEIRS);
    for (let n = 0; n < 31; n++) logger.log.info('m');
    expect(resourceOf(logger)).toEqual(THEIRS);
  });

  test('a logs provider gives it too', () => {
    logs.setGlobalLoggerProvider(new LoggerProvider({ resource: resourceFromAttributes(THEIRS) }));
    expect(resourceOf()).toMatchObject(THEIRS);
  });

  test('options in code win', () => {
    startTracing(THEIRS);
    const logger = testLogger({ service: 'shop', resource: { 'cloud.region': 'us' } });
    expect(resourceOf(logger)).toEqual({ ...THEIRS, 'service.name': 'shop', 'cloud.region': 'us' });
  });

  test('a placeholder never beats a real name', () => {
    startTracing({ 'service.name': 'unknown_service:node' });
    vi.stubEnv('OTEL_SERVICE_NAME', 'named');
    expect(resourceOf()['service.name']).toBe('named');
    expect(resourceOf(testLogger({ resource: { 'service.name': 'unknown_service' } }))['service.name']).toBe('named');
  });

  test('a secret in it is masked', () => {
    startTracing({ 'process.command_args': ['node', 'app.js', '--password=hunter2'] });
    expect(resourceOf()['process.command_args']).toEqual(['node', 'app.js', '--password=[REDACTED]']);
  });
});

describe('with no provider', () => {
  test('two replicas differ in process and instance id, and name their host', async () => {
    const receiver = await startReceiver();
    const replica = () =>
      runScript("require('spanlog').configure().info('m')", { env: receiver.env, extension: 'cjs' });
    await Promise.all([replica(), replica()]);
    const [first, second] = receiver.records.map(({ resource }) => resource);
    expect(first['host.name']).toBe(hostname());
    expect(first['service.instance.id']).toMatch(/^[\da-f-]{36}$/);
    for (const key of ['process.pid', 'service.instance.id']) expect(first[key]).not.toBe(second[key]);
    expect(first).not.toHaveProperty(['process.command_args']);
  });

  test.each([
    ['none', []],
    ['env,os,aws', ['os']],
    ['host,serviceinstance', ['host']],
    ['all', ['host', 'os', 'process']],
  ])('OTEL_NODE_RESOURCE_DETECTORS=%s', (value, expected) => {
    vi.stubEnv('OTEL_NODE_RESOURCE_DETECTORS', value);
    const groups = new Set(Object.keys(resourceOf()).map((key) => key.split('.')[0]));
    expect(['host', 'os', 'process'].filter((group) => groups.has(group))).toEqual(expected);
  });
});

describe('an attribute that is a promise', () => {
  const resourceWith = (region) =>
    detectResources({ detectors: [{ detect: () => ({ attributes: { 'cloud.region': region, team: 'a' } }) }] }).merge(
      resourceFromAttributes({}, { schemaUrl: 'https://opentelemetry.io/schemas/1.44.0' }),
    );

  test('is on the first records too, with the schema URL, while the console does not wait', async () => {
    const receiver = await startReceiver();
    const region = new Promise((resolve) => setTimeout(resolve, 50, 'eu'));
    const { log, lines } = testLogger({ resource: resourceWith(region) });
    log.addExporter(otlpExporter({ url: receiver.url, protocol: 'http/json' }));
    log.info('early');
    expect(lines()).toHaveLength(1);
    expect(log.stats().exporters.otlp).toMatchObject({ accepted: 1, queued: 1 });
    await log.flush();
    expect(receiver.records).toMatchObject([{ resource: { 'cloud.region': 'eu', team: 'a' } }]);
    expect(JSON.parse(receiver.requests[0].body).resourceLogs[0].schemaUrl).toMatch(/1\.44\.0$/);
  });

  test.each(['', 'process.exit()'])('that never settles costs no record at the end (%s)', async (ending) => {
    const receiver = await startReceiver();
    const ran = await runScript(
      `import { detectResources } from '@opentelemetry/resources';
      import { configure } from 'spanlog';
      const detect = () => ({ attributes: { never: new Promise(() => {}), team: 'a' } });
      configure({ resource: detectResources({ detectors: [{ detect }] }) }).info('m');
      ${ending}`,
      { env: receiver.env },
    );
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    expect(receiver.records).toMatchObject([{ body: 'm', resource: { team: 'a' } }]);
  });
});

test('the times of one burst rise strictly', async () => {
  const receiver = await startReceiver();
  const { log } = testLogger({ exporters: [otlpExporter({ url: receiver.url })] });
  for (let n = 0; n < 200; n++) log.info('m');
  await log.flush();
  const times = receiver.records.map(({ timeUnixNano }) => BigInt(timeUnixNano));
  expect(times.slice(1).filter((time, at) => time > times[at])).toHaveLength(199);
});
