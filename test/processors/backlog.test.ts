import { setImmediate as nextTurn } from 'node:timers/promises';
import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { withContext } from 'spanlog';
import { expect, test, vi } from 'vitest';
import { runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';

test('only the request that fails gets its debug records, in order and with their own times', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: 1000 });
  const { log, records } = testLogger({ backlog: true });
  const request = (id: string) =>
    withContext({ id }, async () => {
      log.trace('too low');
      log.debug(`${id} 1`);
      await nextTurn();
      vi.setSystemTime(2000);
      withContext({ inner: true }, () => log.debug(`${id} 2`));
      await nextTurn();
      vi.setSystemTime(3000);
      if (id === 'bad') log.error('failed');
      log.debug(`${id} 3`);
    });
  await Promise.all([request('good'), request('bad')]);
  vi.useRealTimers();
  expect(records.map((record) => [record.body, record.hrTime[0]])).toEqual([
    ['bad 1', 1],
    ['bad 2', 2],
    ['failed', 3],
    ['bad 3', 3],
  ]);
  expect(log.stats().backlog).toBe(3);
});

test('jobs inside one outer scope stay apart', () => {
  const { log, bodies } = testLogger({ backlog: true });
  withContext({ worker: 1 }, () => {
    withContext({ job: 1 }, () => log.debug('job 1'));
    withContext({ job: 2 }, () => [log.debug('job 2'), log.error('failed')]);
    withContext({ job: 3 }, () => log.debug('job 3'));
  });
  expect(bodies()).toEqual(['job 2', 'failed']);
});

test('a trace holds its records across spans, up to max, and they are not sampled away', () => {
  const { log, bodies } = testLogger({
    backlog: { level: 'trace', trigger: 'warn', max: 2 },
    sample: { levels: { trace: 0 } },
  });
  const emit = (digit: string, severityNumber: number, body: string) => {
    const context = trace.setSpanContext(ROOT_CONTEXT, {
      traceId: digit.repeat(32),
      spanId: body.repeat(16),
      traceFlags: 0,
    });
    log.emit({ severityNumber, body, context });
  };
  for (const body of 'abc') emit('1', 1, body);
  emit('2', 1, 'd');
  for (const body of 'ef') emit('1', 13, body);
  expect(bodies()).toEqual(['b', 'c', 'e', 'f']);
});

test('outside any request nothing is held or even built', () => {
  const { log, bodies } = testLogger({ backlog: true });
  const lazy = vi.fn();
  log.debug('m', lazy);
  log.error('failed');
  expect([bodies(), lazy.mock.calls]).toEqual([['failed'], []]);
});

test('100,000 traces that never finish hold about 16 MiB', async () => {
  const { stdout } = await runScript(
    `import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
     import { createLogger } from 'spanlog';
     const log = createLogger({ backlog: true, exporters: [] });
     const used = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
     const before = used();
     for (let n = 1; n <= 100_000; n++) {
       const context = trace.setSpanContext(ROOT_CONTEXT, { traceId: String(n).padStart(32, '0'), spanId: '1'.repeat(16), traceFlags: 1 });
       for (const step of [1, 2]) log.emit({ severityNumber: 5, body: 'step ' + n, attributes: { step, rows: [{ id: n }] }, context });
     }
     console.log(JSON.stringify({ mebibytes: (used() - before) / 2 ** 20, held: log.stats().backlog }));`,
    { nodeArgs: ['--expose-gc'] },
  );
  const { mebibytes, held } = JSON.parse(stdout);
  expect(mebibytes).toBeLessThan(16);
  expect(held).toBeGreaterThan(5000);
});
