import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { PROJECT, parseLines, startProgram } from '../support/child.js';
import { testLogger } from '../support/logger.js';

const SOURCE = `import { configure, getLogger } from 'spanlog';
import { box, developmentCheck } from 'spanlog/terminal';
interface Erased {
  so: 'that lines move';
}
const log = configure({ caller: true, processors: [developmentCheck()] });
class Shop {
  async pay(): Promise<void> {
    log.info('method', { missing: undefined });
    await null;
    getLogger('db').child({}).log('warn', 'after await');
    box(log, 'helper');
    log.measure('sync', () => 1);
    await log.measure('async', async () => 1);
    using timer = log.time('using');
    log.time('timer').end();
  }
}
['detached'].forEach(log.info);
new Shop().pay();
`;

test.each(['esm', 'cjs'])('places are those of the TypeScript source, through a minified %s build', async (format) => {
  const directory = join(PROJECT, `my app (${format})`);
  const [source, outfile] = [
    join(directory, 'shop.ts'),
    join(directory, `out/shop.${format === 'esm' ? 'mjs' : 'cjs'}`),
  ];
  mkdirSync(directory);
  writeFileSync(source, SOURCE);
  buildSync({ entryPoints: [source], outfile, format, target: 'node20', sourcemap: true, minify: true });
  const ran = await startProgram(process.execPath, ['--enable-source-maps', outfile]).ended;
  const lines = parseLines(ran.stdout);
  expect(lines.map((line) => [line.msg, line['code.file.path'], line['code.line.number']])).toEqual([
    ['detached', source, 19],
    ['method', source, 9],
    ['after await', source, 11],
    ['helper', source, 12],
    ['sync', source, 13],
    ['async', source, 14],
    ['timer', source, 16],
    ['using', source, 15],
  ]);
  expect(lines[1]).toMatchObject({ 'code.column.number': 9, 'code.function.name': expect.stringMatching(/\.pay$/) });
  expect(ran.stderr).toBe(`spanlog: my app (${format})/shop.ts:9: "missing" is undefined, so it was left out\n`);
});

test('it is off by default, and leaves the stack limit as it was', () => {
  const [off, on] = [testLogger(), testLogger({ caller: true })];
  const limit = Error.stackTraceLimit;
  for (const { log } of [off, on]) log.info('here');
  expect(off.records[0].attributes).toEqual({});
  expect(on.records[0].attributes['code.file.path']).toBe(import.meta.filename);
  expect(Error.stackTraceLimit).toBe(limit);
});

test("skip passes over a wrapper's frames, and stack gives an error call without an Error its stack", () => {
  const { log, records } = testLogger({ caller: { skip: 1, stack: true } });
  const wrapper = (level, ...args) => log[level](...args);
  (function placeOrder() {
    wrapper('info', 'm');
    wrapper('error', 'm');
    wrapper('error', new Error('m'));
  })();
  expect(records.map(({ attributes }) => attributes['code.function.name'])).toEqual(Array(3).fill('placeOrder'));
  expect(records.map(({ attributes }) => attributes['code.stacktrace']?.split('\n')[0])).toEqual([
    undefined,
    expect.stringContaining('at placeOrder'),
    undefined,
  ]);
});
