import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { parseLines, startProgram } from '../support/child.js';
import { createProject, type Project, projectWithPackage, TARBALL } from './project.js';

const snippetsOf = (page: string) =>
  [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);
const { devDependencies, exports } = JSON.parse(readFileSync('package.json', 'utf8'));

async function expectReadmeToRun(project: Project) {
  const [first, ...others] = snippetsOf('README.md');
  project.save('first.mjs', first);
  project.save('first.cjs', first.replace(/import (\{.*\}) from ('.*');/g, 'const $1 = require($2);'));
  for (const file of ['first.mjs', 'first.cjs']) {
    const { code, stdout, stderr } = await project.node([file]);
    expect([code, stderr]).toEqual([0, '']);
    expect(parseLines(stdout)).toMatchObject([
      { service: 'checkout', msg: 'server started', port: 3000 },
      { logger: 'auth', userId: 7, password: '[REDACTED]' },
      { level: 'error', 'exception.message': 'card declined' },
    ]);
  }
  for (const snippet of others) {
    project.save('other.mjs', snippet);
    expect(await project.node(['other.mjs'])).toMatchObject({ code: 0, stderr: '' });
  }
}

test("installed from the tarball, the README's examples and the command run", async () => {
  const project = await projectWithPackage();
  await expectReadmeToRun(project);
  expect((await project.start('sh', ['-c', 'node first.mjs | npx --no spanlog']).ended).stdout).toMatch(
    /INFO.*server started/,
  );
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
    /^(@types\/|@nestjs\/|@trpc\/|@hono\/|@aws-sdk\/|@modelcontextprotocol\/|express|fastify|koa|hono|zod|vitest|typescript|rxjs|reflect|ws$)/;
  const installed = (name: string) =>
    `${name}@${JSON.parse(readFileSync(`node_modules/${name}/package.json`, 'utf8')).version}`;
  const project = createProject();
  await project.npm(
    'install',
    '--prefer-offline',
    TARBALL,
    ...Object.keys(devDependencies)
      .filter((name) => wanted.test(name))
      .map(installed),
  );
  const pages = [
    'README.md',
    'CONTRIBUTING.md',
    ...readdirSync('docs')
      .filter((name) => name.endsWith('.md'))
      .map((name) => join('docs', name)),
  ];
  for (const page of pages) {
    for (const [index, code] of snippetsOf(page).entries()) project.save(`snippets/${page}.${index + 1}.mts`, code);
  }
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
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
