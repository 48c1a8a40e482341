import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InMemoryLogRecordExporter } from '@opentelemetry/sdk-logs';
import { createLogger, fileExporter, memoryExporter, otlpExporter, withFlush } from 'spanlog';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { startReceiver, startServer } from '../support/receiver.js';

afterEach(() => void vi.useRealTimers());

const idle = { forceFlush: async () => {}, shutdown: async () => {} };

function beside(exporter: object, options = {}) {
  const memory = memoryExporter();
  const { log, errors } = testLogger({
    exporters: [{ name: 'theirs', ...idle, ...exporter } as never, memory],
    ...options,
  });
  return { log, errors, memory, stats: () => log.stats().exporters.theirs };
}

describe("somebody else's exporter", () => {
  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', async () => JSON.parse('{')],
    ['reports failure', (_, done) => done({ code: 1, error: new Error('no') })],
    ['hangs', () => {}],
  ])('that %s is counted and harms nobody', async (_, send) => {
    const hang = () => new Promise(() => {});
    const { log, errors, memory, stats } = beside(
      { export: send, forceFlush: hang, shutdown: hang },
      { shutdownTimeoutMs: 30 },
    );
    log.info('one');
    log.info('two');
    await log.flush();
    await log.shutdown();
    expect(memory.records).toHaveLength(2);
    expect(stats()).toEqual({ accepted: 2, delivered: 0, queued: 0, spooled: 0, dropped: 2 });
    expect(errors).toMatchObject([{ exporter: 'theirs', lost: 2 }]);
  });

  test('has the secrets taken out of what it throws', async () => {
    const fail = async () => Promise.reject(new Error('postgres://app:LEAK@db failed'));
    const { log, errors } = beside({ export() {}, shutdown: fail });
    await log.shutdown();
    expect(errors).toMatchObject([{ message: 'theirs: shutdown failed: postgres://app:[REDACTED]@db failed' }]);
  });

  test('is paused after repeated failures, keeps its records meanwhile, and is tried again', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const send = vi.fn((_, done) => done({ code: 1 }));
    const { log, stats } = beside({ export: send });
    for (let n = 0; n < 8; n++) {
      log.info('m');
      await log.flush();
    }
    expect([send.mock.calls.length, stats().queued]).toEqual([5, 3]);
    send.mockImplementation((_, done) => done({ code: 0 }));
    vi.setSystemTime(Date.now() + 1001);
    await log.flush();
    expect(stats()).toMatchObject({ delivered: 3, dropped: 5 });
  });

  test('that logs from inside itself, even after an await, does not loop', async () => {
    const send = vi.fn(async (_, done) => {
      log.info('exporting');
      await sleep(1);
      log.info('exported');
      done({ code: 0 });
    });
    const { log, memory, stats } = beside({ export: send });
    log.info('m');
    await log.flush();
    await log.flush();
    expect([send.mock.calls.length, memory.records.length]).toEqual([1, 3]);
    expect(stats()).toMatchObject({ accepted: 3, delivered: 1, dropped: 2 });
  });

  test('gets a whole burst, and its records at a normal end', async () => {
    const { stdout } = await runScript(`import { createLogger } from 'spanlog';
      let count = 0;
      const exporter = { export: (records, done) => setTimeout(() => done({ code: 0 }, (count += records.length)), 1).unref(), shutdown() {} };
      const log = createLogger({ exporters: [exporter] });
      for (let n = 0; n < 50_000; n++) log.info('m', { n });
      process.on('exit', () => console.log(count));`);
    expect(stdout).toBe('50000\n');
  });
});

describe('a processor', () => {
  test('that throws on one record loses none, and spares the next processor', async () => {
    const later = vi.fn();
    const failing = ({ body }) => body === 'two' && JSON.parse('{');
    const { log, bodies, errors } = testLogger({ processors: [failing, later].map((onEmit) => ({ ...idle, onEmit })) });
    for (const body of ['one', 'two', 'three']) log.info(body);
    await log.flush();
    expect([bodies(), later.mock.calls.length]).toEqual([['one', 'two', 'three'], 3]);
    expect(errors).toMatchObject([{ code: 'failed', lost: 0 }]);
  });

  test('that keeps failing still sees every record', () => {
    const onEmit = (record) => delete record.attributes.user.email;
    const { log, lines } = testLogger({ processors: [{ ...idle, onEmit }] });
    for (let n = 0; n < 20; n++) log.info('no user');
    log.info('m', { user: { id: 1, email: 'ann@example.com' } });
    expect(lines().at(-1).user).toEqual({ id: 1 });
  });

  test('that logs or hangs does not loop or block', async () => {
    const processor = { ...idle, onEmit: () => log.info('inside'), forceFlush: () => new Promise<void>(() => {}) };
    const { log, bodies } = testLogger({ processors: [processor], shutdownTimeoutMs: 20 });
    log.info('m');
    await log.flush();
    expect(bodies()).toEqual(['inside', 'm']);
  });

  test('can change the record', () => {
    const onEmit = (record) =>
      record.setBody('changed').setAttributes({ added: 1 }).setSeverityNumber(13) && delete record.attributes.bound;
    const { log, lines } = testLogger({ processors: [{ ...idle, onEmit }] });
    log.child({ bound: 1, kept: 1 }).info('m');
    expect(lines()).toEqual([{ time: expect.any(String), level: 'warn', msg: 'changed', kept: 1, added: 1 }]);
  });
});

test('an onError that logs or throws neither loops nor hides the loss', async () => {
  const receiver = await startReceiver((_, response) => response.writeHead(400).end());
  const { code, stderr } = await runScript(
    `import { configure } from 'spanlog';
     const log = configure({ onError(error) { log.error(error); throw error; } });
     log.info('m');
     await log.flush();`,
    { env: receiver.env },
  );
  expect([code, stderr.split('\n')[0]]).toEqual([0, expect.stringContaining('1 record lost')]);
  expect(receiver.requests.length).toBeLessThan(6);
});

test('exporters come and go at run time', async () => {
  const { log } = testLogger({ exporters: [] });
  const exporter = new InMemoryLogRecordExporter();
  const shutdown = vi.spyOn(exporter, 'shutdown').mockResolvedValue();
  log.info('before');
  const remove = log.addExporter(exporter);
  log.info('during');
  const removed = remove();
  log.info('after');
  await Promise.all([removed, remove()]);
  expect([exporter.getFinishedLogRecords().map(({ body }) => body), shutdown.mock.calls.length]).toEqual([
    ['during'],
    1,
  ]);
  expect(log.stats().exporters).toEqual({});
});

test('the memory exporter is bounded and counts what it lets go', () => {
  const memory = memoryExporter({ maxRecords: 10 });
  const { log } = testLogger({ exporters: [memory] });
  for (let n = 0; n < 15; n++) log.info(`m${n}`);
  expect([memory.records[0].body, memory.stats()]).toMatchObject(['m5', { accepted: 15, delivered: 10, dropped: 5 }]);
});

describe('the end of a unit of work', () => {
  async function serverless() {
    const receiver = await startReceiver();
    const options = { exporters: [otlpExporter({ url: receiver.url, batchDelayMs: 600_000 })] };
    return { receiver, options };
  }

  test('withFlush delivers on success and on failure', async () => {
    const { receiver, options } = await serverless();
    const { log } = testLogger(options);
    const handler = withFlush(log, (text: string) => {
      log.info(text);
      return JSON.parse(text);
    });
    expect([await handler('1'), receiver.records.length]).toEqual([1, 1]);
    await expect(handler('{')).rejects.toThrow(SyntaxError);
    expect(receiver.records).toHaveLength(2);
  });

  test.each(['an argument', 'an option'])('withFlush hands the flush to waitUntil, given as %s', async (given) => {
    const { receiver, options } = await serverless();
    const { log } = testLogger(options);
    const waitUntil = vi.fn();
    const handler = withFlush(log, (_: object) => log.info('m'), given === 'an option' ? { waitUntil } : {});
    await handler(given === 'an option' ? {} : { waitUntil });
    expect(receiver.records).toHaveLength(0);
    await waitUntil.mock.calls[0][0];
    expect(receiver.records).toHaveLength(1);
  });

  test('await using shuts down a root logger, and only flushes a child', async () => {
    const { receiver, options } = await serverless();
    {
      await using log = createLogger(options);
      {
        await using child = log.child({});
        child.info('child');
      }
      expect(receiver.records).toHaveLength(1);
      log.info('root');
    }
    expect(receiver.records).toHaveLength(2);
  });
});

test('exporters that two pipelines share work for one after the other has shut down', async () => {
  const server = await startServer((_request, response) => response.end());
  const path = join(scratchDirectory(), 'app.log');
  const theirs = { export: vi.fn((_records, done) => done({ code: 0 })), shutdown: vi.fn(async () => {}) };
  const exporters = [otlpExporter({ url: server.url }), fileExporter({ path }), theirs];
  const [first, second] = [testLogger({ exporters }), testLogger({ exporters })];
  first.log.info('first');
  await first.log.shutdown();
  expect(theirs.shutdown).not.toHaveBeenCalled();
  second.log.info('second');
  await second.log.shutdown();
  expect(Object.values(second.log.stats().exporters)).toMatchObject(Array(3).fill({ delivered: 2, dropped: 0 }));
  expect([theirs.shutdown.mock.calls.length, first.errors, second.errors]).toEqual([1, [], []]);
});
