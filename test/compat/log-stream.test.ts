import { createRequire } from 'node:module';
import { beforeAll, expect, test } from 'vitest';
import { parseLines } from '../support/child.js';
import { checkFieldsPass } from '../support/passing-fields.js';
import { type Project, projectWithPackage } from './project.js';

const PACKAGES = [
  'pino@10.4.0',
  'pino-http@11.0.0',
  'winston@3.19.0',
  'bunyan@2.0.5',
  'morgan@1.12.1',
  'express@5.3.0',
  'nestjs-pino@4.6.1',
  '@nestjs/core@11.2.14',
  '@nestjs/common@11.2.14',
  '@nestjs/platform-express@11.2.14',
  'rxjs@7.8.2',
  'reflect-metadata@0.2.2',
  '@opentelemetry/api@1.9.1',
  '@opentelemetry/instrumentation-pino@0.69.0',
  '@opentelemetry/instrumentation-winston@0.68.1',
  '@opentelemetry/instrumentation-bunyan@0.68.0',
  '@opentelemetry/winston-transport@0.34.0',
];

let project: Project;

beforeAll(async () => {
  project = await projectWithPackage(undefined, ...PACKAGES);
});

async function linesOf(name: string, source: string) {
  project.save(`${name}.cjs`, `const { configure, logStream } = require('spanlog');\n${source}`);
  const { stdout, stderr } = await project.node([`${name}.cjs`]);
  expect(stderr).toBe('');
  return parseLines(stdout);
}

test('nestjs-pino logs a request, and what its handler logs, in the trace of the request', async () => {
  const lines = await linesOf(
    'nest',
    `require('reflect-metadata');
    const { Controller, Get, Logger, Module } = require('@nestjs/common');
    const { NestFactory } = require('@nestjs/core');
    const nestPino = require('nestjs-pino');
    const { requestLogger } = require('spanlog/http');
    const log = configure();
    class Orders {
      list() { new Logger('Orders').warn({ password: 'hunter2' }, 'listed'); return []; }
    }
    Get('orders')(Orders.prototype, 'list', Object.getOwnPropertyDescriptor(Orders.prototype, 'list'));
    Controller()(Orders);
    class App {}
    Module({ imports: [nestPino.LoggerModule.forRoot({ pinoHttp: [{}, logStream(log)] })], controllers: [Orders] })(App);
    NestFactory.create(App, { bufferLogs: true }).then(async (app) => {
      app.useLogger(app.get(nestPino.Logger));
      app.use(requestLogger(log));
      await app.listen(0, '127.0.0.1');
      const headers = { cookie: 'sid=abc', traceparent: '00-${'a'.repeat(32)}-${'b'.repeat(16)}-01' };
      await (await fetch(await app.getUrl() + '/orders', { headers })).text();
      await app.close();
    });`,
  );
  expect(lines.filter(({ msg }) => msg === 'listed' || msg === 'request completed')).toMatchObject([
    { level: 'warn', context: 'Orders', password: '[REDACTED]', trace_id: 'a'.repeat(32) },
    { level: 'info', req: { headers: { cookie: '[REDACTED]' } }, res: { statusCode: 200 } },
  ]);
});

test("morgan's lines are messages, without colours or a line break", async () => {
  const lines = await linesOf(
    'morgan',
    `const app = require('express')().use(require('morgan')('dev', { stream: logStream(configure()) }));
    const server = app.listen(0, '127.0.0.1', async () => {
      await (await fetch('http://127.0.0.1:' + server.address().port + '/a?token=abc123')).text();
      server.close();
    });`,
  );
  expect(lines).toMatchObject([{ msg: expect.stringMatching(/^GET \/a\?token=\[REDACTED\] 404 [\d.]+ ms - \d+$/) }]);
});

test.each(['stream', 'raw'])('bunyan writes to a stream of type %s', async (type) => {
  const lines = await linesOf(
    `bunyan-${type}`,
    `const streams = [{ type: '${type}', stream: logStream(configure()) }];
    const log = require('bunyan').createLogger({ name: 'api', streams });
    log.warn({ apiKey: 'abc123' }, 'low on %s', 'tea');
    log.error(new TypeError('no card'));`,
  );
  expect(lines).toMatchObject([{}, { level: 'error', msg: 'no card', 'exception.type': 'TypeError' }]);
  expect(lines[0]).toEqual({
    time: expect.any(String),
    level: 'warn',
    logger: 'api',
    msg: 'low on tea',
    apiKey: '[REDACTED]',
  });
});

test.each(['stream', 'raw'])('random fields pass through bunyan and a stream of type %s', (type) => {
  const bunyan = createRequire(`${project.root}/`)('bunyan');
  const create = (stream) => {
    const log = bunyan.createLogger({ name: 'api', streams: [{ type, stream }] });
    return (fields) => log.warn(fields, 'paid');
  };
  checkFieldsPass(create, {
    except: ['name', 'level', 'msg', 'v', 'pid', 'hostname'],
    changes: (fields) => 'time' in fields && !fields.time,
    logger: 'api',
  });
});

test("a call's fields that replace bunyan's own stay data", async () => {
  const lines = await linesOf(
    'bunyan-replaced',
    `require('bunyan').createLogger({ name: 'api', stream: logStream(configure()) })
      .info({ level: 55, hostname: 'db-1', name: 'Ann Lee' }, 'x');`,
  );
  expect(lines).toMatchObject([{ level: 'info', 'attr.level': 55, hostname: 'db-1', name: 'Ann Lee' }]);
});

test("beside OTel's instrumentations each call is one record", async () => {
  const lines = await linesOf(
    'instrumented',
    `const stream = logStream(configure());
    new (require('@opentelemetry/instrumentation-pino').PinoInstrumentation)();
    new (require('@opentelemetry/instrumentation-winston').WinstonInstrumentation)();
    new (require('@opentelemetry/instrumentation-bunyan').BunyanInstrumentation)();
    const [pino, winston, bunyan] = [require('pino'), require('winston'), require('bunyan')];
    const loggers = {
      pino: pino(stream),
      elsewhere: pino({}, { write() {} }),
      winston: winston.createLogger({ transports: [new winston.transports.Stream({ stream })] }),
      late: winston.createLogger().add(new winston.transports.Stream({ stream })),
      bunyan: bunyan.createLogger({ name: 'b', stream }),
    };
    for (const [name, log] of Object.entries(loggers)) {
      log.info(name);
      log.info(name);
    }`,
  );
  expect(lines.map(({ msg }) => msg)).toEqual(
    ['pino', 'elsewhere', 'winston', 'late', 'bunyan'].flatMap((name) => [name, name]),
  );
});
