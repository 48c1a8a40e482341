import { configure, getLogger, memoryExporter, withContext } from 'spanlog';
import { captureLogs } from 'spanlog/testing';
import { expect, onTestFinished, test } from 'vitest';
import { runScript } from '../support/child.js';

const db = getLogger('db.pool');

function capture(options) {
  const logs = captureLogs(options);
  onTestFinished(logs.restore);
  return logs;
}

test('captures getLogger at every level, redacted, and answers queries', () => {
  const logs = capture();
  const attributes = { user: { id: 7, tags: ['a'] }, at: new Date(0), password: 'opensesame' };
  withContext({ tenant: 't' }, () => db.child({ pool: 'main' }).trace('query ran', attributes));
  logs.log.error('failed', new TypeError('bad'));
  const found = logs.assertLogged({
    level: 'trace',
    logger: 'db.*',
    message: /query/g,
    attributes: {
      tenant: 't',
      pool: /ma/,
      user: { tags: ['a'] },
      'user.id': (id) => id > 5,
      at: new Date(0),
      x: undefined,
    },
  });
  expect(found.attributes.password).toBe('[REDACTED]');
  expect(logs.find({ attributes: { 'exception.type': 'TypeError' } }).message).toBe('failed');
  expect(logs.filter({})).toHaveLength(2);
  for (const query of ['query', { logger: 'db' }, { attributes: { user: { tags: [] } } }, { traceId: 'a' }]) {
    logs.assertNotLogged(query);
  }
  logs.clear();
  expect(() => logs.assertLogged('failed')).toThrow('Nothing was logged.');
});

test('a failure shows the nearest records and how they differ', () => {
  const logs = capture();
  for (const message of ['started', 'listening', 'ready']) db.warn(message, { orderId: 7 });
  db.error('payment has failed', { orderId: '7' });
  expect(() => logs.assertLogged({ level: 'error', message: 'payment failed', attributes: { orderId: 7 } })).toThrow(
    `Expected a record matching { level: 'error', message: 'payment failed', attributes: { orderId: 7 } }, but found 0.
The nearest of 4 logged:
  ERROR db.pool: payment has failed orderId="7"
      message is 'payment has failed', not 'payment failed'
      orderId is '7', not 7
  WARN `,
  );
  expect(() => logs.assertNotLogged(/ready/)).toThrow(/Expected no record.*found 1.*WARN {2}db.pool: ready/s);
  expect(() => logs.assertLogged({ level: 'warn' }, { times: 2 })).toThrow('but found 3');
  expect(logs.assertLogged({ level: 'warn' }, { times: 3 }).message).toBe('started');
  expect(() => logs.assertNotLogged({ msg: 'ready' })).toThrow('the query has no option "msg"');
});

test('puts back the pipeline that was configured, in whatever order captures end', () => {
  const memory = memoryExporter();
  const root = configure({ exporters: [memory] });
  onTestFinished(() => root.shutdown());
  const [outer, inner] = [capture(), capture({ level: 'info' })];
  root.info('inner');
  db.debug('below the level');
  outer.restore();
  db.info('still inner');
  inner.restore();
  db.info('configured');
  expect([outer, inner].map(({ records }) => records.map(({ message }) => message))).toEqual([
    [],
    ['inner', 'still inner'],
  ]);
  expect(memory.records.map(({ body }) => body)).toEqual(['configured']);
});

test('does not let an assertion pass when configure() has ended the capture', () => {
  const logs = capture();
  configure({ exporters: [] }).error('missed');
  expect(() => logs.assertNotLogged('missed')).toThrow('configure() was called during captureLogs()');
});

test('works in node:test, also when the code under test uses the CommonJS build', async () => {
  const ran = await runScript(`import { createRequire } from 'node:module';
    import { test } from 'node:test';
    import { captureLogs } from './node_modules/spanlog/dist/testing.js';
    const log = createRequire(import.meta.url)('spanlog/api').getLogger('lib');
    for (const wanted of ['hello', 'hullo']) test(wanted, (t) => {
      const logs = captureLogs();
      t.after(logs.restore);
      log.info('hello');
      logs.assertLogged(wanted, { times: 1 });
    });`);
  expect(ran.stdout).toMatch(/message is 'hello', not 'hullo'/);
  expect(ran.stdout).toMatch(/pass 1\n.*fail 1\n/);
});

test('a bigint in a query matches what it is logged as', () => {
  const logs = capture();
  const attributes = { small: 5n, large: [2n ** 64n] };
  db.info('counted', attributes);
  logs.assertLogged({ attributes });
  logs.assertNotLogged({ attributes: { large: [2n ** 64n + 1n] } });
});
