import { expect, test } from 'vitest';
import { testLogger } from '../../support/logger.js';

const FRAMES = ['load (/srv/app/users.js:10:5)', 'handle (/srv/app/node_modules/router/index.js:7:1)'];

function fingerprintOf({ name = 'Error', message = 'failed', frames = FRAMES }) {
  const { log, records } = testLogger();
  log.error('logged', { err: { name, message, stack: [`${name}: ${message}`, ...frames].join('\n    at ') } });
  const fingerprint = records[0].attributes['exception.fingerprint'];
  expect(fingerprint).toMatch(/^[\da-f]{12}$/);
  return fingerprint;
}

const messages = (...texts) => texts.map((message) => ({ message }));
const stacks = (...tops) => tops.map((top) => ({ frames: [top, FRAMES[1]] }));

test.each(
  Object.entries({
    numbers: messages('no user 7 after 30ms', 'no user 1234 after 5ms'),
    ids: messages('order 3f2b8c1e-77aa-4c0d-9e55-0a1b2c3d4e5f is gone', 'order ord_9XkQ is gone'),
    'quoted values': messages('no user "Ann Lee" here', 'no user "Bo" here'),
    addresses: messages('connect ECONNREFUSED 10.0.0.1:5432', 'connect ECONNREFUSED 192.168.1.20:6543'),
    'paths in the message': messages("open '/tmp/a'", "open '/var/b/c'"),
    'line shifts': stacks('load (/srv/app/users.js:10:5)', 'load (/srv/app/users.js:214:17)'),
    'install paths': stacks('load (file:///opt/v2/users.js:10:5)', 'load (C:\\apps\\shop\\users.js:10:5)'),
    'frames of the runtime and of dependencies': [{}, { frames: [FRAMES[0], 'tick (node:internal/timers:1:1)'] }],
    'a cause': [{}, { frames: [FRAMES[0], `${FRAMES[1]}\nCaused by: Error: x`, 'other (/srv/app/b.js:1:1)'] }],
    'an await': stacks('load (/srv/app/users.js:10:5)', 'async load (/srv/app/users.js:10:5)'),
    builds: stacks('load (/srv/chunk-AB12CD34.js:1:5)', 'load (file:///srv/chunk-9XYZQWER.mjs?t=17:1:9)'),
    'assigned values': messages('no name="Ann Lee" or `a` for (email)=(ann)', 'no name="Bo" or `b` for (email)=(bo)'),
    'a number before a colon': messages('row 1: bad', 'row 22: bad'),
  }),
)('one bug keeps its fingerprint across %s', (_, [first, second]) => {
  expect(fingerprintOf(first)).toBe(fingerprintOf(second));
});

test.each(
  Object.entries({
    type: [{ name: 'RangeError' }, { name: 'SyntaxError' }],
    words: messages('user not found', 'user not allowed'),
    function: stacks('load (/srv/app/users.js:10:5)', 'save (/srv/app/users.js:10:5)'),
    file: stacks('/srv/app/users.js:10:5', '/srv/app/orders.js:10:5'),
    'missing name': ['s3Client', 'oauth2'].map((word) => ({
      name: 'ReferenceError',
      message: `${word} is not defined`,
    })),
    'property that was read': ['id', 'name'].map((key) => ({
      name: 'TypeError',
      message: `Cannot read properties of undefined (reading '${key}')`,
    })),
    'dependency, where there is nothing else': ['get', 'put'].map((name) => ({
      frames: [`${name} (/a/node_modules/b/c.js:1:1)`],
    })),
  }),
)('two bugs differ by their %s', (_, [first, second]) => {
  expect(fingerprintOf(first)).not.toBe(fingerprintOf(second));
});

test("Firefox's and Safari's frames count too", () => {
  const { log, records } = testLogger();
  for (const top of [
    'load@https://a.test/v1/app.js:1:2',
    'load@https://b.test/app.js:9:9',
    'save@https://a.test/app.js:1:2',
  ]) {
    log.error({ err: { message: 'failed', stack: `${top}\n@https://a.test/main.js:1:1` } });
  }
  const [first, moved, other] = records.map(({ attributes }) => attributes['exception.fingerprint']);
  expect([first === moved, first === other]).toEqual([true, false]);
});
