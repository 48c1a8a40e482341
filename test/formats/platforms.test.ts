import { hostname } from 'node:os';
import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { type ConsoleOptions, consoleExporter, type LoggerOptions, withContext } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { testLogger, textSink } from '../support/logger.js';

const traceId = 'a'.repeat(32);
const spanId = 'b'.repeat(16);
const iso = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
const STACK = 'TypeError: no "card"\n    at pay (C:\\new\\pay.js:3:9)';
const PLATFORMS = ['gcp', 'ecs', 'datadog', 'lambda', 'journald'] as const;
const LEVELS = ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal'] as const;

const failure = () => Object.assign(new TypeError('no "card"'), { stack: STACK });

function loggerIn(format: ConsoleOptions, options: LoggerOptions = {}) {
  const sink = textSink();
  const exporter = consoleExporter({ ...format, stream: sink });
  const { log, errors } = testLogger({
    service: 'checkout',
    name: 'db',
    level: 'trace',
    resource: { 'service.version': '1.2.0', 'deployment.environment.name': 'production' },
    exporters: [exporter],
    ...options,
  });
  const lines = () => sink.chunks.map((line) => JSON.parse(line.replace(/^<\d>/, '')));
  return { log, errors, exporter, raw: sink.chunks, lines };
}

function inSpan(work: () => void, traceFlags = 1) {
  withContext({}, () => context.with(trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags }), work));
}

const ERROR_LINES = {
  gcp: {
    time: iso,
    severity: 'ERROR',
    message: 'failed',
    logger: 'db',
    serviceContext: { service: 'checkout', version: '1.2.0' },
    'logging.googleapis.com/trace': traceId,
    'logging.googleapis.com/spanId': spanId,
    'logging.googleapis.com/trace_sampled': true,
    'exception.type': 'TypeError',
    'exception.message': 'no "card"',
    stack_trace: STACK,
  },
  ecs: {
    '@timestamp': iso,
    'log.level': 'error',
    message: 'failed',
    'service.name': 'checkout',
    'log.logger': 'db',
    'ecs.version': '8.10.0',
    'service.version': '1.2.0',
    'service.environment': 'production',
    'event.dataset': 'checkout',
    'host.hostname': hostname(),
    'process.pid': process.pid,
    'trace.id': traceId,
    'span.id': spanId,
    'error.type': 'TypeError',
    'error.message': 'no "card"',
    'error.stack_trace': STACK,
  },
  datadog: {
    timestamp: iso,
    status: 'error',
    message: 'failed',
    service: 'checkout',
    'logger.name': 'db',
    'dd.env': 'production',
    'dd.version': '1.2.0',
    trace_id: traceId,
    span_id: spanId,
    trace_flags: '01',
    'error.kind': 'TypeError',
    'error.message': 'no "card"',
    'error.stack': STACK,
  },
  lambda: {
    timestamp: iso,
    level: 'ERROR',
    message: 'failed',
    service: 'checkout',
    logger: 'db',
    trace_id: traceId,
    span_id: spanId,
    trace_flags: '01',
    errorType: 'TypeError',
    errorMessage: 'no "card"',
    stackTrace: STACK.split('\n'),
  },
};

describe.each(Object.entries(ERROR_LINES))('%s', (format: 'gcp', expected) => {
  test('writes an error in a span with the fields that the platform reads, time, level and message first', () => {
    const { log, lines } = loggerIn({ format });
    inSpan(() => log.error('failed', failure(), { rows: 3 }));
    expect(lines()).toEqual([{ ...expected, rows: 3, 'exception.fingerprint': expect.any(String) }]);
    expect(Object.keys(lines()[0]).slice(0, 3)).toEqual(Object.keys(expected).slice(0, 3));
  });

  test('lets no attribute take the place of one of them', () => {
    const names = Object.keys(expected).filter((name) => !name.startsWith('exception.'));
    const { log, lines } = loggerIn({ format });
    inSpan(() => log.child(Object.fromEntries(names.map((name) => [name, 'mine']))).error('failed', failure()));
    expect(lines()[0]).toMatchObject({
      ...expected,
      ...Object.fromEntries(names.map((name) => [`attr.${name}`, 'mine'])),
    });
  });

  test('gives a structured body as text', () => {
    const { log, lines } = loggerIn({ format });
    log.emit({ body: { a: 1 } });
    expect(lines()[0].message).toBe('{"a":1}');
  });
});

test.each([
  ['gcp', ['timestamp', 'timestampSeconds'], ['httpRequest', 'logging.googleapis.com/labels', 'service']],
  ['ecs', ['service', 'log', 'error', 'trace', 'host', 'message.id'], ['service.node.name', 'error.code', 'level']],
  ['datadog', ['host', 'hostname', 'level', 'severity', 'date', 'dd', 'error'], ['ddtags', 'host.name', 'time']],
] as const)('%s moves %j aside, which the platform would read, and leaves %j', (format, moved, kept) => {
  const { log, lines } = loggerIn({ format });
  log.info('m', Object.fromEntries([...moved, ...kept].map((name) => [name, 'mine'])));
  const mine = Object.keys(lines()[0]).filter((name) => lines()[0][name] === 'mine');
  expect(mine).toEqual([...moved.map((name) => `attr.${name}`), ...kept]);
});

test.each([
  ['user', 'ann', { id: 7 }],
  ['url', '/a', { path: '/a' }],
  ['file', 7, null],
  ['group', ['a'], [{ name: 'a' }]],
  ['http.request.body', 'text', { content: 'text' }],
  ['http', { response: { body: 'text' } }, { response: { status_code: 200 } }],
  ['email', { to: 'a' }, { subject: 'a' }],
])('ecs moves %s aside as %j, where it maps an object, and leaves it as %j', (name, misfit, fit) => {
  const { log, lines } = loggerIn({ format: 'ecs' });
  for (const value of [fit, misfit, fit]) log.info('m', { [name]: value, [`attr.${name}`]: 'mine' });
  expect(lines().map((line) => [line[name], line[`attr.${name}`], line[`attr.attr.${name}`]])).toEqual([
    [fit, undefined, 'mine'],
    [undefined, misfit, 'mine'],
    [fit, undefined, 'mine'],
  ]);
});

test.each([
  ['gcp', 'severity', 'DEBUG DEBUG INFO NOTICE WARNING ERROR CRITICAL'],
  ['ecs', 'log.level', 'trace debug info success warn error fatal'],
  ['datadog', 'status', 'trace debug info info warn error fatal'],
  ['lambda', 'level', 'TRACE DEBUG INFO INFO WARN ERROR FATAL'],
])('LOG_FORMAT=%s has a %s for every level', (format, key, expected) => {
  vi.stubEnv('LOG_FORMAT', format);
  const { log, lines } = loggerIn({});
  for (const level of LEVELS) log[level]('m');
  expect(lines().map((line) => line[key])).toEqual(expected.split(' '));
});

test('journald gets format 1 behind the syslog severity', () => {
  const [json, journald] = [textSink(), textSink()];
  const exporters = [consoleExporter({ stream: json }), consoleExporter({ format: 'journald', stream: journald })];
  const { log } = testLogger({ level: 'trace', exporters });
  for (const level of LEVELS) log[level]('two\n<0>lines', failure());
  expect(journald.chunks).toEqual([7, 7, 6, 5, 4, 3, 2].map((code, index) => `<${code}>${json.chunks[index]}`));
});

test('each line has the ids of its own span, also when only one of them changes', () => {
  const { log, lines } = loggerIn({});
  const first = { traceId, spanId, traceFlags: 1 };
  const spans = [first, first, { ...first, spanId: 'c'.repeat(16) }, first, { ...first, traceId: 'd'.repeat(32) }];
  for (const span of spans) log.emit({ body: 'm', context: trace.setSpanContext(ROOT_CONTEXT, span) });
  expect(lines()).toMatchObject(spans.map((span) => ({ trace_id: span.traceId, span_id: span.spanId })));
});

test('every character is written as itself or escaped, wherever it stands in a message', () => {
  const { log, raw, lines } = loggerIn({}, { redact: false });
  const characters = Array.from({ length: 0x130 }, (_, code) => String.fromCharCode(code));
  const messages = characters.flatMap((each) => [0, 1, 2, 3, 4].map((at) => 'a'.repeat(at) + each + 'b'.repeat(7)));
  for (const body of messages) log.emit({ body });
  expect(lines().map(({ msg }) => msg)).toEqual(messages);
  expect(raw.filter((line) => /\p{Cc}/u.test(line.slice(0, -1)))).toEqual([]);
});

test('gcp says when a trace is not sampled', () => {
  const { log, lines } = loggerIn({ format: 'gcp' });
  for (const flags of [0, 1, 2, 3]) inSpan(() => log.info('m'), flags);
  expect(lines().map((line) => line['logging.googleapis.com/trace_sampled'])).toEqual([false, true, false, true]);
});

test.each(PLATFORMS)('%s renames keys in captured JSON just as it does in objects', (format) => {
  let seed = 7;
  const pick = <T>(from: readonly T[]) => {
    seed = (seed * 48271) % 0x7fffffff;
    return from[seed % from.length];
  };
  const keys = ['status', 'message', 'attr.message', 'level', 'a"b', 'x,', 'error', 'faas.invocation_id', '\u00e9'];
  const texts = ['', '\\', '\\n\n', '",', ',"status":1', '}]', '{[', '\u4e16', 'x'.repeat(100), '\n'.repeat(900)];
  const fields = (depth: number) => Object.fromEntries([0, 1, 2].map(() => [pick(keys), value(depth)]));
  const value = (depth: number) =>
    pick<() => unknown>([
      () => pick(texts),
      () => pick([1, -2.5, null, true, NaN, Uint8Array.of(1)]),
      () => depth > 0 && [value(depth - 1), value(depth - 1)],
      () => depth > 0 && fields(depth - 1),
    ])();
  const [copied, rebuilt] = [textSink(), textSink()];
  // A function's record is made from the attributes as objects, and those are what later outputs then get.
  const reader = consoleExporter({ format: () => '', stream: textSink() });
  const exporters = [consoleExporter({ format, stream: copied }), reader, consoleExporter({ format, stream: rebuilt })];
  const { log } = testLogger({ exporters });
  for (let round = 0; round < 300; round++)
    log
      .child({ [pick(keys)]: value(1) })
      .info('m', { ...fields(2), 'exception.stacktrace': pick([...texts, 1, ['a']]), last: 1 });
  expect(copied.chunks).toHaveLength(300);
  expect(copied.chunks).toEqual(rebuilt.chunks);
});

describe('schema', () => {
  test('levels gives text or numbers, and success follows info', () => {
    const { log, lines } = loggerIn({ schema: { levels: { info: 30, warn: 'WARNING' } } });
    for (const level of ['info', 'success', 'warn', 'error'] as const) log[level]('m');
    expect(lines().map(({ level }) => level)).toEqual([30, 30, 'WARNING', 'error']);
  });

  test('resource puts those attributes on each line, ahead of any of the same name', () => {
    const { log, lines } = loggerIn({ schema: { resource: ['service.version', 'absent', 'toString'] } });
    log.info('m', { 'service.version': 'mine' });
    expect(lines()).toEqual([
      {
        time: iso,
        level: 'info',
        service: 'checkout',
        logger: 'db',
        'service.version': '1.2.0',
        msg: 'm',
        'attr.service.version': 'mine',
      },
    ]);
  });

  test('exception nests the error under one key', () => {
    const { log, lines } = loggerIn({ schema: { exception: 'err' } });
    log.error('failed', Object.assign(failure(), { code: 'E1' }), { err: 'mine' });
    log.info('fine');
    const err = { type: 'TypeError', message: 'no "card"', stack: STACK, details: { code: 'E1' } };
    expect(lines()[0]).toMatchObject({ err, 'attr.err': 'mine' });
    expect(JSON.stringify(lines())).not.toContain('exception.');
    expect(lines()[1]).not.toHaveProperty('err');
  });

  test('applies to logfmt', () => {
    const schema = { levels: { error: 50 }, resource: ['service.version'], exception: 'err' };
    const { log, raw } = loggerIn({ format: 'logfmt', schema });
    log.error('failed', failure());
    expect(raw[0]).toContain('level=50 service=checkout logger=db service.version=1.2.0 msg=failed err.type=TypeError');
  });

  test("applies on top of a platform's format", () => {
    const schema = { keys: { logger: 'component' }, levels: { fatal: 'EMERGENCY' }, resource: ['service.name'] };
    const { log, lines } = loggerIn({ format: 'gcp', schema });
    log.fatal('m');
    expect(lines()[0]).toMatchObject({ severity: 'EMERGENCY', component: 'db', 'service.name': 'checkout' });
  });

  test.each([
    [{ schema: { levels: { warning: 'W' } } }, /levels has no option "warning". Did you mean "warn"/],
    [{ schema: { levels: { info: NaN } } }, /levels.info must be text or a number/],
    [{ schema: { resource: 'host.name' } }, /resource must be an array/],
    [{ schema: { exception: 'msg' } }, /exception gives two fields the same name/],
    [{ format: 'gcp', schema: { keys: { logger: 'severity' } } }, /gives two fields the same name/],
  ])('%j is refused', (options, message) => {
    expect(() => consoleExporter(options as never)).toThrow(message);
  });
});

describe('a function as the format', () => {
  test('gets the redacted record, and its line ends in one newline', () => {
    const { log, raw } = loggerIn({ format: (r) => `${r.level} ${r.logger} ${r.message} ${r.attributes.password}` });
    log.warn('signed in', { password: 'hunter2' });
    const ended = loggerIn({ format: ({ message }) => `${message}\n` });
    ended.log.info('m');
    expect([...raw, ...ended.raw]).toEqual(['warn db signed in [REDACTED]\n', 'm\n']);
  });

  test.each([
    [() => JSON.parse('{'), /JSON/],
    [() => undefined, /must return a string, not undefined/],
    [() => Promise.reject(new Error('late')), /must return a string, not object/],
  ])('that gives no line costs that record, which is counted and said: %s', async (bad, message) => {
    const { log, raw, errors, exporter } = loggerIn({ format: (r) => (r.message === 'bad' ? bad() : r.message) });
    log.info('bad');
    log.info('good');
    await log.flush();
    expect(raw).toEqual(['good\n']);
    expect(exporter.stats()).toMatchObject({ accepted: 2, delivered: 1, dropped: 1 });
    expect(errors).toMatchObject([{ lost: 1, message: expect.stringMatching(message) }]);
  });
});
