import { setTimeout as sleep } from 'node:timers/promises';
import { createTRPCClient, httpBatchLink } from '@trpc/client';
import { initTRPC, TRPCError, tracked } from '@trpc/server';
import { createHTTPHandler } from '@trpc/server/adapters/standalone';
import { observable } from '@trpc/server/observable';
import { addContext } from 'spanlog';
import * as forNode from 'spanlog/http';
import { requestLogger } from 'spanlog/trpc';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { testLogger } from '../support/logger.js';
import { listen } from './frameworks.js';

async function serve(options = {}) {
  const { log, lines } = testLogger();
  const t = initTRPC.create();
  const procedure = t.procedure.use(requestLogger(log, options));
  const router = t.router({
    user: procedure.input(z.object({ id: z.number() })).query(async ({ input, ctx }) => {
      addContext({ user: input.id });
      await sleep(3 - input.id);
      ctx.log.info('found', { id: input.id });
      return { id: input.id, token: 'abc' };
    }),
    refused: procedure.query(() => Promise.reject(new TRPCError({ code: 'FORBIDDEN' }))),
    broken: procedure.mutation(() => Promise.reject(new RangeError('broken'))),
    ticks: procedure.input(z.string()).subscription(async function* ({ input }) {
      log.info('ticking');
      yield* [1, 2];
      if (input === 'fail') throw new Error('stream broke');
      if (input === 'stay') await new Promise(() => {});
    }),
    observed: procedure.subscription(() =>
      observable((observer) => {
        observer.next(1);
        observer.complete();
      }),
    ),
  });
  const logRequest = forNode.requestLogger(log, { enabled: false });
  const handler = createHTTPHandler({ router });
  const url = await listen((req, res) => logRequest(req, res, () => handler(req, res)));
  const calls = () => lines().filter((line) => 'duration_ms' in line);
  return { url, router, lines, calls, client: createTRPCClient({ links: [httpBatchLink({ url })] }) };
}

test('each call of a batch has its own record and context, under the id and trace of the request', async () => {
  const { client, lines, calls } = await serve({ input: true, output: true });
  await Promise.all([1, 2].map((id) => client.user.query({ id, password: 'x' })));
  expect(new Set(lines().map((line) => `${line['request.id']} ${line.trace_id}`)).size).toBe(1);
  expect(lines().filter(({ msg, id, user }) => msg === 'found' && id === user)).toHaveLength(2);
  expect(calls().sort((a, b) => a.user - b.user)).toMatchObject(
    [1, 2].map((id) => ({
      msg: 'query user OK',
      user: id,
      'rpc.method': 'user',
      'trpc.type': 'query',
      'trpc.input': { id, password: '[REDACTED]' },
      'trpc.output': { id, token: '[REDACTED]' },
    })),
  );
});

test('failures have their code and the error that was thrown', async () => {
  const { client, calls } = await serve();
  await expect(client.refused.query()).rejects.toThrow('FORBIDDEN');
  await expect(client.user.query({ id: 'x' })).rejects.toThrow();
  await expect(client.broken.mutate()).rejects.toThrow('broken');
  expect(calls()).toMatchObject([
    { level: 'warn', 'rpc.status_code': 'FORBIDDEN', 'rpc.response.status_code': 'FORBIDDEN' },
    { level: 'warn', 'rpc.response.status_code': 'BAD_REQUEST' },
    { level: 'error', 'error.type': 'INTERNAL_SERVER_ERROR', 'exception.type': 'RangeError' },
  ]);
});

test('a subscription has one record, when it ends, fails or is left', async () => {
  const { url, calls, lines } = await serve({ output: true });
  for (const path of ['ticks?input="end"', 'ticks?input="fail"', 'observed']) {
    expect(await (await fetch(`${url}/${path}`)).text()).toContain('data: 1');
  }
  let text = '';
  for await (const chunk of (await fetch(`${url}/ticks?input="stay"`)).body) {
    text += Buffer.from(chunk);
    if (text.includes('data: 2')) break;
  }
  await vi.waitFor(() => expect(calls()).toHaveLength(4), { interval: 2, timeout: 10_000 });
  expect(calls()).toMatchObject([
    { msg: 'subscription ticks OK', 'trpc.output': [1, 2] },
    { level: 'error', 'exception.message': 'stream broke', 'trpc.event_count': 2 },
    { msg: 'subscription observed OK', 'trpc.output': [1] },
    { level: 'info', 'trpc.event_count': 2 },
  ]);
  expect(lines()[0]).toMatchObject({ msg: 'ticking', 'rpc.method': 'ticks' });
});

test('a direct call gets an id and a trace; input and output are off by default; skip works', async () => {
  const { router, calls } = await serve({ skip: ({ path }) => path === 'refused' });
  const caller = router.createCaller({});
  await caller.user({ id: 2 });
  await expect(caller.refused()).rejects.toThrow();
  expect(calls()).toMatchObject([{ 'request.id': expect.any(String), trace_id: expect.any(String) }]);
  expect(Object.keys(calls()[0]).filter((key) => key.startsWith('trpc.'))).toEqual(['trpc.type']);
});

test('input and values are logged as they were when they passed, and tracked ones as the client gets them', async () => {
  const { log, lines } = testLogger();
  const t = initTRPC.create();
  const procedure = t.procedure.use(requestLogger(log, { input: true, output: true })).input(z.any());
  const counts = procedure.subscription(async function* ({ input }) {
    input.n++;
    yield input;
    input.n++;
    yield tracked('a', input);
    input.n++;
  });
  for await (const _ of await t.router({ counts }).createCaller({}).counts({ n: 0 }));
  expect(lines()).toMatchObject([{ 'trpc.input': { n: 0 }, 'trpc.output': [{ n: 1 }, { id: 'a', data: { n: 2 } }] }]);
});
