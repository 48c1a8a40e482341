import { gunzipSync } from 'node:zlib';
import { splunkPreset, webhookExporter } from 'spanlog/destinations';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { startServer } from '../support/receiver.js';
import { eventually, loggingTo } from './support.js';

async function endpoint(status = 200, headers = {}) {
  const state = { status };
  const server = await startServer((request, response) => {
    if (state.status > 0) response.writeHead(state.status, headers).end(`${request.url} ${request.headers['x-key']}`);
  });
  const messages = () => server.requests.flatMap(({ body }) => JSON.parse(body).map(({ msg }) => msg));
  return Object.assign(state, server, { messages });
}

describe('the request', () => {
  test('is a JSON array of redacted records', async () => {
    const { url, requests } = await endpoint();
    const { log, stats } = loggingTo(webhookExporter({ url }));
    log.info('one', { password: 'hunter2' });
    log.warn('two');
    await log.flush();
    expect(requests).toMatchObject([{ method: 'POST', headers: { 'content-type': 'application/json' } }]);
    expect(JSON.parse(requests[0].body)).toMatchObject([
      { level: 'info', service: 'shop', msg: 'one', password: '[REDACTED]' },
      { level: 'warn', msg: 'two' },
    ]);
    expect(stats().delivered).toBe(2);
  });

  test('takes a format, a method, headers, a schema and gzip', async () => {
    const { url, requests } = await endpoint();
    const options = { format: 'ndjson', method: 'PUT', compression: 'gzip', schema: { keys: { msg: 'text' } } };
    const { log } = loggingTo(webhookExporter({ url, headers: async () => ({ 'X-Key': 'k' }), ...options }));
    log.info('a\nb');
    log.info('c');
    await log.flush();
    expect(requests).toMatchObject([
      { method: 'PUT', headers: { 'x-key': 'k', 'content-type': 'application/x-ndjson' } },
    ]);
    const lines = String(gunzipSync(requests[0].body)).split('\n');
    expect(lines.map((line) => line && JSON.parse(line).text)).toEqual(['a\nb', 'c', '']);
  });

  test('goes to a relative URL only where there is a page to be relative to', async () => {
    const { url, requests } = await endpoint();
    expect(() => webhookExporter({ url: '/logs' })).toThrow('options.url must be an http');
    vi.stubGlobal('location', new URL(`${url}/shop/cart`));
    onTestFinished(() => void vi.unstubAllGlobals());
    for (const relative of ['/logs?v=1', 'logs']) {
      const { log } = loggingTo(webhookExporter({ url: relative }));
      log.info('m');
      await log.flush();
    }
    expect(requests.map((request) => request.url)).toEqual(['/logs?v=1', '/shop/logs']);
  });

  test('stays within maxBatchBytes', async () => {
    const server = await endpoint();
    const { log } = loggingTo(webhookExporter({ url: server.url, maxBatchBytes: 1000 }));
    for (let n = 0; n < 60; n++) log.info('é'.repeat(n));
    await log.flush();
    expect(Math.max(...server.requests.map(({ body }) => body.length))).toBeLessThanOrEqual(1000);
    expect(server.messages()).toHaveLength(60);
  });

  test('a body function that fails on one record loses that one alone', async () => {
    const { url, requests } = await endpoint();
    const body = (records) => ({ ids: records.map(({ order }) => order.id) });
    const { log, stats, reported } = loggingTo(webhookExporter({ url, body }));
    for (const order of [{ id: 1 }, { id: 2 }, undefined, { id: 4 }]) log.info('paid', { order });
    await log.flush();
    expect(requests.flatMap((request) => JSON.parse(request.body).ids)).toEqual([1, 2, 4]);
    expect(stats()).toMatchObject({ delivered: 3, dropped: 1 });
    expect(reported()).toContain('body() failed');
  });
});

describe('a failing endpoint', () => {
  test('refused records go to onDrop, and the report holds no secret', async () => {
    const { url } = await endpoint(403);
    const dead = [];
    const onDrop = async (records, reason) => {
      dead.push([records[0].msg, reason]);
      throw new Error('no room');
    };
    const options = { url: `${url}/hook/inthepath?k=inthequery`, headers: { 'x-key': 'intheheader' }, onDrop };
    const { log, reported } = loggingTo(webhookExporter(options));
    log.info('lost');
    await log.flush();
    expect(dead).toEqual([['lost', expect.stringContaining('403')]]);
    await eventually(() => expect(reported()).toContain('no room'));
    expect(reported() + dead).not.toContain('inthe');
  });

  test('a record that makes it answer 500 holds up no other', async () => {
    const taken = [];
    const { url } = await startServer(({ body }, response) => {
      if (!body.includes('poison')) taken.push(...JSON.parse(body));
      response.writeHead(body.includes('poison') ? 500 : 200).end();
    });
    const { log, stats } = loggingTo(webhookExporter({ url, retry: { delayMs: 5 } }));
    for (let n = 0; n < 1000; n++) log.info(n === 0 ? 'poison' : 'm');
    await log.flush();
    expect([taken.length, stats().queued]).toEqual([999, 1]);
  });

  test('a spool keeps records for the next exporter', async () => {
    const server = await endpoint(503);
    const options = { url: server.url, spool: scratchDirectory() };
    const first = loggingTo(webhookExporter(options));
    first.log.info('kept');
    await first.log.shutdown();
    expect(first.stats()).toMatchObject({ spooled: 1, dropped: 0 });
    server.status = 200;
    const second = loggingTo(webhookExporter(options));
    await eventually(() => expect(second.stats().delivered).toBe(1));
    expect(server.messages().at(-1)).toBe('kept');
  });
});

describe('several URLs', () => {
  const sendEach = async (log, count) => {
    for (let n = 0; n < count; n++) {
      log.info(`${n}`);
      await log.flush();
    }
  };

  test('round-robin takes turns', async () => {
    const [a, b] = [await endpoint(), await endpoint()];
    await sendEach(loggingTo(webhookExporter({ url: [a.url, b.url], strategy: 'round-robin' })).log, 4);
    expect([a.messages(), b.messages()].map(String)).toEqual(['0,2', '1,3']);
  });

  test('the breaker spares a failing first choice, and goes back to it later', async () => {
    const [main, backup] = [await endpoint(500), await endpoint()];
    const { log, stats } = loggingTo(webhookExporter({ url: [main.url, backup.url] }));
    await sendEach(log, 7);
    expect([main.requests.length, backup.requests.length]).toEqual([5, 7]);
    main.status = 200;
    await eventually(async () => {
      await sendEach(log, 1);
      expect(main.requests.length).toBeGreaterThan(5);
    });
    expect(stats()).toMatchObject({ dropped: 0, queued: 0 });
  });

  test('the breaker takes its own settings', async () => {
    const [main, backup] = [await endpoint(500), await endpoint()];
    const breaker = { failures: 2, pauseMs: 600_000 };
    await sendEach(loggingTo(webhookExporter({ url: [main.url, backup.url], breaker })).log, 7);
    expect([main.requests.length, backup.requests.length]).toEqual([2, 7]);
  });

  test.each([
    ['hangs', 0, {}, 2],
    ['refuses', 404, {}, 2],
    ['asks for a long wait', 429, { 'retry-after': '600' }, 1],
  ])('a URL that %s holds up no other', async (_, status, headers, asked) => {
    const [main, backup] = [await endpoint(status, headers), await endpoint()];
    await sendEach(loggingTo(webhookExporter({ url: [main.url, backup.url], timeoutMs: 800 })).log, 2);
    expect(backup.messages()).toEqual(['0', '1']);
    expect(main.requests).toHaveLength(asked);
  });

  test('a first choice that refuses is reported, though the backup takes the records', async () => {
    const [main, backup] = [await endpoint(401), await endpoint()];
    const { log, errors } = loggingTo(webhookExporter({ url: [main.url, backup.url] }));
    await sendEach(log, 1);
    expect(errors).toMatchObject([
      { code: 'warning', lost: 0, message: expect.stringContaining(`${main.url} answered 401`) },
    ]);
  });

  test('they fail over during process.exit() too', async () => {
    const [main, backup] = [await endpoint(503), await endpoint()];
    const ran = await runScript(`
      import { createLogger } from 'spanlog'; import { webhookExporter } from 'spanlog/destinations';
      createLogger({ exporters: [webhookExporter({ url: ['${main.url}', '${backup.url}'] })] }).info('bye');
      process.exit(3);`);
    expect(ran).toMatchObject({ code: 3, stderr: '' });
    expect(backup.messages()).toEqual(['bye']);
  });
});

test('the Splunk preset sends HEC events', async () => {
  const { url, requests } = await endpoint();
  const { log } = loggingTo(webhookExporter(splunkPreset({ url, token: 'hec', index: 'main' })));
  const timestamp = new Date(1_700_000_000_123);
  for (const body of ['a', 'b']) log.emit({ body, timestamp });
  await log.flush();
  expect(requests).toMatchObject([{ url: '/services/collector/event', headers: { authorization: 'Splunk hec' } }]);
  const events = String(requests[0].body).split('\n');
  expect(events.map((line) => JSON.parse(line))).toEqual(
    ['a', 'b'].map((msg) => ({ time: 1_700_000_000.123, index: 'main', event: expect.objectContaining({ msg }) })),
  );
});
