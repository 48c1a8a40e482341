import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { type OtlpOptions, otlpExporter } from 'spanlog';
import { afterEach, expect, test, vi } from 'vitest';
import { runScript, scratchDirectory } from '../../support/child.js';
import { testLogger } from '../../support/logger.js';
import { startReceiver } from '../../support/receiver.js';

afterEach(() => void vi.useRealTimers());

function loggerTo(url: string, options: OtlpOptions = {}, shutdownTimeoutMs = 20_000) {
  const { log, errors } = testLogger({ exporters: [otlpExporter({ url, ...options })], shutdownTimeoutMs });
  return {
    log,
    errors,
    stats: () => log.stats().exporters.otlp,
    lost: () => errors.reduce((sum, { lost }) => sum + lost, 0),
  };
}

test('a batch goes when it is full or has waited, with no flush', async () => {
  const receiver = await startReceiver();
  vi.stubEnv('OTEL_BLRP_MAX_EXPORT_BATCH_SIZE', '10');
  const [patient, hasty] = [
    loggerTo(receiver.url, { batchDelayMs: 600_000 }),
    loggerTo(receiver.url, { batchDelayMs: 5 }),
  ];
  for (let n = 0; n < 25; n++) patient.log.info('m');
  hasty.log.info('m');
  await vi.waitFor(() => expect([patient.stats().delivered, hasty.stats().delivered]).toEqual([20, 1]), 10_000);
  patient.log.fatal('sent at once');
  await vi.waitFor(() => expect(patient.stats().delivered).toBe(26), 10_000);
});

test('a burst to a slow receiver arrives once each, over several connections', async () => {
  let open = 0;
  let mostOpen = 0;
  const receiver = await startReceiver((_, response, keep) => {
    mostOpen = Math.max(mostOpen, ++open);
    return setTimeout(() => response.end(keep(), () => open--), 80);
  });
  const { log } = loggerTo(receiver.url);
  for (let n = 0; n < 10_000; n++) log.info('m', { n });
  await log.flush();
  expect([receiver.records.length, new Set(receiver.records.map(({ attributes }) => attributes.n)).size]).toEqual([
    10_000, 10_000,
  ]);
  expect(mostOpen).toBeGreaterThan(1);
});

test('overlapping flushes each wait for what is in flight', async () => {
  const receiver = await startReceiver((_, response, keep) => setTimeout(() => response.end(keep()), 30));
  const { log } = loggerTo(receiver.url);
  log.info('m');
  void log.flush();
  await log.flush();
  expect(receiver.records).toHaveLength(1);
});

test('batches stay under 1 MiB, and a 413 splits them until only what cannot fit is lost', async () => {
  const receiver = await startReceiver(({ body }, response) => body.length > 100_000 && response.writeHead(413).end());
  const { log, stats, errors } = loggerTo(receiver.url);
  for (let n = 0; n < 400; n++) log.info('x'.repeat(n === 123 ? 120_000 : 30_000), { n });
  await log.flush();
  expect(Math.max(...receiver.requests.map(({ body }) => body.length))).toBeLessThan(2 ** 20);
  expect(receiver.requests.length).toBeLessThan(400);
  expect(new Set(receiver.records.map(({ attributes }) => attributes.n)).size).toBe(399);
  expect(stats()).toMatchObject({ delivered: 399, dropped: 1 });
  expect(errors).toMatchObject([{ lost: 1, message: expect.stringContaining('413') }]);
});

test.each([{ maxQueueBytes: '200kb' }, { maxQueueRecords: 700 }])(
  'a full queue (%j) sheds the least severe, and says so',
  async (limit) => {
    const receiver = await startReceiver();
    const { log, stats, errors, lost } = loggerTo(receiver.url, limit);
    for (let n = 0; n < 20_000; n++) log[n % 50 === 49 ? 'error' : 'info']('m', { n });
    await log.flush();
    expect(receiver.records.filter(({ severityNumber }) => severityNumber === 17)).toHaveLength(400);
    expect(stats()).toEqual({
      accepted: 20_000,
      delivered: receiver.records.length,
      queued: 0,
      spooled: 0,
      dropped: lost(),
    });
    expect(errors).toMatchObject([{ code: 'queue-full', lost: 20_000 - receiver.records.length }]);
    log.info('room again');
    await log.flush();
    expect(receiver.records.at(-1).body).toBe('room again');
  },
);

test('a collector that is away for a minute gets everything on its return, in order', async () => {
  const receiver = await startReceiver();
  await receiver.stop();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const { log, errors, stats } = loggerTo(receiver.url);
  const passSecond = async () => {
    vi.advanceTimersByTime(1000);
    await sleep(3);
  };
  for (let n = 0; n < 60; n++) {
    log.info('m', { n });
    await passSecond();
  }
  await receiver.restart();
  for (let second = 0; second < 9 && receiver.records.length === 0; second++) await passSecond();
  while (stats().queued > 0) await sleep(5);
  expect(receiver.records.map(({ attributes }) => attributes.n)).toEqual(Array.from({ length: 60 }, (_, n) => n));
  expect(new Set(errors.map(({ code, lost }) => `${code} ${lost}`))).toEqual(new Set(['retrying 0']));
  expect(errors.length).toBeLessThanOrEqual(7);
});

test('a flush ends at its deadline and keeps the records', async () => {
  const receiver = await startReceiver(() => true);
  const { log, stats } = loggerTo(receiver.url, {}, 50);
  log.info('m');
  await log.flush();
  expect(stats()).toMatchObject({ queued: 1, dropped: 0 });
});

test('5 million records at a dead collector take bounded memory, and each is counted', async () => {
  const receiver = await startReceiver();
  await receiver.stop();
  const { stdout, stderr } = await runScript(
    `import { getHeapSpaceStatistics } from 'node:v8';
     import { configure } from 'spanlog';
     const log = configure();
     for (let n = 0; n < 5e6; n++) {
       log[n % 1000 ? 'info' : 'error']('order placed', { n });
       if (n % 100_000 === 0) await new Promise(setImmediate);
     }
     const young = getHeapSpaceStatistics().find((space) => space.space_name === 'new_space').space_size;
     console.log(JSON.stringify({ peak: process.resourceUsage().maxRSS * 1024, young }));`,
    { env: { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp' } },
  );
  const { peak, young } = JSON.parse(stdout);
  // Node 24 lets V8's young generation grow past 32 MiB, so from there on it comes on top.
  expect(peak).toBeLessThan(150e6 + (Number.parseInt(process.versions.node, 10) < 24 ? 0 : young));
  expect([...stderr.matchAll(/(\d+) records lost/g)].reduce((sum, [, count]) => sum + Number(count), 0)).toBe(5e6);
}, 60_000);

test.each([1, 2, 3, 4])('under random faults each number arrives or is counted (seed %i)', async (seed) => {
  const faults = [
    'ok',
    'ok',
    'ok',
    'ok',
    'busy',
    'refuse',
    'too large',
    'reset',
    'reset after',
    'stall',
    'restart',
  ] as const;
  const plan = fc.sample(fc.constantFrom(...faults), { seed, numRuns: 14 });
  let refused = 0;
  let restarting: Promise<unknown> | undefined;
  const receiver = await startReceiver((_, response, keep) => {
    const fault = plan.pop() ?? 'ok';
    if (fault === 'refuse') refused++;
    if (fault === 'reset after') keep();
    if (fault.startsWith('reset')) response.destroy();
    if (fault === 'restart')
      restarting = receiver
        .stop()
        .then(() => sleep(20))
        .then(receiver.restart);
    const status = { busy: 503, refuse: 400, 'too large': 413 }[fault as string];
    if (status) response.writeHead(status).end();
    return fault !== 'ok';
  });
  const spool = seed % 2 ? scratchDirectory() : undefined;
  const { log, stats, lost } = loggerTo(receiver.url, {
    spool,
    maxBatchRecords: 40,
    batchDelayMs: 2,
    timeoutMs: 250,
    maxQueueBytes: '150kb',
  });
  for (let n = 0; n < 1500; n++) {
    log[n % 7 ? 'info' : 'warn']('m', { n });
    if (n % 50 === 0) await sleep(1);
    const { accepted, delivered, queued, spooled, dropped } = stats();
    expect(delivered + queued + spooled + dropped).toBe(accepted);
  }
  while (stats().queued + stats().spooled > 0) await Promise.all([log.flush(), sleep(10)]);
  await restarting;
  await log.shutdown();
  const arrived = new Set(receiver.records.map(({ attributes }) => attributes.n)).size;
  expect(stats()).toMatchObject({ accepted: 1500, delivered: 1500 - lost(), dropped: lost() });
  // A record that was kept, reset and then refused has both arrived and been counted.
  expect(arrived).toBeGreaterThanOrEqual(stats().delivered);
  if (spool) expect(lost()).toBeLessThanOrEqual(refused * 40);
});

async function duringOutage(options: OtlpOptions) {
  const state = { isDown: true };
  const receiver = await startReceiver((_, response) => state.isDown && response.writeHead(503).end());
  const { log, stats } = loggerTo(receiver.url, { batchDelayMs: 0, ...options });
  const tried = () => vi.waitFor(() => expect(receiver.requests).not.toEqual([]), 10_000);
  const recover = async () => {
    state.isDown = false;
    await log.flush();
    return receiver.records.map(({ body }) => body);
  };
  return { log, stats, tried, recover };
}

test.each([{ maxQueueRecords: 500 }, { maxQueueBytes: '20kb' }] as const)(
  'a batch that waits for its retry leaves room for severe records: %o',
  async (limit) => {
    const { log, tried, recover } = await duringOutage(limit);
    for (let n = 0; n < 500; n++) log.info('noise');
    await tried();
    for (let n = 0; n < 20; n++) log.error('severe');
    expect((await recover()).filter((body) => body === 'severe')).toHaveLength(20);
  },
);

test('a record larger than the queue is lost alone', async () => {
  const { log, stats, tried, recover } = await duringOutage({ maxQueueBytes: '256kb' });
  log.info('small');
  await tried();
  log.info('large', { a: 'x'.repeat(1e5), b: 'x'.repeat(1e5), c: 'x'.repeat(1e5) });
  for (let n = 0; n < 20; n++) log.info('small');
  expect(await recover()).toEqual(Array(21).fill('small'));
  expect(stats().dropped).toBe(1);
});

test('a token in the path or the query stays out of reports, however the server echoes it', async () => {
  const receiver = await startReceiver(({ url }, response) => response.writeHead(404).end(url));
  const { log, errors } = loggerTo(`${receiver.url}/in/LEAK0123456789abcdef/v1/logs?k=LEAK%2Bab%3D&LEAKbare`);
  log.info('m');
  await log.flush();
  expect(errors[0].message).toContain('/in/[REDACTED]/v1/logs answered 404');
  expect(errors[0].message).not.toContain('LEAK');
});
