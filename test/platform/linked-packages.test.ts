import { execFileSync } from 'node:child_process';
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';

// pnpm links every package, and a package finds its dependencies only from its real path.
test.each([
  ['a console on a pipe is set up', 'configure()'],
  ['a record has gone to a pipe', "configure().error('first')"],
  [
    'a named pipe is set up as a file',
    'createLogger({ exporters: [fileExporter({ path: process.env.FIFO, append: false })] })',
  ],
])('the host still follows links to its packages after %s', async (_, step) => {
  const directory = realpathSync(scratchDirectory());
  const at = (name: string) => join(directory, name);
  mkdirSync(at('store'));
  for (const name of ['plain.cjs', 'store/linked.cjs']) writeFileSync(at(name), 'module.exports = __dirname');
  symlinkSync(at('store'), at('link'));
  execFileSync('mkfifo', [at('fifo')]);
  const { stderr } = await runScript(
    `import { configure, createLogger, fileExporter } from 'spanlog';
     import.meta.resolve(${JSON.stringify(at('plain.cjs'))});
     ${step};
     console.error(import.meta.resolve(${JSON.stringify(at('link/linked.cjs'))}));`,
    { env: { FIFO: at('fifo') } },
  );
  expect(stderr).toBe(`file://${at('store/linked.cjs')}\n`);
});
