import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { runScript, saveScript, scratchDirectory, startScript } from '../../support/child.js';
import { fileLogger, filesIn, linesIn, range } from '../../support/files.js';

/** Each runs once, just before or after the next real call, where a process could be suspended. */
const pauses = new Map<string, () => void>();

function pause(at: string) {
  const task = pauses.get(at);
  pauses.delete(at);
  task?.();
}

for (const name of ['writeSync', 'renameSync'] as const) {
  const real = fs[name];
  vi.spyOn(fs, name).mockImplementation((...args: unknown[]) => {
    pause(`before ${name}`);
    const result = Reflect.apply(real, fs, args);
    pause(`after ${name}`);
    return result;
  });
}

const setUp = (directory: string, options: object) =>
  `import { createLogger, fileExporter } from 'spanlog';
   const options = ${JSON.stringify({ path: join(directory, 'app.log'), ...options })};
   const log = createLogger({ exporters: [fileExporter(options)] });`;

test.each([false, true])('four processes rotate one path and lose nothing (compress: %s)', async (compress) => {
  const directory = scratchDirectory();
  const writers = range(0, 4).map((writer) =>
    startScript(
      `${setUp(directory, { maxSize: '2kb', compress, sync: writer % 2 === 0 })}
       console.log('ready'); for await (const _ of process.stdin);
       for (let n = 0; n < 1000; n++) {
         log.info('record', { writer: ${writer}, n });
         if (n % 10 === 0) await new Promise((resolve) => setTimeout(resolve, 1));
       }
       await log.shutdown();`,
    ),
  );
  await Promise.all(writers.map(({ child }) => once(child.stdout, 'data')));
  for (const { child } of writers) child.stdin.end();
  for (const { ended } of writers) expect(await ended).toMatchObject({ code: 0, stderr: '' });
  const lines = linesIn(directory);
  for (const writer of range(0, 4)) {
    const numbers = lines.filter((line) => line.writer === writer).map(({ n }) => n);
    expect(numbers.sort((a, b) => a - b)).toEqual(range(0, 1000));
  }
  const archives = filesIn(directory).slice(0, -1);
  expect(archives.length).toBeGreaterThan(50);
  expect(archives.filter((name) => name.endsWith('.gz')).length > 50).toBe(compress);
});

describe('a process that is suspended while another rotates and compresses', () => {
  const options = { maxSize: 160, compress: true, sync: true };

  test.each([
    ['before writeSync', 1],
    ['after writeSync', 1],
    ['before renameSync', 2],
  ])('%s writes each line once', async (at, linesBefore) => {
    const { log, logRange, directory, numbers, files } = fileLogger(options);
    const rival = saveScript(
      `${setUp(directory, { ...options, maxSize: 1 })} log.info('record', { n: 3 }); await log.shutdown();`,
    );
    logRange(0, linesBefore);
    pauses.set(at, () => {
      execFileSync(process.execPath, [rival]);
      expect(files().filter((name) => name.endsWith('.gz'))).toHaveLength(1);
    });
    logRange(linesBefore, 3);
    await log.shutdown();
    expect(pauses.size).toBe(0);
    expect(numbers().sort()).toEqual(range(0, 4));
  });

  test('and writes while the compression runs gets into the archive', async () => {
    const { log, at, files, numbers } = fileLogger(options);
    fs.writeFileSync(at('app.000001.log'), '{"n":0}\n');
    log.info('record', { n: 2 });
    // The next write of its own is the seal.
    pauses.set('before writeSync', () => fs.appendFileSync(at('app.000001.log'), '{"n":1}\n'));
    await log.shutdown();
    expect(files()).toEqual(['app.000001.log.gz', 'app.log']);
    expect(numbers()).toEqual(range(0, 3));
  });
});

describe('a compression in progress', () => {
  const size = 2 ** 25;
  async function interrupt(ending: string) {
    const directory = scratchDirectory();
    const archive = join(directory, 'app.000001.log');
    fs.writeFileSync(archive, Buffer.alloc(size, 'line\n'));
    const ran = await runScript(
      `import { existsSync } from 'node:fs'; ${setUp(directory, { maxSize: '1mb', compress: true })} log.info('hello');
       while (!existsSync(${JSON.stringify(`${archive}.gz.tmp`)})) await new Promise(setImmediate); ${ending}`,
    );
    expect(fs.statSync(archive).size).toBe(size);
    return { ...ran, files: filesIn(directory) };
  }

  test.each(['', 'process.exit()'])('neither holds up the end "%s" nor leaves anything behind', async (ending) => {
    expect(await interrupt(ending)).toMatchObject({ code: 0, stderr: '', files: ['app.000001.log', 'app.log'] });
  });

  test('leaves no broken archive after a kill', async () => {
    const { files } = await interrupt("process.kill(process.pid, 'SIGKILL')");
    expect(files).toEqual(['app.000001.log', 'app.000001.log.gz.tmp', 'app.log']);
  });
});
