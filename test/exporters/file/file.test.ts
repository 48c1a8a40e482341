import fs from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import fc from 'fast-check';
import { createLogger, fileExporter } from 'spanlog';
import { describe, expect, test } from 'vitest';
import { runScript, scratchDirectory } from '../../support/child.js';
import { fileLogger, filesIn, linesIn, range, textOf } from '../../support/files.js';

const onLinux = process.platform === 'linux';

/** How many of this process's descriptors lead into `directory`. */
function openIn(directory: string) {
  const links = fs.readdirSync('/proc/self/fd').map((fd) => `/proc/self/fd/${fd}`);
  return links.filter((link) => fs.existsSync(link) && fs.readlinkSync(link).startsWith(directory)).length;
}

describe('a plain file', () => {
  test('is created with its directories, and written at the end of the turn', async () => {
    const { logRange, files, numbers, exporter } = fileLogger({ path: 'a/b/app.log' });
    logRange(0, 3);
    expect(files()).toEqual([]);
    expect(exporter.stats()).toMatchObject({ accepted: 3, queued: 3, delivered: 0 });
    await new Promise(setImmediate);
    expect(numbers('a/b/app.log')).toEqual([0, 1, 2]);
    expect(exporter.stats()).toMatchObject({ accepted: 3, queued: 0, delivered: 3 });
  });

  test('has each record by the end of its turn, alone or in a burst, and bursts stay batched', async () => {
    const { logRange, exporter } = fileLogger();
    const heldInTurn = [];
    for (const count of [...Array(80).fill(1), 500, 2, 1, 2]) {
      logRange(0, count);
      heldInTurn.push(exporter.stats().queued);
      await new Promise(setImmediate);
      expect(exporter.stats().queued).toBe(0);
    }
    expect(heldInTurn.slice(0, 5)).toEqual([1, 1, 1, 0, 0]);
    expect(heldInTurn.slice(-3)).toEqual([2, 1, 2]);
  });

  test('is written at once with sync, in the format and schema given', () => {
    const { log, at } = fileLogger({ sync: true, format: 'logfmt', schema: { keys: { msg: 'message' } } });
    log.info('hello');
    expect(textOf(at('app.log'))).toMatch(/^time=\S+ level=info message=hello\n$/);
  });

  test('works in a stock LoggerProvider', async () => {
    const directory = scratchDirectory();
    const exporter = fileExporter({ path: join(directory, '{logger}.log') });
    // The constructor takes the exporter itself in older SDKs, and an object that holds it in newer ones.
    const processor = new SimpleLogRecordProcessor(Object.assign(exporter, { exporter }));
    const provider = new LoggerProvider({ processors: [processor] });
    provider.getLogger('lib').emit({ body: 'hello' });
    await provider.shutdown();
    expect(linesIn(directory, ['lib.log'])).toMatchObject([{ msg: 'hello' }]);
  });

  test.each([
    ['a torn line', '{"n":0}\n{"n', '{"n'],
    ['a whole line', '{"n":0}\n', '{"n":0}'],
  ])('continues on a fresh line after %s', (_, before, lastLine) => {
    const { log, at } = fileLogger({ sync: true });
    fs.writeFileSync(at('app.log'), before);
    log.info('next');
    expect(textOf(at('app.log')).split('\n').slice(-3)).toEqual([lastLine, expect.stringContaining('next'), '']);
  });

  test('ends the line that another writer tore while the file was open', () => {
    const { log, at } = fileLogger({ sync: true });
    log.info('first');
    fs.appendFileSync(at('app.log'), '{"torn');
    log.info('second');
    expect(textOf(at('app.log')).split('\n')[1]).toBe('{"torn');
  });

  test('follows the path when the file is moved, truncated or removed with its directory', () => {
    const { logRange, numbers, at } = fileLogger({ path: 'logs/app.log', sync: true });
    logRange(0, 2);
    fs.renameSync(at('logs/app.log'), at('moved'));
    logRange(2, 4);
    expect([numbers('moved'), numbers('logs/app.log')]).toEqual([range(0, 2), range(2, 4)]);
    fs.truncateSync(at('logs/app.log'));
    logRange(4, 6);
    expect(numbers('logs/app.log')).toEqual([4, 5]);
    fs.rmSync(at('logs'), { recursive: true });
    logRange(6, 8);
    expect(numbers('logs/app.log')).toEqual([6, 7]);
  });

  test('stays where it is after chdir', async () => {
    const cwd = scratchDirectory();
    await runScript(
      `import { createLogger, fileExporter } from 'spanlog';
       const log = createLogger({ exporters: [fileExporter({ path: '{logger}.log' })] });
       (await import('node:fs')).mkdirSync('elsewhere'); process.chdir('elsewhere'); log.info('hello');`,
      { cwd },
    );
    expect(filesIn(cwd)).toEqual(['root.log']);
  });
});

describe('path templates', () => {
  test('fill every placeholder', async () => {
    const path = '{service}/{environment}/{host}-{pid}-{logger}-{date}{{x}}.log';
    const service = { name: 'shop', environment: 'prod' };
    const { log, logAt, files } = fileLogger({ path }, { service, name: 'db.pool' });
    logAt('2026-03-01T12:00:00Z', 0);
    await log.flush();
    expect(files()).toEqual([`shop/prod/${hostname()}-${process.pid}-db.pool-2026-03-01{x}.log`]);
  });

  test('name what is missing, and prefer the host of the resource', async () => {
    const path = '{service}-{environment}-{logger}-{host}.log';
    const { log, files } = fileLogger({ path }, { resource: { 'host.name': 'web/1' } });
    log.info('hello');
    await log.flush();
    expect(files()).toEqual(['unknown-unknown-root-web_1.log']);
  });

  test('no logger name leads out of its directory, or fails to open', () => {
    const { log, directory, exporter } = fileLogger({ path: 'a/b/logs/{logger}/{logger}', sync: true });
    const pieces = fc.constantFrom('.', '..', '/', '\\', '\0', '\n', 'a', ':', '~', '\ud83d', '日'.repeat(100));
    const names = fc.sample(fc.array(pieces, { minLength: 1, maxLength: 5 }), { seed: 4, numRuns: 200 });
    for (const name of ['.', '..', '../..', '../../x', ...names.map((each) => each.join(''))]) {
      log.child({}, { name }).info('hello');
    }
    for (const file of filesIn(directory)) {
      expect(dirname(dirname(file))).toBe('a/b/logs');
      expect(file).not.toMatch(/[\p{Cc}\\:]|\/\./u);
    }
    expect(exporter.stats()).toMatchObject({ delivered: 204, dropped: 0 });
    expect(linesIn(directory)).toHaveLength(204);
  });

  test('no logger name passes for an archive of another', async () => {
    const { log, files } = fileLogger({ path: '{logger}.log', maxSize: 1000 });
    log.child({}, { name: 'db.000001' }).info('hello');
    await log.flush();
    expect(files()).toEqual(['db_000001.log']);
  });
});

test.each([
  [{ path: 'a/{dat}.log' }, 'options.path cannot hold {dat}. Did you mean "date"?'],
  [{ path: 'a/{date.log' }, 'options.path has a lone "{"'],
  [{ path: 'logs/' }, 'options.path must be the path of a file'],
  [{ path: undefined }, 'options.path is required'],
  [{ maxSize: 'big' }, 'options.maxSize must be'],
  [{ every: 'daily' }, 'Did you mean "day"?'],
  [{ every: 'day', timeZone: 'Mars/Olympus' }, 'options.timeZone must be an IANA time zone'],
  ...['2 fortnights', '6M', 14].map((maxAge) => [{ every: 'day', maxAge }, 'options.maxAge must be']),
  [{ every: 'day', maxFiles: 0 }, 'options.maxFiles must be'],
  [{ maxFiles: 3 }, 'options.maxFiles applies to rotated files'],
  [{ maxsize: 1 }, 'Did you mean "maxSize"?'],
])('%o is refused at set-up', (options, message) => {
  expect(() => fileExporter({ path: 'app.log', ...options } as never)).toThrow(message);
});

describe('failures', () => {
  test('a file that cannot be opened costs its records, and is tried again', async () => {
    const { log, logRange, at, errors, exporter, numbers } = fileLogger({ path: 'logs/app.log' });
    fs.writeFileSync(at('logs'), 'in the way');
    logRange(0, 5);
    await log.flush();
    expect(errors).toMatchObject([{ code: 'write-failed', lost: 5, message: expect.stringContaining('ENOTDIR') }]);
    fs.rmSync(at('logs'));
    logRange(5, 8);
    await log.flush();
    expect(numbers()).toEqual([5, 6, 7]);
    expect(exporter.stats()).toEqual({ accepted: 8, delivered: 3, queued: 0, spooled: 0, dropped: 5 });
  });

  test.runIf(onLinux)('a full disk drops and counts, and writing resumes', async () => {
    const { log, logRange, at, errors, exporter, numbers } = fileLogger();
    fs.symlinkSync('/dev/full', at('app.log'));
    logRange(0, 1000);
    await log.flush();
    expect(errors).toMatchObject([{ code: 'write-failed', lost: 1000, message: expect.stringContaining('ENOSPC') }]);
    fs.unlinkSync(at('app.log'));
    logRange(1000, 1002);
    await log.flush();
    expect(numbers()).toEqual([1000, 1001]);
    expect(exporter.stats()).toMatchObject({ accepted: 1002, delivered: 2, dropped: 1000 });
  });
});

describe.runIf(onLinux)('descriptors', () => {
  test('200 rotations and 1,000 loggers hold one, and none after shutdown', async () => {
    const { log, logRange, exporter, directory, files, numbers } = fileLogger({ maxSize: 1 });
    const loggers = range(0, 1000).map(() => createLogger({ exporters: [exporter] }));
    logRange(0, 201);
    await log.flush();
    expect([files().length, openIn(directory)]).toEqual([201, 1]);
    await Promise.all([log, ...loggers].map((each) => each.shutdown()));
    logRange(201, 203);
    expect(numbers()).toEqual(range(0, 203));
    expect(openIn(directory)).toBe(0);
  });

  test('many logger names hold 64, and lose nothing', async () => {
    const { log, directory, numbers, exporter } = fileLogger({ path: '{logger}.log' });
    for (const n of range(0, 300)) log.child({}, { name: `part${n % 100}` }).info('record', { n });
    await log.flush();
    expect(openIn(directory)).toBe(64);
    for (const n of range(0, 100)) expect(numbers(`part${n}.log`)).toEqual([n, n + 100, n + 200]);
    expect(exporter.stats()).toMatchObject({ accepted: 300, delivered: 300, queued: 0 });
  });

  test("a past period's file is closed, and compression leaves none open", async () => {
    const { log, logAt, directory } = fileLogger({ every: 'day', compress: true, sync: true });
    for (const day of range(1, 6)) logAt(`2020-01-0${day}T12:00:00Z`, day);
    expect(openIn(directory)).toBe(1);
    await log.shutdown();
    expect(openIn(directory)).toBe(0);
  });
});
