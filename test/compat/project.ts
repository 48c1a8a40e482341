import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { startProgram } from '../support/child.js';
import { executable, type Tool } from './tools.js';

export const TARBALL = process.env.SPANLOG_TARBALL as string;

/** Names in the scope `@opentelemetry`. */
export const otel = (...specs: string[]) => specs.map((spec) => `@opentelemetry/${spec}`);

/** Those of the repository's own development packages whose names match, at their installed versions. */
export function pinned(names: RegExp) {
  const manifest = (directory: string) => JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  return Object.keys(manifest('.').devDependencies)
    .filter((name) => names.test(name))
    .map((name) => `${name}@${manifest(join('node_modules', name)).version}`);
}

/** An empty project outside the repository, holding the test programs. npm runs on `node`, and picks versions for it. */
export function createProject(node: Tool = 'node20') {
  const root = mkdtempSync(join(dirname(TARBALL), 'project-'));
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|NODE_ENV|VITEST)/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), PATH: dirname(executable(node)) + delimiter + process.env.PATH };
  const save = (path: string, content: string) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  };
  const npm = (...args: string[]) => promisify(execFile)('npm', args, { cwd: root, env, maxBuffer: 2 ** 26 });
  save('package.json', '{ "private": true }');
  cpSync('test/compat/programs', root, { recursive: true });
  const start = (command: string, args: string[], more: NodeJS.ProcessEnv = {}) =>
    startProgram(command, args, { cwd: root, env: { ...env, NODE_ENV: undefined, ...more } });
  return {
    root,
    save,
    npm,
    start,
    node: (args: string[], more?: NodeJS.ProcessEnv) => start(executable(node), args, more).ended,
    async install(...specs: string[]) {
      const { stderr } = await npm('install', '--save-exact', ...specs);
      expect(stderr).not.toMatch(/ERESOLVE|EBADENGINE/);
    },
  };
}

export type Project = ReturnType<typeof createProject>;

/** A project with the packed package in it. */
export async function projectWithPackage(node?: Tool, ...others: string[]) {
  const project = createProject(node);
  await project.install(TARBALL, ...others);
  return project;
}

/** What `logOrder` of programs/order.mjs must have logged, as attributes. */
export const ORDER = {
  userId: 7,
  password: '[REDACTED]',
  dsn: 'postgres://app:[REDACTED]@db/shop',
  at: '1970-01-01T00:00:00.000Z',
  lines: [{ sku: 'A' }],
};
