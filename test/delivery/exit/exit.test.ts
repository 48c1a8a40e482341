import { openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { parseLines, runScript, scratchDirectory, startScript } from '../../support/child.js';
import { startReceiver } from '../../support/receiver.js';
import { ascending, logMany, numbers, setUp } from '../support.js';

describe('with no flush call', () => {
  const endings = [
    ['a normal end', 'process.exitCode = 4', 4],
    ['process.exit()', 'process.exit(3)', 3],
    ['an uncaught exception', 'throw new Error("boom")', 1],
    ['an unhandled rejection', 'Promise.reject(new Error("boom"))', 1],
  ] as const;

  test.each(endings)('%s loses nothing on a pipe, in a file or over OTLP', async (_, ending, code) => {
    const receiver = await startReceiver();
    const file = join(scratchDirectory(), 'app.log');
    const ran = await runScript(
      `${setUp('limits: { stringLength: 4e6, recordBytes: 8e6 }')} ${logMany(100)}
       log.info('x'.repeat(3e6)); log.info('marker'); ${ending}`,
      { env: { ...receiver.env, LOG_FILE: file } },
    );
    const lengths = [...Array(100).fill(6), 3e6, 6];
    expect(ran.code).toBe(code);
    expect(parseLines(ran.stdout).map((line) => line.msg.length)).toEqual(lengths);
    expect(readFileSync(file, 'utf8') === ran.stdout).toBe(true);
    expect(receiver.records.map((record) => record.body.length).sort()).toEqual(lengths.sort());
    expect(ran.stderr).not.toContain('spanlog:');
  });

  test('stdout as a file gets everything', async () => {
    const file = join(scratchDirectory(), 'out');
    await runScript(`${setUp()} ${logMany(3000)} process.exit()`, { stdio: ['ignore', openSync(file, 'w'), 'pipe'] });
    expect(parseLines(readFileSync(file, 'utf8')).map((line) => line.n)).toEqual(numbers(3000));
  });

  test.each(['', 'process.exit()', 'throw new Error("boom")'])(
    'what an exit listener logs is sent as one batch, ending in "%s"',
    async (ending) => {
      const receiver = await startReceiver();
      const ran = await runScript(`${setUp()} process.on('exit', () => { ${logMany(200)} }); ${ending}`, {
        env: receiver.env,
      });
      expect([ascending(receiver.records), receiver.requests.length]).toEqual([numbers(200), 1]);
      expect(parseLines(ran.stdout)).toHaveLength(200);
      expect(ran.stderr).not.toContain('spanlog:');
    },
  );

  test('a reader of stdout that has stopped takes no time from the collector', async () => {
    const receiver = await startReceiver();
    const { child, ended } = startScript(`${setUp()} ${logMany(6000)} process.exit();`, { env: receiver.env });
    child.stdout.pause();
    await vi.waitFor(() => expect(receiver.records).toHaveLength(6000), 20_000);
    // The process is still waiting for its reader, which has lost nothing.
    child.stdout.resume();
    expect(parseLines((await ended).stdout)).toHaveLength(6000);
  });

  test('records from exit and beforeExit listeners arrive, and the process still ends', async () => {
    const receiver = await startReceiver();
    const ran = await runScript(
      `process.on('exit', () => log.info('early listener')); ${setUp("level: 'info'")}
       process.once('beforeExit', () => log.info('idle'));
       process.on('exit', () => log.info('late listener'));`,
      { env: receiver.env },
    );
    const expected = ['idle', 'early listener', 'late listener'];
    expect(parseLines(ran.stdout).map((line) => line.msg)).toEqual(expected);
    expect(receiver.records.map((record) => record.body)).toEqual(expected);
  });

  test('a beforeExit listener that always logs does not keep the process alive', async () => {
    const receiver = await startReceiver();
    const ran = await runScript(`${setUp()} process.on('beforeExit', () => log.info('idle'));`, { env: receiver.env });
    expect(ran.code).toBe(0);
    expect(receiver.records[0].body).toBe('idle');
    expect(receiver.records).toHaveLength(parseLines(ran.stdout).length);
  });

  test('a retry happens during exit too', async () => {
    const receiver = await startReceiver(
      (_, response) => receiver.requests.length === 1 && response.writeHead(503).end(),
    );
    await runScript(`${setUp()} ${logMany(5)} process.exit()`, { env: receiver.env });
    expect(ascending(receiver.records)).toEqual(numbers(5));
  });

  test('an async headers function serves the exit with its last result', async () => {
    const receiver = await startReceiver();
    await runScript(
      `import { otlpExporter } from 'spanlog';
       ${setUp("exporters: [otlpExporter({ headers: async () => ({ 'x-key': 'fresh' }) })]")}
       log.info('one'); setTimeout(() => process.exit(), 5);`,
      { env: receiver.env },
    );
    expect(receiver.requests.map(({ headers }) => headers['x-key'])).toEqual(['fresh']);
  });

  test("an async headers function is ready when the exporter's first record is the crash", async () => {
    const receiver = await startReceiver();
    await runScript(
      `import { otlpExporter } from 'spanlog';
       ${setUp("captureUncaught: true, exporters: [otlpExporter({ headers: async () => ({ 'x-key': 'k' }) })]")}
       setTimeout(() => { throw new Error('boom'); }, 50);`,
      { env: receiver.env },
    );
    expect(receiver.records).toMatchObject([{ body: 'uncaught exception' }]);
  });

  test.each([
    ['an earlier exit listener exits', `process.on('exit', (code) => process.exit(code)); ${setUp()} log.info('one');`],
    ['an earlier exit listener throws', `process.on('exit', () => JSON.parse('{')); ${setUp()} log.info('one');`],
    [
      'the logger is made in an exit listener',
      "import { configure } from 'spanlog'; process.on('exit', () => configure().info('one'));",
    ],
  ])('nothing is lost if %s', async (_, program) => {
    const receiver = await startReceiver();
    const ran = await runScript(`${program} process.exit(2);`, { env: receiver.env });
    expect(parseLines(ran.stdout)).toMatchObject([{ msg: 'one' }]);
    expect(receiver.records).toMatchObject([{ body: 'one' }]);
  });

  test('a collector that came back gets the queue at exit, though the retry was not due yet', async () => {
    const receiver = await startReceiver();
    await receiver.stop();
    const { child, output, ended } = startScript(
      `${setUp()} ${logMany(5)} process.stdin.on('data', () => process.exit());`,
      { env: { ...receiver.env, OTEL_BLRP_SCHEDULE_DELAY: '0' } },
    );
    await vi.waitFor(() => expect(output.stderr).toContain('retrying'), 20_000);
    await receiver.restart();
    child.stdin.write('exit');
    await ended;
    expect(ascending(receiver.records)).toEqual(numbers(5));
  });

  test('a hanging exporter leaves a healthy one time for a late record', async () => {
    const [silent, healthy] = [await startReceiver(() => true), await startReceiver()];
    const exporters = [silent, healthy].map(({ url }) => `otlpExporter({ url: '${url}' })`);
    await runScript(
      `import { otlpExporter } from 'spanlog'; ${setUp(`exporters: [${exporters}]`)}
       log.info('one'); process.on('exit', () => log.info('bye'));`,
    );
    expect(healthy.records.map((record) => record.body)).toEqual(['one', 'bye']);
  });

  test("somebody else's processor is flushed, and their exporter gets what follows an async clean-up", async () => {
    const ran = await runScript(
      `const idle = { forceFlush: async () => {}, shutdown: async () => {} };
       const held = [];
       const processor = { ...idle, onEmit: ({ body }) => held.push(body), async forceFlush() {
         await new Promise(setImmediate); for (const body of held.splice(0)) console.log('processor', body); } };
       const exporter = { ...idle, export: ([{ body }], done) => setTimeout(() => done({ code: 0 }, console.log('exporter', body))) };
       ${setUp('processors: [processor], exporters: [exporter]')}
       process.once('beforeExit', () => setTimeout(() => log.info('closed'), 20));`,
    );
    expect(ran.stdout.trim().split('\n').sort()).toEqual(['exporter closed', 'processor closed']);
    expect(ran.stderr).toBe('');
  });
});

describe.each(['process.exitCode = 7', 'process.exit(7)'])('with the collector down, "%s"', (ending) => {
  test('does not wait out the deadline for a refused connection, and says what was lost', async () => {
    const receiver = await startReceiver();
    await receiver.stop();
    // The deadline is far beyond the test's own.
    const ran = await runScript(`${setUp('shutdownTimeoutMs: 600000')} ${logMany(42)} ${ending}`, {
      env: receiver.env,
    });
    expect(ran.code).toBe(7);
    expect(ran.stderr).toMatch(/^spanlog: otlp: 42 records lost: .*ECONNREFUSED[^\n]*\n$/);
  });

  test('gives up on a silent collector at the deadline', async () => {
    const receiver = await startReceiver(() => true);
    const env = { ...receiver.env, OTEL_EXPORTER_OTLP_TIMEOUT: '0', OTEL_BLRP_EXPORT_TIMEOUT: '0' };
    const ran = await runScript(`${setUp('shutdownTimeoutMs: 1500')} ${logMany(42)} ${ending}`, { env });
    expect(ran.code).toBe(7);
    expect(ran.stderr).toContain('42 records lost');
    expect(receiver.requests).toHaveLength(1);
  });
});

test('flush as the only pending work covers all earlier records and leaves the logger usable', async () => {
  const receiver = await startReceiver((_, response, keep) => setTimeout(() => response.end(keep()), 40));
  const ran = await runScript(
    `${setUp()} ${logMany(5000)} await log.flush(); console.error(JSON.stringify(log.stats().exporters.otlp));
     log.info('after', { n: 5000 });`,
    { env: { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp' } },
  );
  expect(JSON.parse(ran.stderr)).toEqual({ accepted: 5000, delivered: 5000, queued: 0, spooled: 0, dropped: 0 });
  expect(ascending(receiver.records)).toEqual(numbers(5001));
});

test('flush covers the records of the pipeline that configure replaced', async () => {
  const receiver = await startReceiver();
  await runScript(`${setUp()} log.info('one'); await configure().flush(); process.kill(process.pid, 'SIGKILL');`, {
    env: receiver.env,
  });
  expect(receiver.records).toMatchObject([{ body: 'one' }]);
});

test('after shutdown, local outputs still write and the network counts a drop', async () => {
  const receiver = await startReceiver();
  const file = join(scratchDirectory(), 'app.log');
  const ran = await runScript(
    `${setUp()} await log.shutdown(); await log.shutdown(); log.info('late'); await log.flush();`,
    {
      env: { ...receiver.env, LOG_FILE: file },
    },
  );
  expect(parseLines(ran.stdout)).toMatchObject([{ msg: 'late' }]);
  expect(readFileSync(file, 'utf8')).toBe(ran.stdout);
  expect(ran.stderr).toBe('spanlog: otlp: 1 record lost: logged after shutdown\n');
});

test('50 loggers leave nothing open and share their listeners', async () => {
  const receiver = await startReceiver();
  const ran = await runScript(
    `import { createLogger } from 'spanlog';
     const counts = () => ['exit', 'beforeExit', 'SIGTERM', 'SIGINT'].map((event) => process.listenerCount(event));
     const before = counts();
     const loggers = Array.from({ length: 50 }, () => createLogger());
     for (const log of loggers) log.info('first');
     await Promise.all(loggers.map((log) => log.flush()));
     for (const log of loggers) log.info('second');
     await new Promise(setImmediate);
     const open = process.getActiveResourcesInfo().filter((kind) => kind !== 'Immediate');
     console.log(JSON.stringify({ open, added: counts().map((count, index) => count - before[index]) }));`,
    { env: { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp' } },
  );
  expect(JSON.parse(ran.stdout)).toEqual({
    open: expect.not.arrayContaining(['Timeout', 'TCPSocketWrap']),
    added: [1, 1, 1, 0],
  });
  expect(receiver.records).toHaveLength(100);
});

test.each([
  ['throw new RangeError("boom")', 'uncaught exception'],
  ['Promise.reject(new RangeError("boom"))', 'unhandled rejection'],
])('captureUncaught logs "%s" and the process crashes as usual', async (crash, body) => {
  const receiver = await startReceiver();
  const ran = await runScript(`${setUp('captureUncaught: true')} setTimeout(() => { ${crash} });`, {
    env: receiver.env,
  });
  expect(ran.code).toBe(1);
  expect(ran.stderr).toContain('RangeError: boom');
  expect(receiver.records).toMatchObject([
    { body, severityNumber: 21, attributes: { 'exception.type': 'RangeError' } },
  ]);
});

test.each([
  ['on a serverless platform', '', { AWS_LAMBDA_FUNCTION_NAME: 'f' }, 'info'],
  ['with sync', 'exporters: [consoleExporter({ sync: true })]', {}, 'info'],
  ['for fatal', '', {}, 'fatal'],
])('stdout is written at once %s', async (_, options, env, level) => {
  const ran = await runScript(
    `import { consoleExporter } from 'spanlog'; ${setUp(options)} log.${level}('last'); process.kill(process.pid, 'SIGKILL');`,
    { env },
  );
  expect(parseLines(ran.stdout)).toMatchObject([{ msg: 'last' }]);
});
