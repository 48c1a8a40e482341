import * as spanlog from 'spanlog';
import { afterEach, expect, test, vi } from 'vitest';
import { startReceiver } from '../support/receiver.js';
import { makeCalls, SETTINGS } from './random-calls.js';

afterEach(() => void vi.useRealTimers());

async function outputOf(options, seed: number) {
  const receiver = await startReceiver();
  const lines: string[] = [];
  const stream = { write: (line: string) => lines.push(line) };
  const exporters = [spanlog.consoleExporter({ format: 'json', stream }), spanlog.otlpExporter({ url: receiver.url })];
  const log = spanlog.createLogger({ ...options, exporters });
  makeCalls(spanlog, log, seed, 400);
  await log.shutdown();
  return { lines, sent: receiver.records.map(({ body, attributes }) => ({ body, attributes })) };
}

const cases = SETTINGS.map((options, seed) => [options, seed + 1]);

test.each(cases)('what is written inline is what the general code writes, with %j', async (options, seed) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  // A path that could end at any key, and never does, has every value judged one by one.
  const redact = { ...options.redact, paths: [...(options.redact?.paths ?? []), 'nowhere.*'] };
  const [inline, general] = [await outputOf(options, seed), await outputOf({ ...options, redact }, seed)];
  expect(inline.lines.length).toBeGreaterThan(400);
  // The general code charges an error's fields a few bytes more, which shows only at the limit.
  const isComparable = (each) => !options.limits?.recordBytes || !JSON.stringify(each).includes('exception.');
  expect(inline.lines.filter(isComparable)).toEqual(general.lines.filter(isComparable));
  expect(inline.sent.filter(isComparable)).toEqual(general.sent.filter(isComparable));
});

test.each(cases)(
  'what is copied from the captured bytes is what their objects give, with %j',
  async (options, seed) => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const reader = { onEmit: (record) => record.attributes, forceFlush: async () => {}, shutdown: async () => {} };
    const [copied, made] = [await outputOf(options, seed), await outputOf({ ...options, processors: [reader] }, seed)];
    expect(copied.lines.map((line) => JSON.parse(line))).toEqual(made.lines.map((line) => JSON.parse(line)));
    expect(copied.sent).toEqual(made.sent);
  },
);
