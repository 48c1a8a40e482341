import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runScript, scratchDirectory } from '../../support/child.js';
import { fileLogger, filesIn, range } from '../../support/files.js';

const archive = (number: number) => `app.${`${number}`.padStart(6, '0')}.log`;

function withArchives(count: number) {
  const directory = scratchDirectory();
  for (const number of range(1, count + 1)) fs.writeFileSync(join(directory, archive(number)), 'x\n');
  return directory;
}

test('hundreds of old files go in the background, not inside the log call', async () => {
  const { logRange, files } = fileLogger({ maxSize: '1mb', maxFiles: 1 }, { directory: withArchives(400) });
  logRange(0, 1);
  expect(files()).toHaveLength(400);
  await expect.poll(files, { timeout: 10_000 }).toEqual([archive(400), 'app.log']);
});

test('a short-lived process still deletes them all', async () => {
  const directory = withArchives(400);
  await runScript(
    `import { createLogger, fileExporter } from 'spanlog';
     createLogger({ exporters: [fileExporter({ path: 'app.log', maxSize: '1mb', maxFiles: 1 })] }).info('m');
     process.exit();`,
    { cwd: directory },
  );
  expect(filesIn(directory)).toEqual([archive(400), 'app.log']);
});

test('a large file loses its name at once', () => {
  const { logRange, files, at } = fileLogger({ maxSize: '1gb', maxFiles: 1 }, { directory: withArchives(2) });
  fs.truncateSync(at(archive(1)), 2 ** 25);
  logRange(0, 1);
  expect(files()).toEqual([archive(2)]);
});
