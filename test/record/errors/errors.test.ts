import { runInNewContext } from 'node:vm';
import { logs } from '@opentelemetry/api-logs';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import fc from 'fast-check';
import { configure, memoryExporter, serializeError } from 'spanlog';
import { expect, test } from 'vitest';
import { testLogger } from '../../support/logger.js';

class PaymentError extends Error {
  code = 'DECLINED';
}

test('the first error of a call becomes exception.*, wherever it is given', () => {
  const { log, records, bodies } = testLogger();
  const error = new PaymentError('card declined');
  log.error(error, { id: 1 });
  log.error('failed', error, { id: 1 });
  log.error('failed', { err: error, id: 1 });
  log.error({ error, id: 1 }, 'failed');
  log.error(Object.freeze({ id: 1, err: error }));
  expect(bodies()).toEqual(['card declined', 'failed', 'failed', 'failed', 'card declined']);
  for (const { attributes } of records) {
    expect(attributes).toEqual({
      'exception.type': 'PaymentError',
      'exception.message': 'card declined',
      'exception.stacktrace': error.stack,
      'exception.fingerprint': expect.stringMatching(/^[0-9a-f]{12}$/),
      'exception.details': { code: 'DECLINED' },
      id: 1,
    });
  }
});

test.each([
  [Object.assign(new Error(''), { code: 'EPIPE' }), 'EPIPE'],
  [
    Object.assign(new AggregateError([new Error('connect ECONNREFUSED')]), { code: 'ECONNREFUSED' }),
    'connect ECONNREFUSED',
  ],
  [Object.assign(new Error('', { cause: 'disk full' }), { code: 28 }), '28: disk full'],
  [new RangeError(), 'RangeError'],
])('an error without a message is known by what it does say (%#)', (error, message) => {
  const { log, bodies } = testLogger();
  log.error(error);
  expect(bodies()).toEqual([message]);
});

test.each([{ name: 'HttpError', message: 'm' }, { code: 12 }, { code: 0, name: 'Zero', stack: 'at a' }, 'text', 7])(
  'the exception %j gets the attributes that the official SDK gives it',
  async (exception) => {
    const official = [];
    const onEmit = (record) => official.push(record.attributes);
    new LoggerProvider({ processors: [{ onEmit }] }).getLogger('a').emit({ exception });
    const exporter = memoryExporter();
    const root = configure({ exporters: [exporter] });
    logs.getLogger('a').emit({ exception });
    const { 'exception.fingerprint': _, 'exception.details': __, ...ours } = exporter.records[0].attributes;
    expect([ours]).toEqual(official);
    await root.shutdown();
  },
);

test('an error anywhere else is described in place, from any realm', () => {
  const { log, records } = testLogger();
  const foreign = runInNewContext('new TypeError("far")');
  log.info('m', { problem: foreign, list: [foreign], a: { b: { c: foreign } } });
  const described = { type: 'TypeError', message: 'far', stack: foreign.stack };
  expect(records[0].attributes).toEqual({ problem: described, list: [described], a: { b: { c: described } } });
});

test('causes and aggregate members keep their structure, and a cause loop ends', () => {
  const { log, records } = testLogger();
  const first = Object.assign(new Error('first', { cause: 'a string' }), { code: 'E1' });
  const second = Object.assign(new Error('second'), { code: 'E2' });
  const top = new Error('top', { cause: new AggregateError([first, second], 'both') });
  second.cause = top;
  log.error(top);
  const { attributes } = records[0];
  expect(attributes['exception.details']).toMatchObject({
    cause: {
      type: 'AggregateError',
      errors: [
        { code: 'E1', cause: 'a string' },
        { code: 'E2', cause: '[Circular]' },
      ],
    },
  });
  expect(String(attributes['exception.stacktrace']).match(/^\S.*/gm)).toEqual([
    'Error: top',
    'Caused by: AggregateError: both',
    'Caused by: Error: first',
    'Caused by: a string',
    'Caused by: Error: second',
  ]);
});

test('a chain of 10,000 causes is bounded', () => {
  const { log, rawLines } = testLogger();
  let error = new Error('root');
  for (let depth = 0; depth < 10_000; depth++) error = new Error('wrapped', { cause: error });
  log.error(error);
  expect(rawLines[0].length).toBeLessThan(200_000);
  expect(rawLines[0]).toContain('[truncated]');
});

test("a second error and the user's own exception attributes are kept", () => {
  const { log, records } = testLogger();
  log.error('m', new Error('one'), { err: new Error('two'), 'exception.type': 'Mine' });
  expect(records[0].attributes).toMatchObject({
    'exception.message': 'one',
    'exception.type': 'Mine',
    err: { message: 'two' },
  });
});

test('serializeError takes any thrown value', () => {
  const error = Object.assign(new RangeError('far', { cause: 5 }), { type: 'entity.too.large' });
  expect(serializeError(error)).toEqual({
    type: 'RangeError',
    message: 'far',
    stack: error.stack,
    cause: 5,
    'error.type': 'entity.too.large',
  });
  expect(serializeError('plain')).toEqual({ type: 'string', message: 'plain' });
  expect(serializeError({ status: 4 })).toEqual({ type: 'object', message: '{"status":4}' });
});

function detailsOf(fields: object, options = {}) {
  const { log, records } = testLogger(options);
  log.error({ err: Object.assign(new Error('failed'), fields) });
  return records[0].attributes['exception.details'];
}

test("an error's toJSON decides which fields show, and its cause stays", () => {
  const fields = { internal: 'x', code: 1, cause: 'why', toJSON: () => ({ message: 'failed', code: 1 }) };
  expect(detailsOf(fields)).toEqual({ code: 1, cause: 'why' });
});

test.each([
  { query: 'top 10 shoes', detail: 'index missing', errors: [{ path: 'q' }] },
  { command: 'git', args: ['push'] },
  { options: { method: 'fast', retries: 3 } },
  { code: 'ERR_INVALID_URL', input: 'a b', variables: ['HOST'] },
  { url: '/a?b=1' },
  { status: 422, messages: ['too short'], body: { errors: { prompt: ['is missing'] } } },
])('fields that only look like a request are kept: %j', (fields) => expect(detailsOf(fields)).toEqual(fields));

test("a GraphQL client's error keeps its reason and loses its variables", () => {
  const response = { status: 400, errors: [{ message: 'no such user' }] };
  const request = { query: '{ user }', variables: { email: 'ann@example.com' } };
  expect(detailsOf({ request, response: { ...response, headers: {} } })).toEqual({
    request: { '…': '[withheld]' },
    response,
  });
});

const SENT = 'Ann has "PRIVATE" matters, and writes of them at length.\n';

test.each([
  { requestBodyValues: { text: SENT } },
  { request_payload: SENT },
  { prompt: SENT },
  { systemPrompt: SENT },
  { postBody: SENT },
  { originalRequest: { method: 'POST', body: SENT } },
  { status: 400, params: { text: SENT } },
  { messages: [{ role: 'user', content: SENT }] },
  { history: [{ role: 'user', content: SENT }] },
  { value: [{ role: 'user', parts: [{ text: SENT }] }] },
  { turns: [{ type: 'reasoning' }, { role: 'user', text: SENT }] },
  { modelId: 'embed-1', values: [SENT] },
  { body: { text: SENT }, responseBody: 'no' },
  { operation: { query: '{ a }', variables: { text: SENT } } },
  { meta: { statusCode: 400, meta: { request: { params: { body: SENT } } } } },
  { attempts: [{ config: { method: 'post', data: JSON.stringify({ text: SENT }) } }] },
  { sql: 'select $1', parameters: [SENT] },
])('what was sent is left out, also where it is quoted (%#)', (fields) => {
  const { log, rawLines } = testLogger({ redact: false });
  const quotes = `${SENT} or ${JSON.stringify(SENT)} or ${SENT.slice(0, 45)}... is too long`;
  const error = Object.assign(new Error(`bad: ${quotes}`), fields, { error: { detail: quotes } });
  const wrapper = new Error(`failed: ${error.message}`, { cause: error });
  log.error(error);
  log.error(wrapper.message, wrapper);
  log.error({ err: wrapper }, 'failed: %s', wrapper.message);
  log.info('m', { list: [new AggregateError([wrapper], wrapper.message)] });
  expect(rawLines).toHaveLength(4);
  for (const line of rawLines) {
    expect(line).not.toContain('PRIVATE');
    expect(line).toMatch(/bad: \[withheld\].*is too long/);
  }
});

test('a quoted body, query or statement goes, and the short values that a reason names stay', () => {
  const { log, bodies } = testLogger();
  const body = { model: 'gpt-0', to: 'ann' };
  const sql = "insert into a values ('ann', 7)";
  const config = { url: 'http://a/b?to=ann', body };
  log.error(Object.assign(new Error(`no model gpt-0 at ${config.url}: ${JSON.stringify(body, null, 2)}`), { config }));
  log.error(Object.assign(new Error(`${sql} - no table`), { sql }));
  expect(bodies()).toEqual([
    'no model gpt-0 at http://a/b?[withheld]: [withheld]',
    'insert into a values (?, ?) - no table',
  ]);
});

test("the server's reason is kept under its names, up to a bound", () => {
  const reasonIn = (fields) => detailsOf({ response: { headers: {}, ...fields } }).response;
  expect(reasonIn({ body: {}, text: 'no' })).toEqual({ text: 'no' });
  expect(reasonIn({ body: Buffer.from('no') })).toEqual({ body: 'no' });
  expect(reasonIn({ body: new ReadableStream() })).toEqual({});
  expect(reasonIn({ body: 'word '.repeat(9999) }).body).toBe(`${'word '.repeat(818)}[truncated]`);
  expect(JSON.stringify(reasonIn({ data: Array(9999).fill({ a: 'b' }) }))).toMatch(/^.{999,6000}truncated.{0,9}$/);
});

test.each([
  ['originalError', (cause) => Object.assign(new Error('top'), { originalError: cause })],
  ['baseError', (cause) => Object.assign(new Error('top'), { baseError: cause })],
  ['inner', (cause) => Object.assign(new Error('top'), { inner: cause, toJSON: () => ({}) })],
  ['previous', (cause) => Object.defineProperty(new PaymentError('top'), 'previous', { value: cause })],
  ['cause', (cause) => Object.setPrototypeOf(new Error('top'), Object.assign(new Error(), { cause: () => cause }))],
])('a cause is followed under %s (%#)', (name, wrap) => {
  const { log, lines } = testLogger();
  const cause = Object.assign(new RangeError('root'), { code: 'E1' });
  log.error(wrap(cause));
  expect(lines()[0]['exception.stacktrace']).toContain(`\nCaused by: ${cause.stack}`);
  expect(lines()[0]['exception.details'][name]).toEqual({ type: 'RangeError', message: 'root', code: 'E1' });
});

test('a path reaches the main error and a spare argument as the caller wrote them', () => {
  expect(detailsOf({ customer: 'Ann' }, { redact: { paths: ['err.customer'] } })).toEqual({ customer: '[REDACTED]' });
  const { log, records } = testLogger({ redact: { paths: ['user.email'] } });
  log.info('m', { a: 1 }, { user: { email: 'ann@example.com' } });
  expect(records[0].attributes.args).toEqual([{ user: { email: '[REDACTED]' } }]);
});

test('a cause is written once, and its details keep what the stack does not say', () => {
  const { log, rawLines, lines } = testLogger();
  const inner = Object.assign(new RangeError('short'), { code: 'E1' });
  const long = new Error(`UNIQUE ${'x '.repeat(26_000)}`, { cause: inner });
  log.error(Object.assign(new Error('top', { cause: long }), { parent: long }));
  expect(rawLines[0].split('UNIQUE')).toHaveLength(2);
  expect(lines()[0]['exception.details']).toEqual({
    parent: '[Same as cause]',
    cause: { type: 'Error', cause: { type: 'RangeError', message: 'short', code: 'E1' } },
  });
});

test.each([
  [['err.message'], 'outer', 'inner'],
  [['error.message', 'error.stack'], 'outer| at ', 'code'],
  [['err.cause.message'], 'inner', 'outer'],
  [['err'], 'outer|inner|E1', 'exception.type'],
])('the paths %j take their text out of every place that the error has moved to', (paths, gone, kept) => {
  const { log, rawLines } = testLogger({ redact: { paths } });
  log.error({ err: Object.assign(new Error('outer\n    at x', { cause: new Error('inner') }), { code: 'E1' }) });
  expect(rawLines[0]).not.toMatch(new RegExp(gone));
  expect(rawLines[0]).toContain(kept);
});

test('remembered frames and messages change nothing in a record', () => {
  const quick = testLogger();
  // A pattern of the user's may span lines, so with one every stack is searched whole.
  const general = testLogger({ redact: { patterns: [/(?!)/] } });
  const frames = [
    'load (/srv/app/users.js:10:5)',
    'load (/srv/app/usXrs.js:10:5)',
    'async C:\\apps\\"shop"\\a.js:1:2',
    'run (/srv/node_modules/router/index.js:7:1)',
    'tick (node:internal/timers:1:1)',
    'get (https://cdn.example.com/a.js?token=abc123:1:2)',
    'größe (/srv/a.js:1:1)',
    'x',
  ].map((frame) => `\n    at ${frame}`);
  const others = [
    '\nCaused by: Error: y',
    '\nCaused by: password=abc123',
    '\n    ... 2 more',
    '\n',
    '\nCaused by: é\ud800',
  ];
  const lines = fc.array(fc.constantFrom(...frames.slice(0, 5), ...frames, ...others), { maxLength: 6 });
  const message = fc.constantFrom('failed', '', 'a "b"\nc', 'é', 'token=abc123', '\ud800');
  const heading = fc.constantFrom('Error: ', 'Error [E1]: ', 'secret=abc123 Error: ', '');
  fc.assert(
    fc.property(heading, message, lines, (lead, text, rest) => {
      const error = Object.assign(new Error(text), { stack: lead + text + rest.join('') });
      const [ours, expected] = [quick, general].map(({ log, rawLines }) => {
        log.error(text, error);
        return rawLines.pop().replace(/"time":"[^"]*"/, '');
      });
      expect(ours).toBe(expected);
      expect(ours).not.toContain('abc123');
    }),
    { seed: 3, numRuns: 1500 },
  );
});

test('a pattern that spans lines is found in a stack whose lines are each clean', () => {
  const { log, lines } = testLogger({ redact: { patterns: [/vault\.js.*\n.*unseal/] } });
  const stack = 'Error: m\n    at open (/srv/vault.js:1:2)\n    at unseal (/srv/app.js:3:4)';
  for (const _ of [1, 2]) log.error(Object.assign(new Error('m'), { stack }));
  expect(lines().map((line) => line['exception.stacktrace'])).toEqual(
    Array(2).fill('Error: m\n    at open (/srv/[REDACTED] (/srv/app.js:3:4)'),
  );
});

test('what one logger has found clean is still masked by another', () => {
  const { log, lines } = testLogger({ redact: { loggers: { strict: { keys: ['plate'] } } } });
  const error = Object.assign(new Error('m'), {
    stack: 'Error: m\n    at get (https://a.example/?plate=B123&v=1:1:2)',
  });
  for (const name of ['lax', 'lax', 'strict']) log.child({}, { name }).error('plate=B123', error);
  expect(lines().map((line) => JSON.stringify(line).split('B123').length - 1)).toEqual([2, 2, 0]);
});
