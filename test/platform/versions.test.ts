import { copyFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { VERSION } from '../../src/platform/version.js';
import { PROJECT, parseLines, runScript } from '../support/child.js';

const COPIES = { 'the first release': './first-release-api.cjs', 'another version': './another-version/api.cjs' };

beforeAll(() => {
  copyFileSync('test/fixtures/first-release-api.cjs', join(PROJECT, COPIES['the first release']));
  const copy = join(PROJECT, 'another-version');
  cpSync(join(PROJECT, 'node_modules/spanlog/dist'), copy, { recursive: true });
  const files = readdirSync(copy)
    .filter((name) => name.endsWith('.cjs'))
    .map((name) => join(copy, name))
    .filter((file) => readFileSync(file, 'utf8').includes(`"${VERSION}"`));
  expect(files).not.toEqual([]);
  for (const file of files) writeFileSync(file, readFileSync(file, 'utf8').replaceAll(`"${VERSION}"`, '"99.0.0"'));
});

describe.each(Object.entries(COPIES))('a library with spanlog/api of %s', (_, path) => {
  const library = `const library = require('${path}').getLogger('library'); library.trace('unwanted');`;
  const application = `const { configure, withContext } = require('spanlog');
    const log = configure({ redact: { keys: ['pin'] } });`;

  test.each([
    ['before', library + application],
    ['after', application + library],
  ])('loaded %s this one gets its records through, redacted and once', async (_, loading) => {
    const { stdout, stderr } = await runScript(
      `${loading}
       library.debug('too low');
       withContext({ job: 7 }, () => library.child({ token: 'hunter2' }).warn('slow', { pin: 1234, rows: [1] }));
       log.setLevel('debug');
       library.debug(new Error('no redis://app:hunter2@db'));
       configure({ service: 'second', redact: {} });
       library.info('moved');`,
      { extension: 'cjs' },
    );
    expect(parseLines(stdout)).toMatchObject([
      { level: 'warn', logger: 'library', msg: 'slow', job: 7, token: '[REDACTED]', pin: '[REDACTED]', rows: [1] },
      { level: 'debug', 'exception.message': 'no redis://app:[REDACTED]@db' },
      { service: 'second', msg: 'moved' },
    ]);
    expect([stdout.includes('hunter2'), stderr]).toEqual([false, '']);
  });
});

test('all entry points and features, of two versions, make one global', async () => {
  const { stderr } = await runScript(
    `const entries = require('spanlog/package.json').exports;
     for (const path of Object.keys(entries)) require('spanlog' + path.slice(1));
     const { captureConsole, configure, withContext } = require('spanlog');
     const log = configure({ levels: { audit: 15 }, backlog: true, sample: 1, captureUncaught: true, handleSignals: true, processors: [() => {}] });
     captureConsole();
     withContext({ a: 1 }, () => log.measure('job', () => require('${COPIES['another version']}').getLogger('a').error(new Error('no'))));
     require('spanlog/testing').captureLogs().restore();
     const names = Reflect.ownKeys(globalThis).map(String).filter((name) => name.includes('spanlog'));
     process.stderr.write(names.join());`,
    { extension: 'cjs' },
  );
  expect(stderr).toBe('Symbol(spanlog.v1.configured)');
});

test('further levels reach the loggers and the lazy chunks of a second copy of this version', async () => {
  const { stdout, stderr } = await runScript(
    `const clear = () => Object.keys(require.cache).forEach((file) => delete require.cache[file]);
     const early = require('spanlog').getLogger('early');
     clear();
     const { configure } = require('spanlog');
     clear();
     configure({ levels: { audit: 15 }, sample: { rate: 0, levels: { audit: 1 } }, backlog: { trigger: 'audit' } });
     early.child({}).audit('kept');`,
    { extension: 'cjs' },
  );
  expect([parseLines(stdout), stderr]).toMatchObject([[{ level: 'audit', logger: 'early' }], '']);
});
