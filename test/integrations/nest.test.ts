import 'reflect-metadata';
import { Controller, Get, Logger, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { errorLogger, nestLogger, requestLogger } from 'spanlog/http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';
import { listen } from './frameworks.js';

function broken(): never {
  throw new RangeError('broken');
}

/** The records of one failing request. */
async function recordsOf(prepare, options = {}, find: () => unknown = broken) {
  const { log, lines } = testLogger();
  class Users {
    find() {
      return find();
    }
  }
  class Root {}
  Get()(Users.prototype, 'find', Object.getOwnPropertyDescriptor(Users.prototype, 'find'));
  Controller('users')(Users);
  Module({ controllers: [Users] })(Root);
  const app = await NestFactory.create(Root, { logger: nestLogger(log) });
  onTestFinished(() => Logger.overrideLogger(false));
  prepare(app.use(requestLogger(log, options)));
  const server = (await app.init()).getHttpAdapter().getInstance();
  let hasClosed = false;
  const url = await listen((req, res) =>
    server(
      req,
      res.on('close', () => (hasClosed = true)),
    ),
  );
  expect((await fetch(`${url}/users`)).status).toBe(500);
  await vi.waitFor(() => expect(hasClosed).toBe(true), { interval: 2 });
  return lines().filter((line) => 'request.id' in line);
}

const intercepted = (app) => app.useGlobalInterceptors(errorLogger());

test.each([
  ['with errorLogger', intercepted],
  ['without errorLogger', () => {}],
  ['from a guard', (app) => intercepted(app).useGlobalGuards({ canActivate: broken })],
  ['from middleware', (app) => app.use(broken)],
])("a 500 is logged once, on the request's record: %s", async (_name, prepare) => {
  expect(await recordsOf(prepare)).toMatchObject([
    { level: 'error', msg: 'GET /users 500', 'exception.type': 'RangeError', 'exception.message': 'broken' },
  ]);
});

test('so is a thrown value that is no error', async () => {
  const records = await recordsOf(intercepted, {}, () => Promise.reject('no'));
  expect(records).toMatchObject([{ msg: 'GET /users 500', 'exception.message': 'no' }]);
});

test.each([{ ignorePaths: ['/users'] }, { level: 'silent' }, { level: 'info' }])(
  "Nest's own record stays where the request's is no error record: %j",
  async (options) => {
    const errors = (await recordsOf(intercepted, options)).filter(({ level }) => level === 'error');
    expect(errors).toMatchObject([{ logger: 'ExceptionsHandler', 'exception.message': 'broken' }]);
  },
);

test('a message that cannot be read does not cost the stack beside it', () => {
  const { log, lines } = testLogger();
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  nestLogger(log).error(proxy, new RangeError('broken').stack, 'Users');
  expect(lines()).toMatchObject([{ logger: 'Users', 'exception.type': 'RangeError' }]);
});
