import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { consoleExporter, createLogger, fileExporter, otlpExporter } from 'spanlog';
import { slackExporter, syslogExporter } from 'spanlog/destinations';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runScript, scratchDirectory } from '../support/child.js';
import { testLogger, textSink } from '../support/logger.js';
import { startServer } from '../support/receiver.js';
import { CHATS, startChat } from './chat-services.js';

describe('onDrop', () => {
  const refusing = () => startServer((_request, response) => response.writeHead(400).end());

  test.each([
    ['OTLP', (url, more) => otlpExporter({ url, ...more })],
    ['OTLP as JSON', (url, more) => otlpExporter({ url, protocol: 'http/json', ...more })],
    ['syslog', (url, more) => syslogExporter({ url: url.replace('http', 'tcp'), retry: { attempts: 1 }, ...more })],
  ])('%s gives the records with the fields of their lines', async (name, create) => {
    const server = await refusing();
    if (name === 'syslog') await server.stop();
    const dropped: unknown[] = [];
    const { log, lines } = testLogger({ service: 'café', name: 'db' });
    log.addExporter(create(server.url, { onDrop: (records) => dropped.push(...records) }));
    const values = {
      text: 'é',
      n: -7,
      big: 2 ** 53 - 1,
      x: 0.5,
      no: false,
      none: null,
      list: [1, { a: [] }],
      bytes: Buffer.of(0, 255),
    };
    log.measure('job', () => log.event('paid', values));
    log.warn('outside');
    await log.flush();
    expect([dropped, dropped.length]).toEqual([expect.arrayContaining(lines()), 3]);
  });

  test('with a spool it gets what is refused, also of an earlier run, and not what is kept', async () => {
    const [spool, onDrop] = [scratchDirectory(), vi.fn()];
    let status = 503;
    const { url } = await startServer((_request, response) => response.writeHead(status).end());
    const start = () => testLogger({ exporters: [otlpExporter({ url, spool, onDrop })], shutdownTimeoutMs: 300 }).log;
    const first = start();
    first.info('kept', { n: 1 });
    await first.shutdown();
    expect(onDrop).not.toHaveBeenCalled();
    status = 400;
    start();
    await vi.waitFor(
      () => expect(onDrop.mock.calls).toMatchObject([[[{ msg: 'kept', n: 1 }], expect.stringContaining('400')]]),
      15_000,
    );
  });

  test.each(['', 'process.exit()', 'throw new Error("crash")'])(
    'it is called when the process ends (%s)',
    async (end) => {
      const { stdout } = await runScript(
        `import { writeSync } from 'node:fs';
       import { createLogger, otlpExporter } from 'spanlog';
       const onDrop = (records) => writeSync(1, records.map(({ msg }) => msg).join());
       createLogger({ exporters: [otlpExporter({ url: '${(await refusing()).url}', onDrop })] }).info('last');
       ${end}`,
      );
      expect(stdout).toBe('last');
    },
  );

  test('a chat gives the text, and a callback that fails is reported', async () => {
    const onDrop = vi.fn(() => Promise.reject(new Error('no disk')));
    const { log, errors } = testLogger({ exporters: [slackExporter({ url: (await refusing()).url, onDrop })] });
    log.error('payment failed');
    await log.shutdown();
    expect(onDrop.mock.calls).toEqual([
      [[{ msg: expect.stringContaining('payment failed') }], expect.stringContaining('400')],
    ]);
    expect(errors.map(({ message }) => message).join()).toContain('no disk');
  });
});

describe.each(CHATS)('a function as the payload of %s', (name) => {
  test('its text is the alert, with logged text as text', async () => {
    const chat = await startChat(name);
    const { log } = testLogger({ exporters: [chat.exporter({ payload: ({ message }) => `Look: ${message}` })] });
    for (const _ of [1, 2]) log.error('<!here> @all *a* `b` [c](zohoid:1)');
    await log.flush();
    const sent = JSON.stringify(chat.messages);
    expect(sent).toMatch(/Look: .*1 more time/);
    // Angle brackets mean nothing to Cliq.
    expect(sent).not.toMatch(name === 'cliq' ? /\]\(|@all|`/ : /[^\\]<!here|@all|`/);
  });
});

test('each level has its own colour, and a function that fails costs only its effect', async () => {
  const chat = await startChat('discord');
  const payload = ({ level, message }) =>
    message === 'odd' ? expect.fail() : { embeds: { color: level.length }, username: 'é' };
  const { log } = testLogger({ exporters: [chat.exporter({ level: 'warn', payload })] });
  vi.spyOn(process.stderr, 'write').mockReturnValueOnce(true);
  log.fatal('a');
  log.error('odd');
  log.warn('b');
  await log.flush();
  const sent = chat.messages.map(({ embeds, username, allowed_mentions }) => [
    embeds.length,
    embeds[0].color,
    username,
    allowed_mentions,
  ]);
  expect(sent).toEqual(
    [
      [1, 5, 'é'],
      [1, undefined, undefined],
      [1, 4, 'é'],
    ].map((row) => [...row, { parse: [] }]),
  );
});

test('the count of repeats gets the fields that their records would', async () => {
  const chat = await startChat('discord');
  const payload = ({ attributes }) => ({ username: attributes.team.name });
  const { log } = testLogger({ exporters: [chat.exporter({ payload })] });
  for (const _ of [1, 2, 3]) log.error('failed', { team: { name: 'payments' } });
  await log.flush();
  const sent = chat.messages.flatMap(({ embeds, username }) =>
    embeds.map(({ description }) => `${username}: ${description}`),
  );
  expect(sent).toEqual([expect.stringMatching(/^payments: /), expect.stringMatching(/^payments: .*2 more times/)]);
});

test('pretty asks what to show for each record, and how to show a frame', () => {
  const stream = textSink();
  let isQuiet = true;
  const show = ({ logger }) => ({ time: false, attributes: !(isQuiet && logger === 'db') });
  const frame = (text: string) => (text.includes('hidden') ? '' : `> ${text}`);
  const log = createLogger({
    exporters: [consoleExporter({ format: 'pretty', stream, pretty: { theme: 'classic', show, frame } })],
  });
  const db = log.child({}, { name: 'db' });
  for (isQuiet of [true, false]) for (const each of [log, db]) each.info('m', { n: 1 });
  log.error(
    Object.assign(new Error('no'), { stack: 'Error: no\n    at a\u001b (/a.js:1:1)\n    at hidden (/b.js:1:1)' }),
  );
  expect(stream.chunks.slice(0, 4).map((line) => line.includes('n=1'))).toEqual([true, false, true, true]);
  expect(stream.chunks[4]).toMatch(/^ERROR.*\n.* > at a\S+ \(\/a\.js:1:1\)\n$/);
  expect(stream.chunks[4]).not.toContain('\u001b');
});

test('local time has its offset, across a change of the clocks', async () => {
  const { stdout } = await runScript(
    `import { consoleExporter, createLogger } from 'spanlog';
     const log = createLogger({ exporters: ['json', 'logfmt'].map((format) => consoleExporter({ format, schema: { time: 'local' }, sync: true })) });
     for (const time of ['05:29:59.007', '05:29:59.999', '05:30:00.000']) log.emit({ timestamp: new Date('2026-03-08T' + time + 'Z') });`,
    { env: { TZ: 'America/St_Johns' } },
  );
  const times = ['01:59:59.007-03:30', '01:59:59.999-03:30', '03:00:00.000-02:30'];
  expect(stdout.match(/(?<=2026-03-08T)[\d:.-]+/g)).toEqual(times.flatMap((time) => [time, time]));
});

test('a link follows the current dated file, and never replaces a file', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date('2026-01-01T12:00Z') });
  onTestFinished(() => void vi.useRealTimers());
  const folder = scratchDirectory();
  const [link, taken] = ['current.log', 'taken.log'].map((name) => join(folder, name));
  writeFileSync(taken, 'mine');
  const to = (name: string, link: string) => fileExporter({ path: join(folder, name, '{date}.log'), link, sync: true });
  const { log, errors } = testLogger({ exporters: [to('a', link), to('b', taken)] });
  log.info('first');
  vi.setSystemTime(new Date('2026-01-02T12:00Z'));
  log.info('second');
  log.emit({ body: 'late', timestamp: new Date('2026-01-01T13:00Z') });
  await log.shutdown();
  expect([readlinkSync(link), JSON.parse(readFileSync(link, 'utf8')).msg]).toEqual(['a/2026-01-02.log', 'second']);
  expect([readFileSync(taken, 'utf8'), errors[0].message]).toEqual(['mine', expect.stringContaining('no link')]);
  const itself = testLogger({ exporters: [to('c', join(folder, 'c/2026-01-02.log'))] });
  itself.log.info('third');
  expect(JSON.parse(readFileSync(join(folder, 'c/2026-01-02.log'), 'utf8')).msg).toBe('third');
  expect(() => fileExporter({ path: join(folder, 'app.log'), link })).toThrow('options.link');
});
