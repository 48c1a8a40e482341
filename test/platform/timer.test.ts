import { setTimeout as sleep } from 'node:timers/promises';
import { fileExporter, otlpExporter } from 'spanlog';
import { afterEach, expect, test, vi } from 'vitest';
import { scratchDirectory } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { startReceiver } from '../support/receiver.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test('a record logged under fake timers leaves none behind, and output goes on', async () => {
  const exporter = fileExporter({ path: `${scratchDirectory()}/app.log` });
  const { log } = testLogger({ exporters: [exporter] });
  vi.useFakeTimers();
  log.info('faked');
  expect(vi.getTimerCount()).toBe(0);
  vi.useRealTimers();
  log.info('real');
  await expect.poll(() => exporter.stats().delivered).toBe(2);
});

test('a batch is sent though the fake timers never advance, and a flush sends each record once', async () => {
  const receiver = await startReceiver();
  const { log } = testLogger({ exporters: [otlpExporter({ url: receiver.url, batchDelayMs: 20 })] });
  vi.useFakeTimers();
  log.info('by timer');
  while (receiver.records.length === 0) await sleep(5);
  log.info('by flush');
  await log.flush();
  expect(receiver.records.map(({ body }) => body)).toEqual(['by timer', 'by flush']);
});

test('a step back of the system clock does not delay a batch', async () => {
  const receiver = await startReceiver();
  const { log } = testLogger({ exporters: [otlpExporter({ url: receiver.url, batchDelayMs: 20 })] });
  log.info('m');
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() - 3_600_000);
  while (receiver.records.length === 0) await sleep(5);
  expect(receiver.records).toHaveLength(1);
});
