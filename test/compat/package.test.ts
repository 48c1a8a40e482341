import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { startProgram } from '../support/child.js';
import { createProject, otel, pinned, projectWithPackage, TARBALL } from './project.js';
import type { Tool } from './tools.js';

const snippetsOf = (page: string) =>
  [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));

test("the README's first example runs as ESM and as CommonJS, and the command reads its output", async () => {
  const project = await projectWithPackage();
  const [first] = snippetsOf('README.md');
  project.save('first.mjs', first);
  project.save('first.cjs', first.replace(/import (\{.*\}) from ('.*');/g, 'const $1 = require($2);'));
  for (const file of ['first.mjs', 'first.cjs']) {
    const ran = await project.start('sh', ['-c', `node ${file} | npx --no spanlog`]).ended;
    expect(ran).toMatchObject({ code: 0, stderr: '', stdout: expect.stringMatching(/INFO.*signing in.*REDACTED/) });
  }
});

test('installed with its dependencies it takes under 12 MB, and carries the licences of what is built in', async () => {
  const project = await projectWithPackage();
  const files = readdirSync(join(project.root, 'node_modules'), { recursive: true, withFileTypes: true });
  const sizes = files.filter((file) => file.isFile()).map((file) => statSync(join(file.parentPath, file.name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(12e6);
  const licences = readFileSync(join(project.root, 'node_modules/spanlog/dist/THIRD-PARTY-LICENSES.txt'), 'utf8');
  expect(licences).toMatch(/@opentelemetry\/resources 2.*Apache License/s);
  expect(licences).toMatch(/preact \d.*MIT License.*protobufjs \d.*Daniel Wirtz/s);
});

test('the manual comes with the package, and each of its links leads to a file and a heading there', async () => {
  const root = join((await projectWithPackage()).root, 'node_modules/spanlog');
  const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
    name.endsWith('.md'),
  );
  const textOf = (path: string) => readFileSync(path, 'utf8').replace(/^```.*?^```/gms, '');
  const anchorsOf = (path: string) =>
    [...textOf(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...textOf(join(root, page)).matchAll(/(?:\]\(|src=")(?!https?:)([^)"#]*)(?:#([^)]*))?[)"]/g)]
      .filter(([, file, anchor]) => {
        const path = file ? resolve(root, page, '..', file) : join(root, page);
        return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect([broken, pages.includes('docs/agents.md')]).toEqual([[], true]);
});

test("it loads and logs in Jest's jsdom environment", async () => {
  const project = await projectWithPackage('node20', 'jest@30.5.2', 'jest-environment-jsdom@30');
  project.save(
    'page.test.js',
    `const { configure, consoleExporter } = require('spanlog');
    const { getLogger, withContext } = require('spanlog/api');
    const { captureLogs } = require('spanlog/testing');
    test('the console', async () => {
      const write = jest.fn();
      configure().info('to the default console');
      const log = configure({ exporters: [consoleExporter({ stream: { write } })] });
      log.info('grüße', { password: 'hunter2' });
      await log.flush();
      expect(JSON.stringify(write.mock.calls)).toMatch(/grüße.*REDACTED/);
    });
    test('a capture', () => {
      const logs = captureLogs();
      withContext({ userId: 7 }, () => getLogger('page').error(new Error('failed'), { token: 't', at: new Date(0) }));
      logs.assertLogged({ message: 'failed', attributes: { userId: 7, token: '[REDACTED]', at: new Date(0) } });
      expect(() => logs.assertLogged('something else')).toThrow('but found 0');
      logs.restore();
    });`,
  );
  for (const options of [{}, { customExportConditions: ['node'] }]) {
    const args = [
      'node_modules/jest/bin/jest.js',
      '--env=jsdom',
      `--testEnvironmentOptions=${JSON.stringify(options)}`,
    ];
    expect(await project.node(args)).toMatchObject({ code: 0, stderr: expect.stringContaining('2 passed') });
  }
});

test.each<[Tool, string[]]>([
  ['node20', otel('api@1.9.1', 'sdk-logs@0.223', 'resources@2', 'exporter-logs-otlp-http@0.223')],
  ['node24', otel('api@1.10', 'sdk-logs@3', 'resources@3', 'exporter-logs-otlp-http@0.302')],
])("on %s the types fit the SDK's both ways, and pino's BaseLogger", async (node, packages) => {
  const project = await projectWithPackage(node, 'typescript@5.9', '@types/node@20', 'pino@10', ...packages);
  project.save(
    'fit.mts',
    `import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
    import { defaultResource } from '@opentelemetry/resources';
    import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
    import type { BaseLogger } from 'pino';
    import * as spanlog from 'spanlog';
    const batch = new BatchLogRecordProcessor({ exporter: spanlog.route(spanlog.otlpExporter(), { level: 'warn' }) });
    new LoggerProvider({ processors: [spanlog.redactProcessor(), spanlog.backlogProcessor(spanlog.sampleProcessor(batch, 0.1))] });
    export const log: BaseLogger = spanlog.configure({
      resource: defaultResource(),
      level: process.env.LOG_LEVEL,
      serializers: { user: (user: { id: number }) => user.id },
      processors: [batch, (record) => record.message !== 'health'],
      exporters: [new OTLPLogExporter(), async ({ time }) => time.toISOString()],
    });`,
  );
  const args =
    '--strict --exactOptionalPropertyTypes --noEmit --skipLibCheck --module nodenext --types node fit.mts'.split(' ');
  expect(await project.node(['node_modules/typescript/bin/tsc', ...args])).toMatchObject({ stdout: '', code: 0 });
});

test('every entry point that needs no optional peer loads as ESM and as CJS', async () => {
  const project = await projectWithPackage();
  const names = Object.keys(exports)
    .map((path) => `spanlog${path.slice(1)}`)
    .filter((name) => !/json|cloudwatch|register/.test(name));
  const script = `for (const name of ${JSON.stringify(names)}) import(name).then((esm) =>
    require('node:assert').deepEqual(Object.keys(esm), Object.keys(require(name)).sort()))`;
  expect(await project.node(['-e', script])).toMatchObject({ code: 0, stderr: '' });
});

test.each([
  ['publint', ['--strict']],
  ['attw', []],
])('%s passes', async (tool, args) => {
  const { code, stdout, stderr } = await startProgram(resolve('node_modules/.bin', tool), [TARBALL, ...args]).ended;
  expect(code, stdout + stderr).toBe(0);
});

test('every TypeScript snippet in the manual type-checks against the package', async () => {
  const wanted =
    /^(@types\/|@nestjs\/|@trpc\/|@hono\/|@aws-sdk\/|@modelcontextprotocol\/|@opentelemetry\/(sdk-logs|resources|exporter-logs)|pino|winston|express|fastify|koa|hono|zod|vitest|typescript|rxjs|reflect|ws$)/;
  const project = createProject();
  await project.npm(
    'install',
    TARBALL,
    ...pinned(wanted),
    '@opentelemetry/sdk-node@0.223',
    '@modelcontextprotocol/server@2.6.0',
  );
  const pages = [
    'README.md',
    'CONTRIBUTING.md',
    ...readdirSync('docs')
      // Those of the frameworks are compiled in their applications.
      .filter((name) => name.endsWith('.md') && name !== 'frameworks.md')
      .map((name) => join('docs', name)),
  ];
  for (const page of pages) {
    for (const [index, code] of snippetsOf(page).entries()) {
      // That needs the newer generation of OTel, with which node-sdk.test.ts checks it.
      if (!code.includes('startNodeSdk')) project.save(`snippets/${page}.${index + 1}.mts`, code);
    }
  }
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    target: 'esnext',
    module: 'nodenext',
    types: ['node'],
  };
  project.save('tsconfig.json', JSON.stringify({ compilerOptions, include: ['snippets'] }));
  expect(await project.node(['node_modules/typescript/bin/tsc'])).toMatchObject({ stdout: '', code: 0 });

  // Our own declarations must hold without skipLibCheck, on an older target, and have no `any`.
  project.save('strict.cts', "import { configure } from 'spanlog'; configure().info('m');");
  const strict = [
    '--strict',
    '--noEmit',
    '--target',
    'es2020',
    '--module',
    'nodenext',
    '--types',
    'node',
    'strict.cts',
  ];
  expect(await project.node(['node_modules/typescript/bin/tsc', ...strict])).toMatchObject({ stdout: '', code: 0 });
  const dist = join(project.root, 'node_modules/spanlog/dist');
  const declarations = readdirSync(dist)
    .filter((name) => name.endsWith('.d.ts'))
    .map((name) => readFileSync(join(dist, name), 'utf8'));
  expect(
    declarations
      .join()
      .replace(/\/\*\*.*?\*\//gs, '')
      .match(/.*\bany\b.*/g),
  ).toBeNull();
});
