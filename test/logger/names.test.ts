import { expect, test } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';

test('a name is cut at 256 characters, between characters', () => {
  const { log, lines } = testLogger({ name: 'x'.repeat(5_000_000) });
  log.info('m');
  expect(lines()[0].logger).toBe(`${'x'.repeat(255)}…`);
  expect(testLogger().log.child({}, { name: '🙂'.repeat(200) }).name).toBe(`${'🙂'.repeat(127)}…`);
});

test('long names are not kept, whichever API is given them', async () => {
  const ran = await runScript(
    `import { logs } from '@opentelemetry/api-logs';
     import { configure, getLogger } from 'spanlog';
     const log = configure({ level: 'error' });
     for (let n = 0; n < 1000; n++) {
       const name = Buffer.alloc(100_000, n + ' ').toString();
       getLogger(name), log.child({}, { name }), logs.getLogger(name);
     }
     log.error('alive');`,
    { nodeArgs: ['--max-old-space-size=48'] },
  );
  expect([ran.code, parseLines(ran.stdout).length]).toEqual([0, 1]);
});

test('30,000 nested children have a short name, and follow the level of the first', () => {
  const { log, lines } = testLogger();
  const first = log.child({});
  let last = first;
  for (let n = 0; n < 30_000; n++) last = last.child({ n }, { name: 'step' });
  first.level = 'debug';
  last.debug('m');
  expect(lines().map(({ n, logger }) => [n, logger.length])).toEqual([[29_999, 256]]);
});
