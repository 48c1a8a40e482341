import { once } from 'node:events';
import express from 'express';
import { pinoHttp } from 'pino-http';
import { logStream } from 'spanlog';
import { requestLogger } from 'spanlog/http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { codesOf, prettyLogger, setTerminal } from '../support/pretty.js';

const BROWSER = 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0 Safari/537.36';

/** What one request to an Express application prints. */
async function printed(path, { pretty = {}, headers = {}, middleware = (log) => requestLogger(log) } = {}) {
  const { log, text, records } = prettyLogger({ width: 80, time: 'time', ...pretty });
  const app = express().use(middleware(log));
  app.get('/users/:id', (request, response) => response.sendStatus(Number(request.query.status ?? 200)));
  const server = app.listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}${path}`;
  await fetch(url, { headers: { 'user-agent': BROWSER, ...headers } });
  await vi.waitFor(() => expect(records).toHaveLength(1));
  return text();
}

const row = (text) => new RegExp(`^[\\d:.]{12} . [A-Z ]{5} ([\\da-f]{8} )?${text}\\n$`);

test.each([
  ['/users/7', 'GET /users/7 200'],
  ['/missing', 'GET /missing 404'],
  ['/users/7?status=503', 'GET /users/7\\?status=503 503'],
  [`/users/7?q=${'x'.repeat(200)}`, 'GET /users/7\\?q=x+… 200'],
])('a request for %s is one row', async (path, shown) => {
  const text = await printed(path);
  expect(text).toMatch(row(`${shown} [\\d.]+m?s`));
  expect(text.length).toBeLessThanOrEqual(81);
});

test('a path that is too long for the first row stays in one piece', async () => {
  const path = `/users/${'7'.repeat(50)}`;
  expect((await printed(path)).split('\n')[1]).toContain(`${path} 200`);
});

test("pino-http's record is one row too", async () => {
  const text = await printed('/users/7?a=1', { middleware: (log) => pinoHttp({}, logStream(log)) });
  expect(text).toMatch(row('GET /users/7\\?a=1 200 [\\d.]+m?s'));
});

test('what the application added or asked for stays', async () => {
  const options = { message: () => 'served', enrich: () => ({ plan: 'pro' }) };
  const text = await printed('/users/7', {
    pretty: { width: 300, badges: { 'client.address': {} } },
    headers: { 'x-request-id': 'ticket-12' },
    middleware: (log) => requestLogger(log, options),
  });
  for (const part of ['served', '[request.id=ticket-12]', '[client.address=127.0.0.1]', '/users/7', 'plan=pro']) {
    expect(text).toContain(part);
  }
  expect(text).not.toContain('Mozilla');
});

test('the request id shows where the trace id does not, and `expand` shows all', async () => {
  expect(await printed('/users/7', { pretty: { show: { trace: false } } })).toContain('[request.id=');
  const text = await printed('/users/7', { pretty: { expand: true } });
  for (const part of ['[request.id=', 'url.scheme=http', 'Mozilla', 'http.route=/users/:id', 'duration_ms=']) {
    expect(text).toContain(part);
  }
});

test.each([
  [204, '32'],
  [304, '36'],
  [404, '33'],
  [503, '31'],
])('the status %s has its colour', (status, codes) => {
  setTerminal();
  const { log, text } = prettyLogger({ colors: true });
  log.info(`GET / ${status}`, { 'http.request.method': 'GET', 'url.path': '/', 'http.response.status_code': status });
  expect(codesOf(text(), String(status))).toBe(codes);
});

test('an aborted request and a remote call do not repeat what their messages say', () => {
  const { log, lines } = prettyLogger();
  const request = { 'http.request.method': 'GET', 'url.path': '/users/7', 'http.route': '/users/:id' };
  log.warn('GET /users/:id aborted', { ...request, 'http.aborted': true, duration_ms: 5 });
  const call = {
    'rpc.system.name': 'trpc',
    'rpc.method': 'user.get',
    'rpc.status_code': 'OK',
    'rpc.response.status_code': 'OK',
  };
  log.info('query user.get OK', { ...call, 'trpc.type': 'query', 'trpc.input': 7, duration_ms: 5 });
  expect(lines()).toEqual(['▲ WARN  GET /users/7 aborted 5ms', '● INFO  query user.get OK 5ms trpc.input=7']);
});
