import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseLines } from '../support/child.js';
import { runCommand } from '../support/command.js';
import { jsonLines, notices, read } from './support.js';

const FIXTURES = 'test/fixtures/other-loggers';
const TIME = '2026-03-14T09:00:01.000Z';
const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const fixture = (name) => readFileSync(`${FIXTURES}/${name}`, 'utf8');

test.each(readdirSync(`${FIXTURES}/traced`))('%s gives its trace, its fields and its exception', async (name) => {
  const records = await read([fixture(`traced/${name}`)], '--trace', TRACE, '--level', 'info', '--since', '2026-12-20');
  expect(records).toMatchObject([
    { level: 'info', msg: 'started', port: expect.toBeOneOf([8080, '8080']) },
    { level: 'warn', msg: 'slow query' },
    { level: 'error', msg: 'charge failed', 'exception.fingerprint': expect.any(String) },
  ]);
  expect(records[2]['exception.message'] ?? records[2].error).toBe('no card');
  if (/log4j|logback|spring|monolog/.test(name))
    expect(records[2]['exception.stacktrace']).toMatch(/Exception: no card\n\s+at .*Caused by: \S+ timed out/s);
  expect(notices()).toEqual([]);
});

test("klog's text has its level, time and pairs, also behind a prefix", async () => {
  const text = fixture('servers/klog.log');
  for (const prefix of ['', '[pod/web-1/app] ', `${TIME} stderr F `]) {
    const found = await read([text.replace(/^(?=.)/gm, prefix)]);
    expect(found.slice(0, 3)).toMatchObject([
      { level: 'info', msg: 'started', port: 8080, time: expect.stringMatching(/-12-2\dT.*44\.933Z/) },
      { level: 'warn', msg: 'slow query' },
      { level: 'error', msg: 'charge failed', err: 'no card' },
    ]);
  }
});

test("MongoDB's and nginx's lines are records", async () => {
  expect(await read([fixture('servers/mongod.log')], '--since', '2026-12-20')).toMatchObject([
    { level: 'info', logger: 'NETWORK', msg: 'Waiting for connections', port: 38472 },
    { level: 'warn' },
  ]);
  expect(await read([fixture('servers/nginx.log')], '--where', 'status>=200', '--since', '2026-12-20')).toMatchObject([
    { level: 'info', msg: 'GET /orders/7 200' },
    { level: 'error', msg: 'GET /pay 502' },
  ]);
});

// These are written after the tools' documentation and source.
test.each([
  [
    {
      '@t': TIME,
      '@mt': '{{{User}}} paid {Sum:0.00} for {@Cart} {Gone}',
      '@r': ['1.50'],
      User: 'ann',
      Cart: { n: 1 },
      '@tr': TRACE,
    },
    { time: TIME, level: 'info', msg: '{ann} paid 1.50 for {"n":1} {Gone}', trace_id: TRACE },
  ],
  [
    { '@t': TIME, '@l': 'Error', '@m': 'failed', '@x': 'System.TimeoutException: too slow' },
    { level: 'error', 'exception.type': 'System.TimeoutException', 'exception.message': 'too slow' },
  ],
  [
    { Timestamp: TIME, Level: 'Warning', MessageTemplate: 'hi {User}', TraceId: TRACE, Properties: { User: 'ann' } },
    { time: TIME, level: 'warn', msg: 'hi ann', User: 'ann', trace_id: TRACE },
  ],
  [
    { start_time: TIME, method: 'GET', path: '/a?b=1', response_code: 503, duration: 12 },
    { time: TIME, level: 'error', msg: 'GET /a 503', response_code: 503 },
  ],
  [{ response_code: 200 }, { level: 'info', msg: '200', response_code: 200 }],
  [
    { timestamp: TIME, action: 'login' },
    { time: TIME, action: 'login' },
  ],
  [{ ts: 1773478801, caller: 'a.go:1', msg: 'failed', err: 'no card' }, { level: 'error' }],
])('%j is read', async (line, expected) => {
  expect(await read([jsonLines([line])], '--grep', '')).toMatchObject([expected]);
});

test('klog keeps its pairs beside a list', async () => {
  const line = 'E0314 09:00:01.000000       7 a.go:1] "failed" pods=["a b","c"] err="x=[1] y=2"\n';
  expect(await read([line])).toMatchObject([{ msg: 'failed', pods: '["a b","c"]', err: 'x=[1] y=2' }]);
});

describe('in New York', () => {
  test('the CSV of Logs Insights is read, in UTC', async () => {
    const stamp = '2026-03-14 09:00:01.000';
    const csv = `@timestamp,@message\r\n${stamp},"{""level"":""warn"",""msg"":""a, b"",""c"":""""}\n"\r\n${stamp},plain\r\nodd`;
    const ran = await runCommand(['--json'], csv, { env: { TZ: 'America/New_York' } });
    expect(parseLines(ran.stdout)).toEqual([
      { time: TIME, level: 'warn', msg: 'a, b', c: '' },
      { time: TIME, level: 'info', msg: 'plain' },
      { msg: 'odd' },
    ]);
  });

  test('times without a zone are UTC from Logs Insights, those of the platform inside its record, and else local', async () => {
    const stamp = '2026-03-14 09:00:01.000';
    const python = JSON.stringify({ asctime: '2026-03-14 09:00:01,000', levelname: 'INFO', message: 'x' });
    const input = jsonLines([
      { '@timestamp': stamp, '@message': 'plain' },
      { '@timestamp': stamp, level: 'info', msg: 'chosen fields' },
      {
        results: [
          [
            { field: '@timestamp', value: stamp },
            { field: '@message', value: 'x' },
          ],
        ],
      },
      { '@timestamp': '2026-03-14 09:00:01.250', '@message': python },
    ]);
    const env = { TZ: 'America/New_York' };
    const ran = await runCommand(['--json'], `${input}${TIME} stdout F ${python}\n${python}\n`, { env });
    expect(parseLines(ran.stdout).map(({ time }) => time)).toEqual([
      ...Array(5).fill(TIME),
      '2026-03-14T13:00:01.000Z',
    ]);
  });
});
