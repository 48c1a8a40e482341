import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { parseLines, scratchDirectory, startProgram } from '../support/child.js';
import { startReceiver, startServer } from '../support/receiver.js';
import { otel, projectWithPackage } from './project.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';

describe.each(['0.200.0', '0.223', '0.302'])('beside NodeSDK %s', (version) => {
  test("a BullMQ job continues its producer's trace, and no span has a secret", async () => {
    const project = await projectWithPackage('node24', 'bullmq@6', 'ioredis@5', ...otel(`sdk-node@${version}`));
    const socket = join(scratchDirectory(), 'redis');
    const redis = startProgram('redis-server', ['--port', '0', '--unixsocket', socket, '--save', '']);
    await vi.waitFor(() => expect(redis.output.stdout).toMatch(/ready to accept/i), { timeout: 20_000 });
    const { stdout, stderr } = await project.node(['queue.cjs', socket], {
      OTEL_LOGS_EXPORTER: 'none',
      OTEL_METRICS_EXPORTER: 'none',
      OTEL_NODE_RESOURCE_DETECTORS: 'env',
    });
    expect([stderr, stdout.includes('hunter2')]).toEqual(['', false]);
    const records = parseLines(stdout).filter((line) => line.msg);
    const spans = parseLines(stdout).filter((line) => line.span);
    for (const n of [1, 2]) {
      const producer = spans.find((span) => span.span === 'enqueue' && span.attributes.n === n);
      const ofTrace = spans.filter(({ traceId }) => traceId === producer.traceId);
      expect(ofTrace.map(({ span }) => span)).toEqual(['enqueue', 'query', 'send mail']);
      expect(ofTrace[2]).toMatchObject({ parent: producer.spanId, attributes: { to: 'ann' } });
      expect(ofTrace[1].attributes).toEqual({ 'url.full': 'http://db.test/?password=[REDACTED]' });
      expect(records.filter(({ trace_id }) => trace_id === producer.traceId)).toMatchObject(
        (n === 2 ? ['enqueue', 'querying', 'send mail'] : ['enqueue', 'send mail']).map((msg) => ({
          msg,
          tenant: `t${n}`,
        })),
      );
    }
  });
});

/** Runs programs/outside-otel.cjs, which logs the tracer's own id as `theirs`. */
async function runBeside(tracer: string, env: NodeJS.ProcessEnv, ...packages: string[]) {
  const project = await projectWithPackage('node24', 'express@5', '@trpc/server@11', ...packages);
  const receiver = await startReceiver();
  const { stderr, code } = await project.node(['outside-otel.cjs', tracer, TRACE], {
    LOGS_URL: `${receiver.url}/v1/logs`,
    ...env,
  });
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
  const named = (body: string) => receiver.records.filter((record) => record.body === body);
  for (const { traceId, attributes, body } of ['in request', 'in step', 'in job', 'in call'].flatMap(named))
    expect(traceId, body).toBe(attributes.theirs);
  const ids = (body: string) => named(body).map(({ traceId }) => traceId);
  for (const body of ['in step', 'GET /a 200']) expect(ids(body), body).toEqual(ids('in request'));
  expect(ids('job')).toEqual(ids('in job'));
  expect(new Set([...ids('in request'), ...ids('in job')]).size).toBe(6);
  expect(ids('in call')).toEqual([ids('in job')[1]]);
  expect([ids('in job').at(-1), ...ids('outside')]).toEqual([TRACE, undefined]);
  // A tracer with a rate of its own decides for itself.
  if (!env.RATE) expect(named('in job').at(-1)?.attributes.traceparent).toMatch(/-00$/);
  return receiver;
}

const datadogAt = (url: string) => ({
  DD_TRACE_AGENT_URL: url,
  DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
  DD_REMOTE_CONFIGURATION_ENABLED: 'false',
  DD_TRACE_STARTUP_LOGS: 'false',
  DD_CRASHTRACKING_ENABLED: 'false',
});

test('beside dd-trace, records have its ids, and our exports make no spans', async () => {
  const agent = await startServer((_request, response) => response.end('{}'));
  const receiver = await runBeside('datadog', datadogAt(agent.url), 'dd-trace@6');
  const traces = agent.requests.filter(({ url }) => url.endsWith('/traces')).map(({ body }) => body.toString('latin1'));
  expect(traces.join()).toMatch(/express\.request.*spanlog\.measure/s);
  expect(traces.join()).not.toMatch(new RegExp(`v1/logs|:${receiver.port}`));
});

test('beside dd-trace, a job does not keep alive the span of the job that scheduled it', async () => {
  const agent = await startServer((_request, response) => response.end('{}'));
  const project = await projectWithPackage('node24', 'dd-trace@6');
  project.save(
    'chain.cjs',
    `const tracer = require('dd-trace').init({ flushInterval: 0 });
    const log = require('spanlog').createLogger({ level: 'silent' });
    let first;
    const job = (left) => log.measure('job', () => {
      first ??= new WeakRef(tracer.scope().active());
      setTimeout(() => (left > 0 ? job(left - 1) : [gc(), console.log(first.deref() ? 'kept' : 'freed')]), 5);
    });
    job(20);`,
  );
  const { stdout } = await project.node(['--expose-gc', 'chain.cjs'], datadogAt(agent.url));
  expect(stdout).toBe('freed\n');
});

describe.each(['10', '11'])('beside Sentry %s', (version) => {
  test.each(['', '1'])("with the traces' rate '%s', records have the ids of its events", async (rate) => {
    const sentry = await startServer((_request, response) => response.end('{}'));
    const env = { DSN: `${sentry.url.replace('//', '//key@')}/1`, RATE: rate };
    await runBeside('sentry', env, `@sentry/node@${version}`);
    expect(sentry.requests.length).toBeGreaterThan(0);
    expect(sentry.requests.map(({ body }) => String(body)).join()).not.toContain('v1/logs');
  });
});
