import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { context, trace } from '@opentelemetry/api';
import fc from 'fast-check';
import pino from 'pino';
import { pinoHttp } from 'pino-http';
import { createLogger, logStream, memoryExporter, withContext } from 'spanlog';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import winston from 'winston';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';

const SPAN = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };
const inSpan = (work) => withContext({}, () => context.with(trace.setSpanContext(context.active(), SPAN), work));
const failure = () => Object.assign(new TypeError('no card'), { code: 'E_CARD' });
const time = expect.any(String);

function streamed(options?, loggerOptions?) {
  const made = testLogger({ level: 'trace', ...loggerOptions });
  return { ...made, stream: logStream(made.log, options) };
}

describe('pino', () => {
  test('a record keeps its level, time, name and fields, and gets redaction and the active trace', () => {
    const { stream, lines } = streamed();
    const log = pino({ name: 'api', timestamp: () => ',"time":1773478801500' }, stream);
    inSpan(() => log.child({ user: 7 }).warn({ password: 'hunter2', id: 2n ** 63n }, 'low on %s', 'tea'));
    expect(lines()).toEqual([
      {
        time: '2026-03-14T09:00:01.500Z',
        level: 'warn',
        logger: 'api',
        msg: 'low on tea',
        trace_id: SPAN.traceId,
        span_id: SPAN.spanId,
        trace_flags: '01',
        user: 7,
        password: '[REDACTED]',
        id: '9223372036854775808',
      },
    ]);
  });

  test('an error is the exception, with the fingerprint that spanlog gives it', () => {
    const { stream, lines, log } = streamed();
    const error = failure();
    pino(stream).error(error);
    log.error(error);
    const [viaPino, direct] = lines();
    expect(viaPino).toEqual({ ...direct, time });
  });

  test('loggers that share a stream keep their own message key and error key', () => {
    const { stream, lines } = streamed();
    const renamed = pino(
      { messageKey: 'text', errorKey: 'fault', serializers: { fault: pino.stdSerializers.err } },
      stream,
    );
    const usual = pino(stream);
    renamed.child({ a: 1 }).error({ fault: failure() }, 'one');
    usual.info({ text: 'data' }, 'two');
    expect(lines()).toMatchObject([
      { msg: 'one', 'exception.type': 'TypeError' },
      { msg: 'two', text: 'data' },
    ]);
  });

  test('custom levels go by their name, or else by their number, whatever a formatter writes', () => {
    const { stream, lines } = streamed();
    const formatters = { level: (label) => ({ level: `${label}!` }) };
    const log = pino({ customLevels: { crit: 35, audit: 45, chatter: 5 }, level: 'chatter', formatters }, stream);
    for (const level of ['crit', 'audit', 'chatter', 'fatal']) log[level]('x');
    expect(lines()).toEqual(['fatal', 'warn', 'trace', 'fatal'].map((level) => ({ time, level, msg: 'x' })));
  });

  test("a call's fields that are named like pino's own stay data", () => {
    const { stream, lines } = streamed({}, { redact: { keys: ['name'] } });
    pino({ name: 'api' }, stream).error({ name: 'Sam', level: 3, time: 1e12, event: 'signup', traceId: 'order-7' });
    expect(lines()).toEqual([
      {
        time: expect.not.stringMatching(/^2001/),
        level: 'error',
        logger: 'api',
        name: '[REDACTED]',
        'attr.level': 3,
        'attr.time': 1e12,
        event: 'signup',
        traceId: 'order-7',
      },
    ]);
  });

  test("the logger's level and rules apply, also in a multistream", () => {
    const { stream, bodies } = streamed({}, { level: 'warn', rules: [{ match: { logger: 'db' }, level: 'debug' }] });
    const log = pino({ level: 'debug' }, pino.multistream([{ level: 'debug', stream }]));
    log.info('no');
    log.child({ name: 'db' }).debug('yes');
    expect(bodies()).toEqual(['yes']);
  });

  test('flush waits for the exporters', async () => {
    const arrived = [];
    const slow = {
      export: (records, done) =>
        setTimeout(() => {
          arrived.push(...records.map(({ body }) => body));
          done({ code: 0 });
        }, 10),
      shutdown: async () => {},
    };
    const log = pino(streamed({}, { exporters: [slow] }).stream);
    log.info('x');
    await new Promise((resolve) => log.flush(resolve));
    expect(arrived).toEqual(['x']);
  });

  test("pino-http's record of a request is redacted", async () => {
    const { stream, lines } = streamed();
    const middleware = pinoHttp({}, stream);
    const server = createServer((request, response) => middleware(request, response, () => response.end()));
    onTestFinished(() => void server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    await fetch(`http://127.0.0.1:${server.address().port}/a`, { headers: { authorization: 'Bearer abc.def' } });
    await vi.waitFor(() => expect(lines()).toHaveLength(1));
    expect(lines()[0]).toMatchObject({
      msg: 'request completed',
      req: { url: '/a', headers: { authorization: '[REDACTED]' } },
      res: { statusCode: 200 },
    });
  });
});

describe('winston', () => {
  const { combine, colorize, errors, json, simple, timestamp } = winston.format;
  const through = (stream, options) =>
    winston.createLogger({ level: 'silly', transports: [new winston.transports.Stream({ stream })], ...options });

  test.each([
    ['the default format', undefined],
    ['JSON with times and errors', combine(errors({ stack: true }), timestamp(), json())],
    ['coloured text', combine(colorize({ all: true }), simple())],
  ])('%s gives the same records', (_, format) => {
    const { stream, lines } = streamed();
    const log = through(stream, { format });
    inSpan(() => log.verbose('hello', { token: 'abc123' }));
    log.error('failed:', failure());
    log.error(failure());
    const exception = {
      level: 'error',
      'exception.type': 'TypeError',
      'exception.stacktrace': expect.stringContaining(' at '),
    };
    expect(lines()).toMatchObject([
      { level: 'debug', msg: 'hello', token: '[REDACTED]', trace_id: SPAN.traceId },
      { ...exception, msg: 'failed: no card', 'exception.details': { code: 'E_CARD' } },
      { ...exception, msg: 'no card', code: 'E_CARD' },
    ]);
  });

  test("a call's fields that are named like other loggers' stay data", () => {
    const { stream, lines } = streamed();
    const fields = { ts: 1e12, datetime: '2001-01-01T00:00:00Z', logger_name: 'a', stacktrace: 'Error: a\nb' };
    through(stream).info('x', fields);
    expect(lines()).toEqual([{ time: expect.not.stringMatching(/^2001/), level: 'info', msg: 'x', ...fields }]);
  });

  test("syslog's levels are known, and what was logged is not changed", () => {
    const { stream, lines } = streamed();
    const log = through(stream, { levels: winston.config.syslog.levels, level: 'debug' });
    const service = Object.freeze({ name: 'a', port: 1 });
    log.crit('x', { service });
    expect(lines()).toEqual([{ time, level: 'fatal', msg: 'x', 'attr.service': service }]);
  });
});

describe('text', () => {
  test('is the message, without colours and line break, at the level asked for', () => {
    const { stream, lines } = streamed({ level: 'warn' });
    stream.write('\x1b[32mGET /a?token=abc123 200\x1b[0m \r\n\n{"other":1}\nlevel=error msg="no disk" free=0\n');
    expect(lines()).toEqual([
      { time, level: 'warn', msg: 'GET /a?token=[REDACTED] 200' },
      { time, level: 'warn', msg: '{"other":1}' },
      { time, level: 'error', msg: 'no disk', free: 0 },
    ]);
  });

  test('gives the same records wherever the chunks end', () => {
    const bytes = Buffer.from('東京 😀\n{"level":50,"msg":"é"}\r\nlast');
    const check = fc.property(fc.array(fc.nat(bytes.length)), (cuts) => {
      const memory = memoryExporter();
      const stream = logStream(createLogger({ exporters: [memory] }));
      const ends = [...cuts.sort((a, b) => a - b), bytes.length];
      for (const [at, end] of ends.entries()) stream.write(bytes.subarray(ends[at - 1] ?? 0, end));
      stream.end();
      expect(memory.records.map(({ body }) => body)).toEqual(['東京 😀', 'é', 'last']);
    });
    fc.assert(check, { seed: 3, numRuns: 30 });
  });

  test('a line without end is cut, and the next one is whole', () => {
    const { stream, lines } = streamed();
    for (let count = 0; count < 10; count++) stream.write('x '.repeat(2 ** 19));
    expect(lines()).toMatchObject([{ truncated: true }]);
    stream.write('rest\nnext\n');
    expect(lines().slice(1)).toEqual([{ time, level: 'info', msg: 'next' }]);
  });

  test('an unfinished line is logged when the process exits', async () => {
    const ran = await runScript(`import { configure, logStream } from 'spanlog';
      logStream(configure()).write('last words');
      process.exit();`);
    expect(parseLines(ran.stdout)).toMatchObject([{ msg: 'last words' }]);
  });
});

describe('many writers', () => {
  test("a child's stdout and stderr are piped in, and another child's after them", async () => {
    const { stream, lines } = streamed();
    const record = JSON.stringify({ level: 40, pid: 1, msg: 'out', trace_id: SPAN.traceId, span_id: SPAN.spanId });
    for (const round of [1, 2]) {
      const child = spawn(process.execPath, ['-e', `process.stderr.write('err'); console.log('${record}')`]);
      await Promise.all([pipeline(child.stdout, stream), pipeline(child.stderr, stream)]);
      expect(lines()).toHaveLength(2 * round);
    }
    expect(lines()).toContainEqual(expect.objectContaining({ level: 'warn', pid: 1, trace_id: SPAN.traceId }));
    expect(lines()).toContainEqual({ time, level: 'info', msg: 'err' });
  });

  test('their lines do not mix, and one that ends or fails does not stop the others', async () => {
    const { stream, bodies } = streamed();
    const [first, second] = [new PassThrough(), new PassThrough()];
    first.pipe(stream);
    const piping = pipeline(second, stream).catch(({ message }) => message);
    const turn = () => new Promise(setImmediate);
    first.write('one ');
    second.write('two ');
    await turn();
    pino(stream).info('between');
    first.end('ends');
    await turn();
    second.write('goes on\nand breaks');
    await turn();
    second.destroy(new Error('broken'));
    expect(await piping).toBe('broken');
    await pipeline(Readable.from(['th', 'ree']), stream);
    await finished(stream.end('four'));
    expect(bodies()).toEqual(['between', 'one ends', 'two goes on', 'and breaks', 'three', 'four']);
  });

  test('beside one that lasts, each pipeline settles and leaves no listener', async () => {
    const { stream, bodies } = streamed();
    const listeners = () => stream.eventNames().flatMap((name) => stream.listeners(name)).length;
    const lasting = new PassThrough();
    const piping = pipeline(lasting, stream);
    const before = listeners();
    stream.write('in two ');
    for (let count = 0; count < 200; count++) await pipeline(Readable.from(['open\n']), stream, { end: false });
    expect(listeners()).toBeLessThan(before + 70);
    await Promise.all(Array.from({ length: 100 }, () => pipeline(Readable.from(['short']), stream)));
    const broken = new PassThrough();
    broken.pipe(stream);
    await once(broken.destroy(), 'close');
    stream.write('parts\n');
    await pipeline(async function* () {
      yield 'generated';
    }, stream);
    expect(listeners()).toBeLessThanOrEqual(before);
    lasting.end('still here');
    await piping;
    expect(bodies().slice(299)).toEqual(['short', 'in two parts', 'generated', 'still here']);
  });
});

test('a write never throws', () => {
  const { stream, bodies } = streamed();
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  for (const chunk of [null, undefined, 7, proxy]) stream.write(chunk);
  expect(bodies()).toEqual([7, expect.stringContaining('[Unreadable')]);
});

test('wrong arguments are refused', () => {
  const { log } = testLogger();
  expect(() => logStream(pino())).toThrow('must be a spanlog logger');
  expect(() => logStream(log, { level: 'loud' })).toThrow('cannot be "loud"');
  expect(() => logStream(log, { level: 'silent' })).toThrow('must be a level that a record can have');
});
