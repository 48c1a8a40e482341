import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, parseLines, runScript } from '../support/child.js';

test("a bundle's own copy of the package logs repeated messages through the pipeline of another", async () => {
  cpSync(join(PROJECT, 'node_modules/spanlog'), join(PROJECT, 'bundle/node_modules/spanlog'), { recursive: true });
  const { stdout } = await runScript(
    `const first = require('spanlog').configure();
     const second = require('./bundle/node_modules/spanlog/dist/index.cjs').getLogger();
     for (const turn of [1, 2, 3]) {
       first.info('from the first', { turn });
       second.info('from another', { turn });
     }`,
    { extension: 'cjs' },
  );
  expect(parseLines(stdout)).toMatchObject(
    [1, 2, 3].flatMap((turn) => ['from the first', 'from another'].map((msg) => ({ msg, turn }))),
  );
});
