import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { parseLines, runScript, saveScript, startProgram, startScript } from '../../support/child.js';
import { range } from '../../support/files.js';
import { startReceiver } from '../../support/receiver.js';

const SET_UP = "const { configure, consoleExporter } = await import('spanlog'); const log = configure();";
const messagesIn = (text: string) => parseLines(text).map(({ msg }) => msg);

describe('a replaced process.stdout.write', () => {
  const REPLACE = `const seen = []; const original = process.stdout.write;
    process.stdout.write = (text) => seen.push(JSON.parse(text).msg);`;

  test('gets each record as text, whether it came before set-up or after, until it is put back', async () => {
    const { stdout } = await runScript(
      `${REPLACE} ${SET_UP} const replacement = process.stdout.write;
       log.info('a'); process.stdout.write = original; log.info('b');
       process.stdout.write = replacement; log.info('c'); log.info('d'); process.stdout.write = original;
       log.info(seen.join(''), log.stats().exporters.console);`,
    );
    expect(parseLines(stdout)).toMatchObject([{ msg: 'b' }, { msg: 'acd', delivered: 4, dropped: 0 }]);
  });

  test('is also found on a stream that has taken the place of process.stdout', async () => {
    const { stdout, stderr } = await runScript(
      `import { PassThrough } from 'node:stream'; const value = new PassThrough(); value.pipe(process.stderr);
       Object.defineProperty(process, 'stdout', { value }); ${SET_UP} log.info('a');`,
    );
    expect([stdout, messagesIn(stderr)]).toEqual(['', ['a']]);
  });

  test('that logs what it is given does not loop', async () => {
    const { stdout } = await runScript(
      `${SET_UP} process.stdout.write = (text) => log.info(text.trim()); console.log('a'); console.log('b');`,
    );
    expect(messagesIn(stdout)).toEqual(['a', 'b']);
  });

  test('that passes records on to a full pipe has them counted when the process exits', async () => {
    const { child, ended } = startScript(
      `const write = process.stdout.write.bind(process.stdout); process.stdout.write = (...args) => write(...args);
       ${SET_UP} for (let n = 0; n < 20000; n++) log.info('m', { n }); process.exit();`,
    );
    child.stdout.pause();
    const { stdout, stderr } = await ended;
    expect(stderr).toContain(`${20000 - parseLines(stdout).length} records lost`);
  });
});

describe("node:test's fake timers", () => {
  const FAKE = "import { mock } from 'node:test'; mock.timers.enable();";

  test.each([
    ['after', `${SET_UP} ${FAKE}`],
    ['before', `${FAKE} ${SET_UP}`],
  ])('turned on %s spanlog loads hold up neither the console nor a flush', async (_, start) => {
    const receiver = await startReceiver();
    const { stdout, code } = await runScript(
      `${start} log.info('faked'); await log.flush(); mock.timers.reset(); log.info('real');
       await new Promise((resolve) => setTimeout(resolve, 100)); process.exitCode = log.stats().exporters.console.queued;`,
      { env: { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url }, nodeArgs: ['--no-warnings'] },
    );
    expect([code, ...messagesIn(stdout)]).toEqual([0, 'faked', 'real']);
    expect(receiver.records.map(({ body }) => body)).toEqual(['faked', 'real']);
  });
});

test.each([
  ['stdout', ''],
  ['split', "configure({ exporters: [consoleExporter({ stream: 'split' })] });"],
])('an error and what came before it are out before the process dies without warning (%s)', async (_, options) => {
  const { stdout, stderr } = await runScript(
    `${SET_UP} ${options} log.error('earlier'); await null; log.info('before'); log.error('failed');
     process.kill(process.pid, 'SIGKILL');`,
  );
  expect(messagesIn(stdout + stderr).sort()).toEqual(['before', 'earlier', 'failed']);
});

test('a reader that stops does not stop a process that never touched process.stdout', async () => {
  const { child } = startScript(
    `${SET_UP} for (let n = 0; n < 20000; n++) log.info('m', { n }); process.send(log.stats().exporters.console);`,
    { stdio: ['ignore', 'pipe', 'ignore', 'ipc'] },
  );
  child.stdout.pause();
  expect((await once(child, 'message'))[0]).toMatchObject({ accepted: 20000, dropped: 0 });
});

test.runIf(process.platform === 'linux')('nor does it after a child process has inherited the pipe', async () => {
  const { child } = startScript(
    `import { spawnSync } from 'node:child_process'; ${SET_UP}
     log.info('before'); await log.flush(); spawnSync('true', { stdio: 'inherit' });
     for (let n = 0; n < 20000; n++) log.info('m', { n });
     setImmediate(() => process.send(log.stats().exporters.console));`,
    { stdio: ['ignore', 'pipe', 'ignore', 'ipc'] },
  );
  child.stdout.pause();
  expect((await once(child, 'message'))[0]).toMatchObject({ accepted: 20001, dropped: 0 });
});

test.each(['', 'process.exit()'])('the lines of a worker that ends in "%s" arrive in worker.stdout', async (ending) => {
  const worker = saveScript(`${SET_UP} for (let n = 0; n < 500; n++) log.info('m', { n }); ${ending}`);
  const { stdout, stderr } = await runScript(
    `import { Worker } from 'node:worker_threads';
     new Worker(${JSON.stringify(worker)}, { stdout: true }).stdout.pipe(process.stderr);`,
  );
  expect([stdout, parseLines(stderr).map(({ n }) => n)]).toEqual(['', range(0, 500)]);
});

describe('a slow pipe tears no line', () => {
  const SLOW_READER = `const bytes = Buffer.alloc(3000); const fs = require('node:fs'); const parts = [];
    for (let count; (count = fs.readSync(0, bytes)) > 0; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.5))
      parts.push(Buffer.from(bytes.subarray(0, count)));
    process.stdout.write(Buffer.concat(parts));`;
  const COUNT = 3000;
  const writer = (alongside = '') =>
    saveScript(`${SET_UP}
      for (let n = 0; n < ${COUNT}; n++) {
        log.info('x'.repeat(60), { n, from: process.pid }); ${alongside}
        if (n % 200 === 0) await new Promise((resolve) => setTimeout(resolve, 1));
      }`);

  test.each([
    ['with console.log', () => `"$0" ${writer("console.log(JSON.stringify({ n, from: 'y'.repeat(99) }));")}`],
    ['with another process', () => `"$0" ${writer()} & "$0" ${writer()}; wait`],
  ])('that it shares %s', async (_, writers) => {
    const pipeline = `(${writers()}) | "$0" ${saveScript(SLOW_READER, 'cjs')}`;
    const lines = parseLines((await startProgram('sh', ['-c', pipeline, process.execPath]).ended).stdout);
    const numbersFrom = (source: unknown) => lines.filter(({ from }) => from === source).map(({ n }) => n);
    expect([...new Set(lines.map(({ from }) => from))].map(numbersFrom)).toEqual([range(0, COUNT), range(0, COUNT)]);
  });
});
