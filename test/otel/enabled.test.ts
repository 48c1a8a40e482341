import { logs } from '@opentelemetry/api-logs';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { backlogProcessor, configure, getLogger, memoryExporter, route, sampleProcessor } from 'spanlog';
import { afterEach, describe, expect, test } from 'vitest';
import { testLogger } from '../support/logger.js';

afterEach(() => logs.disable());

/** A processor that has a use for one event only. */
function onlyPaid() {
  const [queries, records] = [[], []];
  return {
    queries,
    records,
    enabled: (query) => queries.push(query) > 0 && query.eventName === 'paid',
    onEmit: (record) => void records.push(record),
    forceFlush: async () => {},
    shutdown: async () => {},
  };
}

const answersOf = (log) => ['paid', 'other'].map((eventName) => log.enabled({ eventName }));

// These come first, since a pipeline of `configure` stays the process's.
describe('in front of a stock provider', () => {
  test.each([
    ['alone', (next) => next],
    ['wrapped', (next) => backlogProcessor(sampleProcessor(next, 1))],
  ])('a processor, %s, is asked with the event and the scope', (_, wrap) => {
    const processor = onlyPaid();
    logs.setGlobalLoggerProvider(new LoggerProvider({ processors: [wrap(processor)] }));
    const log = getLogger('shop', '2.0');
    expect(answersOf(log)).toEqual([true, false]);
    expect(processor.queries[0]).toMatchObject({
      instrumentationScope: { name: 'shop', version: '2.0' },
      severityNumber: undefined,
    });
    for (const eventName of ['paid', 'other']) log.emit({ eventName });
    for (const eventName of ['paid', 'other']) log.event(eventName);
    expect(processor.records).toMatchObject([{ eventName: 'paid' }, { eventName: 'paid' }]);
  });

  test('nothing is enabled without a processor', () => {
    logs.setGlobalLoggerProvider(new LoggerProvider());
    expect(getLogger('shop').enabled({ severityNumber: 17 })).toBe(false);
  });
});

test('nothing is enabled while there is no output, through either API', async () => {
  const log = configure({ exporters: [] });
  const answers = () => [log, logs.getLogger('library')].map((each) => each.enabled({ severityNumber: 17 }));
  expect(answers()).toEqual([false, false]);
  const remove = log.addExporter(memoryExporter());
  expect(answers()).toEqual([true, true]);
  await remove();
  expect(answers()).toEqual([false, false]);
});

test.each([
  ['it is alone', {}, false],
  ['there is an exporter', { exporters: [memoryExporter()] }, true],
  ['a processor has no enabled', { processors: [onlyPaid(), { ...onlyPaid(), enabled: undefined }] }, true],
  ['there is a function', { processors: [onlyPaid(), () => {}] }, true],
  ['its enabled throws', { processors: [{ ...onlyPaid(), enabled: () => JSON.parse('') }] }, true],
])('what a processor refuses, when %s', (_, options, isEnabled) => {
  const { log } = testLogger({ exporters: [], processors: [onlyPaid()], ...options });
  expect(answersOf(log)).toEqual([true, isEnabled]);
});

test('a record without a severity passes every level but silent, and no route for errors', () => {
  const alerts = memoryExporter();
  const { log, bodies } = testLogger({ level: 'warn', rules: [{ match: { logger: 'off' }, level: 'silent' }] });
  log.addExporter(route(alerts, { level: 'error' }));
  const off = log.child({}, { name: 'off' });
  log.emit({ eventName: 'paid', body: 'none' });
  log.emit({ severityNumber: 0, body: 'zero' });
  log.emit({ severityText: 'info', body: 'info' });
  off.emit({ body: 'silent' });
  expect([bodies(), alerts.records]).toEqual([['none', 'zero'], []]);
  expect([log.enabled(), log.enabled({ severityNumber: 9 }), off.enabled()]).toEqual([true, false, false]);
});
