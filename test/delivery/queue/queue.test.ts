import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { createLogger, type OtlpOptions, otlpExporter, withFlush } from 'spanlog';
import { afterEach, expect, test, vi } from 'vitest';
import { scratchDirectory } from '../../support/child.js';
import { testLogger } from '../../support/logger.js';
import { startReceiver } from '../../support/receiver.js';
import { ascending, numbers } from '../support.js';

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

test("with shed: 'oldest' a full queue keeps the newest of the least severe", async () => {
  const receiver = await startReceiver();
  const { log, lost } = loggerTo(receiver.url, { maxQueueRecords: 100, shed: 'oldest' });
  for (let n = 0; n < 1000; n++) log[n < 10 ? 'error' : 'info']('m', { n });
  await log.flush();
  expect(ascending(receiver.records)).toEqual(numbers(1000).filter((n) => n < 10 || n >= 910));
  expect(lost()).toBe(900);
});

test('retry sets the attempts and the waits', async () => {
  const receiver = await startReceiver((_, response) => response.writeHead(503).end());
  const hasty = loggerTo(receiver.url, { batchDelayMs: 0, retry: { attempts: 30, delayMs: 1, maxDelayMs: 2 } });
  const patient = loggerTo(`${receiver.url}/patient`, { retry: { delayMs: 600_000 } });
  for (const { log } of [hasty, patient]) log.info('m');
  await patient.log.flush();
  await vi.waitFor(() => expect(hasty.lost()).toBe(1), 20_000);
  expect(hasty.errors.at(-1).message).toMatch(/given up after 30 attempts: .*503/);
  expect(receiver.requests.map(({ url }) => url).sort()).toEqual(['/patient', ...Array(30).fill('/v1/logs')]);
  expect(patient.stats()).toMatchObject({ queued: 1 });
});

test('a step back of the system clock does not stop the retries', async () => {
  const { log, stats, tried, recover } = await duringOutage({});
  log.info('m');
  await tried();
  await sleep(20);
  const { now } = Date;
  const stepped = vi.spyOn(Date, 'now').mockImplementation(() => now() - 3_600_000);
  expect(await recover().finally(() => stepped.mockRestore())).toEqual(['m']);
  expect(stats().delivered).toBe(1);
});

test.each([
  ['resets bodies over 100 KB', 60_000, (response) => response.destroy(), []],
  ['resets bodies over 100 KB', 120_000, (response) => response.destroy(), [5, 9]],
  ['answers 502 to them', 120_000, (response) => response.writeHead(502).end(), [5, 9]],
])('a proxy that %s passes all that can pass, of 800 records with two of %i bytes', async (_, size, fail, stuck) => {
  const receiver = await startReceiver(({ body }, response) => body.length > 100_000 && fail(response));
  const { log, stats, lost } = loggerTo(receiver.url, { retry: { delayMs: 5 } });
  for (const n of numbers(800)) log.info(n === 5 || n === 9 ? 'x'.repeat(size) : 'm', { n });
  await log.flush();
  expect(ascending(receiver.records)).toEqual(numbers(800).filter((n) => !stuck.includes(n)));
  await log.shutdown();
  expect([stats().dropped, lost()]).toEqual([stuck.length, stuck.length]);
});

test('a transform that logs loses and reorders nothing', async () => {
  const receiver = await startReceiver();
  const transform = (record) => {
    if (record.body === 'outer') log.info('inner', { n: record.attributes.n + 600 });
    return record;
  };
  const { log, stats } = loggerTo(receiver.url, { transform });
  for (const n of numbers(600)) log.info('outer', { n });
  while (stats().queued > 0) await log.flush();
  expect(ascending(receiver.records)).toEqual(numbers(1200));
  const outer = receiver.records.filter(({ body }) => body === 'outer');
  expect(outer.map(({ attributes }) => attributes.n)).toEqual(numbers(600));
});

test('losses that follow the first report are told ten seconds later, with no flush', async () => {
  const receiver = await startReceiver(() => true);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
  const { log, errors } = loggerTo(receiver.url, { maxQueueRecords: 10 }, 0);
  for (const count of [15, 7]) {
    for (let n = 0; n < count; n++) log.info('m');
    await null;
  }
  const told = () => errors.filter(({ code }) => code === 'queue-full').map(({ lost }) => lost);
  expect(told()).toEqual([5]);
  vi.advanceTimersByTime(10_001);
  expect(told()).toEqual([5, 7]);
});

test("a quick flush waits only once for somebody else's exporter that hangs", async () => {
  const exporter = { export() {}, shutdown: async () => {} };
  vi.stubEnv('OTEL_BLRP_EXPORT_TIMEOUT', '0');
  const log = createLogger({ exporters: [exporter], onError() {}, shutdownTimeoutMs: 600_000 });
  const handler = withFlush(log, (_event: null, _context: object) => log.info('m'));
  for (const leftMs of [600, 900_000]) await handler(null, { getRemainingTimeInMillis: () => leftMs });
  expect(log.stats().exporters.exporter).toMatchObject({ queued: 2 });
});
