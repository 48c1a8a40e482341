import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { runScript, saveScript, scratchDirectory, startProgram, startScript } from '../../support/child.js';
import { startReceiver } from '../../support/receiver.js';
import { ascending, logMany, lostIn, numbers, setUp } from '../support.js';

test.each([
  ['a normal end', ''],
  ['process.exit()', 'process.exit()'],
  ['SIGTERM', "setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM');"],
])('a slow synchronous function exporter keeps to the deadline at %s, and the rest is counted', async (_, ending) => {
  const { stdout, stderr } = await runScript(
    `import { writeSync } from 'node:fs';
     const slow = () => { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2); writeSync(1, '.'); };
     ${setUp('exporters: [slow], shutdownTimeoutMs: 200')} ${logMany(2000)} ${ending}`,
  );
  expect(lostIn(stderr)).toBeGreaterThan(0);
  expect(stdout.length + lostIn(stderr)).toBe(2000);
});

test('50 exporters wait side by side at process.exit()', async () => {
  const waiting: (() => void)[] = [];
  // Nobody gets an answer until all have asked.
  const receiver = await startReceiver((_, response, keep) => {
    if (waiting.push(() => response.end(keep())) === 50) for (const answer of waiting) answer();
    return true;
  });
  const ran = await runScript(
    `import { createLogger, otlpExporter } from 'spanlog';
     for (let n = 0; n < 50; n++) createLogger({ exporters: [otlpExporter()] }).info('record', { n });
     process.exit(3);`,
    { env: receiver.env },
  );
  expect([ran.code, ran.stderr, ascending(receiver.records)]).toEqual([3, '', numbers(50)]);
});

describe('with a spool and a receiver that is just back, nothing is sent twice', () => {
  const SHUTS_DOWN = "process.on('SIGTERM', () => log.shutdown().then(() => process.exit()));";

  test.each([
    ['at a shutdown', false],
    ['at a shutdown that begins while the first request is under way', true],
  ])('%s', async (_, awaitsRequest) => {
    const spool = scratchDirectory();
    const receiver = await startReceiver((_, response, keep) => {
      if (awaitsRequest && receiver.requests.length === 1) child.kill('SIGTERM');
      keep();
      return setTimeout(() => response.end(), 50);
    });
    await receiver.stop();
    const options = `exporters: [otlpExporter({ spool: ${JSON.stringify(spool)} })]`;
    const start = (body: string) =>
      startScript(`import { otlpExporter } from 'spanlog'; ${setUp(options)} ${body}`, { env: receiver.env });
    // The process has not seen the receiver come back, and holds more than it can save in one turn.
    const stop = `for (let n = 1000; n < 9000; n++) log.info('record', { n }); process.kill(process.pid, 'SIGTERM');`;
    const { child, ended } = start(
      `${SHUTS_DOWN} ${logMany(1000)} await log.flush(); console.log('spooled');
       process.stdin.on('data', () => { ${awaitsRequest ? '' : stop} });`,
    );
    await once(child.stdout, 'data');
    // By then an ending may try again at once.
    await sleep(420);
    await receiver.restart();
    child.stdin.write('back');
    await ended;
    await start('await log.flush();').ended;
    expect([ascending(receiver.records), readdirSync(spool)]).toEqual([numbers(awaitsRequest ? 1000 : 9000), []]);
  });
});

test('process.exit() delivers in a working directory that was deleted', async () => {
  const receiver = await startReceiver();
  const ran = await runScript(
    `import { rmdirSync } from 'node:fs'; ${setUp()} ${logMany(20)} rmdirSync(process.cwd()); process.exit(3);`,
    { env: receiver.env, cwd: scratchDirectory() },
  );
  expect([ran.code, ran.stderr, ascending(receiver.records)]).toEqual([3, '', numbers(20)]);
});

test.runIf(process.platform === 'linux')('process.exit() delivers under a limit on address space', async () => {
  const receiver = await startReceiver();
  const script = saveScript(`const log = require('spanlog').configure(); ${logMany(20)} process.exit(3);`, 'cjs');
  const command = ['-c', 'ulimit -v 1400000 && exec "$0" "$1"', process.execPath, script];
  const ran = await startProgram('sh', command, { env: receiver.env }).ended;
  expect([ran.code, ran.stderr, ascending(receiver.records)]).toEqual([3, '', numbers(20)]);
});
