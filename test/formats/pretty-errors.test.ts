import { expect, test } from 'vitest';
import { codesOf, prettyLogger, setTerminal, withStack } from '../support/pretty.js';

const ROUTER = ['handle (/app/node_modules/router/layer.js:1:1)', 'next (/app/node_modules/router/route.js:2:2)'];
const RUNTIME = 'process.processTicksAndRejections (node:internal/process/task_queues:95:5)';

function rowsOf(args, options?) {
  const { log, lines } = prettyLogger(options);
  log.error(...args);
  return lines().map((line) => line.replace('  │ ', ''));
}

test('an error shows its fields, members and causes', () => {
  class PaymentError extends Error {}
  const refused = withStack(Object.assign(new Error('refused'), { port: 80 }), 'connect (node:net:1:1)');
  const cause = withStack(new AggregateError([refused], 'all failed'), 'any (/lib/any.js:2:2)');
  const error = withStack(new PaymentError('declined', { cause }), `pay (${process.cwd()}/src/pay.js:3:3)`);
  expect(rowsOf(['failed', Object.assign(error, { code: 402 }), { other: withStack(new TypeError('also')) }])).toEqual([
    '✗ ERROR failed',
    'other: TypeError: also',
    'PaymentError: declined code=402',
    '  at pay (src/pay.js:3:3)',
    'Caused by: AggregateError: all failed',
    '  at any (/lib/any.js:2:2)',
    'errors[0]: Error: refused port=80',
    '  at connect (node:net:1:1)',
  ]);
});

test("a cause under another name gets its frames, and a server's reply gets none", () => {
  const inner = withStack(new RangeError('full disk'), 'write (/lib/disk.js:2:2)');
  const fields = { error: { type: 'quota', message: 'full' }, inner };
  expect(rowsOf([withStack(Object.assign(new Error('top'), fields))])).toEqual([
    '✗ ERROR Error: top error={type: "quota", message: "full"}',
    'inner: RangeError: full disk',
    '  at write (/lib/disk.js:2:2)',
  ]);
});

test("the heading is bold, the application's frames are plain and the others dim", () => {
  setTerminal();
  const { log, text } = prettyLogger({ colors: true });
  log.error('failed', withStack(new Error('x'), ROUTER[0], 'own (/a/b.js:1:1)', ...ROUTER));
  expect(['Error: x', 'at own', 'at handle', '2 frames'].map((part) => codesOf(text(), part))).toEqual([
    '1;31',
    '0',
    '90',
    '90',
  ]);
});

test('runs of frames in dependencies, and those that a cause shares, are folded unless expanded', () => {
  const shared = ['route (/app/a.js:5:5)', 'main (/app/a.js:9:9)'];
  const driver = ['Client.query', 'Pool.query'].map(
    (name) => `${name} (/app/node_modules/.pnpm/x/node_modules/@db/pg/c.js:1:1)`,
  );
  const cause = withStack(new Error('inner'), ...driver, RUNTIME, 'load (/app/a.js:1:1)', ...shared);
  const error = withStack(new Error('outer', { cause }), 'load (/app/a.js:2:2)', ...shared, ...ROUTER);
  expect(rowsOf(['failed', error], { width: 60 }).slice(1)).toEqual([
    'Error: outer',
    '  at load (/app/a.js:2:2)',
    '  at route (/app/a.js:5:5)',
    '  at main (/app/a.js:9:9)',
    '  … 2 frames in router',
    'Caused by: Error: inner',
    '  at Client.query (…/@db/pg/c.js:1:1)',
    '  … 2 frames in @db/pg, the runtime',
    '  at load (/app/a.js:1:1)',
    '  … 2 frames as above',
  ]);
  expect(rowsOf(['failed', error], { expand: true }).filter((row) => row.startsWith('  at '))).toHaveLength(11);
});

test.each([
  ['alone', [], ['✗ ERROR TypeError: no card code=7']],
  ['behind its message', ['no card'], ['✗ ERROR TypeError: no card code=7']],
  ['behind its text form', ['TypeError: no card'], ['✗ ERROR TypeError: no card code=7']],
  ['behind a message that ends in its own', ['failed: no card'], ['✗ ERROR failed: no card', 'TypeError code=7']],
])('an error logged %s has its text shown once', (_, before, rows) => {
  const error = withStack(Object.assign(new TypeError('no card'), { code: 7 }), 'pay (/a.js:1:1)');
  expect(rowsOf([...before, error])).toEqual([...rows, '  at pay (/a.js:1:1)']);
});

test.each([
  [
    'Python',
    'Traceback (most recent call last):\n  File "/v/site-packages/flask/app.py", line 1, in a\n    a()\n  File "/app/pay.py", line 2, in pay\n    b()\nValueError: no card',
    ['Traceback (most recent call last):', '  … 1 frame in flask', '  File "/app/pay.py", line 2, in pay', '    b()'],
  ],
  [
    'Go',
    'main.pay\n\t/app/main.go:12\ngin.Next\n\t/go/pkg/mod/github.com/gin-gonic/gin@v1.9.1/context.go:1\nruntime.main\n\t/go/src/runtime/proc.go:2',
    ['  at main.pay (/app/main.go:12)', '  … 2 frames in gin, the runtime'],
  ],
  [
    'Java',
    'ValueError: no card\n\tat a.Pay.run(Pay.java:1)\nCaused by: b.Oops: why\n\tat b.Db.get(Db.java:2)\n\t... 1 more',
    ['  at a.Pay.run(Pay.java:1)', 'Caused by: b.Oops: why', '  at b.Db.get(Db.java:2)', '  ... 1 more'],
  ],
])('a stack of %s has the same heading and folds', (_, stack, rows) => {
  const attributes = { 'exception.type': 'ValueError', 'exception.message': 'no card', 'exception.stacktrace': stack };
  expect(rowsOf(['failed', attributes]).slice(1)).toEqual(['ValueError: no card', ...rows]);
});

test.each([
  ['only in the stack trace', {}],
  ['in the details too, as older lines have it', { stack: 'RangeError: inner\n    at b (/b.js:1:1)' }],
])('a cause is drawn once, with its fields, when its stack is %s', (_, more) => {
  const attributes = {
    'exception.type': 'Error',
    'exception.message': 'outer',
    'exception.stacktrace':
      'Error: outer\n    at a (/a.js:1:1)\nCaused by: RangeError: inner\n    at b (/b.js:1:1)\nCaused by: timeout',
    'exception.details': { cause: { type: 'RangeError', message: 'inner', port: 80, cause: 'timeout', ...more } },
  };
  expect(rowsOf(['failed', attributes]).slice(1)).toEqual([
    'Error: outer',
    '  at a (/a.js:1:1)',
    'Caused by: RangeError: inner port=80 cause=timeout',
    '  at b (/b.js:1:1)',
  ]);
});
