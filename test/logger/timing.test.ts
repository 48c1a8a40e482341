import { expect, onTestFinished, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

function withClock() {
  let now = 1000;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => spy.mockRestore());
  return { ...testLogger(), advance: (ms) => (now += ms) };
}

test('a timer logs its duration once', () => {
  const { log, lines, advance } = withClock();
  const timer = log.time('load', { file: 'a' });
  advance(12.3456);
  expect(timer.end({ rows: 2 })).toBe(12.346);
  advance(5);
  expect(timer.end()).toBe(12.346);
  expect(lines()).toMatchObject([{ level: 'info', msg: 'load', file: 'a', rows: 2, duration_ms: 12.346 }]);
});

test('measure passes results through, and times async work to its end', async () => {
  const { log, lines, advance } = withClock();
  expect(log.measure('sync', () => advance(1), { n: 1 })).toBe(1001);
  expect(await log.measure('async', () => Promise.resolve(20).then(advance))).toBe(1021);
  expect(lines()).toMatchObject([
    { level: 'info', msg: 'sync', n: 1, duration_ms: 1, outcome: 'success' },
    { level: 'info', msg: 'async', duration_ms: 20, outcome: 'success' },
  ]);
});

test('measure logs a failure and throws it on, whatever was thrown', async () => {
  const { log, lines } = withClock();
  expect(() => log.measure('sync', () => JSON.parse('{'))).toThrow(SyntaxError);
  await expect(log.measure('100%s', () => Promise.reject('no'))).rejects.toBe('no');
  expect(lines()).toMatchObject([
    { level: 'error', msg: 'sync', outcome: 'failure', 'exception.type': 'SyntaxError' },
    { level: 'error', msg: '100%s', outcome: 'failure', error: 'no' },
  ]);
});

test('measure passes on a result and a thrown value that cannot be read', () => {
  const { log, lines } = testLogger();
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(log.measure('returns', () => proxy) === proxy).toBe(true);
  let caught: unknown;
  try {
    log.measure('throws', () => {
      throw proxy;
    });
  } catch (thrown) {
    caught = thrown;
  }
  expect(caught === proxy).toBe(true);
  expect(lines()).toMatchObject([{ outcome: 'success' }, { outcome: 'failure' }]);
});
