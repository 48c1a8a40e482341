import { describe, expect, test } from 'vitest';
import { startReceiver } from '../support/receiver.js';
import { createProject, otel, type Project, TARBALL } from './project.js';
import type { Tool } from './tools.js';

async function versionsOf(project: Project, name: string): Promise<string[]> {
  const { stdout } = await project.npm('query', `#@opentelemetry/${name}`);
  return JSON.parse(stdout).map(({ version }) => version);
}

// The application's packages are installed first, and npm picks the API for them.
describe.each<[Tool, string[]]>([
  ['node20', otel('api@1.9.0', 'sdk-node@0.200.0')],
  ['node24', otel('sdk-node@0.223')],
  ['node22', otel('sdk-node@0.300.0')],
  ['node24', otel('sdk-node@0.302')],
])('on %s beside %j', (node, packages) => {
  test('there is one API, and records from every way in arrive once, with the span id', async () => {
    const project = createProject(node);
    await project.install(...packages);
    await project.install(TARBALL);
    await project.npm('ls', '--all');
    const [api, ...copies] = await versionsOf(project, 'api');
    expect(copies).toEqual([]);
    const scopes = api.startsWith('1.9.') ? ['facade', 'api-logs'] : ['facade', 'api-logs', 'api'];
    for (const order of ['tracing-first', 'spanlog-first']) {
      const receiver = await startReceiver();
      const env = { ...receiver.env, OTEL_LOGS_EXPORTER: 'none', OTEL_METRICS_EXPORTER: 'none' };
      const { stdout, stderr } = await project.node(['traced.cjs', 'sdk-node', order, 'apis'], env);
      const attributes = { password: '[REDACTED]', lines: [{ n: 1e21 }] };
      expect(stderr, order).toBe('');
      expect(receiver.records, order).toMatchObject(
        scopes.map((name) => ({ scope: { name }, spanId: stdout.trim(), attributes })),
      );
    }
    // Left to its defaults, the SDK registers a logs provider of its own.
    const receiver = await startReceiver();
    const { stderr } = await project.node(['traced.cjs', 'sdk-node', 'tracing-first', 'apis'], {
      ...receiver.env,
      OTEL_METRICS_EXPORTER: 'none',
    });
    expect(stderr).toContain('a LoggerProvider is registered');
    expect(receiver.records.map(({ scope }) => scope.name).sort()).toEqual(scopes.sort());
  });
});

test.each<[Tool, string[]]>([
  ['node20', otel('instrumentation-pino@0.69.0', 'instrumentation-winston@0.67.0', 'winston-transport@0.33.0')],
  ['node24', otel('instrumentation-pino@0.70.0', 'instrumentation-winston@0.69.0', 'winston-transport@0.35.0')],
])(
  'on %s, pino and winston pass through the pipeline with the official instrumentations',
  async (node, instrumentations) => {
    const project = createProject(node);
    await project.install(TARBALL, 'pino@10', 'winston@3', ...instrumentations);
    const receiver = await startReceiver();
    await project.node(['instrumented.cjs'], receiver.env);
    const common = { severityNumber: 13, attributes: { password: '[REDACTED]' } };
    expect(receiver.records).toMatchObject([
      { body: 'from pino', ...common },
      { body: 'from winston', ...common },
    ]);
  },
);
