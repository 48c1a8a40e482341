import { setTimeout as sleep } from 'node:timers/promises';
import {
  addContext,
  currentTrace,
  getContext,
  type LoggerOptions,
  traceHeaders,
  withContext,
  withFlush,
} from 'spanlog';
import { requestLogger } from 'spanlog/fetch';
import { describe, expect, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

const [TRACE, SPAN] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
const traceparent = `00-${TRACE}-${SPAN}-01`;

/** Serves one request to `handler`. */
const serve = (log, handler, headers = {}) =>
  requestLogger(log)(async (request) => (await handler(request)) ?? Response.json({}))(
    new Request('https://shop.test/a', { headers }),
  );

describe('parent', () => {
  test.each([
    ['an object', { traceparent }],
    ['Headers', new Headers({ traceparent })],
    ['a Map', new Map([['traceparent', traceparent]])],
    ['an environment', { PATH: '/bin', TRACEPARENT: traceparent }],
    ["Kafka's bytes", { traceparent: Buffer.from(traceparent) }],
    ['a list of one', { Traceparent: [traceparent] }],
  ])('%s is continued', (_name, parent) => {
    const { log, lines } = testLogger();
    const inside = log.measure('job', currentTrace, {}, { parent });
    expect(inside).toEqual({ traceId: TRACE, spanId: SPAN, sampled: true });
    expect([lines()[0].trace_id, currentTrace()]).toEqual([TRACE, undefined]);
  });

  const hostile = new Proxy({}, { get: () => expect.fail() });
  test.each([
    null,
    {},
    7,
    'text',
    { traceparent: `00-${'0'.repeat(32)}-${SPAN}-01` },
    { traceparent: {} },
    [[hostile]],
  ])('what is no trace (%#) begins a new one, even inside a request', async (given) => {
    const { log, lines } = testLogger();
    const parent = (Array.isArray(given) ? given[0] : given) as never;
    await serve(log, () => log.measure('job', () => addContext({ rows: 1 }), {}, { parent }), { traceparent });
    const [job, request] = lines();
    expect(job.trace_id).toMatch(/^(?!0{32})\w{32}$/);
    expect([job.trace_id === TRACE, job['request.id'], request.rows]).toEqual([false, undefined, undefined]);
  });

  test('TRACEPARENT is read only when asked for', () => {
    vi.stubEnv('TRACEPARENT', traceparent);
    const { log, lines } = testLogger();
    log.measure('unasked', () => {});
    log.measure('asked', () => {}, {}, { parent: process.env });
    expect(lines().map((line) => line.trace_id === TRACE)).toEqual([false, true]);
  });
});

test('runs of an interval that a request started are jobs of their own', async () => {
  const { log, lines } = testLogger();
  let runs = 0;
  const run = () => withContext({ queue: 'sweep' }, () => log.measure('run', () => addContext({ [`n${++runs}`]: 1 })));
  let timer: NodeJS.Timeout | undefined;
  await withContext({ region: 'eu' }, () =>
    serve(log, () => {
      addContext({ user: 'ann' });
      withContext({ role: 'admin' }, () => {
        timer = setInterval(() => [run(), runs === 2 && clearInterval(timer), log.info('left over')], 2);
      });
    }),
  );
  await vi.waitFor(() => expect(lines()).toHaveLength(5), { interval: 2 });
  const [request, first, leftOver, second] = lines();
  expect(new Set([request, first, second].map((line) => line.trace_id)).size).toBe(3);
  expect(Object.keys(second).slice(6)).toEqual(['region', 'queue', 'n2', 'duration_ms', 'outcome']);
  expect(leftOver).toMatchObject({ trace_id: request.trace_id, user: 'ann', role: 'admin' });
  expect(leftOver).not.toHaveProperty('n1');
});

test.each([
  ['a step', (log, task) => log.measure('step', task)],
  ['withContext', (_log, task) => withContext({ queue: 'mail' }, task)],
])('what was added inside %s does not reach the jobs that it starts', async (_name, inside) => {
  const { log } = testLogger();
  const job = (task, parent?: null) => log.measure('job', task, {}, { parent });
  const userOf = (parent?: null) => job(() => getContext().user, parent);
  let users: unknown[] = [];
  const task = () => {
    addContext({ user: 'ann' });
    const later = [() => userOf(), () => withContext({}, userOf)].map((each) => sleep(5).then(each));
    users = [getContext().user, userOf(null), inside(log, () => userOf(null)), ...later];
  };
  const run = () => inside(log, task);
  for (const start of [() => job(run), () => serve(log, run), () => withContext({}, () => job(run))]) {
    await start();
    expect(await Promise.all(users)).toEqual(['ann', undefined, undefined, undefined, undefined]);
  }
});

test('a job inherits what was added to a withContext outside any work, and not what an earlier job added', () => {
  const { log } = testLogger();
  const inherited = withContext({ a: 1 }, () => {
    addContext({ b: 2 });
    log.measure('first', () => addContext({ c: 3 }));
    return withContext({ d: 4 }, () => log.measure('second', getContext));
  });
  expect(inherited).toEqual({ a: 1, b: 2, d: 4 });
});

test('a step that outlives its job keeps the trace, the context and the story', async () => {
  const { log, lines } = testLogger({ backlog: true });
  const { step } = log.measure('job', () => {
    addContext({ user: 'ann' });
    log.debug('early');
    return { step: log.measure('step', () => sleep(2).then(() => Promise.reject(new Error('late')))) };
  });
  await step.catch(() => {});
  const shared = { trace_id: lines()[0].trace_id, user: 'ann' };
  expect(lines()).toMatchObject(['job', 'early', 'step'].map((msg) => ({ msg, ...shared })));
});

describe('sampling with a backlog', () => {
  function runJobs(options: LoggerOptions, count: number, fails: (n: number) => boolean, parent?: object) {
    const { log, lines } = testLogger(options);
    const job = (n: number) => async () => {
      for (const level of ['debug', 'info', 'warn'] as const) log[level](level, { n });
      await null;
      if (fails(n)) throw new Error('broken');
    };
    const jobs = Array.from({ length: count }, (_, n) => log.measure('job', job(n), { n }, { parent } as never));
    return Promise.allSettled(jobs).then(() => ({ log, lines: lines() }));
  }

  test('each failure has its whole story, also among jobs of one trace, and the rest is freed', async () => {
    const { log, lines } = await runJobs({ sample: 0, backlog: true }, 200, (n) => n % 2 === 0, { traceparent });
    const stories = Array.from({ length: 100 }, (_, n) => ['debug', 'info', 'warn', 'job'].map((msg) => [2 * n, msg]));
    expect(lines.map(({ n, msg }) => [n, msg])).toEqual(stories.flat());
    expect(log.stats()).toMatchObject({ backlog: 0, sampledOut: 300 });
  });

  test('counts can be rebuilt from sample.rate', async () => {
    const { log, lines } = await runJobs({ sample: 0.5, backlog: true }, 1000, () => true);
    const infos = lines.filter(({ msg }) => msg === 'info');
    const counted = infos.filter((line) => !line['sample.released']);
    expect([infos.length, log.stats().sampledOut]).toEqual([1000, 0]);
    expect(counted.every((line) => line['sample.rate'] === 0.5)).toBe(true);
    // Six standard deviations.
    expect(Math.abs(counted.length / 0.5 - 1000)).toBeLessThan(190);
  });

  test('a slow request is released whole, with its own record', async () => {
    const { log, bodies } = testLogger({ sample: 0, backlog: { slowMs: 1000 } });
    const clock = vi.spyOn(performance, 'now');
    for (const ms of [999, 1000]) {
      clock.mockReturnValue(0);
      await serve(log, () => void [log.debug(`debug ${ms}`), log.info(`info ${ms}`), clock.mockReturnValue(ms)]);
    }
    clock.mockRestore();
    expect([bodies(), log.stats().backlog]).toEqual([['debug 1000', 'info 1000', 'GET /a 200'], 0]);
  });

  test('a slow request without a record of its own is released as it ends', async () => {
    const { log, bodies } = testLogger({ backlog: { slowMs: 1 } });
    await requestLogger(log, { level: 'silent' })(async () => {
      log.debug('detail');
      return sleep(5, Response.json({}));
    })(new Request('https://shop.test/a'));
    expect(bodies()).toEqual(['detail']);
  });

  test('a function decides what releases, and errors do if it throws', () => {
    const trigger = ({ attributes }) => attributes.result.code === 402;
    const { log, bodies } = testLogger({ backlog: { trigger }, attributes: { result: {} } });
    vi.spyOn(process.stderr, 'write').mockReturnValueOnce(true);
    log.measure('a', () => [log.debug('a1'), log.error('a2')]);
    log.measure('b', () => [log.debug('b1'), log.info('b2', { result: { code: 402 } })]);
    log.measure('c', () => [log.debug('c1'), log.error('c2', { result: null })]);
    expect(bodies()).toEqual(['a2', 'a', 'b1', 'b2', 'b', 'c1', 'c2', 'c']);
  });

  test('a story that was cut says by how much', async () => {
    const short = testLogger({ backlog: { max: 2 } });
    short.log.measure('job', () => [...'abcde'].map((each) => short.log[each === 'e' ? 'error' : 'debug'](each)));
    expect(short.lines().map((line) => line['backlog.dropped'])).toEqual([2, undefined, undefined, undefined]);

    const { lines } = await runJobs({ backlog: { maxBytes: 20_000 } }, 50, (n) => n === 0);
    expect(lines.find(({ level }) => level === 'error')).toMatchObject({ n: 0, 'backlog.dropped': 1 });
  });
});

describe('baggage', () => {
  test('named context leaves, and only named entries arrive, as redacted text', async () => {
    const { log, lines } = testLogger({ baggage: ['tenant', 'user.plan', 'token', 'long'] });
    const sent = log.measure('producer', () => {
      addContext({ tenant: 'Café, 1;2', user: { plan: 3 }, other: 'x' });
      return traceHeaders();
    });
    expect(sent.baggage).toBe('tenant=Caf%C3%A9%2C%201%3B2,user.plan=3');
    vi.spyOn(process.stderr, 'write').mockReturnValueOnce(true);
    const headers = { baggage: `${sent.baggage};p=1, token=hunter2abc,foreign=1,long=${'x'.repeat(257)}` };
    log.measure('job', () => {}, {}, { parent: headers });
    let onward = '';
    const handler = () => {
      addContext({ tenant: 'b' });
      onward = traceHeaders().baggage;
    };
    await serve(log, handler, headers);
    for (const line of lines().slice(1)) {
      expect(line).toMatchObject({ 'user.plan': '3', token: '[REDACTED]' });
      expect([line.foreign, line.long]).toEqual([undefined, undefined]);
    }
    expect(lines()[1].tenant).toBe('Café, 1;2');
    expect(onward).toMatch(/^tenant=b,user.plan=3,token=hunter2abc,foreign=1,long=x+$/);
  });

  test('without the option no entry is logged', async () => {
    const { log, lines } = testLogger();
    await serve(log, () => {}, { baggage: 'tenant=a' });
    expect(lines()[0]).not.toHaveProperty('tenant');
  });
});

describe('ids from elsewhere', () => {
  test('traceFrom gives the ids of records, requests and headers, and may fail or log', async () => {
    let ids: unknown = { traceId: SPAN.toUpperCase(), spanId: SPAN, sampled: false };
    const { log, lines } = testLogger({
      traceFrom: () => (ids === 'fail' ? [log.info('asked'), expect.fail()] : ids) as never,
    });
    log.info('outside');
    await serve(log, () => log.info('inside', traceHeaders()));
    const given = { trace_id: SPAN.padStart(32, '0'), span_id: SPAN, trace_flags: '00' };
    expect(lines()).toMatchObject([given, { ...given, traceparent: `00-${given.trace_id}-${SPAN}-00` }, given]);
    vi.spyOn(process.stderr, 'write').mockReturnValueOnce(true).mockReturnValueOnce(true);
    for (ids of ['fail', { traceId: 'x' }]) log.info('without');
    expect(
      lines()
        .slice(3)
        .map((line) => [line.msg, line.trace_id]),
    ).toEqual([
      ['asked', undefined],
      ['without', undefined],
      ['without', undefined],
    ]);
  });

  test("a Lambda invocation's records, jobs and requests have its X-Ray trace", async () => {
    const { log, lines } = testLogger();
    const handler = withFlush(log, async () => {
      await sleep(1);
      log.info('plain');
      log.measure('job', () => {});
      await serve(log, () => {});
    });
    vi.stubEnv(
      '_X_AMZN_TRACE_ID',
      `Root=1-${TRACE.slice(0, 8)}-${TRACE.slice(8)};Parent=${SPAN};Sampled=0;Lineage=1:a:0`,
    );
    const first = handler();
    vi.stubEnv('_X_AMZN_TRACE_ID', 'Root=nonsense');
    await first;
    expect(lines()).toMatchObject(Array(3).fill({ trace_id: TRACE, span_id: SPAN, trace_flags: '00' }));
    await handler();
    expect(lines()[3]).not.toHaveProperty('trace_id');
  });
});
