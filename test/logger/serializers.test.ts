import pino from 'pino';
import { addContext, withContext } from 'spanlog';
import { expect, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

class User {
  #id = 7;
  home = '1 Elm St';
  summary() {
    return { id: this.#id, token: 't' };
  }
}
const SHOWN = { id: 7, token: '[REDACTED]' };
const serializers = { user: (user) => user.summary() };

test("a serializer gets the caller's own value, from a call, a child, the root or emit, and runs before redaction", () => {
  const user = new User();
  const { log, records } = testLogger({ serializers, attributes: { user } });
  log.info('m');
  log.info('m', { user });
  log.info({ user }, 'm');
  log.info('m', () => ({ user }));
  log.child({ user }).child({ other: 1 }).info('m');
  log.emit({ attributes: { user } });
  expect(records.map(({ attributes }) => attributes.user)).toEqual(Array(6).fill(SHOWN));
});

test('values from the context, and bindings made before the serializer, go through it too', () => {
  const { log, records } = testLogger();
  const user = { id: 7, home: '1 Elm St' };
  const options = { serializers: { user: ({ id }) => id } };
  log.child({ user }).child({}, options).info('m');
  withContext({ user }, () => log.child({}, options).info('m'));
  log.info('m', { user });
  expect(records.map(({ attributes }) => attributes.user)).toEqual([7, 7, user]);
});

test('one that throws withholds the value, and what it threw', () => {
  const refuse = (value) => {
    throw new Error(`bad ${value}`);
  };
  const { log, rawLines, lines } = testLogger({ serializers: { home: refuse } });
  log.info('m', { home: 'Elm', kept: 1 });
  expect(lines()).toMatchObject([{ home: expect.stringContaining('withheld'), kept: 1 }]);
  expect(rawLines[0]).not.toContain('Elm');
});

test('that of err also gets an error that is given by itself', () => {
  const { log, records } = testLogger({ serializers: { err: (error) => error.name } });
  log.error(new RangeError('private'), 'failed');
  expect(records.map(({ attributes }) => attributes)).toEqual([{ err: 'RangeError' }]);
});

test('bindings() is a copy, and an undefined value removes a binding', () => {
  const { log, records } = testLogger({ attributes: { app: 'shop' } });
  const child = log.child({ user: { id: 7 } });
  child.bindings().user.id = 0;
  expect(child.bindings()).toEqual({ app: 'shop', user: { id: 7 } });
  const without = child.child({ app: undefined });
  without.info('m');
  expect([without.bindings(), records[0].attributes]).toStrictEqual([{ user: { id: 7 } }, { user: { id: 7 } }]);
});

test('one is used whatever its name', () => {
  const errSerializer = () => new Error('hidden');
  const { log, rawLines } = testLogger({ serializers: { err: errSerializer } });
  log.error('m', { err: new Error('ann@example.com') });
  log.child({}, { serializers: { req: function asReqValue() {} } }).info('m', { req: 'ann@example.com' });
  expect(rawLines).toEqual([expect.stringContaining('hidden'), expect.not.stringContaining('ann@')]);
  expect(rawLines[0]).not.toContain('ann@');
});

test("pino's serializer for errors leaves the type, message, stack and fields in their places", () => {
  const { log, records } = testLogger({ serializers: { err: pino.stdSerializers.err } });
  const err = Object.assign(new RangeError('boom'), { code: 'E_RANGE', password: 'p' });
  log.error({ err }, 'm');
  const plain = testLogger();
  plain.log.error({ err }, 'm');
  expect(records[0].attributes).toMatchObject({ 'exception.type': 'RangeError', 'exception.message': 'boom' });
  expect(records[0].attributes).toEqual(plain.records[0].attributes);
});

test('one gets the real object from the context and from bindings that are older than it, once', () => {
  class User {
    #id = 7;
    id = () => this.#id;
  }
  const show = vi.fn((user: User) => user.id());
  const { log, lines } = testLogger();
  const early = log.child({ owner: new User() }).child({}, { serializers: { owner: show, user: show } });
  withContext({ other: {} }, () => {
    addContext({ user: new User() });
    for (const message of 'ab') early.info(message);
  });
  expect(lines()).toMatchObject(Array(2).fill({ owner: 7, user: 7 }));
  expect(show).toHaveBeenCalledTimes(2);
});
