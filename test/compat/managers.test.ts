import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { freePort } from '../services/free-port.js';
import { parseLines } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';
import { createProject, ORDER, otel, TARBALL } from './project.js';
import { executable, type Tool } from './tools.js';

const registry = execFileSync('npm', ['config', 'get', 'registry'], { encoding: 'utf8' }).trim();
const SETTINGS = { YARN_ENABLE_TELEMETRY: '0', DO_NOT_TRACK: '1', pnpm_config_update_notifier: 'false' };

interface Manager {
  add: string[];
  env?: NodeJS.ProcessEnv;
  /** What starts Node, where that is not `node`. */
  node?: string[];
}

const MANAGERS: Record<string, Manager> = {
  npm: { add: ['npm', 'install'] },
  pnpm: { add: [executable('pnpm'), 'add'] },
  'Yarn 1': {
    add: [executable('yarn1'), 'add'],
    // One failed install spoils its cache for good.
    env: { YARN_REGISTRY: registry, YARN_CACHE_FOLDER: join(dirname(TARBALL), 'yarn-cache') },
  },
  'Yarn 4': {
    add: [executable('yarn4'), 'add'],
    env: { YARN_NPM_REGISTRY_SERVER: registry },
    node: [executable('yarn4'), 'node'],
  },
  Bun: { add: [executable('bun'), 'add'] },
};

const APPLICATIONS = [
  { name: 'an empty project', packages: [] },
  { name: 'a tracing SDK only', sdk: 'tracing-only', packages: otel('api@1.9.0', 'sdk-trace-node@2') },
  { name: 'sdk-node 0.208', sdk: 'sdk-node', packages: otel('api@1.9.0', 'sdk-node@0.208') },
  { name: 'sdk-node 0.223', sdk: 'sdk-node', packages: otel('api@1.9.1', 'sdk-node@0.223') },
  { name: 'sdk-node 0.302', sdk: 'sdk-node', packages: otel('api@1.10', 'sdk-node@0.302'), needs: 'node24' },
];

/** What sdk-node needs with or without spanlog: protobufjs has an install script, and 0.208 an undeclared dependency. */
const FOR_SDK_NODE = [
  ['pnpm-workspace.yaml', 'allowBuilds: { protobufjs: false }'],
  [
    '.yarnrc.yml',
    "packageExtensions: { '@opentelemetry/sdk-node@0.208': { dependencies: { '@opentelemetry/context-async-hooks': '2.2.0' } } }",
  ],
];

function managedProject(name: string, node: Tool) {
  const manager = MANAGERS[name];
  const project = createProject(node);
  const run = ([command, ...args]: string[], env = {}) =>
    project.start(command, args, { ...SETTINGS, ...manager.env, ...env }).ended;
  const runNode = (args: string[], env: NodeJS.ProcessEnv) => run([...(manager.node ?? ['node']), ...args], env);
  return {
    ...project,
    runNode,
    async add(...specs: string[]) {
      const { code, stdout, stderr } = await run([...manager.add, ...specs]);
      expect(code, stdout + stderr).toBe(0);
      return stdout + stderr;
    },
    async expectToLog() {
      const receiver = await startReceiver();
      const ran = await runNode(['--require', 'spanlog/register', 'service.mjs'], receiver.env);
      expect(ran).toMatchObject({ code: 0, stderr: '' });
      expect(parseLines(ran.stdout)).toMatchObject([ORDER]);
      expect(receiver.records).toMatchObject([{ attributes: ORDER }]);
    },
  };
}

// The two versions of Node take turns. EVERY_PAIRING=1 runs each case on both.
const cases = Object.keys(MANAGERS).flatMap((manager, row) =>
  APPLICATIONS.flatMap((application, column) =>
    (['node20', 'node24'] as const)
      .filter((node, turn) =>
        application.needs ? node === application.needs : process.env.EVERY_PAIRING || (row + column) % 2 === turn,
      )
      .map((node) => ({ manager, node, ...application })),
  ),
);

test.each(cases)('$manager on $node installs the tarball into $name', async ({ manager, node, packages, sdk }) => {
  const project = managedProject(manager, node);
  for (const [path, content] of sdk === 'sdk-node' ? FOR_SDK_NODE : []) project.save(path, content);
  if (packages.length > 0) await project.add(...packages);
  expect(await project.add(`spanlog@file:${TARBALL}`)).not.toMatch(/ERESOLVE|EBADENGINE|incompatible/);
  await project.expectToLog();
  for (const order of sdk ? ['tracing-first', 'spanlog-first'] : []) {
    const receiver = await startReceiver();
    const env = { ...receiver.env, OTEL_LOGS_EXPORTER: 'none', OTEL_METRICS_EXPORTER: 'none' };
    const { stdout, stderr } = await project.runNode(['traced.cjs', sdk, order], env);
    expect(stderr, order).toBe('');
    expect(receiver.records, order).toMatchObject([{ spanId: stdout.trim(), attributes: { password: '[REDACTED]' } }]);
  }
});

describe('from a git URL', () => {
  let url: string;
  let head: string;
  let daemon: ReturnType<typeof spawn>;

  beforeAll(async () => {
    const served = mkdtempSync(join(dirname(TARBALL), 'git-'));
    const cwd = join(served, 'spanlog.git');
    head = execFileSync('git', ['rev-parse', 'HEAD'], { encoding: 'utf8' }).trim();
    execFileSync('git', ['clone', '--quiet', '--bare', '.', cwd]);
    for (const key of ['name', 'email']) execFileSync('git', ['config', `user.${key}`, 'test'], { cwd });
    execFileSync(process.execPath, [resolve('scripts/release-branch.js'), TARBALL], { cwd });
    const port = await freePort();
    const server = join(execFileSync('git', ['--exec-path'], { encoding: 'utf8' }).trim(), 'git-daemon');
    daemon = spawn(server, ['--listen=127.0.0.1', `--port=${port}`, '--export-all', `--base-path=${served}`], {
      stdio: 'ignore',
    });
    url = `git://127.0.0.1:${port}/spanlog.git`;
    await vi.waitFor(() => execFileSync('git', ['ls-remote', url], { stdio: 'ignore' }), 20_000);
  });

  afterAll(() => void daemon?.kill());

  async function expectInstall(manager: string, ref: string) {
    const project = managedProject(manager, 'node20');
    // Yarn 4 fetches no git dependency at all from a repository that is not listed.
    project.save('.yarnrc.yml', `approvedGitRepositories: ['${url}']`);
    await project.add(`spanlog@${url}#${ref}`);
    await project.expectToLog();
  }

  test.each(Object.keys(MANAGERS))('%s installs the release branch', (manager) => expectInstall(manager, 'release'));

  test.each(['npm', 'Yarn 1', 'Yarn 4'])('%s builds the last commit', (manager) => expectInstall(manager, head));
});
