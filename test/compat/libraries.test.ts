import { expect, test } from 'vitest';
import { projectWithPackage } from './project.js';

const PACKAGES = `@electric-sql/pglite@0.6.3 @electric-sql/pglite-socket@0.3.4 @prisma/client@6.19.3
  class-validator@0.15.1 drizzle-orm@0.45.4 joi@18.3.2 knex@3.3.0 mongoose@8.24.15 mysql2@3.27.0 pg@8.23.1
  reflect-metadata@0.2.2 sequelize@6.37.8 typeorm@0.3.31 zod@4.6.7`.split(/\s+/);

/** What each of the program's cases must still say. */
const READABLE = {
  pg: 'violates not-null constraint',
  'pg pool': '"[BoundPool]"',
  Drizzle: 'violates not-null constraint',
  'Drizzle database': '"[PgliteDatabase]"',
  'knex on Postgres': 'violates not-null constraint',
  'knex builder': '"[Client_PG]"',
  Sequelize: 'violates not-null constraint',
  'Sequelize bulk insert': 'violates not-null constraint',
  'Sequelize query': 'SequelizeEmptyResultError',
  'Sequelize validation': 'Validation len on password failed',
  'Sequelize transaction': 'does not exist',
  'Sequelize instance': '"[Sequelize]"',
  'Sequelize row': '"name":"ann"',
  TypeORM: 'violates not-null constraint',
  'TypeORM not found': 'Could not find any entity',
  'TypeORM repository': '"[Repository]"',
  mysql2: 'ER_NO_SUCH_TABLE',
  'mysql2 connection': '"[Connection]"',
  'knex update on MySQL': "doesn't exist",
  'knex insert on MySQL': "doesn't exist",
  'mongoose validation': 'is shorter than the minimum',
  'mongoose cast': 'Cast to Number failed',
  'mongoose connection': '"[NativeConnection]"',
  'mongoose query': '"[Query]"',
  'mongoose document': '"_id"',
  'class-validator': 'must be longer than',
  Joi: 'fails to match the required pattern',
  'Joi attempt': 'fails to match the required pattern',
  zod: 'Too small',
  'Prisma validation': 'Argument `age` is missing',
  'Prisma raw query': 'P2010',
};

test("real libraries' errors and objects lose the password, stay short and still say what happened", async () => {
  const project = await projectWithPackage('node20', ...PACKAGES);
  const { code, stdout, stderr } = await project.node(['libraries.mjs', 'Tr0ub4dor&horse']);
  expect(code, stderr).toBe(0);
  const logged: Record<string, string[]> = JSON.parse(stdout);
  expect(Object.keys(logged)).toEqual(Object.keys(READABLE));
  for (const [name, words] of Object.entries(READABLE)) {
    const faulty = logged[name].filter((line) => /Tr0ub|horse/.test(line) || line.length > 8000);
    expect.soft(faulty, name).toEqual([]);
    expect.soft(logged[name].join(''), name).toContain(words);
  }
});
