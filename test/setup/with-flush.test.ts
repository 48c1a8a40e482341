import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { consoleExporter, otlpExporter, withFlush } from 'spanlog';
import { expect, test } from 'vitest';
import { testLogger, textSink } from '../support/logger.js';
import { startReceiver } from '../support/receiver.js';

const lambda = (awsRequestId: string, leftMs = 900_000) => ({ awsRequestId, getRemainingTimeInMillis: () => leftMs });

/** Without a limit of its own, a flush through this logger would outlast the test. */
async function functionSendingTo(fail: (response: ServerResponse) => unknown) {
  const state = { isWell: false };
  const receiver = await startReceiver((_, response) => !state.isWell && Boolean(fail(response)));
  const exporter = otlpExporter({ url: receiver.url, timeoutMs: 600_000 });
  const { log, errors } = testLogger({ exporters: [exporter], shutdownTimeoutMs: 600_000 });
  const handler = withFlush(log, (event: string, _context: object) => log.info(event));
  return { state, receiver, exporter, errors, handler };
}

test('records carry the id of their own invocation, which an event cannot supply', async () => {
  const sink = textSink();
  const { log } = testLogger({ exporters: [consoleExporter({ format: 'lambda', stream: sink })] });
  const handler = withFlush(log, async (event: { ms: number }, _context?: object) => {
    await sleep(event.ms);
    log.child({}).info(`${event.ms}`);
  });
  const forged = { ms: 0, awsRequestId: 'forged', invocationId: 'forged', log: 'x' };
  await Promise.all([
    handler({ ms: 9 }, lambda('a')),
    handler({ ms: 1 }, { invocationId: 'b', log() {} }),
    handler(forged),
  ]);
  const ids = Object.fromEntries(
    sink.chunks.map((line) => JSON.parse(line)).map((line) => [line.message, line.requestId]),
  );
  expect(ids).toEqual({ 9: 'a', 1: 'b', 0: undefined });
});

test.each([
  ['answers 503', (response) => response.writeHead(503).end()],
  ['asks for patience', (response) => response.writeHead(429, { 'retry-after': '1' }).end()],
  ['resets the connection', (response) => response.destroy()],
])('a receiver that %s is not waited for, and gets the records with a later invocation', async (_, fail) => {
  const { state, receiver, exporter, errors, handler } = await functionSendingTo(fail);
  for (const event of 'abc') await handler(event, lambda(event));
  expect(exporter.stats()).toMatchObject({ queued: 3, dropped: 0 });
  expect(errors).toMatchObject([{ code: 'retrying' }]);
  state.isWell = true;
  await expect
    .poll(() => handler('later', lambda('z')).then(() => exporter.stats().queued), { timeout: 20_000 })
    .toBe(0);
  expect(receiver.records.slice(0, 3).map(({ attributes }) => attributes['faas.invocation_id'])).toEqual([...'abc']);
});

test("a receiver that hangs is waited for within the invocation's time, and only once", async () => {
  const held: ServerResponse[] = [];
  const { state, exporter, handler } = await functionSendingTo((response) => held.push(response));
  await handler('a', lambda('a', 600));
  await handler('b', lambda('b'));
  await handler('c', lambda('c', 0));
  expect(exporter.stats()).toMatchObject({ queued: 3 });
  state.isWell = true;
  for (const response of held) response.end();
});

test("keeps the mark of Lambda's streamifyResponse", () => {
  const mark = Symbol.for('aws.lambda.runtime.handler.streaming');
  const streaming = Object.assign(() => {}, { [mark]: 'response' });
  expect(withFlush(testLogger().log, streaming)[mark]).toBe('response');
});
