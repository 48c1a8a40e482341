import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { parseLines } from '../support/child.js';
import { range } from '../support/files.js';
import { startReceiver } from '../support/receiver.js';
import { type Project, pinned, projectWithPackage } from './project.js';
import { executable } from './tools.js';

let project: Project;
beforeAll(async () => {
  const hosts = ['pm2@7.0.4', 'jest@30.5.2', 'sinon@22.1.0', '@elastic/ecs-pino-format@1.5.0'];
  project = await projectWithPackage('node20', ...hosts, ...pinned(/^(pino|vitest)$/));
});

const recordsIn = (text: string) => parseLines(text.replace(/^[^{\n].*/gm, ''));
const messagesIn = (text: string) => recordsIn(text).map(({ msg }) => msg);

describe('PM2 in cluster mode', () => {
  /** Runs `body` in two workers of a daemon that has its own home and asks nobody for a newer version. */
  async function underPm2(name: string, body: string, check: (logOf: (file: string) => string) => void) {
    const home = join(project.root, name);
    const env = { PM2_HOME: home, PM2_DISABLE_VERSION_CHECK: 'true', PM2_DISCRETE_MODE: 'true' };
    const pm2 = (...args: string[]) => project.node(['node_modules/pm2/bin/pm2', ...args], env);
    project.save(
      `${name}.cjs`,
      `const { configure, consoleExporter } = require('spanlog');
       const log = configure({ exporters: [consoleExporter({ stream: 'split' })] }); ${body}`,
    );
    try {
      await pm2('start', `${name}.cjs`, '--name', 'app', '-i', '2', '--merge-logs', '--no-autorestart');
      await vi.waitFor(() => check((file) => readFileSync(join(home, file), 'utf8')), 30_000);
    } finally {
      await pm2('kill');
    }
  }

  test("records reach the application's logs, in order with console.log", () =>
    underPm2('steady', `log.info('a'); console.log('{"msg":"b"}'); log.info('c'); log.error('d');`, (logOf) => {
      expect(messagesIn(logOf('logs/app-out.log')).sort()).toEqual([...'aabbcc']);
      expect(messagesIn(logOf('logs/app-out.log')).at(-1)).toBe('c');
      expect(messagesIn(logOf('logs/app-error.log'))).toEqual([...'dd']);
      expect(messagesIn(logOf('pm2.log'))).toEqual([]);
    }));

  test('a flush waits until PM2 has written', () =>
    underPm2(
      'flushed',
      `for (let n = 0; n < 500; n++) log.info('m'); log.flush().then(() => process.exit());`,
      (logOf) => {
        expect(messagesIn(logOf('logs/app-out.log'))).toHaveLength(1000);
        expect(logOf('pm2.log')).not.toContain('spanlog:');
      },
    ));

  test('what PM2 cannot write before process.exit() goes to its own log, or is counted', () =>
    underPm2('abrupt', `for (let n = 0; n < 130; n++) log.info('m', { n }); process.exit();`, (logOf) => {
      const saved = new Set(recordsIn(logOf('pm2.log')).map(({ n }) => n));
      expect([...saved].sort((a, b) => a - b)).toEqual(range(30, 130));
      expect(logOf('pm2.log').match(/30 records lost/g)).toHaveLength(2);
    }));
});

describe.each(['node20', 'node24'] as const)('fake timers on %s', (node) => {
  const LOAD = "log = (await load('spanlog')).configure();";
  const JEST = { fake: 'jest.useFakeTimers();', real: 'jest.useRealTimers();', load: 'require' };
  const VITEST = { fake: 'vi.useFakeTimers();', real: 'vi.useRealTimers();', load: '(id) => import(id)' };
  const RUNNERS = {
    Jest: { ...JEST, file: 'a.test.cjs', args: ['node_modules/jest/bin/jest.js', '--testRegex', 'test.cjs'] },
    "Jest's legacy ones": {
      ...JEST,
      fake: 'jest.useFakeTimers({ legacyFakeTimers: true });',
      file: 'a.test.cjs',
      args: ['node_modules/jest/bin/jest.js', '--testRegex', 'test.cjs'],
    },
    Vitest: { ...VITEST, file: 'b.test.mjs', args: ['node_modules/vitest/vitest.mjs', 'run', '--globals', 'b.test'] },
    sinon: {
      fake: "const clock = require('sinon').useFakeTimers();",
      real: 'clock.restore();',
      load: 'require',
      file: 'sinon.cjs',
      args: ['sinon.cjs'],
    },
    'node:test': {
      fake: "require('node:test').mock.timers.enable();",
      real: "require('node:test').mock.timers.reset();",
      load: 'require',
      file: 'own.cjs',
      args: ['own.cjs'],
    },
  };

  describe.each(['before', 'after'])('turned on %s spanlog loads', (when) => {
    test.each(Object.entries(RUNNERS))('%s: output goes on, and a flush sends once', async (_, runner) => {
      const receiver = await startReceiver();
      project.save(
        runner.file,
        `const load = ${runner.load}; let log;
         (globalThis.test ?? ((_, run) => run()))('logs', async () => {
           ${when === 'before' ? runner.fake + LOAD : LOAD + runner.fake}
           log.info('faked'); await log.flush(); log.info('left'); ${runner.real} log.info('real');
           const isHeld = () => Object.values(log.stats().exporters).some(({ queued }) => queued > 0);
           while (isHeld()) await new Promise((resolve) => setTimeout(resolve, 20));
         }, 20000);`,
      );
      const { code, stdout, stderr } = await project.start(executable(node), runner.args, {
        ...receiver.env,
        NO_COLOR: '1',
      }).ended;
      expect({ code, stderr, printed: messagesIn(stdout) }).toEqual({
        code: 0,
        stderr: expect.not.stringContaining('spanlog:'),
        printed: ['faked', 'left', 'real'],
      });
      // sinon also fakes process.nextTick, which stops Node's HTTP client, so the first record needs a second try.
      expect(receiver.records.map(({ body }) => body).sort()).toEqual(['faked', 'left', 'real']);
    });
  });
});

test('a Jest spy on process.stdout.write gets the records', async () => {
  project.save(
    'spy.spec.js',
    `test('spies', async () => {
       const log = require('spanlog').configure();
       const write = jest.spyOn(process.stdout, 'write').mockImplementation(() => true);
       log.info('caught'); await log.flush();
       expect(write.mock.calls.map(([line]) => JSON.parse(line).msg)).toEqual(['caught']);
       write.mockRestore(); log.info('printed'); await log.flush();
     });`,
  );
  const { code, stdout } = await project.node(['node_modules/jest/bin/jest.js', 'spy.spec.js']);
  expect([code, messagesIn(stdout)]).toEqual([0, ['printed']]);
});

test("ecs has the fields that Elastic's formatter gives pino for the same record", async () => {
  project.save(
    'ecs.cjs',
    `const { configure, consoleExporter } = require('spanlog');
     const { ecsFormat } = require('@elastic/ecs-pino-format');
     const err = new TypeError('no card');
     const theirs = ecsFormat({ serviceName: 'shop', serviceVersion: '1.2', serviceEnvironment: 'live', apmIntegration: false });
     const pino = require('pino');
     pino({ ...theirs, name: 'db' }, pino.destination({ sync: true })).error({ err, order: { id: 7 } }, 'failed');
     const resource = { 'service.version': '1.2', 'deployment.environment.name': 'live' };
     const exporters = [consoleExporter({ format: 'ecs' })];
     configure({ service: 'shop', name: 'db', resource, exporters }).error({ err, order: { id: 7 } }, 'failed');`,
  );
  const [{ error, ...theirs }, ours] = parseLines((await project.node(['ecs.cjs'])).stdout);
  expect(ours).toEqual({
    ...theirs,
    ...Object.fromEntries(Object.entries(error).map(([key, value]) => [`error.${key}`, value])),
    '@timestamp': expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z$/),
    'exception.fingerprint': expect.any(String),
  });
});
