import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { PROJECT, parseLines, runScript, saveScript } from '../support/child.js';

test('loading and setting up loads none of the slow built-in modules', async () => {
  const { stdout } = await runScript(
    `await import('@opentelemetry/api');
     const before = process.moduleLoadList.length;
     (await import('spanlog')).configure();
     console.log(JSON.stringify(process.moduleLoadList.slice(before)));`,
  );
  const loaded = JSON.parse(stdout).map((entry: string) => entry.replace('NativeModule ', ''));
  expect(loaded.filter((name: string) => /^(os|stream|perf_hooks|crypto|net|tty|zlib|https?)$/.test(name))).toEqual([]);
});

/** The files that `steps` load, by their paths from the last `node_modules`. */
async function filesLoadedBy(steps: string, env = {}): Promise<string[]> {
  const { stderr } = await runScript(
    `import { createRequire } from 'node:module';
     const require = createRequire(import.meta.url);
     require('@opentelemetry/api');
     const before = Object.keys(require.cache).length;
     ${steps};
     console.error(JSON.stringify(Object.keys(require.cache).slice(before)));`,
    { env },
  );
  return JSON.parse(stderr).map((path: string) => path.replaceAll('\\', '/').replace(/.*node_modules\//, ''));
}

test.each(["await import('spanlog')", "require('spanlog')"])(
  'logging to the console after %s loads the core and nothing else',
  async (loading) => {
    const files = await filesLoadedBy(
      `const log = (${loading}).configure({ service: 'shop' });
       log.child({ a: 1 }).error(new Error('failed'), { password: 'hunter2' });
       await log.flush()`,
    );
    expect(files).toEqual(['spanlog/dist/index.cjs', expect.stringMatching(/^spanlog\/dist\/chunk-/)]);
  },
);

test('a feature is loaded at set-up, and no file by a log call', async () => {
  const setUp = `const log = require('spanlog').configure({ backlog: true, sample: 1, processors: [() => {}] })`;
  const env = { LOG_FORMAT: 'pretty' };
  const files = await filesLoadedBy(setUp, env);
  expect(files).toContain('spanlog/dist/lazy-pretty.cjs');
  expect(files).not.toContain('spanlog/dist/lazy-otlp.cjs');
  expect(await filesLoadedBy(`${setUp}; log.error(new Error('failed')); await log.flush()`, env)).toEqual(files);
});

test('import and require give one copy, with the functions and factories of the build for bundlers', async () => {
  const { stderr } = await runScript(
    `import { deepEqual, equal } from 'node:assert/strict';
     import { createRequire } from 'node:module';
     import * as imported from 'spanlog';
     import * as forBundlers from './node_modules/spanlog/dist/index.js';
     const kinds = (all) => Object.entries(all).map(([name, value]) => [name, Symbol.for('spanlog.factory') in value]);
     deepEqual(kinds(imported), kinds(forBundlers));
     equal(imported.configure, createRequire(import.meta.url)('spanlog').configure);`,
  );
  expect(stderr).toBe('');
});

test('an exporter that joins a console gets the whole resource', async () => {
  const { stderr } = await runScript(
    `import { configure } from 'spanlog';
     const log = configure({ service: 'shop' });
     log.info('first');
     log.addExporter(({ resource }) => console.error(JSON.stringify(resource)));
     log.info('second');`,
  );
  expect(JSON.parse(stderr)).toMatchObject({ 'service.name': 'shop', 'process.pid': expect.any(Number) });
});

test('features work when the module cache was cleared after the core loaded', async () => {
  const { stdout, stderr } = await runScript(
    `const { captureConsole, configure, consoleExporter } = require('spanlog');
     for (const file of Object.keys(require.cache)) delete require.cache[file];
     const print = ({ message, attributes, resource }) => console.log(message, attributes, resource['service.name']);
     const exporters = [print, consoleExporter({ format: 'logfmt', stream: 'stderr' })];
     const log = configure({ service: 'shop', exporters, backlog: true, sample: 1, processors: [() => {}] });
     captureConsole();
     log.info('paid', { token: 't' });`,
    { extension: 'cjs' },
  );
  expect(stdout).toBe("paid { token: '[REDACTED]' } shop\n");
  expect(stderr).toMatch(/^time=.* msg=paid token=.*REDACTED.*\n$/);
});

const EARLY_LOGGER = `
  const early = require('@opentelemetry/api-logs').logs.getLogger('library');
  require('spanlog').configure();
  early.emit({ body: 'arrived' });`;

test.each([
  ['before', EARLY_LOGGER],
  [
    'after',
    `require('spanlog').configure();
     require('@opentelemetry/api-logs').logs.getLogger('library').emit({ body: 'arrived' });`,
  ],
])('api-logs feeds the pipeline when it is loaded %s set-up', async (_, source) => {
  const { stdout } = await runScript(source, { extension: 'cjs' });
  expect(parseLines(stdout)).toMatchObject([{ logger: 'library', msg: 'arrived' }]);
});

test.each([
  ['cjs', 'cjs'],
  ['esm', 'mjs'],
] as const)("Node's build works inside a bundle of format %s", async (format, extension) => {
  const { outputFiles } = buildSync({
    stdin: { contents: `${EARLY_LOGGER} require('spanlog').fileExporter({ path: '/dev/null' });`, resolveDir: PROJECT },
    bundle: true,
    platform: 'node',
    mainFields: ['module', 'main'],
    format,
    write: false,
  });
  const bundle = saveScript(outputFiles[0].text, extension);
  const { stdout, stderr } = await runScript(`import ${JSON.stringify(bundle)}`);
  expect(stderr).toBe('');
  expect(parseLines(stdout)).toMatchObject([{ logger: 'library', msg: 'arrived' }]);
});
