import { setImmediate as nextTurn } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { logs } from '@opentelemetry/api-logs';
import { InMemoryLogRecordExporter, LoggerProvider } from '@opentelemetry/sdk-logs';
import { configure, createLogger, getLogger, memoryExporter, withContext } from 'spanlog';
import { afterEach, expect, test, vi } from 'vitest';
import { parseLines, runScript } from '../support/child.js';

afterEach(() => logs.disable());

test('getLogger is silent at first, then feeds a stock provider that somebody else registered', () => {
  const log = getLogger('library').child({ pool: 'main' });
  const lazy = vi.fn(() => ({}));
  log.info('to nobody', lazy);
  expect([lazy.mock.calls.length, log.isLevelEnabled('error')]).toEqual([0, false]);
  const exporter = memoryExporter();
  const processor = {
    onEmit: (record) => exporter.export([record], () => {}),
    forceFlush: async () => {},
    shutdown: async () => {},
  };
  logs.setGlobalLoggerProvider(new LoggerProvider({ processors: [processor] }));
  const shared = { a: 1 };
  withContext({ userId: 7 }, () =>
    log.error('failed', new Error('boom'), { at: new Date(0), twice: [shared, shared] }),
  );
  expect(exporter.records).toMatchObject([
    {
      body: 'failed',
      severityNumber: 17,
      instrumentationScope: { name: 'library' },
      attributes: {
        userId: 7,
        pool: 'main',
        at: '1970-01-01T00:00:00.000Z',
        twice: [shared, shared],
        'exception.message': 'boom',
      },
    },
  ]);
});

test("on the application's provider, getLogger redacts with the default rules and LOG_REDACT_KEYS", async () => {
  const { stdout } = await runScript(
    `import { logs } from '@opentelemetry/api-logs';
    import { getLogger } from 'spanlog';
    const getTheirs = (name, version) => ({ emit: ({ body, attributes }) => console.log(JSON.stringify({ name, version, body, attributes })) });
    logs.setGlobalLoggerProvider({ getLogger: getTheirs });
    getLogger('db', '2.0').child({ token: 'LEAK' }).info('to redis://u:LEAK@h', { plate: 'LEAK' });`,
    { env: { LOG_REDACT_KEYS: 'plate' } },
  );
  expect(parseLines(stdout)).toEqual([
    {
      name: 'db',
      version: '2.0',
      body: 'to redis://u:[REDACTED]@h',
      attributes: { token: '[REDACTED]', plate: '[REDACTED]' },
    },
  ]);
});

test('createLogger registers nothing', async () => {
  const exporter = memoryExporter();
  await using _ = createLogger({ exporters: [exporter] });
  logs.getLogger('library').emit({ body: 'm' });
  getLogger('library').info('m');
  expect(exporter.records).toEqual([]);
});

test('records of other libraries pass through our level, redaction and exporters', () => {
  const early = logs.getLogger('library', '1.2.3');
  const exporter = memoryExporter();
  configure({ service: 'shop', exporters: [exporter] });
  early.emit({ severityNumber: 5, body: 'below the level' });
  withContext({ userId: 7 }, () =>
    early.emit({
      severityNumber: 9,
      body: { token: 't', url: 'redis://u:pw@h' },
      attributes: { password: 'p', at: new Date(0) as never },
    }),
  );
  expect(exporter.records).toHaveLength(1);
  expect(exporter.records[0]).toMatchObject({
    body: { token: '[REDACTED]', url: 'redis://u:[REDACTED]@h' },
    attributes: { userId: 7, password: '[REDACTED]', at: '1970-01-01T00:00:00.000Z' },
    instrumentationScope: { name: 'library', version: '1.2.3' },
    resource: { attributes: { 'service.name': 'shop' } },
  });
  expect([early.enabled({ severityNumber: 5 }), early.enabled({ severityNumber: 9 })]).toEqual([false, true]);
});

test('configuring again replaces the pipeline for every logger, and drains the old one', async () => {
  const early = getLogger('early').child({ password: 'p' });
  const [old, kept, fresh] = [new InMemoryLogRecordExporter(), new InMemoryLogRecordExporter(), memoryExporter()];
  const shutdown = vi.spyOn(old, 'shutdown').mockResolvedValue();
  const first = configure({ exporters: [old, kept], redact: false });
  early.info('one');
  const second = configure({ exporters: [fresh, kept] });
  for (const log of [early, first]) log.info('two');
  logs.getLogger('library').emit({ body: 'two' });
  await first.shutdown();
  await second.flush();
  expect(old.getFinishedLogRecords()).toMatchObject([{ body: 'one', attributes: { password: 'p' } }]);
  expect(shutdown).toHaveBeenCalledOnce();
  expect(fresh.records).toMatchObject([{ attributes: { password: '[REDACTED]' } }, {}, {}]);
  expect(kept.getFinishedLogRecords().map((record) => record.body)).toEqual(['one', 'two', 'two', 'two']);
});

/** An exporter that holds its records until `eventsOf`, which gives the order of their delivery and a flush's end. */
function heldExporter() {
  const events: unknown[] = [];
  let release: () => void;
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const exporter = {
    export(records, done) {
      released.then(() => {
        events.push(...records.map((record) => record.body));
        done({ code: 0 });
      });
    },
    shutdown: async () => {},
  };
  const eventsOf = async (flush: Promise<void>, meanwhile?: Promise<void>) => {
    const flushed = flush.then(() => events.push('flushed'));
    await meanwhile;
    // A flush that waits for nothing has ended by the next turn.
    await nextTurn();
    release();
    await flushed;
    return events;
  };
  return { exporter, eventsOf };
}

test('flush waits for the pipeline that configure replaced', async () => {
  const { exporter, eventsOf } = heldExporter();
  configure({ exporters: [exporter] }).info('one');
  expect(await eventsOf(configure({ exporters: [] }).flush())).toEqual(['one', 'flushed']);
});

test("a replaced root's flush waits for its own pipeline, even when the new one gives up", async () => {
  const { exporter, eventsOf } = heldExporter();
  const first = configure({ exporters: [exporter] });
  first.info('one');
  const second = configure({ exporters: [], shutdownTimeoutMs: 1 });
  expect(await eventsOf(first.flush(), second.flush())).toEqual(['one', 'flushed']);
});

test("a replaced root's flush waits for the new pipeline, where its records now go", async () => {
  const { exporter, eventsOf } = heldExporter();
  const first = configure({ exporters: [] });
  configure({ exporters: [exporter] });
  first.info('one');
  expect(await eventsOf(first.flush())).toEqual(['one', 'flushed']);
});

test("the root's level is that of every named logger without its own", () => {
  const root = configure({ exporters: [] });
  getLogger('own').setLevel('error');
  root.setLevel('debug');
  expect([getLogger('other').level, getLogger('own').level]).toEqual(['debug', 'error']);
});

test('a module URL gives the relative path as the name', () => {
  expect(getLogger(import.meta.url).name).toBe('test/otel/global.test.ts');
  expect(getLogger(pathToFileURL('../other dir/a.js').href).name).toBe('../other dir/a.js');
  expect(getLogger('/orders').name).toBe('/orders');
});

test("the application's own provider is never displaced, and that is said once", async () => {
  const { stdout, stderr } = await runScript(`
    import { logs } from '@opentelemetry/api-logs';
    import { configure, getLogger } from 'spanlog';
    logs.setGlobalLoggerProvider({ getLogger: () => ({ emit: ({ body }) => console.log(JSON.stringify({ theirs: body })) }) });
    configure();
    configure();
    logs.getLogger('x').emit({ body: 'api' });
    getLogger('x').info('facade');`);
  expect(parseLines(stdout)).toMatchObject([{ theirs: 'api' }, { msg: 'facade' }]);
  expect(stderr).toMatch(/^spanlog: a LoggerProvider is registered.*spanlog\/register.*\n$/);
});

test('the build for bundlers and that for Node share one configuration and one context', async () => {
  const { stdout, stderr } = await runScript(`
    import { createRequire } from 'node:module';
    import * as esm from './node_modules/spanlog/dist/index.js';
    const require = createRequire(import.meta.url);
    const cjs = require('spanlog/api');
    if (cjs.withContext === esm.withContext) throw new Error('one copy only');
    const early = cjs.getLogger('cjs');
    const root = esm.configure({ exporters: [require('spanlog').consoleExporter()] });
    root.setLevel('debug');
    esm.withContext({ a: 1 }, () => cjs.withContext({ b: 2 }, () => early.debug('m', { token: 't' })));
    await early.flush();
    console.error(JSON.stringify(root.stats().exporters.console.delivered), process.listenerCount('beforeExit'));`);
  expect(parseLines(stdout)).toMatchObject([{ logger: 'cjs', a: 1, b: 2, token: '[REDACTED]' }]);
  expect(stderr).toBe('1 1\n');
});

test('worker threads and cluster workers deliver their records', async () => {
  const { stdout } = await runScript(`
    import cluster from 'node:cluster';
    import { once } from 'node:events';
    import { isMainThread, Worker } from 'node:worker_threads';
    import { configure } from 'spanlog';
    const role = !isMainThread ? 'thread' : cluster.isWorker ? 'fork' : 'primary';
    if (role === 'primary') await Promise.all([once(new Worker(new URL(import.meta.url)), 'exit'), once(cluster.fork(), 'exit')]);
    configure().info(role);
    process.exit();`);
  expect(
    parseLines(stdout)
      .map((line) => line.msg)
      .sort(),
  ).toEqual(['fork', 'primary', 'thread']);
});
