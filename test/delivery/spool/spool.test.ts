import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type OtlpOptions, otlpExporter } from 'spanlog';
import { expect, test, vi } from 'vitest';
import { runScript, scratchDirectory, startScript } from '../../support/child.js';
import { testLogger } from '../../support/logger.js';
import { startReceiver } from '../../support/receiver.js';
import { ascending, numbers } from '../support.js';

async function outage() {
  const receiver = await startReceiver();
  await receiver.stop();
  const dir = join(scratchDirectory(), 'spool');
  const start = (options: OtlpOptions = {}) => {
    const { log, errors } = testLogger({ exporters: [otlpExporter({ url: receiver.url, spool: dir, ...options })] });
    return { log, errors, stats: () => log.stats().exporters.otlp };
  };
  const program = (body: string, options = '') => `import { configure, otlpExporter } from 'spanlog';
    const log = configure({ exporters: [otlpExporter({ url: '${receiver.url}', spool: ${JSON.stringify(dir)}, ${options} })] }); ${body}`;
  const files = () => readdirSync(dir).map((name) => join(dir, name));
  const arrived = () => ascending(receiver.records);
  return { receiver, dir, start, program, files, arrived };
}

test('an outage goes to disk, private and redacted, and is sent when the collector returns', async () => {
  const { receiver, dir, start, files, arrived } = await outage();
  const { log, stats } = start({ batchDelayMs: 10 });
  for (let n = 0; n < 1000; n++) log.info('m', { n, password: 'LEAK' });
  await log.flush();
  expect(stats()).toEqual({ accepted: 1000, delivered: 0, queued: 0, spooled: 1000, dropped: 0 });
  expect([dir, ...files()].map((path) => statSync(path).mode & 0o077)).toEqual([0, 0, 0]);
  expect(files().map((path) => /LEAK|REDACTED/.exec(readFileSync(path, 'latin1'))?.[0])).toEqual([
    'REDACTED',
    'REDACTED',
  ]);
  log.info('during the outage', { n: 1000 });
  await vi.waitFor(() => expect(stats().spooled).toBe(1001), 10_000);
  await receiver.restart();
  await vi.waitFor(() => expect(stats()).toMatchObject({ delivered: 1001, spooled: 0 }), 10_000);
  expect([arrived(), files()]).toEqual([numbers(1001), []]);
});

test.each(['', 'process.exit()'])(
  'what "%s" leaves behind is sent by the next process, even in another protocol',
  async (ending) => {
    const { receiver, program, files, arrived } = await outage();
    const first = await runScript(program(`for (let n = 0; n < 2000; n++) log.info('m', { n }); ${ending}`));
    expect(first).toMatchObject({ code: 0, stderr: '' });
    await receiver.restart();
    await runScript(program('', "protocol: 'http/json'"));
    expect([arrived(), files()]).toEqual([numbers(2000), []]);
  },
);

test('a full queue spills to disk', async () => {
  const { receiver, start, arrived } = await outage();
  await receiver.restart();
  const { log, stats } = start({ maxQueueBytes: '100kb' });
  for (let n = 0; n < 5000; n++) log.info('m', { n });
  expect(stats().spooled).toBeGreaterThan(4000);
  await log.flush();
  expect(arrived()).toEqual(numbers(5000));
});

test('a batch that waits for its retry does not keep a full queue from spilling', async () => {
  const { start } = await outage();
  const { log, stats } = start({ maxQueueBytes: '100kb', batchDelayMs: 0 });
  const refused = vi.waitFor(() => expect(stats().spooled).toBe(1), 10_000);
  log.info('first');
  await refused;
  for (let round = 0; round < 20; round++) {
    for (let n = 0; n < 1000; n++) log.info('m', { n });
    await sleep(20);
  }
  expect(stats().dropped).toBe(0);
});

test('the spool keeps to its size, and what fits nowhere is counted', async () => {
  const { dir, start, files } = await outage();
  const { log, stats, errors } = start({ spool: { dir, maxBytes: '100kb' }, maxQueueBytes: '200kb' });
  for (let n = 0; n < 10_000; n++) log.info('m', { n });
  await log.shutdown();
  expect(files().reduce((sum, path) => sum + statSync(path).size, 0)).toBeLessThanOrEqual(102_400);
  expect(stats().spooled).toBeGreaterThan(1000);
  expect(errors.reduce((sum, { lost }) => sum + lost, 0)).toBe(10_000 - stats().spooled);
});

test('a torn last entry and a damaged one are counted, the rest is sent, and foreign files stay', async () => {
  const { receiver, dir, start, files, arrived } = await outage();
  const first = start();
  for (let n = 0; n < 10; n++) first.log.info(`record ${n}`, { n });
  await first.log.shutdown();
  const [file] = files();
  writeFileSync(file, readFileSync(file, 'latin1').replace('record 4', 'recorx 4'), 'latin1');
  truncateSync(file, statSync(file).size - 5);
  const foreign = ['notes.spool', 'otlp.v2.1797760800000-1-a.1.spool', 'other.v1.1797760800000-1-a.1.spool'].map(
    (name) => join(dir, name),
  );
  for (const path of foreign) writeFileSync(path, 'not ours');
  await receiver.restart();
  const second = start();
  await second.log.flush();
  expect(arrived()).toEqual([0, 1, 2, 3, 5, 6, 7, 8]);
  expect(second.stats()).toEqual({ accepted: 10, delivered: 8, queued: 0, spooled: 0, dropped: 2 });
  expect(second.errors).toMatchObject([{ code: 'spool', lost: 2 }]);
  expect(files().sort()).toEqual(foreign.sort());
});

test('after SIGKILL in the middle of a write, all that was spooled arrives', async () => {
  const { receiver, start, program, files, arrived } = await outage();
  const { signal, stdout } = await runScript(`
    import fs from 'node:fs';
    import { syncBuiltinESMExports } from 'node:module';
    const { writeFileSync } = fs;
    let writes = 0;
    fs.writeFileSync = (path, content, options) => {
      if (++writes < 4) return writeFileSync(path, content, options);
      writeFileSync(path, content.subarray(0, content.length >> 1), options);
      fs.writeSync(1, String(log.stats().exporters.otlp.spooled));
      process.kill(process.pid, 'SIGKILL');
    };
    syncBuiltinESMExports();
    ${program(`for (let n = 0; n < 1e5; n++) log.info('m', { n });`, "maxQueueBytes: '10kb'")}`);
  expect([signal, stdout]).toEqual(['SIGKILL', '1536']);
  await receiver.restart();
  const { log, stats } = start();
  await log.flush();
  expect(stats().delivered).toBeGreaterThan(1536);
  expect([arrived(), stats().delivered + stats().dropped, files()]).toEqual([numbers(stats().delivered), 2048, []]);
});

test('two processes share a directory: each record arrives once', async () => {
  const { receiver, program, files, arrived } = await outage();
  const write = (from: number) =>
    program(`for (let n = ${from}; n < 4000; n += 2) log.info('m', { n });`, 'maxBatchRecords: 50');
  await Promise.all([runScript(write(0)), runScript(write(1))]);
  await receiver.restart();
  await Promise.all([runScript(program('')), runScript(program(''))]);
  expect([arrived(), files()]).toEqual([numbers(4000), []]);
});

test('a file held by a process that was killed is taken over', async () => {
  const { receiver, start, program, files, arrived } = await outage();
  const { child, ended } = startScript(
    program(`log.info('m', { n: 0 }); setInterval(() => {}, 1000);`, 'batchDelayMs: 0'),
  );
  await vi.waitFor(() => expect(files().join()).toMatch(/\.spool\.\d+-\w+$/), 20_000);
  child.kill('SIGKILL');
  await ended;
  await receiver.restart();
  await start().log.flush();
  expect(arrived()).toEqual([0]);
});

test('files in spool format 1 are read whole', async () => {
  const { receiver, dir, start } = await outage();
  cpSync('test/fixtures/spool-v1', dir, { recursive: true });
  await receiver.restart();
  await start().log.flush();
  const record = {
    body: 'paid ✓',
    attributes: { order: { id: 7 } },
    scope: { name: 'billing' },
    resource: { 'service.name': 'shop' },
  };
  expect(receiver.records).toMatchObject([record, record]);
  expect(receiver.requests.map(({ headers }) => headers['content-type']).sort()).toEqual([
    'application/json',
    'application/x-protobuf',
  ]);
});

test('a directory that cannot be made is refused at set-up', () => {
  expect(() => otlpExporter({ spool: 'package.json/spool' })).toThrow(/spool cannot be created: ENOTDIR/);
});

test('a program that always ends with process.exit() still sends what an earlier run left', async () => {
  const { receiver, program, files, arrived } = await outage();
  await runScript(program("log.info('m', { n: 0 }); process.exit();"));
  await receiver.restart();
  await runScript(program("log.info('m', { n: 1 }); process.exit();"));
  expect([arrived(), files()]).toEqual([[0, 1], []]);
});

test('what an expired token cannot send at exit is spooled', async () => {
  const { program, files } = await outage();
  const { url } = await startReceiver((_, response) => response.writeHead(401).end());
  const options = `url: '${url}', headers: async () => ({ 'x-key': 'old' })`;
  await runScript(program("setTimeout(() => process.exit(log.info('m')), 50);", options));
  expect(files()).toHaveLength(1);
});

test('names that are alike once made safe for files keep their own records', async () => {
  const { receiver, start, arrived } = await outage();
  const { log } = start({ name: '大阪' });
  log.info('m', { n: 0 });
  await log.shutdown();
  await receiver.restart();
  await start({ name: '東京' }).log.flush();
  expect(arrived()).toEqual([]);
  await start({ name: '大阪' }).log.flush();
  expect(arrived()).toEqual([0]);
});

test('what a collector accepts and never answers is on disk when the process is killed', async () => {
  const { receiver, start, program, files, arrived } = await outage();
  const silent = await startReceiver(() => true);
  const { child, ended } = startScript(
    program(
      `for (let n = 0; n < 2000; n++) log.info('m', { n });
       setInterval(() => log.stats().exporters.otlp.spooled === 2000 && process.kill(process.pid, 'SIGKILL'), 10);`,
      `url: '${silent.url}', timeoutMs: 0`,
    ),
  );
  await ended;
  expect([child.signalCode, silent.requests.length > 0]).toEqual(['SIGKILL', true]);
  await receiver.restart();
  await start().log.flush();
  expect([arrived(), files()]).toEqual([numbers(2000), []]);
});

test('a wrong token, a wrong path or a 500 deletes nothing, but an answer about the data does', async () => {
  const { receiver, start, files, arrived } = await outage();
  const leave = async (from: number) => {
    const { log } = start();
    for (const n of numbers(600)) log.info('m', { n: from + n });
    await log.shutdown();
  };
  const runAgainst = async (status: number) => {
    const { url } = await startReceiver((_, response) => response.writeHead(status).end());
    const { log, stats, errors } = start({ url, retry: { delayMs: 1 } });
    await log.shutdown();
    expect(errors[0].message).toContain(`answered ${status}`);
    return stats();
  };
  await leave(600);
  expect([await runAgainst(400), files()]).toMatchObject([{ dropped: 600, spooled: 0 }, []]);
  await leave(0);
  for (const status of [401, 403, 404, 500])
    expect(await runAgainst(status)).toMatchObject({ spooled: 600, dropped: 0 });
  await receiver.restart();
  await start().log.flush();
  expect([arrived(), files()]).toEqual([numbers(600), []]);
});

test('a record that the receiver chokes on stays on disk alone, also in a process that is about to exit', async () => {
  const { program, files } = await outage();
  const receiver = await startReceiver(
    ({ body }, response) => body.includes('poison') && response.writeHead(500).end(),
  );
  const logAll = "for (let n = 0; n < 40; n++) log.info(n === 7 ? 'poison' : 'm', { n }); process.exit();";
  await runScript(program(logAll, `url: '${receiver.url}', retry: { delayMs: 5 }`));
  expect(ascending(receiver.records)).toEqual(numbers(40).filter((n) => n !== 7));
  expect(files()).toEqual([expect.stringMatching(/\.1\.spool$/)]);
});

test('small files are merged, and a new record does not wait for them', async () => {
  const { receiver, start, files, arrived } = await outage();
  const first = start({ maxBatchRecords: 1 });
  for (const n of numbers(700)) first.log.info('m', { n });
  await first.log.shutdown();
  expect(files()).toHaveLength(700);
  await receiver.restart();
  const { log } = start();
  log.fatal('new', { n: 700 });
  await log.flush();
  expect([arrived(), files()]).toEqual([numbers(701), []]);
  expect(receiver.requests.length).toBeLessThan(20);
  expect(receiver.records[0].body).toBe('new');
});

test('what another process has sent is no longer counted, and its room is free again', async () => {
  const { dir, start, files } = await outage();
  const limited = await startReceiver((_, response) => response.writeHead(429, { 'retry-after': '600' }).end());
  const { log, stats } = start({ url: limited.url, spool: { dir, maxBytes: 3 * 4096 }, maxBatchRecords: 10 });
  const logBatches = async (count: number) => {
    for (let n = 0; n < count * 10; n++) log.info('m');
    await log.flush();
  };
  await logBatches(5);
  expect(stats()).toMatchObject({ spooled: 30, queued: 20 });
  const healthy = await startReceiver();
  const other = start({ url: healthy.url });
  await other.log.shutdown();
  expect([other.stats().delivered, files().length]).toEqual([20, 1]);
  await vi.waitFor(
    () => expect(stats()).toEqual({ accepted: 30, delivered: 0, queued: 0, spooled: 30, dropped: 0 }),
    10_000,
  );
});

test('files that cannot be read are reported, and so is a directory that was deleted', async () => {
  const { dir, start } = await outage();
  mkdirSync(join(dir, 'otlp.v1.1797760800000-1-a.5.spool'), { recursive: true });
  const { log, stats, errors } = start();
  await log.flush();
  expect(errors).toMatchObject([
    { code: 'spool', lost: 0, message: expect.stringContaining('cannot be sent: EISDIR') },
  ]);
  expect(stats().spooled).toBe(5);
  rmSync(dir, { recursive: true });
  await vi.waitFor(() => expect(stats()).toMatchObject({ spooled: 0, dropped: 5 }), 10_000);
});
