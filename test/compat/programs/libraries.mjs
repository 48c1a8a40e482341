// Provokes real failures in real libraries, each over a secret, and prints what is logged of each as one JSON object.
import 'reflect-metadata';
import { createServer } from 'node:net';
import { inspect } from 'node:util';
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import prisma from '@prisma/client/runtime/library.js';
import { MinLength, validateOrReject } from 'class-validator';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { drizzle } from 'drizzle-orm/pglite';
import Joi from 'joi';
import knex from 'knex';
import mongoose from 'mongoose';
import mysql from 'mysql2';
import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { consoleExporter, createLogger } from 'spanlog';
import { DataSource, EntitySchema } from 'typeorm';
import { z } from 'zod';

const password = process.argv[2];
const logged = {};
let lines;
const log = createLogger({
  exporters: [consoleExporter({ format: 'json', stream: { write: (line) => lines.push(line) } })],
});

/** Logs what `provoke` throws as the main error, inside another, and as Node prints it. */
async function failure(name, provoke) {
  lines = logged[name] = [];
  try {
    await provoke();
  } catch (error) {
    log.error('failed', { err: error });
    log.error(new Error('wrapped', { cause: error }));
    log.error(inspect(error));
  }
}

function value(name, given) {
  lines = logged[name] = [];
  log.info('value', { given });
}

async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

const db = await PGlite.create();
await db.exec('create table users (name text unique, password text, age int not null)');
const port = await freePort();
await new PGLiteSocketServer({ db, port, host: '127.0.0.1', maxConnections: 9 }).start();
const url = `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
const user = { name: 'ann', password };

const pool = new pg.Pool({ connectionString: url, max: 1 });
await failure('pg', () => pool.query(`insert into users values ('ann', '${password}')`));
await pool.query('select 1');
value('pg pool', pool);
await pool.end();

const users = pgTable('users', { name: text(), password: text() });
await failure('Drizzle', () => drizzle(db).insert(users).values(user));
value('Drizzle database', drizzle(db));

const postgres = knex({ client: 'pg', connection: url, pool: { min: 0, max: 1 } }).on('query', log.info);
await failure('knex on Postgres', () => postgres('users').insert(user));
value('knex builder', postgres.client);
await postgres.destroy();

const sequelize = new Sequelize(url, { logging: log.info, pool: { max: 1 }, databaseVersion: '17.0.0' });
const columns = { name: { type: DataTypes.TEXT, primaryKey: true }, password: DataTypes.TEXT };
const User = sequelize.define('user', columns, { timestamps: false });
await failure('Sequelize', () => User.create(user));
await failure('Sequelize bulk insert', () => User.bulkCreate([user]));
await failure('Sequelize query', () => User.findOne({ where: { password }, rejectOnEmpty: true }));
const Strict = sequelize.define('strict', { password: { type: DataTypes.TEXT, validate: { len: [40, 80] } } });
await failure('Sequelize validation', () => Strict.build({ password }).validate());
await failure('Sequelize transaction', () =>
  sequelize.transaction(async (transaction) => {
    await User.update({ password }, { where: { name: 'ann' }, transaction });
    await sequelize.query('select :a from nowhere', { replacements: { a: 1, password }, transaction });
  }),
);
value('Sequelize instance', sequelize);
value('Sequelize row', User.build(user));
await sequelize.close();

const entity = new EntitySchema({
  name: 'users',
  columns: { name: { type: 'text', primary: true }, password: { type: 'text' } },
});
const source = await new DataSource({ type: 'postgres', url, entities: [entity], poolSize: 1 }).initialize();
await failure('TypeORM', () => source.getRepository(entity).insert(user));
await failure('TypeORM not found', () => source.getRepository(entity).findOneByOrFail({ password }));
value('TypeORM repository', source.getRepository(entity));
await source.destroy();

// mysql2's own server side, which knows its version and refuses every other statement.
const mysqlPort = await freePort();
mysql
  .createServer((client) => {
    client.serverHandshake({
      protocolVersion: 10,
      serverVersion: '8.0.0',
      connectionId: 1,
      statusFlags: 2,
      characterSet: 8,
      capabilityFlags: 0xf7ff & ~0x820,
    });
    const refuse = () => {
      client.writeError({ code: 1146, message: "Table 'shop.users' doesn't exist" });
      client.sequenceId = 0;
    };
    client
      .on('query', refuse)
      .on('stmt_prepare', refuse)
      .on('error', () => {});
    client.on('connect', () => {});
    client.authorized = true;
    client._command.args.authCallback = (_, done) => {
      done(null);
      client.sequenceId = 0;
    };
  })
  .listen(mysqlPort, '127.0.0.1');
const connection = { host: '127.0.0.1', port: mysqlPort, user: 'app', password };
const direct = mysql.createConnection(connection);
await failure('mysql2', () => direct.promise().query('insert into users set ?', [user]));
value('mysql2 connection', direct);
const maria = knex({ client: 'mysql2', version: '8.0.0', connection });
await failure('knex update on MySQL', () => maria('users').update({ password }).where({ name: 'ann' }));
await failure('knex insert on MySQL', () => maria('users').insert(user));

const Account = mongoose.model(
  'Account',
  new mongoose.Schema({ password: { type: String, minLength: 40 }, secretCode: Number }),
);
await failure('mongoose validation', () => new Account({ password }).validate());
await failure('mongoose cast', () => new Account({ secretCode: password }).validate());
value('mongoose connection', mongoose.connection);
value('mongoose query', Account.find({ password }));
value('mongoose document', new Account({ password }));

class Login {}
MinLength(40)(Login.prototype, 'password');
await failure('class-validator', () => validateOrReject(Object.assign(new Login(), user)));

const form = Joi.object({ name: Joi.string(), password: Joi.string().pattern(/^\d+$/) });
await failure('Joi', () => form.validateAsync(user));
await failure('Joi attempt', () => Joi.attempt(user, form));
await failure('zod', () => z.object({ password: z.string().min(40) }).parse(user, { reportInput: true }));

await failure('Prisma validation', () => {
  const call = `Invalid \`prisma.user.create()\` invocation:\n\n{\n  data: {\n    password: "${password}",\n+   age: Int\n  }\n}`;
  throw new prisma.PrismaClientValidationError(`${call}\n\nArgument \`age\` is missing.`, { clientVersion: '6' });
});
await failure('Prisma raw query', () => {
  const message = `Failing row contains (ann, ${password}, null).`;
  const details = { code: 'P2010', clientVersion: '6', meta: { code: '23502', message } };
  throw new prisma.PrismaClientKnownRequestError(`Raw query failed. Code: \`23502\`. Message: \`${message}\``, details);
});

process.stdout.write(JSON.stringify(logged), () => process.exit());
