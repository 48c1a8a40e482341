import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { consoleExporter } from 'spanlog';
import { describe, expect, onTestFinished, test } from 'vitest';
import { BufferedOutput, type ByteTarget } from '../../../src/delivery/buffered-output.js';
import { ImmediateExporter } from '../../../src/delivery/immediate-exporter.js';
import { formatFor } from '../../../src/formats/by-name.js';
import { parseLines, scratchDirectory, startScript } from '../../support/child.js';
import { range } from '../../support/files.js';
import { testLogger } from '../../support/logger.js';

const TEXT = '日本語 🙂🎉 text';
const numbersIn = (text: string) => parseLines(text).map((line) => line.n);
const failure = (code: string) => Object.assign(new Error(code), { code });

/** A script with `tell()`, which sends its counts to the test, and `told()`, which waits for a word from it. */
function startLogging(body: string, { options = '', isBlocking = false } = {}) {
  const started = startScript(
    `import { once } from 'node:events'; import { configure } from 'spanlog';
     ${isBlocking ? '' : 'process.stdout; // Node makes the pipe non-blocking at first use.'}
     const log = configure({ ${options} });
     let n = 0;
     const logMany = (count, size = 1) => { while (count--) log.info(${JSON.stringify(TEXT)}.repeat(size), { n: n++ }); };
     const tell = () => new Promise((resolve) => process.send(log.stats().exporters.console, resolve));
     const told = () => once(process, 'message');
     ${body}`,
    { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] },
  );
  const reports = [];
  started.child.on('message', (stats) => reports.push(stats));
  async function nextStats() {
    if (reports.length === 0) await once(started.child, 'message');
    const stats = reports.shift();
    expect(stats.delivered + stats.queued + stats.dropped).toBe(stats.accepted);
    return stats;
  }
  return { ...started, nextStats };
}

describe('stdout', () => {
  test('closed by its reader is switched off, with a count and the exit code unchanged', async () => {
    const { child, ended, nextStats } = startLogging(
      `logMany(5); await log.flush(); tell(); await told();
       for (let turn = 0; turn < 10; turn++) { logMany(100); await log.flush(); }
       await tell(); process.exitCode = 7;`,
    );
    await nextStats();
    await once(child.stdout.destroy(), 'close');
    child.send('go');
    expect(await nextStats()).toMatchObject({ delivered: 5, dropped: 1000 });
    const { code, stderr } = await ended;
    expect(code).toBe(7);
    expect(stderr).toContain('EPIPE');
    expect(stderr.match(/\d+(?= records)/g).map(Number)).toEqual([100, 900]);
  });

  test.each(['', "exporters: [(await import('spanlog')).consoleExporter({ stream: process.stdout })]"])(
    'and stderr both closed harm nothing {%s}',
    async (options) => {
      const { child, ended, nextStats } = startLogging(
        `tell(); await told();
         for (let turn = 0; turn < 3; turn++) { logMany(100); await new Promise(setImmediate); }
         await tell();`,
        { options },
      );
      await nextStats();
      await Promise.all([once(child.stdout.destroy(), 'close'), once(child.stderr.destroy(), 'close')]);
      child.send('go');
      expect(await nextStats()).toMatchObject({ delivered: 0, dropped: 300 });
      expect((await ended).code).toBe(0);
    },
  );

  test('that is full (EAGAIN) holds records without blocking, and writes them when the reader returns', async () => {
    const { child, ended, nextStats } = startLogging(
      'logMany(2000, 50); await tell(); await log.flush(); await tell();',
    );
    child.stdout.pause();
    expect((await nextStats()).queued).toBeGreaterThan(1000);
    child.stdout.resume();
    expect(await nextStats()).toMatchObject({ delivered: 2000 });
    const lines = parseLines((await ended).stdout);
    expect(lines.map(({ n }) => n)).toEqual(range(0, 2000));
    expect(lines.every(({ msg }) => msg === TEXT.repeat(50))).toBe(true);
  });

  test.each([false, true])('with a slow reader makes log calls wait (blocking pipe: %s)', async (isBlocking) => {
    const { child, ended, nextStats } = startLogging('logMany(500, 1000); await tell(); process.exit();', {
      isBlocking,
      options: 'shutdownTimeoutMs: 25000, redact: false',
    });
    child.stdout.on('data', () => {
      child.stdout.pause();
      setTimeout(() => child.stdout.resume(), 1);
    });
    const { queued, dropped } = await nextStats();
    expect(dropped).toBe(0);
    expect(queued * Buffer.byteLength(TEXT) * 1000).toBeLessThan(8.1 * 2 ** 20);
    expect(numbersIn((await ended).stdout)).toEqual(range(0, 500));
  });

  test('with a reader that stops drops what passes 8 MiB, and goes on when it resumes', async () => {
    const { child, ended, nextStats } = startLogging(
      'logMany(500, 1000); await tell(); await log.flush(); logMany(1); await log.flush(); await tell();',
      { options: 'shutdownTimeoutMs: 25000, redact: false' },
    );
    child.stdout.pause();
    const { dropped } = await nextStats();
    expect(dropped).toBeGreaterThan(0);
    child.stdout.resume();
    expect(await nextStats()).toMatchObject({ accepted: 501, queued: 0, dropped });
    const { stdout, stderr } = await ended;
    expect(numbersIn(stdout)).toEqual([...range(0, 500 - dropped), 500]);
    expect(stderr).toMatch(new RegExp(`${dropped} records.*stopped reading`));
  });

  test('with a reader that never returns lets the process end at the deadline, and says what was lost', async () => {
    const { child, ended } = startLogging('logMany(2000, 50);', { options: 'shutdownTimeoutMs: 100' });
    child.stdout.pause();
    const { code, stdout, stderr } = await ended;
    const arrived = stdout.split('\n').length - 1;
    expect(code).toBe(0);
    expect(stderr).toMatch(new RegExp(`${2000 - arrived} records.*deadline`));
  });
});

describe('a target that takes seven bytes at a time', () => {
  function loggerWith(interfere: (call: number) => void) {
    const chunks: Uint8Array[] = [];
    let calls = 0;
    const target: ByteTarget = {
      write(bytes) {
        interfere(calls++);
        chunks.push(bytes.slice(0, 7));
        return Math.min(bytes.length, 7);
      },
    };
    const exporter = new (class extends ImmediateExporter {
      output = new BufferedOutput(this, formatFor({}), target);
      receive = (record) => this.output.append(record);
    })('narrow');
    const { log } = testLogger({ exporters: [exporter] });
    const flush = () => exporter.output.drain(Date.now() + 20_000);
    return { log, exporter, flush, text: () => Buffer.concat(chunks).toString() };
  }

  test('gets every character, though it is busy now and then', async () => {
    const { log, exporter, flush, text } = loggerWith((call) => {
      if (call % 101 === 100) throw failure(call % 2 ? 'EAGAIN' : 'EINTR');
    });
    for (const n of range(0, 300)) log.info(TEXT, { n });
    await flush();
    expect(parseLines(text())).toMatchObject(range(0, 300).map((n) => ({ n, msg: TEXT })));
    expect(exporter.tally).toEqual({ accepted: 300, delivered: 300, dropped: 0 });
  });

  test('resumes on a fresh line after running out of space', async () => {
    const { log, exporter, flush, text } = loggerWith((call) => {
      if (call === 20 || call === 21) throw failure('ENOSPC');
    });
    for (const n of range(0, 4)) {
      log.info(TEXT, { n });
      await flush();
    }
    const [first, torn, last] = text().split('\n');
    expect([JSON.parse(first).n, JSON.parse(last).n]).toEqual([0, 3]);
    expect(torn).toMatch(/^\{[^}]*$/);
    expect(exporter.tally).toEqual({ accepted: 4, delivered: 2, dropped: 2 });
  });
});

describe("a stream of the application's", () => {
  async function logTo(stream, count: number, message = 'record') {
    const exporter = consoleExporter({ stream });
    const { log, errors } = testLogger({ exporters: [exporter], redact: false });
    for (const n of range(0, count)) log.info(message, { n });
    return { log, errors, stats: () => exporter.stats() };
  }

  test('that cannot be opened costs a count, not the process', async () => {
    const stream = fs.createWriteStream(join(scratchDirectory(), 'missing/app.log'));
    const { log, errors, stats } = await logTo(stream, 3);
    await expect.poll(() => stream.closed).toBe(true);
    log.info('later');
    expect(stats()).toMatchObject({ accepted: 4, delivered: 0, dropped: 4 });
    expect(errors[0]).toMatchObject({ code: 'write-failed', message: expect.stringContaining('ENOENT') });
  });

  test('whose write rejects is counted', async () => {
    const { stats } = await logTo({ write: () => Promise.reject(failure('EPIPE')) }, 3);
    await expect.poll(stats).toMatchObject({ accepted: 3, delivered: 0, dropped: 3 });
  });

  test('that is not read is given 32 MiB at most', async () => {
    const stream = new Writable({ write() {} });
    onTestFinished(() => void stream.destroy());
    const { stats } = await logTo(stream, 400, 'x'.repeat(100_000));
    expect(stream.writableLength).toBeLessThan(33 * 2 ** 20);
    expect(stats()).toMatchObject({ accepted: 400, delivered: 336, dropped: 64 });
  });
});
