import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { createLogger, memoryExporter, otlpExporter, route } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { startReceiver } from '../support/receiver.js';

test.each([
  [{ levle: 'info' }, 'createLogger options has no option "levle". Did you mean "level"?'],
  [{ level: 'inof' }, 'options.level cannot be "inof". Did you mean "info"?'],
  [{ redact: { key: ['a'] } }, 'options.redact has no option "key". Did you mean "keys"?'],
  [{ redact: ['password'] }, 'options.redact must be false or an object'],
  [{ redact: { patterns: ['emial'] } }, 'Did you mean "email"?'],
  [{ redact: { censor: { pseudonym: undefined } } }, 'censor must have either'],
  [{ sample: 10 }, 'options.sample must be a rate from 0 to 1'],
  [{ rules: [{ level: 'debug' }] }, 'options.rules[0].match is required'],
  [{ exporters: [memoryExporter] }, 'options.exporters[0] must be an exporter'],
  [{ limits: { depth: 0 } }, 'options.limits.depth must be a whole number above 0'],
  [{ handleSignals: ['SIGKILL'] }, 'handleSignals[0] cannot be "SIGKILL"'],
])('%j is refused at set-up', (options, message) => {
  expect(() => createLogger(options as never)).toThrow(message);
});

test('exporter options are refused without showing their values', () => {
  expect(() => otlpExporter({ url: 'localhost:4318?key=hidden' })).toThrow(
    /options\.url must be an http:\/\/ or https:\/\/ URL$/,
  );
  expect(() => otlpExporter({ headers: { a: 'hidden\n' } })).toThrow(
    /headers\["a"\] is not a valid header with a string value$/,
  );
  expect(() => route(memoryExporter(), { levels: 'warn' } as never)).toThrow('Did you mean "level"?');
});

describe('the resource', () => {
  function resourceWith(options = {}) {
    const { log, records } = testLogger(options);
    log.info('m');
    return records[0].resource.attributes;
  }

  test('comes from the environment, which code beats', () => {
    vi.stubEnv('OTEL_RESOURCE_ATTRIBUTES', 'service.name=loses, team = a%2Cb%3D,zone=env,db.password=p');
    vi.stubEnv('OTEL_SERVICE_NAME', 'from-env');
    expect(resourceWith({ resource: { zone: 'code' } })).toMatchObject({
      'service.name': 'from-env',
      team: 'a,b=',
      zone: 'code',
      'db.password': '[REDACTED]',
      'telemetry.sdk.language': 'nodejs',
    });
    expect(resourceWith({ service: { name: 'n', version: 'v', environment: 'e', instanceId: 'i' } })).toMatchObject({
      'service.name': 'n',
      'service.version': 'v',
      'deployment.environment.name': 'e',
      'service.instance.id': 'i',
    });
  });

  test.each(['a=1,b', 'a=1,b=%zz', 'a=1,b=c=d'])('discards all of "%s"', (text) => {
    vi.stubEnv('OTEL_RESOURCE_ATTRIBUTES', text);
    expect(resourceWith()).not.toHaveProperty('a');
  });
});

test('the attribute limits of the environment apply inside values, but not to the message', () => {
  vi.stubEnv('OTEL_ATTRIBUTE_COUNT_LIMIT', '1');
  vi.stubEnv('OTEL_LOGRECORD_ATTRIBUTE_COUNT_LIMIT', '2');
  vi.stubEnv('OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT', '4');
  const { log, records } = testLogger();
  log.info('a long message', { a: 'abcdef', b: [{ c: 'abcdef' }], d: 1 });
  expect(records).toMatchObject([
    { body: 'a long message', attributes: { a: 'abc…', b: [{ c: 'abc…' }] }, droppedAttributesCount: 1 },
  ]);
});

test.each([
  [{}, ['console']],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: '' }, ['console']],
  [{ OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: 'http://127.0.0.1:1' }, ['console', 'otlp']],
  [{ OTEL_LOGS_EXPORTER: 'OTLP' }, ['otlp']],
  [{ OTEL_LOGS_EXPORTER: 'console, otlp' }, ['console', 'otlp']],
  [{ OTEL_LOGS_EXPORTER: 'none', OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:1' }, []],
  [{ OTEL_SDK_DISABLED: 'TRUE' }, []],
])('%j gives the exporters %j', (env, names) => {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value as string);
  expect(Object.keys(createLogger().stats().exporters)).toEqual(names);
});

test('OTEL_SDK_DISABLED silences exporters given in code too, unless code says enabled', () => {
  vi.stubEnv('OTEL_SDK_DISABLED', 'true');
  const loggers = [testLogger(), testLogger({ enabled: true })];
  for (const { log } of loggers) log.fatal('m');
  expect(loggers.map(({ bodies }) => bodies())).toEqual([[], ['m']]);
});

test('wrong environment values warn once each, and logging goes on', async () => {
  const receiver = await startReceiver();
  const wrong = {
    LOG_LEVEL: 'loud',
    LOG_FORMAT: 'xml',
    OTEL_SDK_DISABLED: '1',
    OTEL_LOGS_EXPORTER: 'logging',
    OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: 'collector:4318',
    OTEL_EXPORTER_OTLP_PROTOCOL: 'thrift',
    OTEL_EXPORTER_OTLP_TIMEOUT: '10s',
    OTEL_EXPORTER_OTLP_HEADERS: 'hidden-value',
    OTEL_EXPORTER_OTLP_CERTIFICATE: 'missing.pem',
    OTEL_BLRP_MAX_QUEUE_SIZE: '0',
    OTEL_RESOURCE_ATTRIBUTES: 'a',
  };
  const ran = await runScript(`import { configure } from 'spanlog'; configure(); configure().info('m');`, {
    env: { ...wrong, ...receiver.env },
  });
  const warnings = ran.stderr.trim().split('\n');
  expect(warnings.map((line) => /(?:LOG|OTEL)_\w+/.exec(line)?.[0]).sort()).toEqual(Object.keys(wrong).sort());
  expect(ran.stderr).not.toContain('hidden-value');
  expect([parseLines(ran.stdout).length, receiver.records.length]).toEqual([1, 1]);
});

test('LOG_FORMAT and OTEL_LOGS_EXPORTER pick the format on stdout', async () => {
  const script = `import { configure } from 'spanlog'; configure().info('m');`;
  const [logfmt, otlp] = await Promise.all([
    runScript(script, { env: { LOG_FORMAT: 'LOGFMT' } }),
    runScript(script, { env: { OTEL_LOGS_EXPORTER: 'otlp/stdout' } }),
  ]);
  expect(logfmt.stdout).toMatch(/^time=\S+ level=info msg=m\n$/);
  expect(JSON.parse(otlp.stdout).resourceLogs[0].scopeLogs[0].logRecords).toMatchObject([
    { body: { stringValue: 'm' } },
  ]);
});

test('a MeterProvider gets the figures of stats()', async () => {
  const reader = new (class extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  })();
  const meterProvider = new MeterProvider({ readers: [reader] });
  const { log } = testLogger({
    meterProvider,
    exporters: [memoryExporter()],
    sample: { levels: { warn: 0 } },
    limits: { entries: 1 },
  });
  log.info('cut', { list: [1, 2] });
  log.info('whole');
  log.warn('sampled out');
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  const points = Object.fromEntries(metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints[0]]));
  expect(points).toMatchObject({
    'spanlog.exporter.accepted': { value: 2, attributes: { exporter: 'memory' } },
    'spanlog.exporter.delivered': { value: 2 },
    'spanlog.exporter.dropped': { value: 0 },
    'spanlog.records.sampled_out': { value: 1 },
    'spanlog.records.truncated': { value: 1 },
  });
});
