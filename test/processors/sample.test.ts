import { createHash } from 'node:crypto';
import { createTraceState, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { traceHeaders } from 'spanlog';
import { expect, test, vi } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';

function traceNumbered(n: number, traceFlags = 1) {
  const traceId = createHash('md5').update(String(n)).digest('hex');
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId: '1'.repeat(16), traceFlags });
}

test('one rate keeps that share, stamps it, counts the rest and spares errors', () => {
  const draws = Array.from({ length: 100 }, (_, n) => (n + 0.5) / 100);
  const { log, records } = testLogger({ sample: 0.25 });
  const random = vi.spyOn(Math, 'random').mockImplementation(() => draws.pop() as number);
  for (let n = 0; n < 100; n++) log.info('m');
  random.mockRestore();
  log.error('kept');
  expect(records.map((record) => record.attributes['sample.rate'])).toEqual([...Array(25).fill(0.25), undefined]);
  expect(log.stats().sampledOut).toBe(75);
});

test('the most specific rate applies, and keep beats all', () => {
  const keep = (record) => record.attributes.vip === true;
  const { log, bodies } = testLogger({
    sample: { rate: 0, levels: { warn: 1 }, events: { 'paid %d': 1, noisy: 0, 'cart.saved': 1 }, keep },
  });
  log.info('dropped');
  log.warn('by level');
  log.warn('noisy');
  log.info('paid %d', 5);
  log.emit({ eventName: 'cart.saved', body: 'by event' });
  log.info('noisy', { vip: true });
  log.info('constructor');
  expect(bodies()).toEqual(['by level', 'paid 5', 'by event', 'noisy']);
});

test('a trace is kept whole or not at all, alike in every service', () => {
  const services = [0.2, 0.2, 0.5].map((sample) => testLogger({ sample }));
  for (const { log } of services) {
    for (let n = 0; n < 2000; n++) log.emit({ body: n >> 1, context: traceNumbered(n >> 1) });
  }
  const [first, second, generous] = services.map(({ bodies }) => bodies());
  expect(first).toEqual(second);
  expect(first).toEqual([...new Set(first)].flatMap((n) => [n, n]));
  expect(first.filter((n) => !generous.includes(n))).toEqual([]);
  expect(first.length / 2000).toBeCloseTo(0.2, 1);
});

test("followTrace goes by the trace's sampled flag", () => {
  const { log, bodies } = testLogger({ sample: { followTrace: true } });
  log.emit({ body: 'sampled', context: traceNumbered(1, 1) });
  log.emit({ body: 'not sampled', context: traceNumbered(1, 0) });
  log.emit({ body: 'error', severityNumber: 17, context: traceNumbered(1, 0) });
  log.info('no trace');
  expect(bodies()).toEqual(['sampled', 'error', 'no trace']);
});

test('a burst gives its first records and one summary, and the next interval starts afresh', async () => {
  const { log, lines } = testLogger({ sample: { burst: { first: 2, intervalMs: 500 } } });
  vi.useFakeTimers();
  for (let n = 0; n < 100; n++) log.warn('retry %d', n);
  log.warn('another');
  vi.advanceTimersByTime(500);
  log.warn('retry %d', 100);
  vi.useRealTimers();
  expect(lines().map((line) => [line.level, line.msg, line['sample.suppressed']])).toEqual([
    ['warn', 'retry 0', undefined],
    ['warn', 'retry 1', undefined],
    ['warn', 'another', undefined],
    ['warn', 'retry %d', 98],
    ['warn', 'retry 100', undefined],
  ]);
});

test('a summary that is owed is written at exit', async () => {
  const { stdout } = await runScript(`import { configure } from 'spanlog';
    const log = configure({ sample: { burst: { first: 1, intervalMs: 600000 } } });
    for (let n = 0; n < 10; n++) log.info('m');
    process.exit();`);
  expect(parseLines(stdout).map((line) => line['sample.suppressed'])).toEqual([undefined, 9]);
});

test('followTrace applies the rate to a trace that no sampler decided on, and keeps it whole', () => {
  const { log, records } = testLogger({ sample: { rate: 0.1, followTrace: true } });
  const traceIds = Array.from({ length: 300 }, () =>
    log.measure('job', () => {
      log.info('step');
      return traceHeaders().traceparent.slice(3, 35);
    }),
  );
  const due = traceIds.filter((id) => Number.parseInt(id.slice(18), 16) / 2 ** 56 >= 0.9);
  expect(due.length).toBeGreaterThan(0);
  expect(records.map((record) => record.spanContext.traceId)).toEqual(due.flatMap((id) => [id, id]));
});

test.each([
  ['ot=rv:ffffffffffffff', '0', 1],
  ['a=1,ot=th:8;rv:00000000000001', 'f', 0],
  ['ot=rv:ff', '0', 0],
])('the tracestate %s with an id that ends in %s keeps %i', (state, digit, kept) => {
  const { log, records } = testLogger({ sample: 0.1 });
  const ids = { traceId: `1${digit.repeat(31)}`, spanId: '1'.repeat(16), traceFlags: 1 };
  log.emit({ body: 'm', context: trace.setSpanContext(ROOT_CONTEXT, { ...ids, traceState: createTraceState(state) }) });
  expect(records).toHaveLength(kept);
});

test('a function gives the rate or the verdict, from the plain and redacted record', () => {
  const seen = [];
  const sample = ({ level, message, attributes }) => {
    seen.push([level, message, attributes.password]);
    return attributes.answer;
  };
  const { log, records } = testLogger({ sample });
  const random = vi.spyOn(Math, 'random').mockReturnValue(0.6);
  for (const answer of [true, false, 0, 0.25, 0.5, undefined]) log.error('m', { answer, password: 'x' });
  random.mockRestore();
  expect(seen).toEqual(Array(6).fill(['error', 'm', '[REDACTED]']));
  expect(records.map(({ attributes }) => [attributes.answer, attributes['sample.rate']])).toEqual([
    [true, undefined],
    [0.5, 0.5],
    [undefined, undefined],
  ]);
  expect(log.stats().sampledOut).toBe(3);
});

test('a function that fails, or gives no rate, loses no record and is reported once', async () => {
  const { stdout, stderr } = await runScript(`
    import { configure } from 'spanlog';
    const answers = [() => { throw new Error('broken'); }, () => 7, async () => { throw new Error('late'); }];
    const log = configure({ sample: ({ attributes }) => answers[attributes.n % 3]() });
    for (let n = 0; n < 6; n++) log.info('m', { n });`);
  expect(parseLines(stdout)).toHaveLength(6);
  expect(stderr).toMatch(/^spanlog: the sample function failed.*broken\nspanlog: the sample function must return.*\n$/);
});
