import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { createProject, type Project, pinned, TARBALL } from './project.js';
import { executable } from './tools.js';

const FIXTURES = 'test/fixtures/types';
const COMPILERS = ['5.9', '6', '7'];

const STRICTEST = {
  strict: true,
  exactOptionalPropertyTypes: true,
  noUncheckedIndexedAccess: true,
  noPropertyAccessFromIndexSignature: true,
  noUncheckedSideEffectImports: true,
  isolatedModules: true,
  declaration: true,
  emitDeclarationOnly: true,
  skipLibCheck: false,
  target: 'es2022',
  lib: ['es2022'],
  types: ['node'],
  module: 'nodenext',
};

const MODULES = {
  ESM: { type: 'module', options: { verbatimModuleSyntax: true } },
  CommonJS: { type: 'commonjs', options: {} },
  'a bundler': { type: 'module', options: { module: 'preserve', moduleResolution: 'bundler' } },
};

/** pnpm shows a project only its own dependencies, so a type of any other package has no name there. */
async function withPnpm(...packages: string[]) {
  const project = createProject();
  const compilers = COMPILERS.map((version) => `typescript-${version}@npm:typescript@${version}`);
  const args = ['add', '--ignore-scripts', TARBALL, ...compilers, ...packages];
  const env = { ...process.env, pnpm_config_update_notifier: 'false' };
  await promisify(execFile)(executable('pnpm'), args, { cwd: project.root, env });
  return project;
}

/** The files of a fixture, by name. */
const fixture = (name: string) =>
  Object.fromEntries(
    readdirSync(join(FIXTURES, name)).map((file) => [file, readFileSync(join(FIXTURES, name, file), 'utf8')]),
  );

let programs = 0;

/**
 * Compiles `files` with their `@ts-expect-error` directives switched off. The line after each must then have an error
 * that starts at the text which the directive names, and no other line may have one.
 */
async function check(project: Project, compiler: string, files: Record<string, string>, type: string, options = {}) {
  const directory = `program-${programs++}`;
  const expected = new Map<string, string>();
  for (const [name, text] of Object.entries(files)) {
    project.save(`${directory}/${name}`, text.replaceAll('@ts-expect-error', ''));
    for (const [index, line] of text.split('\n').entries()) {
      const [, start] = /@ts-expect-error (.*)/.exec(line) ?? [];
      if (start) expected.set(`${name}:${index + 2}`, start);
    }
  }
  const compilerOptions = { ...STRICTEST, outDir: 'out', ...options };
  project.save(`${directory}/package.json`, JSON.stringify({ type }));
  project.save(`${directory}/tsconfig.json`, JSON.stringify({ compilerOptions }));
  const { stdout, stderr } = await project.node([`node_modules/typescript-${compiler}/bin/tsc`, '-p', directory]);
  expect(stderr).toBe('');
  expect(stdout).not.toContain('No overload matches');
  const found = (stdout.match(/^\S.*/gm) ?? [])
    // The declarations of other packages need not hold under these settings.
    .filter((error) => !/^node_modules\/\.pnpm\/(?!spanlog|pino-http)/.test(error))
    .map((error) => {
      const [, name, line, column] = /^program-\d+\/(.*?)\((\d+),(\d+)\)/.exec(error) ?? [];
      const start = expected.get(`${name}:${line}`);
      const isInPlace = start && files[name].split('\n')[Number(line) - 1].startsWith(start, Number(column) - 1);
      return isInPlace ? `${name}:${line}` : error;
    });
  expect(new Set(found)).toEqual(new Set(expected.keys()));
  return join(project.root, directory, 'out');
}

let application: Project;
let library: Project;

beforeAll(async () => {
  const frameworks = pinned(
    /^(@types\/(node|express|koa)|@trpc\/server|@aws-sdk\/.*|pino(-http)?|express|fastify|koa|hono)$/,
  );
  [application, library] = await Promise.all([
    withPnpm(...frameworks, '@opentelemetry/api-logs@0.223'),
    withPnpm('@types/node@26'),
  ]);
});

describe.each(COMPILERS)('TypeScript %s', (compiler) => {
  describe.each(Object.entries(MODULES))('with %s', (_, { type, options }) => {
    test.each([
      ['a program that declares nothing compiles as before, but for misspelt levels', 'plain', { skipLibCheck: true }],
      ['declared fields, events and levels hold in every call and entry point', 'declared', { skipLibCheck: true }],
      ["pino-http's types can be in the same program", 'pino-http', {}],
    ])('%s', async (_, name, more) => {
      await check(application, compiler, fixture(name), type, { ...options, ...more });
    });

    test('a library can name every type that it gets', async () => {
      const out = await check(library, compiler, fixture('library'), type, { ...options, erasableSyntaxOnly: true });
      expect(readFileSync(join(out, 'results.d.ts'), 'utf8')).not.toMatch(/node_modules|\/dist\/|[:<|] ?any\b/);
    });
  });

  test('the declarations of ESM and of CommonJS files add up, without exactOptionalPropertyTypes too', async () => {
    const { 'declarations.ts': declarations, 'library.ts': own, ...others } = fixture('declared');
    const files = {
      'declarations.d.mts': declarations,
      'library.cts': own.replaceAll('spanlog/api', 'spanlog'),
      'requests.cts': others['requests.ts'],
      ...others,
    };
    await check(application, compiler, files, 'module', { exactOptionalPropertyTypes: false });
  });

  test("a page needs none of Node's types", async () => {
    await check(library, compiler, fixture('page'), 'module', { types: [], lib: ['es2020', 'dom'] });
  });

  test('a library can write out the types, and gets req.log under the newest types of Node', async () => {
    const files = { 'annotated.ts': fixture('library')['annotated.ts'] };
    await check(library, compiler, files, 'module', { isolatedDeclarations: true });
  });
});
