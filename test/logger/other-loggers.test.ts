import { expect, test } from 'vitest';
import { testLogger } from '../support/logger.js';

class ObjectId {
  toString() {
    return '64b7f0';
  }
}

test.each([
  [[{ msg: 'x', a: 1 }], 'x', { a: 1 }],
  [[{ message: 'x' }], 'x', {}],
  [[{ message: 'theirs' }, 'given'], 'given', { message: 'theirs' }],
  [[{ message: { id: 1 } }], undefined, { message: { id: 1 } }],
  [[{ msg: 'password=hunter2' }], 'password=[REDACTED]', {}],
  [['user %s', new ObjectId()], 'user 64b7f0', {}],
  [[{ a: 1 }, 'user %s', new ObjectId()], 'user 64b7f0', { a: 1 }],
  [['to %s', new URL('redis://u:pw@h/0')], 'to redis://u:[REDACTED]@h/0', {}],
  [['user %s', { toString: () => '64b7f0' }], 'user 64b7f0', {}],
  [['matching %s', /a+/], 'matching /a+/', {}],
  [
    [
      'user %s',
      new (class Account {
        id = 7;
      })(),
    ],
    'user %s',
    { id: 7 },
  ],
])('%o', (args, body, attributes) => {
  const { log, records } = testLogger();
  log.info(...args);
  expect(records.map((record) => [record.body, record.attributes])).toEqual([[body, attributes]]);
});

test('an error fills its placeholder and is still the exception', () => {
  const { log, records } = testLogger();
  log.error('failed: %s', new RangeError('too much'));
  expect(records).toMatchObject([
    { body: 'failed: RangeError: too much', attributes: { 'exception.type': 'RangeError' } },
  ]);
});

test("log() takes winston's entry", () => {
  const { log, lines } = testLogger();
  log.log({ level: 'error', message: 'x', a: 1 });
  log.log({ level: 'debug', message: 'below the level' });
  expect(lines()).toEqual([{ time: expect.any(String), level: 'error', msg: 'x', a: 1 }]);
});

test('flush calls back after delivery', async () => {
  const seen = [];
  const { log } = testLogger({ exporters: [async ({ message }) => seen.push(await message)] });
  log.info('m');
  expect(await new Promise((resolve) => log.flush(() => resolve([...seen])))).toEqual(['m']);
});
