import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratchDirectory } from '../../support/child.js';
import { fileLogger, filesIn, linesIn, range, textOf } from '../../support/files.js';

/** Creates files that hold their own names, last written `days` ago. */
function plant(directory: string, names: string[], days = 0) {
  const time = new Date(Date.now() - days * 864e5);
  for (const name of names) {
    const path = join(directory, name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, name);
    fs.utimesSync(path, time, time);
  }
}

const today = () => new Date().toISOString().slice(0, 10);

describe('by size', () => {
  test('files are as full as whole records allow, and hold every record once, in order', async () => {
    const sizes = fc.array(fc.integer({ min: 0, max: 700 }), { minLength: 1, maxLength: 40 });
    const property = fc.asyncProperty(sizes, fc.integer({ min: 1, max: 5000 }), async (lengths, maxSize) => {
      const { log, files, at, numbers } = fileLogger({ maxSize });
      for (const [n, length] of lengths.entries()) log.info('語'.repeat(length), { n });
      await log.shutdown();
      expect(numbers()).toEqual(range(0, lengths.length));
      const texts = files().map((name) => textOf(at(name)));
      for (const [index, text] of texts.entries()) {
        if (text.indexOf('\n') < text.length - 1) expect(Buffer.byteLength(text)).toBeLessThanOrEqual(maxSize);
        const next = texts[index + 1]?.split('\n')[0];
        if (next) expect(Buffer.byteLength(`${text}${next}\n`)).toBeGreaterThan(maxSize);
      }
    });
    await fc.assert(property, { seed: 4, numRuns: 30 });
  });

  test('a record of several lines stays in one file', async () => {
    const { log, files, at } = fileLogger({ maxSize: 100, format: 'pretty' });
    for (const n of range(0, 5)) log.error(`start ${n}`, new Error(`boom ${n}\nend ${n}`));
    await log.flush();
    const texts = files().map((name) => textOf(at(name)));
    expect(texts).toEqual(range(0, 5).map((n) => expect.stringMatching(new RegExp(`start ${n}.*end ${n}`, 's'))));
  });

  test.each([
    ['app.log', 'app.000001.log'],
    ['app', 'app.000001'],
    ['.app', '.app.000001'],
    ['v1.2/app (1)+$&.x.jsonl', 'v1.2/app (1)+$&.x.000001.jsonl'],
  ])('%s is archived as %s', (path, archive) => {
    const { logRange, numbers, files } = fileLogger({ path, maxSize: 1, maxFiles: 1, sync: true });
    logRange(0, 2);
    expect([numbers(archive), numbers(path)]).toEqual([[0], [1]]);
    logRange(2, 3);
    expect(files()).toEqual([path, archive.replace('000001', '000002')].sort());
  });

  test('a restart continues the file, and the numbers past six digits', async () => {
    const directory = scratchDirectory();
    fs.writeFileSync(join(directory, 'app.099999.log.gz'), gzipSync(''));
    for (const n of range(0, 5)) {
      const { log, logRange } = fileLogger({ maxSize: 160 }, { directory });
      logRange(n, n + 1);
      await log.shutdown();
    }
    const held = ['app.0100000.log', 'app.0100001.log', 'app.log'].map((name) => linesIn(directory, [name]));
    expect(held.map((lines) => lines.map(({ n }) => n))).toEqual([[0, 1], [2, 3], [4]]);
  });

  test('new files and archives keep the permissions', async () => {
    const { log, logRange, at, files } = fileLogger({ maxSize: 1, compress: true, sync: true });
    logRange(0, 1);
    fs.chmodSync(at('app.log'), 0o600);
    logRange(1, 3);
    await log.shutdown();
    expect(files().map((name) => fs.statSync(at(name)).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
  });

  test('a file that cannot be rotated grows, with a warning', async () => {
    const { log, logRange, at, errors, numbers, files } = fileLogger({ maxSize: 100 });
    fs.symlinkSync(at('real'), at('app.log'));
    logRange(0, 10);
    await log.flush();
    expect(files()).toEqual(['app.log', 'real']);
    expect(numbers('real')).toEqual(range(0, 10));
    expect(errors).toMatchObject([{ code: 'warning', lost: 0, message: expect.stringContaining('symbolic link') }]);
  });
});

describe('by time', () => {
  test.each([
    ['hour', undefined, '2026-03-01T10:00:00Z', '2026-03-01T09', '2026-03-01T10'],
    ['hour', 'Asia/Kathmandu', '2026-03-01T18:15:00Z', '2026-03-01T23', '2026-03-02T00'],
    ['hour', 'America/New_York', '2026-03-08T07:00:00Z', '2026-03-08T01', '2026-03-08T03'],
    ['day', 'America/New_York', '2026-11-02T05:00:00Z', '2026-11-01', '2026-11-02'],
    ['month', 'Europe/Paris', '2024-02-29T23:00:00Z', '2024-02', '2024-03'],
    ['year', 'Pacific/Kiritimati', '2025-12-31T10:00:00Z', '2025', '2026'],
  ] as const)('every %s in %s turns at %s', async (every, timeZone, turn, before, after) => {
    const { log, logAt, numbers } = fileLogger({ every, timeZone });
    const justBefore = new Date(Date.parse(turn) - 1).toISOString();
    for (const [n, time] of [justBefore, turn, justBefore, turn].entries()) logAt(time, n);
    await log.flush();
    expect(numbers(`app.${before}.log`)).toEqual([0, 2]);
    expect(numbers(`app.${after}.log`)).toEqual([1, 3]);
  });

  test('each date counts its own archives', async () => {
    const { log, logAt, files, numbers } = fileLogger({ path: 'app-{date}.log', maxSize: 1 });
    for (const n of range(0, 4)) logAt(`2026-03-0${1 + (n >> 1)}T12:00:00Z`, n);
    await log.flush();
    expect(files()).toEqual([1, 2].flatMap((day) => [`app-2026-03-0${day}.000001.log`, `app-2026-03-0${day}.log`]));
    expect(numbers()).toEqual(range(0, 4));
  });

  test('midnight compresses the day that ended, and a late record overwrites nothing', async () => {
    vi.setSystemTime('2026-03-01T23:59:59Z');
    onTestFinished(() => void vi.useRealTimers());
    const { log, logRange, logAt, files, numbers } = fileLogger({ every: 'day', compress: true, sync: true });
    logRange(0, 1);
    vi.setSystemTime('2026-03-02T00:00:01Z');
    logRange(2, 3);
    await expect.poll(files).toEqual(['app.2026-03-01.000001.log.gz', 'app.2026-03-02.log']);
    logAt('2026-03-01T23:59:59Z', 1);
    vi.setSystemTime('2026-03-03T00:00:01Z');
    logRange(3, 4);
    await log.shutdown();
    expect(files().filter((name) => !name.endsWith('.gz'))).toEqual(['app.2026-03-03.log']);
    expect(numbers()).toEqual(range(0, 4));
  });

  test("a record from the future does not finish today's file", async () => {
    const { log, logRange, logAt, files } = fileLogger({ every: 'year', compress: true });
    logRange(0, 1);
    logAt('2200-01-01T00:00:00Z', 1);
    await log.shutdown();
    expect(files()).toEqual([`app.${today().slice(0, 4)}.log`, 'app.2200.log']);
  });
});

describe('retention', () => {
  test.each([false, true])(
    'ten restarts keep three archives and all foreign files (compress: %s)',
    async (compress) => {
      const directory = scratchDirectory();
      const foreign = ['app.1.log', 'app.2025.log', 'app.202512.log', 'app.log.1', 'app.log.gz', 'app.000001.log.bak'];
      foreign.push('app-x.000001.log', 'my-app.000001.log', 'appx000001.log', 'app.000002.log/inside');
      plant(directory, foreign, 400);
      for (const run of range(0, 10)) {
        const { log, logRange, errors } = fileLogger(
          { maxSize: 1, maxFiles: 3, maxAge: '1d', compress },
          { directory },
        );
        logRange(run * 2, run * 2 + 2);
        await log.shutdown();
        expect(errors).toEqual([]);
      }
      const own = filesIn(directory).filter((name) => !foreign.includes(name));
      expect(own).toEqual([...[18, 19, 20].map((n) => `app.0000${n}.log${compress ? '.gz' : ''}`), 'app.log']);
      expect(linesIn(directory, own).map(({ n }) => n)).toEqual(range(16, 20));
      for (const name of foreign) expect(fs.readFileSync(join(directory, name), 'utf8')).toBe(name);
    },
  );

  test('the count holds inside a loop that never yields', () => {
    const { logRange, files } = fileLogger({ maxSize: '4kb', maxFiles: 2, compress: true });
    logRange(0, 2000);
    expect(files()).toHaveLength(3);
  });

  test('age takes old archives, never the file being written', async () => {
    const { log, directory, files } = fileLogger({ maxSize: '1mb', maxAge: '14d' });
    plant(directory, ['app.000001.log.gz', 'app.000002.log', 'app.log'], 15);
    plant(directory, ['app.000003.log'], 13);
    log.info('hello');
    expect(files()).toEqual(['app.000003.log', 'app.log']);
  });

  test('archives age while nothing is logged', async () => {
    const { logRange, files } = fileLogger({ maxSize: 1, maxAge: '200ms', sync: true });
    logRange(0, 2);
    expect(files()).toHaveLength(2);
    await expect.poll(files, { timeout: 10_000 }).toEqual(['app.log']);
  });

  test('covers dated directories, and removes those it empties', () => {
    const { log, directory, files } = fileLogger({ path: '{date}/x/app-{date}.log', maxFiles: 1, sync: true });
    const foreign = ['2020-01-01/notes', '2020-01-01/x/app-2020-01-09.log', 'old/x/app-2020-01-01.log'];
    plant(directory, [...foreign, ...[3, 2, 1].map((day) => `2020-01-0${day}/x/app-2020-01-0${day}.log`)]);
    log.info('hello');
    const kept = ['2020-01-03', today()].map((date) => `${date}/x/app-${date}.log`);
    expect(files()).toEqual([...foreign, ...kept].sort());
    expect(fs.readdirSync(directory)).not.toContain('2020-01-02');
  });

  test('counts for each logger apart', () => {
    const { log, directory, files } = fileLogger({ path: '{logger}.log', maxSize: 1, maxFiles: 1, sync: true });
    plant(directory, ['other.000001.log', 'other.000002.log']);
    for (const name of ['a', 'a.b', 'a', 'a.b', 'a']) log.child({}, { name }).info('hello');
    expect(files().join(' ')).toBe('a.000002.log a.b.000001.log a.b.log a.log other.000001.log other.000002.log');
  });

  test('takes the files of ended processes, not of running ones', () => {
    const { log, directory, files } = fileLogger({ path: 'app-{pid}.log', maxAge: '1d', sync: true });
    plant(directory, [`app-${spawnSync(process.execPath, ['-v']).pid}.log`, `app-${process.ppid}.log`], 2);
    log.info('hello');
    expect(files()).toEqual([`app-${process.pid}.log`, `app-${process.ppid}.log`].sort());
  });
});

describe('compression', () => {
  test('keeps every line and the time of the last write', async () => {
    const { log, logRange, at, files, numbers } = fileLogger({ maxSize: '600kb', compress: true });
    logRange(0, 20_000);
    const { mtimeMs } = fs.statSync(at('app.000001.log'));
    await log.shutdown();
    expect(files()).toEqual(['app.000001.log.gz', 'app.000002.log.gz', 'app.log']);
    expect(numbers()).toEqual(range(0, 20_000));
    expect(Math.abs(fs.statSync(at('app.000001.log.gz')).mtimeMs - mtimeMs)).toBeLessThan(2);
  });

  test('finishes what a killed process left at each step', async () => {
    const { log, logRange, directory, at, files, numbers } = fileLogger({ maxSize: '1mb', compress: true });
    plant(directory, ['app.000001.log.gz.tmp', 'app.000004.log'], 1);
    fs.writeFileSync(at('app.000001.log'), '{"n":0}\n');
    fs.writeFileSync(at('app.000002.log'), '{"n":1}\n\r');
    fs.writeFileSync(at('app.000003.log'), '{"n":2}\n\r');
    fs.writeFileSync(at('app.000003.log.gz'), gzipSync('{"n":2}\n'));
    fs.truncateSync(at('app.000004.log'));
    fs.utimesSync(at('app.000004.log'), 1, 1);
    logRange(3, 4);
    await log.shutdown();
    expect(files()).toEqual([...[1, 2, 3].map((n) => `app.00000${n}.log.gz`), 'app.log']);
    expect(numbers()).toEqual(range(0, 4));
  });

  test('stops at the deadline of a shutdown, and leaves the archive as it was', async () => {
    const { log, at, files } = fileLogger({ maxSize: '1mb', compress: true }, { shutdownTimeoutMs: 0 });
    fs.writeFileSync(at('app.000001.log'), Buffer.alloc(2 ** 25, 'line\n'));
    log.info('hello');
    await expect.poll(files, { interval: 1 }).toContain('app.000001.log.gz.tmp');
    await log.shutdown();
    await expect.poll(files).toEqual(['app.000001.log', 'app.log']);
    expect(fs.statSync(at('app.000001.log')).size).toBe(2 ** 25);
  });

  test('that fails is reported and costs nothing', async () => {
    const { log, at, errors, files, numbers } = fileLogger({ maxSize: '1mb', compress: true });
    fs.writeFileSync(at('app.000001.log'), '{"n":0}\n');
    fs.mkdirSync(at('app.000001.log.gz'));
    log.info('record', { n: 1 });
    await log.shutdown();
    expect(errors).toMatchObject([{ code: 'warning', message: expect.stringContaining('cannot compress') }]);
    expect(files()).toEqual(['app.000001.log', 'app.log']);
    expect(textOf(at('app.000001.log')).trim()).toBe('{"n":0}');
    expect(numbers('app.log')).toEqual([1]);
  });

  test.each(['json', 'logfmt', 'pretty', 'otlp-json'] as const)('%s never writes the seal', (format) => {
    const { log, at } = fileLogger({ format, sync: true }, { name: 'a\rb', service: 'a\rb' });
    log.error('a\rb\r\n', new Error('a\rb\r\n'), { 'a\rb': ['a\rb', { 'a\rb': 'a\r\nb' }] });
    expect(textOf(at('app.log'))).toMatch(/^[^\r]+$/);
  });
});

test("a new period's file is as private as the one before", () => {
  const { logAt, at, directory } = fileLogger({ every: 'day', sync: true });
  plant(directory, ['app.2026-01-01.log']);
  fs.chmodSync(at('app.2026-01-01.log'), 0o600);
  logAt('2026-01-02T10:00:00Z', 0);
  expect(fs.statSync(at('app.2026-01-02.log')).mode & 0o777).toBe(0o600);
});
