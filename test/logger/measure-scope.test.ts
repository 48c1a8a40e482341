import { setTimeout as sleep } from 'node:timers/promises';
import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { addContext, getContext, traceHeaders, withContext } from 'spanlog';
import { requestLogger } from 'spanlog/fetch';
import { expect, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

test('jobs that run side by side each have their own context, trace and summary', async () => {
  const { log, lines } = testLogger();
  const job = (rows: number) =>
    log.measure('job', async () => {
      log.info('start', { sent: traceHeaders().traceparent });
      await sleep(rows);
      withContext({ step: 1 }, () => addContext({ rows }));
    });
  await Promise.all([job(1), job(20)]);
  log.info('after');
  const [first, second, ...rest] = lines();
  expect(first.sent).toBe(`00-${first.trace_id}-${first.span_id}-01`);
  expect(first.trace_id).not.toBe(second.trace_id);
  expect(rest).toMatchObject([
    { msg: 'job', rows: 1, outcome: 'success', trace_id: first.trace_id },
    { msg: 'job', rows: 20, outcome: 'success', trace_id: second.trace_id },
    { msg: 'after' },
  ]);
  expect(rest[0]).not.toHaveProperty('step');
  expect(Object.keys(rest[2])).toEqual(['time', 'level', 'msg']);
});

test("a worker's jobs inherit its context, but not each other's", () => {
  const { log, lines } = testLogger();
  withContext({ queue: 'mail' }, () => {
    log.measure('first', () => addContext({ to: 'a' }));
    log.measure('second', () => addContext({ seen: getContext<{ queue: string }>().queue }));
  });
  expect(lines()).toMatchObject([
    { queue: 'mail', to: 'a' },
    { queue: 'mail', seen: 'mail' },
  ]);
  expect(lines()[1]).not.toHaveProperty('to');
});

test('a job that an ended job scheduled is a job of its own', async () => {
  const { log, lines } = testLogger();
  const tick = (n: number) =>
    log.measure('tick', () => {
      addContext({ [`tick${n}`]: true });
      if (n < 3) setTimeout(tick, 1, n + 1);
    });
  tick(1);
  await vi.waitFor(() => expect(lines()).toHaveLength(3), { interval: 2 });
  expect(new Set(lines().map((line) => line.trace_id)).size).toBe(3);
  expect(Object.keys(lines()[2]).filter((key) => key.startsWith('tick'))).toEqual(['tick3']);
});

test('only the job that fails releases its backlog', async () => {
  const { log, bodies } = testLogger({ backlog: true });
  const job = (name: string) =>
    log.measure(name, async () => {
      log.debug(`${name} detail`);
      await sleep(1);
      if (name === 'bad') throw new Error('broken');
    });
  await Promise.allSettled([job('good'), job('bad')]);
  expect(bodies()).toEqual(['good', 'bad detail', 'bad']);
});

test('in a span it has the ids of the span, and a tracer never sees those that it makes', () => {
  const { log, lines } = testLogger();
  const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };
  expect(log.measure('alone', () => trace.getActiveSpan())).toBeUndefined();
  context.with(trace.setSpanContext(ROOT_CONTEXT, ids), () => log.measure('traced', () => {}));
  expect(lines()[1]).toMatchObject({ trace_id: ids.traceId, span_id: ids.spanId });
});

test("in a request it is a step: what it adds reaches its summary and the request's record", async () => {
  const { log, lines } = testLogger();
  let own = log;
  await requestLogger(log)((request) => {
    own = request.log;
    log.measure('outer', () => log.measure('inner', () => addContext({ rows: 5 })));
    return Response.json({});
  })(new Request('https://shop.test/a'));
  own.measure('from elsewhere', () => log.info('inside'));
  const shared = { rows: 5, trace_id: lines()[2].trace_id, 'request.id': lines()[2]['request.id'] };
  const messages = ['inner', 'outer', 'GET /a 200', 'inside', 'from elsewhere'];
  expect(lines()).toMatchObject(messages.map((msg) => ({ msg, ...shared })));
});

test.each([
  ['a thrown redirect Response', Response.redirect('https://shop.test/login'), 'success'],
  ["Next.js's redirect", Object.assign(new Error(), { digest: 'NEXT_REDIRECT;replace;/a;b;307;' }), 'success'],
  ["Next.js's notFound", Object.assign(new Error(), { digest: 'NEXT_HTTP_ERROR_FALLBACK;404' }), 'success'],
  ["SvelteKit's redirect", { status: 303, location: '/login' }, 'success'],
  ...[
    'DYNAMIC_SERVER_USAGE',
    'HANGING_PROMISE_REJECTION',
    'NEXT_PRERENDER_INTERRUPTED',
    'BAILOUT_TO_CLIENT_SIDE_RENDERING',
  ].map((digest) => [`Next.js's ${digest}`, Object.assign(new Error(), { digest }), 'success']),
  ['an error around such a signal', new Error('wrapped', { cause: { digest: 'DYNAMIC_SERVER_USAGE' } }), 'success'],
  [
    'an error around a redirect of Next.js',
    new Error('wrapped', { cause: { digest: 'NEXT_REDIRECT;push;/;307;' } }),
    'success',
  ],
  [
    'an error around a Response of 404',
    new Error('upstream', { cause: new Response(null, { status: 404 }) }),
    'failure',
  ],
  ['an error that Next.js has given a digest', Object.assign(new Error(), { digest: '1393508570' }), 'failure'],
  [
    "another library's ValidationError",
    Object.assign(new Error('bad id'), { name: 'ValidationError', issues: [] }),
    'failure',
  ],
  ['a Response of 503', new Response(null, { status: 503 }), 'failure'],
  ["an HTTP client's error", Object.assign(new Error('moved'), { status: 302, location: '/a' }), 'failure'],
  ['null', null, 'failure'],
])('%s is thrown on, and its outcome is told', async (_name, thrown, outcome) => {
  const { log, lines } = testLogger();
  await expect(log.measure('page', () => Promise.reject(thrown))).rejects.toBe(thrown);
  expect(lines()).toMatchObject([{ outcome, level: outcome === 'success' ? 'info' : 'error' }]);
});

test("timers and measure skip a wrapper's frames, and a failure without an error gets the stack", async () => {
  const { log, lines } = testLogger({ caller: { skip: 1, stack: true } });
  const timed = () => log.time('timer');
  const measured = (work) => log.measure('measure', work);
  async function application() {
    timed().end();
    measured(() => {});
    await measured(() => Promise.reject('no')).catch(() => {});
  }
  await application();
  expect(lines().map((line) => line['code.function.name'])).toEqual(Array(3).fill('application'));
  expect(lines()[2]['code.stacktrace']).toMatch(/^ +at application /);
});
