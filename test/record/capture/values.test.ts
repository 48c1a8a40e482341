import { EventEmitter } from 'node:events';
import { Agent } from 'node:http';
import { createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { describe, expect, test, vi } from 'vitest';
import { runScript } from '../../support/child.js';
import { testLogger } from '../../support/logger.js';

function captured(value: unknown) {
  const { log, records } = testLogger();
  log.info('m', { value });
  return records[0].attributes.value;
}

class Point {
  x = 1;
  y = 2;
}

class Money {
  #cents = 5;
  get cents() {
    return this.#cents;
  }
  get negated() {
    return new Money();
  }
}

class ApiSecret extends Money {}

class Order extends EventEmitter {
  id = 7;
}

class Pool extends Order {
  config = { host: 'db', open: () => {} };
  connect() {}
}

class Invoice {
  id = 7;
  send() {}
  close() {}
}

class Cart extends Order {
  lines = [new Point()];
  commit() {}
}

class Ticket {
  #id = 3;
  get id() {
    return this.#id;
  }
  release() {}
  close() {}
}

const invoice = (fields: object) => Object.assign(new Invoice(), fields);

test.each([
  ['an object with its data behind getters', new Money(), { cents: 5, negated: '[Money]' }],
  ['one that keeps a secret there', new ApiSecret(), '[ApiSecret]'],
  [
    'a MessageEvent',
    new MessageEvent('message', { data: 'hi' }),
    expect.objectContaining({ type: 'message', data: 'hi' }),
  ],
  ['a CustomEvent', new CustomEvent('paid', { detail: { id: 1 } }), { type: 'paid', detail: { id: 1 } }],
  ['a Blob', new Blob(['abc'], { type: 'a/b' }), { size: 3, type: 'a/b' }],
  ['an emitter with data', new Order(), expect.objectContaining({ id: 7 })],
  ['timers', [setTimeout(() => {}).unref(), setImmediate(() => {})], ['[Timeout]', '[Immediate]']],
  ['a live object', [new Pool(), new PassThrough(), createServer()], ['[Pool]', '[PassThrough]', '[Server]']],
  [
    'a client that only its tag names',
    { [Symbol.toStringTag]: 'Client', $connect() {}, $transaction() {} },
    '[Client]',
  ],
  ['data with a tag', { [Symbol.toStringTag]: 'Map', id: 7 }, { id: 7 }],
  ['an agent', new Agent(), '[Agent]'],
  ['an idle pool', Object.assign(new Pool(), { config: {}, queue: new Invoice() }), '[Pool]'],
  [
    'data with methods like those of a connection',
    invoice({ due: new Date(0), credits: [new Invoice()], total: { toJSON: () => '1.5' } }),
    { id: 7, due: '1970-01-01T00:00:00.000Z', credits: [{ id: 7 }], total: '1.5' },
  ],
  ['the same behind getters', new Ticket(), { id: 3 }],
  ['the same in an emitter', new Cart().on('paid', () => {}), expect.objectContaining({ lines: [{ x: 1, y: 2 }] })],
  [
    'the same beside a service',
    invoice({ db: new Pool(), config: { pin: 'x' }, _dsn: 'x' }),
    { id: 7, '…': '[Invoice]' },
  ],
  ['a Date', new Date(0), '1970-01-01T00:00:00.000Z'],
  ['an invalid Date', new Date(NaN), 'Invalid Date'],
  ['a safe bigint', 12n, 12],
  ['a large bigint', 2n ** 64n, '18446744073709551616'],
  ['a Set', new Set([1, 'a']), [1, 'a']],
  [
    'a Map',
    new Map<unknown, unknown>([
      ['a', 1],
      [2, new Set()],
      ['2', 3],
    ]),
    { a: 1, 2: [], '2#3': 3 },
  ],
  ['a URL', new URL('https://example.com/a?b=1'), 'https://example.com/a?b=1'],
  ['a RegExp', /a+/g, '/a+/g'],
  ['a class instance', new Point(), { x: 1, y: 2 }],
  ['an object without a prototype', Object.assign(Object.create(null), { a: 1 }), { a: 1 }],
  ['a Buffer', Buffer.from([1, 2]), Uint8Array.of(1, 2)],
  ['an ArrayBuffer', Uint8Array.of(3).buffer, Uint8Array.of(3)],
  ['a typed array', Float32Array.of(0.5, 2), [0.5, 2]],
  ['boxed primitives', [Object('a'), Object(1), Object(false)], ['a', 1, false]],
  ['a symbol', Symbol('tag'), 'Symbol(tag)'],
  ['a function', function pay() {}, '[Function pay]'],
  ['a promise', Promise.resolve(), '[Promise]'],
  ['a WeakMap', new WeakMap(), '[WeakMap]'],
  ['Headers', new Headers({ accept: 'a/b' }), { accept: 'a/b' }],
  ['an empty map', {}, {}],
  ['holes and undefined', [undefined, null, { gone: undefined }], [null, null, {}]],
  ['lone surrogates', { 'k\ud83d': 'a\udc00😀' }, { 'k\ufffd': 'a\ufffd😀' }],
  [
    'values of another realm',
    runInNewContext('({ d: new Date(0), s: new Set([1]) })'),
    { d: '1970-01-01T00:00:00.000Z', s: [1] },
  ],
])('%s arrives with its content', (_, value, expected) => {
  expect(captured(value)).toEqual(expected);
});

test('later changes do not show, in a call or in a child', () => {
  const { log, records } = testLogger();
  const order = { items: [1], bytes: Uint8Array.of(1) };
  const child = log.child({ order });
  log.info('m', { order });
  order.items.push(2);
  order.bytes[0] = 9;
  child.info('m');
  expect(records.map((record) => record.attributes.order)).toEqual(
    Array(2).fill({ items: [1], bytes: Uint8Array.of(1) }),
  );
});

test('toJSON is called once, before redaction, however many exporters there are', () => {
  const toJSON = vi.fn(() => ({ id: 1, password: 'p' }));
  expect(captured({ toJSON })).toEqual({ id: 1, password: '[REDACTED]' });
  expect(toJSON).toHaveBeenCalledOnce();
});

test('an iterator is not used up', () => {
  const iterator = [1, 2].values();
  captured(iterator);
  expect([...iterator]).toEqual([1, 2]);
});

test('only a true ancestor is circular', () => {
  const twice = { a: 1 };
  const loop: Record<string, unknown> = { first: twice, second: twice };
  loop.self = [loop];
  expect(captured(loop)).toEqual({ first: { a: 1 }, second: { a: 1 }, self: ['[Circular]'] });
});

test('what cannot be read is marked in place, and its neighbours are kept', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const fail = () => {
    throw new Error('no');
  };
  const value = Object.defineProperty({ proxy, json: { toJSON: fail }, kept: 1 }, 'getter', {
    get: fail,
    enumerable: true,
  });
  expect(captured(value)).toEqual({
    proxy: expect.stringMatching(/^\[Unreadable: /),
    json: '[Unreadable: no]',
    getter: '[Unreadable: no]',
    kept: 1,
  });
});

test('__proto__ and the empty key are data like any other', () => {
  const { log, rawLines } = testLogger();
  log.child(JSON.parse('{"__proto__":{"a":1}}')).info('m', JSON.parse('{"":2,"n":{"__proto__":3}}'));
  expect(rawLines[0]).toContain('"__proto__":{"a":1},"(empty)":2,"n":{"__proto__":3}');
});

test('a toJSON that logs its own object ends, and the loss is reported', async () => {
  const { log, errors, records } = testLogger();
  const noisy = { toJSON: () => log.info('inner', { noisy }) };
  log.info('outer', { noisy });
  await log.shutdown();
  expect(records.at(-1)?.body).toBe('outer');
  expect(errors).toMatchObject([{ lost: 1 }]);
});

test.each(['get', 'ownKeys', 'getOwnPropertyDescriptor', 'getPrototypeOf'])(
  'a proxy whose %s logs leaves the record whole',
  (trap) => {
    const { log, lines } = testLogger();
    const logging = (target) =>
      new Proxy(target, {
        [trap](...args) {
          log.info('from the trap', { trap });
          return Reflect[trap](...args);
        },
      });
    const data = (wrap) =>
      wrap({ a: wrap({ b: 12_345, c: true, d: wrap([1, false, wrap({ e: 2, f: 'g' })]), h: 7 }), i: 5 });
    log.info('own', data(logging));
    log.child(data(logging)).info('bound');
    const whole = data((value) => value);
    expect(lines().filter((line) => line.trap !== trap)).toMatchObject([
      { msg: 'own', ...whole },
      { msg: 'bound', ...whole },
    ]);
  },
);

test('a call made on a nearly full stack gives a whole line or a reported loss', async () => {
  const { code, stdout, stderr } = await runScript(
    `import { consoleExporter, createLogger } from 'spanlog';
     const lines = [];
     let lost = 0;
     let calls = 0;
     // The dive itself ends with one. Any other is that of a log call.
     let overflows = -1;
     const stream = { write: (line) => lines.push(line) };
     const log = createLogger({ exporters: [consoleExporter({ format: 'json', stream })], onError: (error) => { lost += error.lost; } });
     const call = (text) => log.info('m', { first: 1, nested: { list: [NaN, { text }] }, last: 2 });
     // After this the code is compiled, but not the patterns for the later text.
     for (let n = 0; n < 3; n++) call('token=abc123 Bearer ab12 <b>');
     const dive = () => {
       try { dive(); } catch { overflows++; }
       // At every depth, since the size of a frame depends on when the engine optimises it.
       calls++;
       call('sk_1 eyJ </b> a@b');
     };
     dive();
     await log.shutdown();
     const texts = lines.slice(3).map((line) => JSON.parse(line).nested?.list?.[1]?.text);
     console.log(JSON.stringify({ last: texts.at(-1), unexplained: calls - texts.length - lost - overflows, harmed: overflows + lost + texts.filter((text) => text !== texts.at(-1)).length }));`,
  );
  expect([code, stderr]).toEqual([0, '']);
  expect(JSON.parse(stdout).last).toBe('sk_1 eyJ </b> a@b');
  expect(JSON.parse(stdout).unexplained).toBeLessThanOrEqual(0);
  expect(JSON.parse(stdout).harmed).toBeGreaterThan(0);
});

test("a processor's change to a bound object stays in its record", () => {
  const onEmit = ({ attributes }) => void attributes.tags.push('p');
  const { log, lines } = testLogger({ processors: [{ onEmit, forceFlush: async () => {}, shutdown: async () => {} }] });
  const child = log.child({ tags: ['a'] });
  for (let n = 0; n < 8; n++) child.info('m');
  expect(lines().map(({ tags }) => tags)).toEqual(Array(8).fill(['a', 'p']));
});

describe('limits', () => {
  test('a 20 MB string is cut with a marker and counted', () => {
    const { log, records } = testLogger();
    log.info('m', { text: 'x'.repeat(20e6), id: 7 });
    expect(records[0].attributes).toEqual({ text: `${'x'.repeat(131_072 - 12)}…[truncated]`, id: 7 });
    expect(log.stats().truncated).toBe(1);
  });

  test.each([30, 31])('a cut at %i never halves an emoji', (stringLength) => {
    const { log, bodies } = testLogger({ limits: { stringLength } });
    log.info('😀'.repeat(40));
    expect(bodies()).toEqual([`${'😀'.repeat(9)}…[truncated]`]);
  });

  test('a chain 20,000 deep is cut at 32', () => {
    let chain: unknown = 'end';
    for (let depth = 0; depth < 20_000; depth++) chain = [chain];
    expect(JSON.stringify(captured(chain))).toBe(`${'['.repeat(32)}"[truncated]"${']'.repeat(32)}`);
  });

  test('what lies past the entry limit is not even read', () => {
    let reads = 0;
    const endless = new Proxy([], { get: (_, key) => (key === 'length' ? 1e9 : typeof key === 'string' && reads++) });
    const value = captured(endless) as unknown[];
    expect([value.length, value.at(-1)]).toEqual([10_001, '[truncated]']);
    expect(reads).toBeLessThan(10_010);
  });

  test('objects, sets and bytes show that they were cut', () => {
    const { log, records } = testLogger({ limits: { entries: 2, stringLength: 40 } });
    log.info('m', { object: { a: 1, b: 2, c: 3 }, set: new Set([1, 2, 3]), bytes: new Uint8Array(50) });
    expect(records[0].attributes).toEqual({
      object: { a: 1, b: 2, '…': '[truncated]' },
      set: [1, 2, '[truncated]'],
      bytes: { bytes: new Uint8Array(40), '…': '[truncated]' },
    });
  });

  test('a graph with 2^30 paths stays within the record limit', () => {
    let graph = {};
    for (let depth = 0; depth < 30; depth++) graph = { a: graph, b: graph };
    expect(JSON.stringify(captured(graph)).length).toBeLessThan(524_288);
  });

  test.each(['x', '語'])('large values of "%s" share 512 KiB, and short ones after them are kept', (character) => {
    const { log, rawLines, lines } = testLogger();
    const large = (prefix: string) =>
      Object.fromEntries([1, 2, 3, 4, 5].map((n) => [prefix + n, character.repeat(130_000)]));
    log.child(large('bound')).info('m', { ...large('own'), orderId: 'A-17' });
    expect(Buffer.byteLength(rawLines[0])).toBeLessThanOrEqual(524_288);
    expect(lines()[0]).toMatchObject({ own5: expect.stringContaining('[truncated]'), orderId: 'A-17' });
  });

  test("attributes past the count are dropped and counted, the call's last", () => {
    const { log, records, lines } = testLogger({ limits: { attributeCount: 3 } });
    log.info('m', { a: 1, b: 2, c: 3, d: 4, e: 5 });
    log.child({ x: 1, y: 2 }).info('m', { a: 1, b: 2 });
    expect(records.map((record) => [record.attributes, record.droppedAttributesCount])).toEqual([
      [{ a: 1, b: 2, c: 3 }, 2],
      [{ y: 2, a: 1, b: 2 }, 1],
    ]);
    expect(lines().map((line) => line.dropped_attributes)).toEqual([2, 1]);
  });
});
