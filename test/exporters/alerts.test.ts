import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import fc from 'fast-check';
import { cliqExporter, discordExporter, slackExporter } from 'spanlog/destinations';
import { describe, expect, test } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { CHATS, SECRET, startChat } from './chat-services.js';
import { eventually, loggingTo, TRACE_ID, TRACED } from './support.js';

const ERRORS = [0, 1, 2].map((id) => new RangeError(`order ${id} is over the limit`));
const fail = (log, id) => log.error('payment failed', ERRORS[id % 3], { id });

describe.each(CHATS)('%s', (name) => {
  test('10,000 equal errors make one message with a count', async () => {
    const chat = await startChat(name);
    const { log, stats } = loggingTo(chat.exporter());
    log.warn('not an error');
    for (let id = 0; id < 10_000; id++) fail(log, id);
    expect(stats()).toMatchObject({ accepted: 10_000, queued: 10_000 });
    await log.flush();
    expect(chat.messages).toHaveLength(1);
    expect(chat.shown()).toMatch(/ERROR in shop.*RangeError: order 0 is.*\n {2}at .*id: 0.*9,999 more times/s);
    expect(stats().delivered).toBe(10_000);
  });

  test('logged text mentions nobody and stays in its code block', async () => {
    const chat = await startChat(name);
    const { log, stats } = loggingTo(chat.exporter(), { service: '*@all <b>`' });
    const text = '``` <!channel> <@U1> @everyone {@all} {#room} [a](zohoid:1) </pre> &lt; \u001b[31m\u202e';
    log.child({}, { name: text }).error(text, new Error(text), { [text]: text });
    await log.flush();
    expect(stats().delivered).toBe(1);
    const [message] = chat.messages;
    expect(chat.shown().match(/`+/g) ?? []).toEqual(name === 'telegram' ? [] : ['```', '```']);
    expect(chat.shown()).toMatch(/^\**ERROR in all b\**\n/);
    expect(chat.shown()).toContain('</pre> &lt;');
    expect(chat.shown().replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    if (name === 'slack') expect([message.blocks[0].text.verbatim, /@\w/.test(message.text)]).toEqual([true, false]);
    else if (name === 'discord') expect(message.allowed_mentions).toEqual({ parse: [] });
    else expect(message.text).not.toMatch(name === 'cliq' ? /\{[@#]|\]\(/ : /@\w/);
  });

  test('any records make messages within the limits', async () => {
    const chat = await startChat(name);
    const piece = fc.constantFrom('&', '<', '😀', '語 ', '`', '{@', '\n', 'a');
    const text = fc.tuple(piece, piece, fc.integer({ min: 0, max: 3000 })).map(([a, b, n]) => (a + b).repeat(n));
    const property = fc.asyncProperty(text, fc.array(text, { maxLength: 14, size: 'max' }), async (message, values) => {
      const { log, stats } = loggingTo(chat.exporter({ traceUrl: `${chat.url}/{traceId}?${'a&'.repeat(100)}` }));
      log.emit({ severityNumber: 17, body: message, attributes: { ...values }, context: TRACED });
      await log.flush();
      expect(stats().delivered).toBe(1);
    });
    await fc.assert(property, { seed: 8, numRuns: 15 });
  });

  test('a refusal counts the folded records, and shows no secret', async () => {
    const chat = await startChat(name, [[403, `no such token: ${SECRET}`]]);
    const { log, stats, errors, reported } = loggingTo(chat.exporter());
    for (let id = 0; id < 50; id++) fail(log, id);
    await log.flush();
    expect(stats().dropped).toBe(50);
    expect(errors.reduce((sum, { lost }) => sum + lost, 0)).toBe(50);
    expect(reported()).toContain('403');
    expect(reported()).not.toContain(SECRET);
  });

  test('it links to the trace', async () => {
    const chat = await startChat(name);
    const { log } = loggingTo(chat.exporter({ traceUrl: `${chat.url}/t?q=({traceId})|x` }));
    log.emit({ severityNumber: 17, body: 'failed', context: TRACED });
    await log.flush();
    expect(JSON.stringify(chat.messages)).toContain(`${chat.url}/t?q=%28${TRACE_ID}%29%7Cx`);
  });
});

test('a backlog goes out in full messages, at the pace of each service', async () => {
  const intervals = { slack: 1000, discord: 400, telegram: 1000, cliq: 3000 };
  const check = async (name) => {
    const chat = await startChat(name);
    const { log, stats } = loggingTo(chat.exporter({ foldMs: 0 }), { shutdownTimeoutMs: 100 });
    for (let n = 0; n < 30; n++) log.error('x'.repeat(1000), { a: 'y'.repeat(200) });
    await eventually(() => expect(chat.messages.length).toBeGreaterThan(1));
    expect(chat.requests[1].at - chat.requests[0].at).toBeGreaterThanOrEqual(intervals[name]);
    expect(stats().delivered).toBeGreaterThan(3);
    expect(stats().dropped).toBe(0);
  };
  await Promise.all(CHATS.map(check));
});

describe('folding', () => {
  test('different errors, messages and levels stay apart', async () => {
    const chat = await startChat('discord');
    const { log } = loggingTo(chat.exporter({ level: 'warn' }));
    for (const id of [1, 2]) {
      log.warn(`disk ${id} is full`);
      log.fatal(`disk ${id} is full`);
      log.error('failed', new TypeError('one'));
      log.error('failed', new SyntaxError('two'));
    }
    await log.flush();
    expect(chat.shown().match(/1 more time\*/g)).toHaveLength(4);
  });

  test('the count is sent when its period ends, with no flush', async () => {
    const chat = await startChat('discord');
    const { log, stats } = loggingTo(chat.exporter({ foldMs: 200, batchDelayMs: 0 }));
    for (let id = 0; id < 3; id++) fail(log, id);
    await eventually(() => expect(stats().delivered).toBe(3));
    expect(chat.shown()).toMatch(/more time/);
  });

  test('a flood of different errors is bounded and counted', async () => {
    const chat = await startChat('slack');
    const { log, stats } = loggingTo(chat.exporter(), { shutdownTimeoutMs: 300 });
    for (let n = 0; n < 3000; n++) for (const _ of [1, 2, 3]) log.child({}, { name: `n${n}` }).error('failed');
    expect(stats().queued).toBeLessThan(5000);
    await log.shutdown();
    expect(stats()).toMatchObject({ accepted: 9000, queued: 0, spooled: 0 });
  });

  test('a spooled count is sent by the next exporter', async () => {
    const chat = await startChat('discord', [[503]]);
    const spool = scratchDirectory();
    const { log, stats } = loggingTo(chat.exporter({ spool }), { shutdownTimeoutMs: 300 });
    for (let id = 0; id < 9; id++) fail(log, id);
    await log.shutdown();
    expect(stats().spooled).toBe(9);
    loggingTo(chat.exporter({ spool }));
    await eventually(() => expect(chat.shown()).toContain('8 more times'));
  });

  test('it works in a stock provider that exports record by record', async () => {
    const chat = await startChat('discord');
    const exporter = chat.exporter();
    const processor = new SimpleLogRecordProcessor(Object.assign(exporter, { exporter }));
    const provider = new LoggerProvider({ processors: [processor] });
    for (let n = 0; n < 20; n++) provider.getLogger('app').emit({ severityNumber: n % 2 ? 17 : 9, body: 'failed' });
    await provider.shutdown();
    expect(chat.shown().match(/ERROR.*/g)).toEqual(['ERROR**', 'ERROR, 9 more times**']);
  });

  test.each(['', 'process.exit()'])('the count is sent when the process ends with "%s"', async (ending) => {
    const chat = await startChat('slack');
    const ran = await runScript(`
      import { createLogger } from 'spanlog'; import { slackExporter } from 'spanlog/destinations';
      const log = createLogger({ exporters: [slackExporter({ url: '${chat.url}' })] });
      for (let n = 0; n < 100; n++) log.error('failed');
      ${ending}`);
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    expect(chat.shown()).toContain('99 more times');
  });
});

describe('replies', () => {
  test.each([
    ['slack', [429, '', { 'retry-after': '60' }]],
    ['discord', [429, { retry_after: 60.5 }]],
    ['discord', [200, '', { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset-after': '60.5' }]],
    ['telegram', [429, { parameters: { retry_after: 60 } }]],
    ['cliq', [429]],
    ['cliq', [400, { code: 'request_limit_exceeded' }]],
  ])('%s is left alone after %j', async (name, reply) => {
    const chat = await startChat(name, [reply]);
    const { log, stats } = loggingTo(chat.exporter());
    for (const message of ['first', 'second']) {
      log.error(message);
      await log.flush();
    }
    expect(chat.requests).toHaveLength(1);
    expect(stats().dropped).toBe(0);
  });

  test('Discord is not called again after a 404', async () => {
    const chat = await startChat('discord', [[404]]);
    const { log, stats } = loggingTo(chat.exporter());
    for (const message of ['first', 'second', 'second', 'second']) log.error(message);
    await log.flush();
    log.error('third');
    await log.flush();
    expect(chat.requests).toMatchObject([{ url: expect.stringContaining('?wait=true') }]);
    expect(stats().dropped).toBe(5);
  });

  test('Telegram follows a group that has moved', async () => {
    const chat = await startChat('telegram', [[400, { parameters: { migrate_to_chat_id: -100 } }]]);
    const { log } = loggingTo(chat.exporter({ threadId: 3 }));
    log.error('failed');
    await log.flush();
    expect(chat.requests[1].url).toBe(`/bot12:${SECRET}/sendMessage`);
    expect(chat.messages).toMatchObject([{ chat_id: -100, message_thread_id: 3 }]);
  });
});

test('a fatal record goes before the errors that wait', async () => {
  const chat = await startChat('slack');
  const { log } = loggingTo(chat.exporter({ foldMs: 0 }), { shutdownTimeoutMs: 500 });
  for (let id = 0; id < 80; id++) fail(log, id);
  log.fatal('going down');
  await eventually(() => expect(chat.messages).not.toEqual([]));
  expect(JSON.stringify(chat.messages[0])).toContain('going down');
});

test('unrelated records are not folded, and an alert names the cause', async () => {
  const chat = await startChat('slack');
  const { log } = loggingTo(chat.exporter());
  const messages = ['S3 unreachable', 'EC2 unreachable', '数据库5432连接失败 x', '订单123支付失败 x'];
  for (const message of messages) log.error(message);
  for (const event of ['disk_full', 'db_down']) log.error({ event });
  log.error(new Error('fetch failed', { cause: new Error('ECONNREFUSED') }));
  await log.flush();
  for (const text of [...messages, 'disk_full', 'db_down', 'Caused by: Error: ECONNREFUSED'])
    expect(JSON.stringify(chat.messages)).toContain(text);
  expect(JSON.stringify(chat.messages)).not.toContain('more time');
});

test('a revoked webhook leaves the alerts in the spool', async () => {
  const spool = scratchDirectory();
  const chat = await startChat('discord', [[404]]);
  const { log, stats } = loggingTo(chat.exporter({ spool }));
  for (let id = 0; id < 9; id++) fail(log, id);
  await log.shutdown();
  expect([stats().spooled, chat.requests.length]).toEqual([9, 1]);
  await loggingTo(chat.exporter({ spool })).log.flush();
  expect(chat.shown()).toContain('8 more times');
});

describe('payload', () => {
  const paging = { content: '<@&7>', allowed_mentions: { roles: ['7'] } };
  test.each([
    ['slack', { username: 'shop', thread_ts: '1.2' }, { username: 'shop', thread_ts: '1.2', mrkdwn: false }],
    ['discord', { flags: 4096, embeds: { color: 255 } }, { flags: 4096, embeds: [{ color: 255 }, { color: 255 }] }],
    ['discord', { embeds: [{ color: 255 }] }, { embeds: [{ color: 255 }, { color: 255 }] }],
    ['discord', paging, { content: '<@&7>', allowed_mentions: { parse: [], roles: ['7'] } }],
    [
      'telegram',
      { disable_notification: true, message_thread_id: 3 },
      { disable_notification: true, message_thread_id: 3 },
    ],
    ['cliq', { bot: { name: 'shop' } }, { bot: { name: 'shop' } }],
  ])('%s gets %j beside the alerts', async (name, payload, expected) => {
    const chat = await startChat(name);
    const { log } = loggingTo(chat.exporter({ payload }));
    for (const message of ['disk full', 'no database']) log.error(message);
    await log.flush();
    expect(chat.messages).toMatchObject([expected]);
    expect(chat.shown()).toMatch(/disk full.*no database/s);
  });

  test('cannot replace the alert or what keeps it inert', () => {
    const url = 'http://127.0.0.1/hook';
    expect(() => slackExporter({ url, payload: { text: 'x' } })).toThrow(
      'slackExporter options.payload.text cannot be',
    );
    expect(() => discordExporter({ url, payload: { allowed_mentions: { parse: ['everyone'] } } })).toThrow('parse');
  });
});

test.each(['channelsbyname/ops/message?bot_unique_name=shop&zapikey=k', 'bots/shop/message?zapikey=k'])(
  'Cliq posts as a bot at %s',
  async (path) => {
    const chat = await startChat('cliq');
    const { log } = loggingTo(cliqExporter({ url: `${chat.url}/api/v2/${path}`, payload: { userids: '1,2' } }));
    log.error('failed');
    await log.flush();
    expect([chat.requests[0].url, chat.messages[0].userids]).toEqual([`/api/v2/${path}`, '1,2']);
  },
);
