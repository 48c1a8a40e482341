import { expect, test, vi } from 'vitest';
import { decodeRequest } from '../../../examples/demo/decode-otlp.js';
import { type OtlpOptions, otlpExporter } from '../../../src/index.js';
import { testLogger } from '../../support/logger.js';
import { startServer } from '../../support/receiver.js';

const clock = vi.hoisted(() => ({ time: 0 }));

// The rate of logging must not depend on the speed of this machine.
vi.mock('../../../src/platform/timer.js', async (original) => ({ ...(await original()), now: () => clock.time }));

/** The largest batch in each of three periods, in which 1, 6000 and 1000 records are logged. */
async function largestBatches(periodMs: number, options: OtlpOptions = {}) {
  const { url, requests } = await startServer((_, response) => response.end());
  const { log } = testLogger({ exporters: [otlpExporter({ url, ...options })] });
  const largest = [];
  for (const count of [1, 6000, 1000]) {
    for (let n = 0; n < count; n++) log.info('m');
    clock.time += periodMs;
    await log.flush();
    largest.push(Math.max(...requests.splice(0).map(({ headers, body }) => decodeRequest(headers, body).length)));
  }
  return largest;
}

test('batches grow to 25 ms of logging, and shrink again', async () => {
  expect(await largestBatches(250)).toEqual([1, 600, 512]);
  expect(await largestBatches(300)).toEqual([1, 512, 512]);
});

test('a limit that was set holds, also if it is the default', async () => {
  expect(await largestBatches(250, { maxBatchRecords: 512 })).toEqual([1, 512, 512]);
  vi.stubEnv('OTEL_BLRP_MAX_EXPORT_BATCH_SIZE', '512');
  expect(await largestBatches(250)).toEqual([1, 512, 512]);
});
