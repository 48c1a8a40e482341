import express from 'express';
import { getLogger } from 'spanlog';
import * as forFetch from 'spanlog/fetch';
import { logRequests, recordError, requestLogger, setRoute } from 'spanlog/http';
import { captureLogs } from 'spanlog/testing';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';
import { listen } from './frameworks.js';

/** The records of one request to a server that knows nothing of spanlog. */
async function recordsOf(listener, options = {}) {
  const { log, lines } = testLogger();
  onTestFinished(logRequests(log, options));
  let hasClosed = false;
  const url = await listen((req, res) =>
    listener(
      req,
      res.on('close', () => (hasClosed = true)),
      log,
    ),
  );
  await (await fetch(`${url}/users/7`)).text();
  await vi.waitFor(() => expect(hasClosed).toBe(true), { interval: 2 });
  return lines();
}

const failing =
  (status: number, ...errors: unknown[]) =>
  (_req, res) => {
    for (const error of errors) recordError(error);
    res.writeHead(status).end();
  };
const [first, second] = [new RangeError('first'), new TypeError('second')];
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const OWN = { level: 'error', msg: 'GET /users/7 failed' };

test.each([
  [
    'a 500',
    failing(500, first, first),
    {},
    [{ level: 'error', msg: 'GET /users/7 500', 'exception.message': 'first' }],
  ],
  ['a 200', failing(200, first), {}, [{ level: 'error', msg: 'GET /users/7 200', 'error.type': 'RangeError' }]],
  ['a 404', failing(404, first), {}, [{ level: 'warn', 'exception.message': 'first' }]],
  [
    'a second error',
    failing(500, first, second),
    {},
    [{ ...OWN, 'exception.message': 'second' }, { 'exception.message': 'first' }],
  ],
  ['a path that is left out', failing(500, first), { ignorePaths: ['*'] }, [{ ...OWN, 'exception.message': 'first' }]],
  ['a 404 that is left out', failing(404, first), { ignorePaths: ['*'] }, []],
  [
    'a redirect',
    failing(303, { status: 303, location: '/' }, { digest: 'DYNAMIC_SERVER_USAGE' }),
    {},
    [{ level: 'info' }],
  ],
  [
    'a value that cannot be read',
    failing(500, revoked.proxy, second),
    {},
    [OWN, { level: 'error', msg: 'GET /users/7 500', 'error.type': '500' }],
  ],
  ['undefined', failing(200, undefined), {}, [{ level: 'error', 'exception.message': 'undefined' }]],
])('recordError with %s', async (_name, listener, options, expected) => {
  expect(await recordsOf(listener, options)).toMatchObject(expected);
});

test('outside a request recordError logs a record, and setRoute does nothing', () => {
  const logs = captureLogs();
  onTestFinished(() => logs.restore());
  setRoute('/users/:id');
  recordError(first);
  getLogger().measure('job', () => recordError(second));
  expect(logs.records.map(({ attributes }) => attributes['exception.message'])).toEqual(['first', 'second', undefined]);
});

test('the first route counts, and a function is asked at the end', async () => {
  const records = await recordsOf((req, res) => {
    setRoute(() => req.matched);
    setRoute('/inner');
    req.matched = '/users/:id';
    res.end();
  });
  expect(records).toMatchObject([{ msg: 'GET /users/:id 200' }]);
});

test('a request logger further in adds its route, and no record', async () => {
  const viaExpress = (req, res, log) =>
    express()
      .use(requestLogger(log))
      .get('/users/:id', () => res.end())(req, res);
  expect(await recordsOf(viaExpress)).toMatchObject([{ msg: 'GET /users/:id 200' }]);
  const viaFetch = async (_req, res, log) => {
    await forFetch.requestLogger(log)(() => new Response(), { route: '/users/[id]' })(new Request('http://shop.test'));
    res.writeHead(304).end();
  };
  expect(await recordsOf(viaFetch)).toMatchObject([{ msg: 'GET /users/[id] 304' }]);
});

test('a later call takes the place of an earlier one, and a request in between gets a record without a duration', async () => {
  const [earlier, later] = [testLogger(), testLogger()];
  const stops = [];
  const url = await listen((req, res) => {
    if (req.url === '/early') stops.push(logRequests(earlier.log), logRequests(later.log));
    res.end();
  });
  for (const path of ['/early', '/second', '/third']) await (await fetch(url + path)).text();
  await vi.waitFor(() => expect(later.bodies()).toEqual(['GET /early 200', 'GET /second 200', 'GET /third 200']));
  expect(later.lines().map((line) => typeof line.duration_ms)).toEqual(['undefined', 'number', 'number']);
  stops[1]();
  expect((await fetch(url)).headers.has('x-request-id')).toBe(false);
  expect([earlier.records.length, later.records.length]).toEqual([0, 3]);
});

test("a handler that relays Next.js's headers is not taken for its middleware", async () => {
  const { log, bodies } = testLogger();
  const relay = forFetch.requestLogger(log)(() => new Response(null, { headers: { 'x-middleware-rewrite': '/b' } }));
  const request = () => new Request('https://shop.test/a', { headers: { cookie: 'a=1' } });
  const responses = [
    await relay(request()),
    await relay(Object.assign(request(), { nextUrl: {} }), { params: undefined }),
  ];
  expect(responses.map(({ headers }) => headers.has('x-middleware-request-cookie'))).toEqual([false, false]);
  expect(bodies()).toEqual(['GET /a 200', 'GET /a 200']);
});

test('a handler that stops a prerender gets no record', async () => {
  const { log, records } = testLogger();
  const signal = Object.assign(new Error(), { digest: 'NEXT_PRERENDER_INTERRUPTED' });
  await expect(
    forFetch.requestLogger(log)(() => Promise.reject(signal))(new Request('https://shop.test')),
  ).rejects.toBe(signal);
  expect(records).toEqual([]);
});
