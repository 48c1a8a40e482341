import { setTimeout as sleep } from 'node:timers/promises';
import { createLogger, type LogError, type OtlpOptions, otlpExporter } from 'spanlog';
import { describe, expect, onTestFinished, test } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { eventually, prepareRelay, startRelay } from './collector.js';

const numbers = (count: number) => Array.from({ length: count }, (_, n) => n);
const ascending = (records) => records.map((record) => record.attributes.n).sort((a, b) => a - b);

const program = (options: OtlpOptions, count: number, ending: string) => `
  import { configure, otlpExporter } from 'spanlog';
  const log = configure({ shutdownTimeoutMs: 25000, exporters: [otlpExporter(${JSON.stringify(options)})] });
  for (let n = 0; n < ${count}; n++) log.info('record', { n });
  ${ending}`;

describe.each([
  ['http/protobuf', 'none'],
  ['http/json', 'gzip'],
  ['grpc', 'gzip'],
] as const)('%s, compression %s', (protocol, compression) => {
  test('a burst arrives once each at process.exit()', async () => {
    const relay = await startRelay(protocol);
    const ran = await runScript(program({ url: relay.url, protocol, compression }, 10_000, 'process.exit(3)'));
    expect(ran).toMatchObject({ code: 3, stderr: '' });
    expect(ascending(relay.records)).toEqual(numbers(10_000));
  });

  test('the next process sends what was spooled while the Collector was away', async () => {
    const relay = await prepareRelay();
    const options = { url: relay.url, spool: scratchDirectory() };
    await runScript(program({ ...options, protocol, compression }, 2000, 'process.exit()'));
    await relay.start();
    // It has the default protocol, whichever the spool was written in.
    const next = createLogger({ exporters: [otlpExporter(options)] });
    onTestFinished(() => next.shutdown());
    await eventually(() => expect(relay.records).toHaveLength(2000));
    expect(ascending(relay.records)).toEqual(numbers(2000));
  });
});

describe('with the Collector killed and restarted under load', { timeout: 90_000 }, () => {
  const OUTAGE_RECORDS = 4000;

  async function survive(options: OtlpOptions) {
    const relay = await prepareRelay(options.protocol);
    const errors: LogError[] = [];
    const log = createLogger({
      exporters: [otlpExporter({ url: relay.url, batchDelayMs: 10, ...options })],
      shutdownTimeoutMs: 25_000,
      onError: (error) => errors.push(error),
    });
    let logged = 0;
    const logSome = async (count: number) => {
      for (const end = logged + count; logged < end; await sleep(5)) {
        for (let burst = 0; burst < 200; burst++) log.info('record', { n: logged++ });
      }
    };
    for (const signal of ['SIGKILL', 'SIGTERM', 'SIGKILL'] as const) {
      const [collector] = await Promise.all([relay.start(), logSome(1000)]);
      await log.flush();
      await logSome(2000);
      collector.child.kill(signal);
      await Promise.all([collector.ended, logSome(OUTAGE_RECORDS)]);
    }
    await relay.start();
    await log.flush();
    await eventually(() => expect(log.stats().exporters.otlp).toMatchObject({ queued: 0, spooled: 0 }));
    await log.shutdown();
    // A request that was passed on but not yet answered is sent again, so a number may come twice.
    return { logged, arrived: [...new Set(ascending(relay.records))], stats: log.stats().exporters.otlp, errors };
  }

  test.each([
    ['the default queue', () => ({})],
    ['gRPC', () => ({ protocol: 'grpc' as const })],
    ['a small queue and a spool', () => ({ maxQueueBytes: '128kb', spool: scratchDirectory() })],
  ])('%s: every record arrives', async (_, options) => {
    const { logged, arrived, stats } = await survive(options());
    expect(arrived).toEqual(numbers(logged));
    expect(stats).toMatchObject({ accepted: logged, dropped: 0 });
  });

  test('a queue too small for the outage: each record arrives or is counted and reported', async () => {
    const { logged, arrived, stats, errors } = await survive({ maxQueueRecords: OUTAGE_RECORDS / 4 });
    expect(stats.dropped).toBeGreaterThan(0);
    expect(stats.delivered + stats.dropped).toBe(logged);
    expect(arrived.length).toBeGreaterThanOrEqual(stats.delivered);
    expect(errors.reduce((sum, error) => sum + (error.lost ?? 0), 0)).toBe(stats.dropped);
  });
});
