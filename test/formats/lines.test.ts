import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { type ConsoleOptions, consoleExporter, withContext } from 'spanlog';
import { expect, test } from 'vitest';
import { testLogger, textSink } from '../support/logger.js';

const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };

function lineOf(options: ConsoleOptions, attributes: object, body = 'query') {
  const sink = textSink();
  const { log } = testLogger({
    service: 'checkout',
    name: 'db',
    exporters: [consoleExporter({ ...options, stream: sink })],
  });
  const context = trace.setSpanContext(ROOT_CONTEXT, ids);
  log.emit({
    severityNumber: 9,
    body,
    attributes: attributes as never,
    timestamp: new Date('2026-12-20T10:00Z'),
    context,
  });
  return sink.chunks.join('');
}

test('the JSON line has its fields in order', () => {
  expect(lineOf({}, { rows: 3 })).toBe(
    `{"time":"2026-12-20T10:00:00.000Z","level":"info","service":"checkout","logger":"db","msg":"query","trace_id":"${ids.traceId}","span_id":"${ids.spanId}","trace_flags":"01","rows":3}\n`,
  );
});

test('absent fields are left out', () => {
  const { log, lines } = testLogger();
  log.info({ gone: undefined });
  expect(Object.keys(lines()[0])).toEqual(['time', 'level']);
});

test("a key of both a child and the context is written once, with the child's value", () => {
  const sink = textSink();
  const { log } = testLogger({ exporters: [consoleExporter({ format: 'json', stream: sink })] });
  withContext({ tenant: 'context' }, () => log.child({ tenant: 'child' }).info('m', { rows: 3 }));
  expect(sink.chunks.join('').match(/"tenant":"\w+"/g)).toEqual(['"tenant":"child"']);
});

test('an attribute named like an envelope key moves aside, and so does one in its way', () => {
  expect(JSON.parse(lineOf({}, { level: 3, msg: 'a', 'attr.msg': 'b', epoch: 1 }))).toMatchObject({
    level: 'info',
    'attr.level': 3,
    'attr.msg': 'a',
    'attr.attr.msg': 'b',
    epoch: 1,
  });
});

test('numbers and bytes that JSON lacks stay readable', () => {
  const line = lineOf({}, { v: [NaN, Infinity, -Infinity, -0, -12, 1e21, 0.25, 2 ** 31, Uint8Array.of(255, 0)] });
  expect(line).toContain('"v":["NaN","Infinity","-Infinity",0,-12,1e+21,0.25,2147483648,"/wA="]');
});

test.each([
  [
    { keys: { msg: 'message', time: '@timestamp' } },
    { '@timestamp': '2026-12-20T10:00:00.000Z', message: 'query', msg: 1, 'attr.message': 2 },
  ],
  [{ time: 'epoch' }, { time: 1797760800000 }],
  [{ time: 'both' }, { time: '2026-12-20T10:00:00.000Z', epoch: 1797760800000 }],
] as const)('schema %j', (schema, expected) => {
  expect(JSON.parse(lineOf({ schema }, { msg: 1, message: 2 }))).toMatchObject(expected);
});

test('a schema may not give two fields one name', () => {
  expect(() => consoleExporter({ schema: { keys: { msg: 'level' } } })).toThrow('gives two fields the same name');
});

test('logfmt flattens, quotes and never repeats a key', () => {
  const line = lineOf(
    { format: 'logfmt' },
    { a: { b: 1, c: {} }, 'a.b': 2, 'x y=': 'say "hi"', list: [1, 'a'], empty: '', level: null },
  );
  expect(line).toBe(
    `time=2026-12-20T10:00:00.000Z level=info service=checkout logger=db msg=query trace_id=${ids.traceId} span_id=${ids.spanId} trace_flags=01 ` +
      'a.b=1 a.c={} a.b#10=2 x_y_="say \\"hi\\"" list="[1,\\"a\\"]" empty="" attr.level=null\n',
  );
});

test.each(['json', 'logfmt', 'otlp-json'] as const)('in %s, control characters stay text', (format) => {
  const hostile = 'a\r\n\x1b[2J\x9b\x7f\u2028\u202e';
  expect(lineOf({ format }, { [hostile]: hostile }, hostile)).toMatch(/^[\x20-\x7e]+\n$/);
});
