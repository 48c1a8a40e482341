import { setTimeout as sleep } from 'node:timers/promises';
import { consoleExporter, createLogger, errorFingerprint, formatLine, getLogger, memoryExporter, route } from 'spanlog';
import { requestLogger } from 'spanlog/fetch';
import { captureLogs } from 'spanlog/testing';
import { describe, expect, test, vi } from 'vitest';
import { parseLines, runScript, saveScript, startProgram } from '../support/child.js';
import { testLogger, textSink } from '../support/logger.js';

describe('levels', () => {
  const levels = { http: 8, notice: 10, audit: 15 };

  test('each has a method and its name, on children too, and works wherever a level is named', async () => {
    const audits = memoryExporter();
    const { log, lines, records } = testLogger({ levels, level: 'http' });
    log.addExporter(route(audits, { level: 'audit' }));
    const { http, notice } = log.child({ a: 1 }) as never as Record<string, (message: string) => void>;
    log.debug('too low');
    http('detached');
    notice('not a success');
    log.success('a success');
    log.log('AUDIT', 'by name');
    log.event('paid', {}, { level: 'audit' });
    await requestLogger(log, { level: 'http' })(() => new Response())(new Request('https://shop.test/'));
    expect(lines().map(({ level }) => level)).toEqual(['http', 'notice', 'success', 'audit', 'audit', 'http']);
    expect(records[0]).toMatchObject({ severityNumber: 8, severityText: 'HTTP' });
    expect([audits.records.length, log.level, log.child({}, { level: 'audit' }).isLevelEnabled('warn')]).toEqual([
      2,
      'http',
      false,
    ]);
  });

  test('other pipelines keep the aliases, and platforms get their own words', () => {
    const [pretty, gcp] = [textSink(), textSink()];
    const exporters = [
      consoleExporter({ format: 'pretty', stream: pretty }),
      consoleExporter({ format: 'gcp', stream: gcp }),
    ];
    createLogger({ levels, exporters }).log('audit', 'm');
    expect([pretty.chunks[0], JSON.parse(gcp.chunks[0]).severity]).toEqual([
      expect.stringMatching(/AUDIT m/),
      'WARNING',
    ]);
    const { log, lines } = testLogger({ level: 'http' });
    log.log('http', 'm');
    expect([lines()[0].level, log.level, Reflect.get(log, 'http')]).toEqual(['debug', 'debug', undefined]);
    expect(() => createLogger({ exporters: [route(memoryExporter(), { level: 'audit' })] })).toThrow(
      'cannot be "audit"',
    );
  });

  test.each([{ http: 30 }, { http: '8' }, { info: 8 }, { child: 8 }, { level: 8 }, { 'a b': 8 }, 7])(
    '%j is refused',
    (wrong) => {
      expect(() => createLogger({ levels: wrong as never })).toThrow('options.levels');
    },
  );

  test('loggers from before configure get them, LOG_LEVEL knows them, and listLoggers shows them', async () => {
    const { stdout, stderr } = await runScript(
      `import { configure, getLogger, listLoggers } from 'spanlog';
       const [web, db] = [getLogger('web'), getLogger('db.pool')];
       configure({ levels: { http: 8 } });
       getLogger('quiet').setLevel('error');
       web.http('m', { all: listLoggers() });
       db.http('not wanted');`,
      { env: { LOG_LEVEL: 'http,db.*=warn' } },
    );
    const all = [
      { name: 'db.pool', level: 'warn' },
      { name: 'quiet', level: 'error' },
      { name: 'web', level: 'http' },
    ];
    expect([parseLines(stdout), stderr]).toMatchObject([[{ level: 'http', all }], '']);
  });
});

test('an event is known by its name to outputs, rules, routes and sampling', () => {
  const [orders, seen] = [memoryExporter(), vi.fn()];
  const { log, lines, records } = testLogger({
    rules: [{ match: { event: 'cache.*' }, level: 'debug' }],
    sample: { events: { heartbeat: 0 } },
    processors: [(record) => seen(record.event)],
  });
  log.addExporter(route(orders, { level: 'silent', rules: [{ match: { event: 'order.paid' }, level: 'info' }] }));
  const lazy = vi.fn(() => ({ key: 'a' }));
  log.event('order.paid', { total: 5, password: 'hunter2' });
  for (const name of ['cache.miss', 'other']) log.event(name, lazy, { level: 'debug' });
  log.event('heartbeat');
  expect(records[0]).toMatchObject({ eventName: 'order.paid', body: undefined, severityNumber: 9 });
  expect(lines()).toMatchObject([
    { event_name: 'order.paid', total: 5, password: '[REDACTED]' },
    { event_name: 'cache.miss', key: 'a' },
  ]);
  expect([orders.records.length, lazy.mock.calls.length, seen.mock.calls]).toEqual([
    1,
    1,
    [['order.paid'], ['cache.miss']],
  ]);
});

test('an event whose function throws is logged with a mark', () => {
  const { log, lines } = testLogger();
  log.event('paid', () => expect.fail('no total'));
  expect(lines()).toMatchObject([{ event_name: 'paid', args: ['[Unreadable: no total]'] }]);
});

test('setBindings changes a live logger, through its serializers, and no other', () => {
  const { log, lines } = testLogger({ serializers: { user: ({ id }) => id } });
  const own = log.child({ a: 1, b: 2 });
  const earlier = own.child({});
  for (let time = 0; time < 8; time++) own.info('before');
  own.setBindings({ a: undefined, user: { id: 7 }, token: 'hunter2' });
  for (const each of [own, own.child({}), earlier, log]) each.info('after');
  const changed = { b: 2, user: 7, token: '[REDACTED]' };
  expect(
    lines()
      .slice(8)
      .map(({ time, level, msg, ...bound }) => bound),
  ).toEqual([changed, changed, { a: 1, b: 2 }, {}]);
});

test.each([
  new TypeError('no answer from redis://a:hunter2@db', { cause: new Error('inner') }),
  'text',
  { code: 'E1' },
])('errorFingerprint is that of the record (%#)', (exception) => {
  const { log, lines } = testLogger();
  log.emit({ exception });
  expect(
    [errorFingerprint(exception), errorFingerprint(new Error('other'))].map(
      (each) => each === lines()[0]['exception.fingerprint'],
    ),
  ).toEqual([true, false]);
});

test.each(['json', 'logfmt', 'ecs', 'gcp'] as const)('formatLine gives the line of the %s exporter', (format) => {
  const [direct, viaPlain] = [textSink(), textSink()];
  const exporters = [
    consoleExporter({ format, stream: direct }),
    consoleExporter({ format: (record) => formatLine({ ...record }, format), stream: viaPlain }),
  ];
  const log = createLogger({ service: 'shop', name: 'db', levels: { audit: 15 }, exporters });
  const parent = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-00` };
  log.measure(
    'job',
    () => [log.event('paid', { nested: { n: 1 } }, { level: 'audit' }), log.error(new Error('no'))],
    {},
    { parent },
  );
  expect([viaPlain.chunks, direct.chunks.length]).toEqual([direct.chunks, 3]);
});

test('clearRules refuses an argument, and clears nothing', () => {
  const { log } = testLogger();
  log.addRule({ match: { a: 1 }, level: 'debug' });
  expect(() => Reflect.apply(log.clearRules, log, [{ match: { a: 1 } }])).toThrow('takes no argument');
  expect(log.listRules()).toHaveLength(1);
});

test('with no set-up, getLogger says why it is silent: once, on a terminal, and not for a library', async () => {
  const script = (from: string, more = '') =>
    `import * as spanlog from '${from}'; const log = spanlog.getLogger('a'); log.info('m'); log.info('m'); ${more}`;
  // This stands in for a terminal, which Node alone cannot open.
  const terminal = saveScript("require('node:tty').isatty = () => true;", 'cjs');
  const said = async (source: string, ...args: string[]) =>
    (await startProgram(process.execPath, [...args, saveScript(source)]).ended).stderr;
  const results = await Promise.all([
    said(script('spanlog'), '-r', terminal),
    said(script('spanlog')),
    said(script('spanlog/api'), '-r', terminal),
    said(script('spanlog', 'spanlog.configure({ exporters: [] })'), '-r', terminal),
  ]);
  expect(results).toEqual([expect.stringMatching(/^spanlog: nothing is printed.*configure\(\).*\n$/), '', '', '']);
});

describe('captures', () => {
  test.concurrent.for([
    ['a', 'info'],
    ['b', 'trace'],
    ['c', 'trace'],
  ])('concurrent test %j has only its own', async ([name, level], { expect }) => {
    const logs = captureLogs({ level });
    for (const step of [1, 2]) {
      await sleep(5);
      getLogger('shared').child({ step }).debug(name);
      getLogger('shared').event(name);
    }
    logs.restore();
    expect(logs.records.map(({ message }) => message)).toEqual(Array(level === 'info' ? 2 : 4).fill(name));
    logs.assertLogged({ event: name }, { times: 2 });
  });

  test('tasks that one loop starts have only their own', async () => {
    const task = async (name: string) => {
      const logs = captureLogs();
      await sleep(1);
      getLogger('shared').info(name);
      return logs;
    };
    const all = await Promise.all(['a', 'b', 'c'].map(task));
    for (const logs of all) logs.restore();
    expect(all.map(({ records }) => records.map(({ message }) => message))).toEqual([['a'], ['b'], ['c']]);
  });

  test('tests that were waiting for their turn before the first capture have only their own', async () => {
    const { stdout } = await runScript(
      `import { setTimeout as sleep } from 'node:timers/promises';
       import { getLogger } from 'spanlog';
       import { captureLogs } from 'spanlog/testing';
       const turns = [Promise.resolve(), Promise.resolve().then().then().then()];
       const all = await Promise.all([1, 2].map(async (turn) => {
         await turns[turn - 1];
         const logs = captureLogs();
         await sleep(1);
         getLogger('shared').info('m', { turn });
         return logs;
       }));
       console.log(JSON.stringify(all.map(({ records }) => records.map(({ attributes }) => attributes.turn))));`,
    );
    expect(JSON.parse(stdout)).toEqual([[1], [2]]);
  });

  test('one that a helper begins inside another takes its records until it ends', async () => {
    const outer = captureLogs();
    const inner = await sleep(1).then(() => captureLogs());
    getLogger('shared').info('inner');
    inner.restore();
    getLogger('shared').info('outer');
    outer.restore();
    expect([inner.records, outer.records]).toMatchObject([[{ message: 'inner' }], [{ message: 'outer' }]]);
  });

  test('print shows the records', () => {
    const logs = captureLogs();
    const printed = vi.spyOn(console, 'error').mockImplementationOnce(() => {});
    logs.log.warn('slow', { ms: 7 });
    logs.restore();
    logs.print();
    expect(printed.mock.calls).toEqual([[expect.stringMatching(/WARN +slow +ms=7$/)]]);
  });
});
