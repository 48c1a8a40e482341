import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { recordsOf } from '../../examples/demo/decode-otlp.js';
import { parseLines } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';
import { otel, type Project, projectWithPackage } from './project.js';
import type { Tool } from './tools.js';

const AGENT = '@opentelemetry/auto-instrumentations-node/register';

/** Runs a program whose logs and spans go to a receiver of its own. */
async function observe(project: Project, args: string[], more: NodeJS.ProcessEnv = {}) {
  const spans = [];
  const receiver = await startReceiver(({ url, body }, response) => {
    if (url !== '/v1/traces') return false;
    for (const { resource, scopeSpans } of JSON.parse(body.toString()).resourceSpans) {
      const scopeLogs = scopeSpans.map((each) => ({ logRecords: each.spans }));
      spans.push(...recordsOf({ resourceLogs: [{ resource, scopeLogs }] }));
    }
    return response.end('{}');
  });
  const ran = await project.node(args, {
    ...receiver.env,
    OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http/json',
    OTEL_METRICS_EXPORTER: 'none',
    OTEL_NODE_RESOURCE_DETECTORS: 'env,host,os,process',
    ...more,
  });
  expect(ran.code, ran.stderr).toBe(0);
  const logRequests = receiver.requests.filter(({ url }) => url === '/v1/logs');
  return { ...ran, spans, records: receiver.records, logRequests };
}

function expectJoined({ records, spans, logRequests }, bodies: string[], outsideSpans = 0) {
  expect(records.map(({ body }) => body)).toEqual(bodies);
  expect(spans[0].resource['service.name']).toBe('checkout');
  for (const [index, { resource, attributes, traceId, spanId }] of records.entries()) {
    expect([resource, attributes.password]).toEqual([spans[0].resource, '[REDACTED]']);
    if (index >= outsideSpans) expect(spans).toContainEqual(expect.objectContaining({ traceId, spanId }));
  }
  expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
  for (const { body } of logRequests) expect(body.includes('hunter2')).toBe(false);
}

function expectUnchangedProgramJoined(seen) {
  expectJoined(seen, ['starting', 'from pino', 'from winston'], 1);
  const printed = parseLines(seen.stdout.replace(/^OpenTelemetry .*$/gm, ''));
  expect(printed.map(({ msg, message }) => msg ?? message).sort()).toEqual(['from pino', 'from winston', 'starting']);
  expect(seen.stderr).toBe('');
}

const NAMED = { OTEL_SERVICE_NAME: 'checkout' };

describe.each<[Tool, string[]]>([
  [
    'node20',
    otel('api@1.9.1', 'auto-instrumentations-node@0.81.2', 'winston-transport@0.34', 'exporter-logs-otlp-http@0.223'),
  ],
  [
    'node24',
    otel('api@1.10', 'auto-instrumentations-node@0.82.0', 'winston-transport@0.35', 'exporter-logs-otlp-http@0.300'),
  ],
])('on %s', (node, packages) => {
  let project: Project;
  beforeAll(async () => {
    project = await projectWithPackage(node, 'pino@10', 'winston@3', ...packages);
  });

  test.each(['--require', '--import'])('an unchanged program joins in with %s spanlog/register', async (flag) => {
    expectUnchangedProgramJoined(
      await observe(project, [flag, 'spanlog/register', flag, AGENT, 'unchanged.cjs'], NAMED),
    );
  });

  test.each(['--require', '--import'])(
    "configure after the agent's %s takes its resource, and names the preload",
    async (flag) => {
      const detectors = { OTEL_NODE_RESOURCE_DETECTORS: 'env,host,os,process,serviceinstance' };
      const seen = await observe(project, [flag, AGENT, 'joined.cjs', 'configure'], { ...NAMED, ...detectors });
      expectJoined(seen, ['in a span']);
      expect(seen.records[0].resource).toHaveProperty(['service.instance.id']);
      expect(seen.stderr).toMatch(/^spanlog: .*spanlog\/register.*\n$/);
    },
  );

  test.each([
    ['NodeSDK', 'configure'],
    ['configure', 'NodeSDK'],
  ])('%s, then %s', async (...steps) => {
    expectJoined(await observe(project, ['joined.cjs', ...steps]), ['in a span']);
  });

  test.each([
    ['our exporter', 'spanlog.otlpExporter()'],
    ['the official exporter', "new (require('@opentelemetry/exporter-logs-otlp-http').OTLPLogExporter)()"],
  ])('%s sends a trickle in batches, and makes no span', async (_, exporter) => {
    const program = `const spanlog = require('spanlog');
      const log = spanlog.configure({ exporters: [${exporter}] });
      let n = 0;
      const timer = setInterval(() => { log.info('m'); if (++n === 100) clearInterval(timer); }, 20);`;
    const seen = await observe(project, ['--require', 'spanlog/register', '--require', AGENT, '-e', program]);
    expect([seen.records.length, seen.spans]).toEqual([100, []]);
    expect(seen.logRequests.length).toBeLessThan(10);
  });

  test.each(['1.9.0', '1.10.0'])(
    'an injected agent has its own copies of OTel, and the application API %s',
    async (api) => {
      const application = await projectWithPackage(node, 'pino@10', 'winston@3', ...otel(`api@${api}`));
      const agent = createRequire(join(project.root, 'agent.js')).resolve(AGENT);
      const NODE_OPTIONS = `--require spanlog/register --require ${agent}`;
      expectUnchangedProgramJoined(await observe(application, ['unchanged.cjs'], { ...NAMED, NODE_OPTIONS }));
    },
  );
});

describe('beside @vercel/otel', () => {
  let project: Project;
  beforeAll(async () => {
    project = await projectWithPackage('node20', '@vercel/otel@2.3.0');
  });

  test.each([
    ['registerOTel', 'configure'],
    ['configure', 'registerOTel'],
  ])('%s, then %s', async (...steps) => {
    expectJoined(await observe(project, ['joined.cjs', ...steps]), ['in a span']);
  });
});
