import { setTimeout as sleep } from 'node:timers/promises';
import { InMemoryLogRecordExporter } from '@opentelemetry/sdk-logs';
import { consoleExporter, createLogger, route } from 'spanlog';
import { describe, expect, test, vi } from 'vitest';
import { runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';

describe('a function in exporters', () => {
  test('gets a plain, redacted record of its own', async () => {
    const seen = [];
    const spoil = (record) => Object.assign(record.attributes.user, { id: 0 });
    const { log } = testLogger({ service: 'shop', name: 'db', exporters: [spoil, (record) => seen.push(record)] });
    log.warn('slow', { user: { id: 7, password: 'p' } });
    await log.flush();
    expect(seen).toEqual([
      {
        time: expect.any(Date),
        level: 'warn',
        logger: 'db',
        message: 'slow',
        attributes: { user: { id: 7, password: '[REDACTED]' } },
        resource: expect.objectContaining({ 'service.name': 'shop' }),
      },
    ]);
  });

  test('is awaited record by record, and a failure costs one counted record', async () => {
    const steps = [];
    async function store({ message }) {
      steps.push(`start ${message}`);
      await sleep(2);
      if (message === 'b') throw new Error('refused');
      steps.push(`end ${message}`);
    }
    const { log, errors } = testLogger({ exporters: [route(store, { level: 'warn' })] });
    log.info('left out');
    for (const message of 'abc') log.warn(message);
    await log.flush();
    expect(steps).toEqual(['start a', 'end a', 'start b', 'start c', 'end c']);
    expect(log.stats().exporters.store).toMatchObject({ accepted: 3, delivered: 2, dropped: 1 });
    expect(errors).toMatchObject([{ lost: 1, message: expect.stringContaining('refused') }]);
  });

  test('gets its records without a flush, also at process.exit()', async () => {
    const { stdout, stderr } = await runScript(`
      import { configure } from 'spanlog';
      const log = configure({ exporters: [({ message }) => console.log(message)] });
      log.info('first');
      await new Promise((resolve) => setTimeout(resolve, 20));
      console.log('between');
      log.info('last');
      process.exit();`);
    expect([stdout, stderr]).toEqual(['first\nbetween\nlast\n', '']);
  });

  test('that logs does not loop', async () => {
    const { log } = testLogger({
      exporters: [
        function echo() {
          log.info('again');
        },
      ],
    });
    log.info('once');
    await log.flush();
    expect(log.stats().exporters.echo).toMatchObject({ delivered: 1, dropped: 1 });
  });

  test('works again after it was removed, and after a shutdown', async () => {
    const seen = [];
    const write = ({ message }) => seen.push(message);
    const { log, errors } = testLogger();
    await log.addExporter(write)();
    log.addExporter(write);
    log.info('added again');
    await log.shutdown();
    const next = testLogger({ exporters: [write] });
    next.log.info('reused');
    await next.log.flush();
    expect([seen, errors, next.errors]).toEqual([['added again', 'reused'], [], []]);
  });

  test('may be named like a factory, and so may a processor', async () => {
    const seen = [];
    const otlpExporter = (...args) => seen.push(args[0].message);
    const sampleProcessor = (...args) => args[0].message === 'kept';
    const { log } = testLogger({ exporters: [otlpExporter], processors: [sampleProcessor] });
    log.info('kept');
    log.info('dropped');
    await log.flush();
    expect(seen).toEqual(['kept']);
  });

  test.each([consoleExporter, InMemoryLogRecordExporter])('is not what makes an exporter: %o', (maker) => {
    expect(() => createLogger({ exporters: [maker] })).toThrow('must be an exporter');
  });
});

describe('a function in processors', () => {
  test('changes message and attributes, and what it adds is redacted', () => {
    const enrich = (record) => {
      record.message += ' at redis://u:pw@h';
      record.attributes.user.token = 't';
      record.attributes.region = 'eu';
      delete record.attributes.noise;
    };
    const { log, lines } = testLogger({ processors: [enrich] });
    log.child({ noise: 1 }).info('connected', { user: { id: 7 } });
    const [{ time, level, service, ...line }] = lines();
    expect(line).toEqual({
      msg: 'connected at redis://u:[REDACTED]@h',
      user: { id: 7, token: '[REDACTED]' },
      region: 'eu',
    });
  });

  test('drops the record with false, before later processors', () => {
    const later = vi.fn();
    const { log, bodies } = testLogger({ processors: [({ message }) => message !== 'health', later] });
    for (const message of ['health', 'order']) log.info(message);
    expect([bodies(), later.mock.calls.length]).toEqual([['order'], 1]);
  });

  test.each([
    ['throws', () => JSON.parse('{'), 'a processor failed'],
    ['is async', async () => false, 'must not be async'],
  ])('that %s is reported, and the record goes on', async (_, step, words) => {
    const { log, bodies, errors } = testLogger({ processors: [step] });
    log.info('m');
    await log.shutdown();
    expect(bodies()).toEqual(['m']);
    expect(errors[0].message).toContain(words);
  });
});

test("an outside exporter gets a steady trickle in batches, as spanlog's own do", async () => {
  vi.useFakeTimers();
  try {
    const exporter = new InMemoryLogRecordExporter();
    const exports = vi.spyOn(exporter, 'export');
    const { log } = testLogger({ exporters: [exporter] });
    for (let n = 0; n < 100; n++) {
      log.info('m');
      await vi.advanceTimersByTimeAsync(20);
    }
    await vi.advanceTimersByTimeAsync(1000);
    expect(exporter.getFinishedLogRecords()).toHaveLength(100);
    expect(exports.mock.calls.length).toBeLessThanOrEqual(3);
  } finally {
    vi.useRealTimers();
  }
});
