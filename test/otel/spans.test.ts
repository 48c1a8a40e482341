import { setTimeout as sleep } from 'node:timers/promises';
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import {
  AlwaysOffSampler,
  InMemorySpanExporter,
  NodeTracerProvider,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { addContext, redactSpanProcessor, traceHeaders, withContext } from 'spanlog';
import { requestLogger } from 'spanlog/fetch';
import { expect, onTestFinished, test } from 'vitest';
import { testLogger } from '../support/logger.js';

function startTracing({ before = [], after = [], sampler = undefined } = {}) {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({
    sampler,
    spanProcessors: [...before, new SimpleSpanProcessor(exporter), ...after],
  }).register();
  onTestFinished(() => {
    for (const api of [trace, context, propagation]) api.disable();
  });
  const spans = () => Object.fromEntries(exporter.getFinishedSpans().map((span) => [span.name, span]));
  return { tracer: trace.getTracer('app'), spans };
}

const serve = (log, handler) =>
  requestLogger(log)(async () => [await handler(), Response.json({})][1])(new Request('https://shop.test/a'));

test('a failing job is one trace: its span, its steps, the spans inside and its released records', async () => {
  const { tracer, spans } = startTracing();
  const { log, lines } = testLogger({ backlog: true, serializers: { user: ({ id }) => ({ id }) } });
  const work = async () => {
    tracer.startActiveSpan('query', (span) => [log.debug('in query'), span.end()]);
    await log.measure('step', async () => addContext({ rows: [1, 2], user: { id: 7, name: 'Ann' } }));
    throw new RangeError('password=hunter2');
  };
  await expect(
    log.measure('job', work, { password: 'hunter2', lines: [{ a: 1 }] }, { kind: 'consumer' }),
  ).rejects.toThrow();
  const { job, step, query } = spans();
  expect(job).toMatchObject({ kind: SpanKind.CONSUMER, status: { code: SpanStatusCode.ERROR }, events: [] });
  const added = { rows: [1, 2], 'user.id': 7 };
  expect(job.attributes).toEqual({ ...added, password: '[REDACTED]', lines: '[{"a":1}]', 'error.type': 'RangeError' });
  expect([step.attributes, step.status.code, job.status.message]).toEqual([added, SpanStatusCode.UNSET, undefined]);
  for (const child of [step, query]) expect(child.parentSpanContext).toEqual(job.spanContext());
  expect(lines().map((line) => [line.trace_id, line.span_id])).toEqual(
    [step, query, job].map((span) => [job.spanContext().traceId, span.spanContext().spanId]),
  );
});

test("a job is a child of its producer's headers or context, and of nothing with null", () => {
  const { tracer, spans } = startTracing();
  const { log } = testLogger();
  const [headers, saved] = log.measure('producer', () => [traceHeaders(), context.active()] as const);
  tracer.startActiveSpan('poll', () => {
    for (const [name, parent] of Object.entries({ headers, saved, none: null }))
      log.measure(name, () => {}, {}, { parent });
  });
  const { producer, none, ...jobs } = spans();
  const parents = Object.values(jobs).map((job) => job.parentSpanContext.spanId);
  expect([parents, none.parentSpanContext]).toEqual([Array(2).fill(producer.spanContext().spanId), undefined]);
});

test("a request's added context reaches its server span, and a step joins a request that has no span", async () => {
  const { tracer, spans } = startTracing();
  const { log, lines } = testLogger();
  await tracer.startActiveSpan('server', { kind: SpanKind.SERVER }, async (span) => {
    await serve(log, () => addContext({ tenant: 'a', apiKey: 'hunter2' }));
    span.end();
  });
  expect(spans().server.attributes).toEqual({ tenant: 'a', apiKey: '[REDACTED]' });
  await serve(log, () => log.measure('step', () => {}));
  expect(lines()[2].trace_id).toBe(spans().step.spanContext().traceId);
});

test.each([undefined, new AlwaysOffSampler()])('ended work is no parent, sampled or not (%#)', async (sampler) => {
  const { tracer, spans } = startTracing({ sampler });
  const { log, lines } = testLogger();
  const later = (task) => ({ done: sleep(2).then(task) });
  await log.measure('job', () => later(() => log.measure('after job', () => {}))).done;
  await log.measure('job', () => later(() => withContext({}, () => log.measure('after job', () => {})))).done;
  await log.measure('listen', () => serve(log, () => {}));
  let left: { done: Promise<unknown> };
  await tracer.startActiveSpan('server', async (span) => {
    await serve(log, () => (left = later(() => log.measure('after request', () => {}))));
    span.end();
  });
  await left.done;
  expect(new Set(lines().map((line) => line.trace_id)).size).toBe(8);
  expect(Object.values(spans()).filter((span) => span.parentSpanContext)).toEqual([]);
});

test('requests do not share the ended span in which their server began to listen', async () => {
  const { tracer } = startTracing();
  const { log, lines } = testLogger();
  await tracer.startActiveSpan('start-up', async (span) => {
    span.end();
    for (const _ of [1, 2]) await serve(log, () => {});
  });
  expect(new Set(lines().map((line) => line.trace_id)).size).toBe(2);
});

test('what an ended step left running is a child of the nearest work that still runs', async () => {
  const { spans } = startTracing();
  const { log } = testLogger();
  const step = (name) => log.measure('step', () => [sleep(1).then(() => log.measure(name, () => {}))])[0];
  await log.measure('job', () => step('late').then(() => log.measure('outer', () => step('later'))));
  const { job, outer, late, later } = spans();
  expect([late.parentSpanContext, later.parentSpanContext]).toEqual([job.spanContext(), outer.spanContext()]);
});

test("with spans: false there are none, others' stay as they are, and a parent still reaches them", async () => {
  const { tracer, spans } = startTracing();
  const { log } = testLogger({ spans: false });
  const parent = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` };
  log.measure('job', () => tracer.startSpan('query').end(), {}, { parent });
  await tracer.startActiveSpan('server', { kind: SpanKind.SERVER }, async (span) => {
    await serve(log, () => addContext({ tenant: 'a' }));
    span.end();
  });
  expect(Object.keys(spans())).toEqual(['query', 'server']);
  expect([spans().query.spanContext().traceId, spans().server.attributes]).toEqual(['a'.repeat(32), {}]);
});

test('a tracer that throws does not hurt the work', () => {
  const fail = () => expect.fail();
  startTracing({ before: [{ onStart: (span) => span.name === 'start' && fail(), onEnd: fail }] });
  const { log, bodies } = testLogger();
  expect(['start', 'end'].map((name) => log.measure(name, () => name))).toEqual(bodies());
});

test.each(['before', 'after'])('redactSpanProcessor %s the exporter masks every part once', (place) => {
  const processor = redactSpanProcessor({ censor: (value) => `<${String(value).length}>` });
  const { tracer, spans } = startTracing({ [place]: [processor] });
  const link = { context: tracer.startSpan('other').spanContext(), attributes: { token: 'hunter2' } };
  const attributes = {
    'url.query': 'code=abcdefghijklm',
    'url.full': 'http://a.test/?next=%2Fin%3Fsig%3Dhunter2&n=1',
    'http.request.header.authorization': ['hunter2'],
    n: 1,
  };
  const span = tracer.startSpan('GET /a?password=hunter2', { links: [link], attributes });
  span
    .addEvent('retry token=hunter2', { secret: 'hunter2' })
    .setStatus({ code: 2, message: 'redis://a:hunter2@db' })
    .end();
  expect(spans()['GET /a?password=<7>']).toMatchObject({
    attributes: {
      'url.query': 'code=<13>',
      'url.full': 'http://a.test/?next=<21>&n=1',
      'http.request.header.authorization': ['<7>'],
      n: 1,
    },
    events: [{ name: 'retry token=<7>', attributes: { secret: '<7>' }, time: expect.any(Array) }],
    links: [{ context: link.context, attributes: { token: '<7>' } }],
    status: { code: 2, message: 'redis://a:<7>@db' },
  });
  expect(link.attributes.token).toBe('hunter2');
});
