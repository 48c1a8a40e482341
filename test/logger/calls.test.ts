import { describe, expect, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

const tagged = (...args: unknown[]) => args;

describe('arguments', () => {
  test.each([
    [['m', { a: 1 }], 'm', { a: 1 }],
    [[{ a: 1 }, 'm'], 'm', { a: 1 }],
    [[{ a: 1 }], undefined, { a: 1 }],
    [[], undefined, {}],
    [['m', undefined], 'm', {}],
    [['m', 'second'], 'm', { args: ['second'] }],
    [['m', null, 0], 'm', { args: [null, 0] }],
    [['m', [1], new Date(0)], 'm', { args: [[1], '1970-01-01T00:00:00.000Z'] }],
    [['m', { a: 1 }, { a: 2 }], 'm', { a: 1, args: [{ a: 2 }] }],
    [['m', { args: 1 }, 2], 'm', { args: 1, 'args#2': [2] }],
    [['m', new Map([['a', 1]])], 'm', { a: 1 }],
    [[42], undefined, { args: [42] }],
    [[['first', 'second']], 'first', { args: [['first', 'second']] }],
    [[['--password', 'hunter2']], '--password', { args: [['--password', '[REDACTED]']] }],
    [[[{ a: 1 }]], undefined, { args: [[{ a: 1 }]] }],
    [tagged`plain 100%% %s`, 'plain 100%% %s', {}],
    [tagged`${'ann'} has ${3} at ${new URL('http://db/')}`, 'ann has 3 at http://db/', {}],
    [tagged`got ${{ a: 1 }} from ${null}`, 'got %o from null', { a: 1 }],
    [tagged`password=${'hunter2'}`, 'password=[REDACTED]', {}],
    [tagged`in C:\users`, 'in C:\\users', {}],
    [
      tagged`failed: ${new RangeError('far')}`,
      'failed: RangeError: far',
      expect.objectContaining({ 'exception.message': 'far' }),
    ],
    [['%s has %d, 5%% more', 'ann', 3, true, { a: 1 }], 'ann has 3, 5% more', { a: 1, args: [true] }],
    [[{ a: 1 }, 'user %s', 7n], 'user 7', { a: 1 }],
    [['%s: %o after %d ms', 'j1', { a: 1 }, 30], 'j1: %o after 30 ms', { a: 1 }],
    [['at %s user %s', new Date(0), 'ann'], 'at 1970-01-01T00:00:00.000Z user ann', {}],
    [['took %f s for %s', 1.5, 'ann'], 'took 1.5 s for ann', {}],
    [['50%off for %s', { a: 1 }, 'ann'], '50%off for ann', { a: 1 }],
    [
      ['password:', 'hunter2', 'token=', 'abc', 'user:', 'ann'],
      'password:',
      { args: ['[REDACTED]', 'token=', '[REDACTED]', 'user:', 'ann'] },
    ],
    [['Failed to refresh token:', 'connection refused'], 'Failed to refresh token:', { args: ['connection refused'] }],
    [['%s took %i ms', new URL('http://db/'), 4], 'http://db/ took 4 ms', {}],
    [['5%off %s', 'ann', { a: 1 }], '5%off ann', { a: 1 }],
    [['%s stays', { a: 1 }], '%s stays', { a: 1 }],
    [['100%% and %s'], '100%% and %s', {}],
    [['%s', '$& %s'], '$& %s', {}],
    [['m', () => ({ a: 1 })], 'm', { a: 1 }],
    [[() => 'lazy message'], 'lazy message', {}],
    [['m', () => JSON.parse('{')], 'm', { args: [expect.stringMatching(/^\[Unreadable: /)] }],
    [['m', () => Promise.reject(new Error('late'))], 'm', { args: ['[Promise]'] }],
  ])('%o', (args, body, attributes) => {
    const { log, records } = testLogger();
    log.info(...args);
    expect(records.map((record) => [record.body, record.attributes])).toEqual([[body, attributes]]);
  });

  test('lazy attributes run only for a record that is wanted', () => {
    const { log } = testLogger({ rules: [{ match: { userId: 7 }, level: 'debug' }] });
    const lazy = vi.fn(() => ({}));
    log.debug('m', lazy);
    log.trace('m', lazy);
    expect(lazy).not.toHaveBeenCalled();
    log.child({ userId: 7 }).debug('m', lazy);
    expect(lazy).toHaveBeenCalledOnce();
  });
});

describe('levels', () => {
  test('each has its severity, and works detached', () => {
    const { log, records, lines } = testLogger({ level: 'TRACE' });
    const names = ['trace', 'debug', 'info', 'success', 'warn', 'error', 'fatal'] as const;
    for (const method of names.map((name) => log[name])) method('m');
    expect(records.map((record) => record.severityNumber)).toEqual([1, 5, 9, 10, 13, 17, 21]);
    expect(records.map((record) => record.severityText)).toEqual(names.map((name) => name.toUpperCase()));
    expect(lines().map((line) => line.level)).toEqual(names);
  });

  test.each(
    Object.entries({
      off: 'silent',
      silly: 'trace',
      Verbose: 'debug',
      http: 'debug',
      WARNING: 'warn',
      critical: 'fatal',
    }),
  )('%s means %s', (level, meaning) => expect(testLogger({ level }).log.level).toBe(meaning));

  test('log() takes a level by name, and an unknown one does not lose the record', () => {
    const { log, lines } = testLogger();
    log.log('warning', 'a');
    log.log('debug', 'b');
    log.log('silent', 'c');
    log.log('loud', 'd');
    expect(lines()).toMatchObject([
      { level: 'warn', msg: 'a' },
      { level: 'info', msg: 'd', args: ['loud'] },
    ]);
  });

  test('a child follows its parent live until it sets its own', () => {
    const { log } = testLogger();
    const child = log.child({});
    const grandchild = child.child({});
    const fixed = log.child({}, { level: 'error' });
    const levels = () => [child, grandchild, fixed].map((each) => each.level);
    log.setLevel('debug');
    expect(levels()).toEqual(['debug', 'debug', 'error']);
    child.level = 'warn';
    log.setLevel('silent');
    expect(levels()).toEqual(['warn', 'warn', 'error']);
    expect([log.isLevelEnabled('fatal'), child.isLevelEnabled('warn'), child.isLevelEnabled('info')]).toEqual([
      false,
      true,
      false,
    ]);
    expect(() => log.setLevel('wran')).toThrow('Did you mean "warn"?');
  });
});

test('names nest with a dot', () => {
  const { log, lines } = testLogger({ name: 'app', attributes: { a: 1 } });
  log.child({ b: 2 }, { name: 'db' }).child({}, { name: 'pool' }).info('m');
  expect(lines()).toMatchObject([{ logger: 'app.db.pool', a: 1, b: 2 }]);
});

test('a logger is an OTel Logger', () => {
  const { log, records, lines } = testLogger();
  log.child({ a: 1 }).emit({ severityNumber: 18, eventName: 'paid', body: { sum: 3 }, timestamp: [5, 123_456_789] });
  log.emit({ severityNumber: 5, body: 'below the level' });
  log.emit({ body: 'no severity', timestamp: NaN, severityNumber: 99, exception: 'thrown text' });
  expect(records[0]).toMatchObject({ hrTime: [5, 123_456_789], severityNumber: 18 });
  expect(records[1].hrTime).toEqual(records[1].hrTimeObserved);
  expect(lines()).toMatchObject([
    { time: '1970-01-01T00:00:05.123Z', level: 'error', msg: { sum: 3 }, event_name: 'paid', a: 1 },
    { level: 'info', 'exception.message': 'thrown text' },
  ]);
  expect([log.enabled({ severityNumber: 5 }), log.enabled({ severityNumber: 9 }), log.enabled()]).toEqual([
    false,
    true,
    true,
  ]);
});

test('a wrong option of child names only the documented ones', () => {
  expect(() => testLogger().log.child({}, { msgPrefix: 'a' })).toThrow(/Valid: name, level, serializers\.$/);
});

/** As Vue's `reactive` does, it wraps every object that is read through it. */
const deepProxy = <Target extends object>(target: Target): Target =>
  new Proxy(target, {
    get(...args) {
      const value = Reflect.get(...args);
      return typeof value === 'object' && value ? deepProxy(value) : value;
    },
  });

test.each([
  ['a proxy', (log) => new Proxy(log, {})],
  ['a proxy that wraps what it reads', deepProxy],
  ['an object that inherits from it', Object.create],
])('a logger works through %s', async (_, wrap) => {
  const { log, lines } = testLogger({ name: 'shop' });
  const wrapped = wrap(log);
  wrapped.level = 'debug';
  wrapped.child({ id: 1 }).debug('child');
  wrapped.emit({ body: 'emitted' });
  wrapped.measure('measured', () => {});
  await wrapped.flush();
  expect([wrapped.name, log.level, wrapped.stats()]).toEqual(['shop', 'debug', log.stats()]);
  expect(lines()).toMatchObject([
    { msg: 'child', id: 1 },
    { msg: 'emitted' },
    { msg: expect.stringContaining('measured') },
  ]);
});
