import { readdirSync, readFileSync } from 'node:fs';
import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { consoleExporter } from 'spanlog';
import { describe, expect, test } from 'vitest';
import { testLogger, textSink } from '../support/logger.js';
import { jsonLines, notices, read } from './support.js';

const FIXTURES = 'test/fixtures/other-loggers';
const TIME = '2026-03-14T09:00:01.000Z';
const RECORD = { time: TIME, level: 'error', msg: 'no {card} for a=b é', port: 8080 };
const LINE = JSON.stringify(RECORD);

test.each(readdirSync(FIXTURES).filter((name) => name.endsWith('.log')))('%s is read whole', async (name) => {
  const found = await read([readFileSync(`${FIXTURES}/${name}`)], '--level', 'info', '--since', '2026-12-20');
  const records = found.filter((each) => typeof each !== 'string');
  const time = expect.stringMatching(/^2026-12-2[01]T/);
  expect(records).toMatchObject([
    { time, level: 'info', msg: 'started', port: 8080 },
    { time, level: 'warn', msg: 'slow query' },
    { time, level: 'error', msg: 'charge failed', 'exception.fingerprint': expect.any(String) },
  ]);
  expect(records[2]['exception.message'] ?? records[2].error ?? records[2].err).toBe('no card');
  expect(records[1]).not.toHaveProperty(['exception.type']);
  expect(notices()).toEqual([]);
});

describe("spanlog's own formats", () => {
  const span = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };

  test.each([
    ...['gcp', 'ecs', 'datadog', 'lambda', 'journald', 'logfmt', 'otlp-json'].map((format) => ({ format })),
    { schema: { keys: { level: 'severity', msg: 'message', time: 'ts' }, time: 'epoch' } },
    { schema: { keys: { level: 'howBad', time: 'at' }, levels: { error: 'ERR' }, time: 'both' } },
    { schema: { levels: { error: 50 }, exception: 'fault', keys: { trace_id: 'traceId', span_id: 'spanId' } } },
    { format: 'logfmt', schema: { keys: { level: 'lvl' }, exception: 'fault' } },
  ])('%j is read back', async (options) => {
    const { log, lines } = testLogger({ service: 'shop', name: 'db' });
    const stream = textSink();
    log.addExporter(consoleExporter({ format: 'json', ...options, stream }));
    const attributes = { level: 'mine', status: 'paid', severity: 'low', host: 'db-1', port: 8080 };
    const exception = new TypeError('no card');
    log.emit({
      severityNumber: 17,
      body: 'failed',
      attributes,
      exception,
      context: trace.setSpanContext(ROOT_CONTEXT, span),
    });
    const { trace_flags, ...expected } = lines()[0];
    expect(await read([stream.chunks.join('')], '--level', 'error', '--trace', 'aaaa')).toMatchObject([expected]);
  });
});

test.each([
  [{ severity: 'error' }, 'error'],
  [{ severity: 500 }, 'error'],
  [{ log: { level: 'WARN' } }, 'warn'],
  [{ level: 'panic' }, 'fatal'],
  [{ level: 'dpanic' }, 'fatal'],
  [{ level: '50' }, 'error'],
  [{ level: 'ERROR+2' }, 'error'],
  [{ levelno: 40 }, 'error'],
  [{ LogLevel: 'Critical' }, 'fatal'],
])('%j is the level %s', async (fields, level) => {
  expect(await read([jsonLines([{ ...fields, msg: 'x' }])])).toMatchObject([{ level }]);
});

test.each([
  ['{"level": "error", "msg": "NaN, ]", "a": NaN, "b": [-Infinity,],}', { msg: 'NaN, ]', a: 'NaN', b: ['-Infinity'] }],
  [`event='it\\'s "x"' level='error' a=1`, { msg: `it's "x"`, a: 1 }],
  ['level=error msg="a \\"b\\" \\x1b" cached a=1', { msg: 'a "b" \x1b', cached: true, a: 1 }],
])('%s is read, as Python and Go write it', async (line, fields) => {
  expect(await read([`${line}\n`])).toEqual([{ level: 'error', ...fields }]);
});

test("an application's fields are not taken for another logger's", async () => {
  const record = {
    level: 'info',
    msg: 'x',
    created: TIME,
    t: TIME,
    text: 'a',
    record: {},
    fields: { a: 1 },
    target: 'b',
  };
  expect(await read([jsonLines([record])])).toEqual([record]);
});

describe('prefixes', () => {
  test.each([
    ['0|api      | ', 'api'],
    ['09:00:01 api.1  | ', 'api.1'],
    ['Mar  4 09:00:01 web-1 api[812]: ', 'api'],
    ['2026-03-14T09:00:01+0000 web-1 api[812]: ', 'api'],
    ['2026-03-14T09:00:01.000000+00:00 app[web.1]: ', 'app'],
    ['@shop/api:dev: ', '@shop/api'],
    ['packages/api dev: ', 'packages/api'],
    ['api-7d9f app ', 'api-7d9f'],
    ['web-1  | <3>', 'web-1'],
    ['2026-03-14T09:00:01.000Z\t6bc28136-1d2c-4f6a-9b1e-0a1b2c3d4e5f\tINFO\t', undefined],
    ['[2026-03-14 09:00:01] ', undefined],
  ])('JSON and logfmt are found behind %j', async (prefix, service) => {
    const logfmt = `time=${TIME} level=error msg="${RECORD.msg}" port=8080`;
    expect(await read([`${prefix}${LINE}\n${prefix}${logfmt}\n`])).toEqual(Array(2).fill({ ...RECORD, service }));
  });

  test.each([
    `ERROR could not forward ${LINE}`,
    'bad payload: {"level":"info","msg":"x"}',
    'response: {"message":"Not Found"}',
    'starting with level=debug port=80',
    'PATH=/bin HOME=/root',
    'level=debug user=7 has logged in',
  ])('%s stays text', async (line) => {
    expect(await read([`${line}\n`])).toEqual([line]);
  });
});

describe('a record that was split', () => {
  const parts = [LINE.slice(0, 20), LINE.slice(20, 60), LINE.slice(60)];
  const other = { time: TIME, level: 'info', msg: 'between' };
  const journal = (MESSAGE, more) => ({ __REALTIME_TIMESTAMP: '1773478801000000', MESSAGE, ...more });

  test.each(
    Object.entries({
      containerd: (text, stream, isLast) => `${TIME} ${stream} ${isLast ? 'F' : 'P'} ${text}`,
      Docker: (text, stream, isLast) => JSON.stringify({ log: isLast ? `${text}\n` : text, stream, time: TIME }),
      "Docker's journald driver": (text, stream, isLast) =>
        JSON.stringify(journal(text, { CONTAINER_ID: stream, CONTAINER_PARTIAL_MESSAGE: isLast ? undefined : 'true' })),
      journald: (text, stream, isLast) =>
        JSON.stringify(journal(text, { _STREAM_ID: stream, _LINE_BREAK: isLast ? undefined : 'line-max' })),
    }),
  )('by %s is joined, also around a line of another stream', async (_, store) => {
    const lines = parts.map((part, at) => store(part, 'stdout', at === 2));
    lines.splice(1, 0, store(JSON.stringify(other), 'stderr', true));
    expect(await read([`${lines.join('\n')}\n`])).toMatchObject([other, RECORD]);
  });

  test('and never finished is shown as text', async () => {
    expect(await read([`${TIME} stdout P ${parts[0]}\n`])).toEqual([parts[0]]);
  });

  test('is joined where `docker logs --timestamps` put times into it', async () => {
    const long = JSON.stringify({ ...RECORD, text: 'x'.repeat(20_000) });
    const stamp = '2026-03-14T09:00:01.123456789Z ';
    const [record] = await read([`${stamp}${long.slice(0, 16_384)}${stamp}${long.slice(16_384)}\n`]);
    expect(record).toMatchObject(RECORD);
  });
});

describe('documents', () => {
  const { time, level, msg, port } = RECORD;
  const event = { timestamp: Date.parse(TIME), message: `${LINE}\n`, ingestionTime: 1 };
  const entry = {
    logName: 'projects/p/logs/stdout',
    timestamp: time,
    severity: level,
    jsonPayload: { message: msg, port },
  };
  const two = (item) => [item, item];

  test.each(
    Object.entries({
      'an array': two(RECORD),
      "Google Cloud's export": two(entry),
      "Google Cloud's API": { entries: two(entry), nextPageToken: 'x' },
      "CloudWatch's events": { events: two(event), searchedLogStreams: [] },
      "CloudWatch's subscription": {
        logGroup: 'g',
        logEvents: two({ id: '1', timestamp: 1773478801000, message: LINE }),
      },
      "Logs Insights' export": two({ '@timestamp': '2026-03-14 09:00:01.000', '@message': RECORD }),
      "Logs Insights' API": { results: two([{ field: '@message', value: LINE }]), status: 'Complete' },
    }),
  )('%s gives its records, on one line or indented', async (_, document) => {
    for (const indent of [0, 2, '\t']) {
      expect(await read([JSON.stringify(document, null, indent)])).toMatchObject(two(RECORD));
      expect(notices()).toEqual([]);
    }
  });

  test.each([`[${LINE},\n${LINE}]`, `[\n${LINE},\n${LINE}\n]\n`, `[ {\n${LINE.slice(1)}, {\n${LINE.slice(1)} ]`])(
    'an array laid out as %j gives its records',
    async (text) => expect(await read([text])).toEqual(two(RECORD)),
  );

  test.each([
    JSON.stringify([{ id: 1 }, { id: 2 }], null, 2),
    JSON.stringify({ user: { message: 'hi' } }, null, 2),
    "{\n  name: 'not JSON'\n}",
    '[\n  1,\n  2\n]',
    '{\n  "never": "finished",',
  ])('%j passes through unchanged, and the next record is read', async (text) => {
    expect(await read([`${text}\n${LINE}\n`])).toEqual([...text.split('\n'), RECORD]);
  });
});

test("OTLP's resource is kept, and known to --where", async () => {
  const { log } = testLogger({ service: 'shop', resource: { 'k8s.pod.name': 'shop-1', zone: 'a' } });
  const stream = textSink();
  log.addExporter(consoleExporter({ format: 'otlp-json', stream }));
  log.info('x', { zone: 'b' });
  expect(await read(stream.chunks, '--where', 'k8s.pod.name=shop-1')).toMatchObject([
    { service: 'shop', 'k8s.pod.name': 'shop-1', zone: 'b', 'resource.zone': 'a' },
  ]);
});

describe('a filter that has nothing to go by', () => {
  const odd = jsonLines([RECORD, { when: '01/02/2026', sev: 'bad', msg: 'a' }, { msg: 'b' }]);

  test.each([
    [odd, '--level warn', /^app\.log:2: --level found no level.*sev is "bad".*--key level=/],
    [odd, '--since 2026-01-01', /^app\.log:2: --since found no time.*when is "01\/02\/2026"/],
    [odd, '--trace abcd', /^--trace found no record with a trace id/],
    [odd, '--where usr=7', /^--where found no record with the field "usr"/],
    [`{"ts":,}\n${LINE}\n`, '--since 2026-01-01', /^app\.log:1: --since found no time.*broken JSON/],
    ['plain\ntext\n', '--since 1h', /^app\.log: --since found no line with a time/],
    ['plain\ntext\n', '--level error', /^app\.log: --level found no record with a level/],
    ['{"__REALTIME_TIMESTAMP":"1773478801000000","PRIORITY":"6","MESSAGE":null}\n', '--level info', /journalctl --all/],
  ])('says so once: %#', async (content, args, message) => {
    await read([content], ...args.split(' '));
    expect(notices()).toEqual([expect.stringMatching(message)]);
  });

  test('is silent about text among records, and goes by the time in a line of text', async () => {
    const content = `${LINE}\ncrash\n2026-03-20 09:00:01,123 ERROR later\n  more\n`;
    expect(await read([content], '--level', 'warn', '--since', '2026-03-17')).toHaveLength(2);
    expect(notices()).toEqual([]);
  });

  test('can be told the fields', async () => {
    const content = jsonLines([{ words: 'x', 'how bad': 'error', meta: { at: TIME } }]);
    const keys = ['msg=words', 'level=how bad', 'time=meta.at'].flatMap((key) => ['--key', key]);
    expect(await read([content], ...keys)).toEqual([{ time: TIME, level: 'error', msg: 'x' }]);
  });
});
