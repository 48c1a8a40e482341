import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import pino from 'pino';
import { logStream } from 'spanlog';
import { describe, expect, test } from 'vitest';
import winston from 'winston';
import { testLogger } from '../support/logger.js';
import { checkFieldsPass } from '../support/passing-fields.js';

const { combine, json, timestamp } = winston.format;
const now = expect.not.stringMatching(/^2009/);

/** Passes on text alone, as the pipe from another process does. */
const asText = (stream) => new Writable({ write: (chunk, _, done) => done(void stream.write(chunk)) });

function linesFrom(text, options?) {
  const { log, lines } = testLogger({ level: 'trace', ...options });
  logStream(log).end(text);
  return lines();
}

describe('random fields come out as they went in', () => {
  test.each([
    ['as it is', {}],
    ['with a name', { name: 'api' }],
    ['without a time or base fields', { timestamp: false, base: null }],
    [
      'with labels and ISO times',
      { timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    ],
    ['with its own keys', { messageKey: 'message', timestamp: () => `,"ts":${Date.now()}` }],
  ])('pino %s', (_, options) => {
    const create = (stream) => {
      const log = pino(options, stream);
      return (fields) => log.warn(fields, 'paid');
    };
    checkFieldsPass(create, { logger: options.name, changes: ({ err }) => err?.message });
  });

  test("pino's bindings", () => {
    const create = (stream) => (fields) => pino(stream).child(fields).warn('paid');
    checkFieldsPass(create, { except: ['level', 'name'], changes: ({ err }) => err?.message });
  });

  test("pino's lines", () => {
    const create = (stream) => {
      const log = pino({ name: 'api' }, asText(stream));
      return (fields) => log.warn(fields, 'paid');
    };
    checkFieldsPass(create, { logger: 'api', changes: ({ err }) => err?.message });
  });

  // A transport leaves these out.
  const isCrash = ({ exception }) => exception === true;
  const throughWinston = (format, wrap) => (stream) => {
    const log = winston.createLogger({ format, transports: [new winston.transports.Stream({ stream: wrap(stream) })] });
    return (fields) => log.warn('paid', fields);
  };

  test.each([
    ['as it is', undefined],
    ['with times', combine(timestamp({ format: () => new Date().toISOString() }), json())],
  ])('winston %s', (_, format) => {
    checkFieldsPass(
      throughWinston(format, (stream) => stream),
      { except: ['message'], changes: isCrash },
    );
  });

  test("winston's lines", () => {
    checkFieldsPass(throughWinston(json(), asText), { except: ['message', 'level', 'timestamp'], changes: isCrash });
  });
});

test("winston's `timestamp` is the time only as a date", () => {
  expect(
    linesFrom(`{"level":"info","message":"a","timestamp":1234567890}
{"level":"info","message":"b","timestamp":"2009-02-13T23:31:30.000Z"}`),
  ).toEqual([
    { time: now, level: 'info', msg: 'a', timestamp: 1234567890 },
    { time: '2009-02-13T23:31:30.000Z', level: 'info', msg: 'b' },
  ]);
});

test('an error with a name and a type keeps both', () => {
  const err = { name: 'CardError', type: 'declined', message: 'no', stack: 'CardError: no\n    at pay (a.js:1:1)' };
  expect(linesFrom(JSON.stringify({ level: 50, err }))).toMatchObject([
    { 'exception.type': 'CardError', 'exception.details': { type: 'declined' } },
  ]);
});

describe("other loggers' lines", () => {
  test.each(
    `bunyan go-kit hclog logrus logrus-text loguru pino pino-ecs python-ecs python-json-logger slog slog-text structlog
    structlog-logfmt winston zap zap-development zerolog zerolog-unix traced/dotnet traced/log4j traced/log4j-gelf
    traced/logback traced/monolog traced/spring-gelf traced/tracing traced/tracing-no-target`.split(/\s+/),
  )('%s keeps its time, level and message', (name) => {
    const { log, lines } = testLogger({ level: 'trace' });
    const [first] = readFileSync(`test/fixtures/other-loggers/${name}.log`, 'utf8').split('\n');
    logStream(log, { level: 'fatal' }).end(first.replace(/2026-/g, '2016-').replace(/\b179(\d{7})/g, '147$1'));
    expect(lines()).toMatchObject([{ time: expect.stringMatching(/^2016/), level: 'info', msg: 'started' }]);
  });

  test.each([
    ['{"orderId":1234567890,"state":"error","msg":"a"}', { orderId: 1234567890, state: 'error' }],
    ['{"level":"info","ts":1234567890,"message":"a"}', { ts: 1234567890 }],
    ['{"level":"info","ts":1234567890.5,"msg":"a","time":1234567891}', { ts: 1234567890.5, 'attr.time': 1234567891 }],
    ['{"levelname":"INFO","message":"a","level":"error","msg":"b"}', { 'attr.level': 'error', 'attr.msg': 'b' }],
    ['{"level":"INFO","msg":"a","level":"error","msg":"b"}', { 'attr.level': 'error', 'attr.msg': 'b' }],
    ['level=info msg=a trace_flags=x dropped_attributes=2', { 'attr.trace_flags': 'x', 'attr.dropped_attributes': 2 }],
  ])('%s loses nothing to a guess', (line, attributes) => {
    expect(linesFrom(line)).toEqual([{ time: now, level: 'info', msg: 'a', ...attributes }]);
  });

  test("a platform's fields stay beside those of the line that it holds", () => {
    const line = {
      __REALTIME_TIMESTAMP: '1234567890000000',
      PRIORITY: '6',
      _PID: '7',
      MESSAGE: 'level=warn msg=a n=1',
    };
    expect(linesFrom(JSON.stringify(line))).toEqual([
      { time: '2009-02-13T23:31:30.000Z', level: 'warn', msg: 'a', n: 1, _PID: '7' },
    ]);
  });

  test("spanlog's own come out as they went in", () => {
    const { log, rawLines, lines } = testLogger();
    log
      .child({}, { name: 'db' })
      .error('failed', { time: 5, level: 'x', message: 'm', traceId: 'c'.repeat(32) }, new Error('no'));
    expect(linesFrom(rawLines.join(''))).toEqual(lines());
  });
});

test.each([
  ['pairs', () => `level=warn ${'a=1 '.repeat(1e6)}`],
  ['fields', () => `{"level":40,${'"a":1,'.repeat(6e5)}"b":1}`],
  ['brackets', () => `{"level":40,"a":${'['.repeat(2e6)}${']'.repeat(2e6)}}`],
])('a line of 4 MB of %s is a message within the limits', (_, text) => {
  const [line, ...others] = linesFrom(text());
  expect(others).toEqual([]);
  expect(line).toEqual({ time: now, level: 'info', msg: expect.stringMatching(/level.*\[truncated\]$/) });
});

test("a token under pino's key `logger` is redacted once", () => {
  const { log, lines } = testLogger({ redact: { censor: (secret) => `<${secret.length}>` } });
  const token = `ghp_${'a1B2c3'.repeat(6)}`;
  pino(logStream(log)).info({ logger: token, password: 'hunter2' }, `sent ${token}`);
  expect(lines()).toMatchObject([{ 'attr.logger': '<40>', password: '<7>', msg: 'sent <40>' }]);
});
