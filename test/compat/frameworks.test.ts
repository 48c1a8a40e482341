import { expect, test } from 'vitest';
import { build, expectEdges, expectWholeStory, recipe, saveApp, serve, WORK } from './frameworks.js';
import { projectWithPackage } from './project.js';

const NITRO_SERVER = ['.output/server/index.mjs'];
const TYPESCRIPT = ['typescript@6', '@types/node@24'];
const TSC = 'node_modules/typescript/bin/tsc';
const CHECK_TYPES = [
  TSC,
  ...'--ignoreConfig --types node --strict --noEmit --skipLibCheck --module preserve --target esnext'.split(' '),
];

test('Nuxt, on Nitro 2', async () => {
  const project = await projectWithPackage('node24', 'nuxt@4.7.1', ...TYPESCRIPT);
  saveApp(project, ['server/plugins/logging.ts', 'app/plugins/route.server.ts'], {
    'nuxt.config.ts': `export default { telemetry: false, sourcemap: false, compatibilityDate: '2026-12-01' };`,
    'server/utils/work.js': WORK,
    'server/api/users/[id].js': `export default defineEventHandler(async (event) => {
      if (event.method === 'POST') await readBody(event);
      return work(event.context.params.id);
    });`,
    'app/pages/users/[id].vue': `<script setup>const name = await $fetch('/api/users/' + useRoute().params.id);</script>
      <template><p>{{ name }}</p></template>`,
  });
  await build(project, ['node_modules/nuxt/bin/nuxt.mjs', 'build']);
  await build(project, ['node_modules/nuxt/bin/nuxt.mjs', 'prepare']);
  for (const part of ['server', 'app']) await build(project, [TSC, '--noEmit', '-p', `.nuxt/tsconfig.${part}.json`]);
  const app = await serve(project, NITRO_SERVER);
  await expectWholeStory(app, '/api/users', '/api/users/:id');
  await expectWholeStory(app, '/api/users', '/api/users/:id', { method: 'POST', body: 'text' });
  expect((await app.ask('/users/7')).records).toMatchObject([
    { msg: 'loading user' },
    { msg: 'GET /users/:id() 200', userId: '7' },
  ]);
  // Nuxt renders its error page by a request to itself.
  const { records } = await app.ask('/users/broken', { headers: { accept: 'text/html' } });
  expect(records.filter((line) => 'url.path' in line)).toMatchObject([
    { level: 'error', msg: 'GET /users/:id() 500', 'exception.type': 'RangeError' },
  ]);
  await expectEdges(app, '/users/7');
});

test('Nitro 3', async () => {
  const project = await projectWithPackage('node24', 'nitro@3.0.261103-rc', 'rolldown@1', ...TYPESCRIPT);
  saveApp(project, [], {
    'nitro.config.ts': `export default { serverDir: 'server' };`,
    'server/plugins/logging.ts': recipe('server/plugins/logging.ts, on Nitro 3'),
    'server/work.js': WORK,
    'server/api/users/[id].js': `import { work } from '../../work.js';
      export default async (event) => (await event.req.text(), work(event.context.params.id));`,
  });
  await build(project, [...CHECK_TYPES, 'server/plugins/logging.ts']);
  await build(project, ['node_modules/.bin/nitro', 'build']);
  const app = await serve(project, NITRO_SERVER);
  await expectWholeStory(app, '/api/users', '/api/users/:id');
  await expectWholeStory(app, '/api/users', '/api/users/:id', { method: 'POST', body: 'text' });
  await expectEdges(app, '/api/users/7');
});

test('SvelteKit, by both recipes', async () => {
  const kit = ['kit@3.5.3', 'adapter-node@6.0.6', 'vite-plugin-svelte@7.4.0'].map((name) => `@sveltejs/${name}`);
  const project = await projectWithPackage('node24', ...kit, 'vite@8.4.5', 'svelte@5', ...TYPESCRIPT);
  await project.npm('pkg', 'set', 'type=module');
  saveApp(project, [], {
    'vite.config.js': `import adapter from '@sveltejs/adapter-node';
      import { sveltekit } from '@sveltejs/kit/vite';
      export default { plugins: [sveltekit({ adapter: adapter() })] };`,
    'src/app.html': '<html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>',
    'src/work.js': WORK,
    'src/routes/api/users/[id]/+server.js': `import { work } from '../../../../work.js';
      export const GET = async ({ params }) => new Response(await work(params.id));`,
    'src/routes/users/[id]/+page.svelte': '<p>user</p>',
    'src/routes/users/[id]/+page.server.js': `import { work } from '../../../work.js';
      export const load = async ({ params, fetch }) =>
        ({ name: params.id === 'broken' ? await work(params.id) : await (await fetch('/api/users/' + params.id)).text() });`,
    'src/routes/steer/+server.js': `import { error, invalid, redirect } from '@sveltejs/kit';
      import { getLogger } from 'spanlog';
      export async function GET() {
        for (const steer of [() => invalid('too short'), () => error(404, 'gone')])
          await getLogger().measure('steer', async () => steer()).catch(() => {});
        getLogger().measure('steer', () => redirect(303, '/'));
      }`,
  });
  for (const title of ['src/hooks.server.ts', 'src/hooks.server.ts, without a Node server']) {
    project.save('src/hooks.server.ts', recipe(title));
    await build(project, [...CHECK_TYPES, 'src/hooks.server.ts']);
    await build(project, ['node_modules/vite/bin/vite.js', 'build']);
    const app = await serve(project, ['build/index.js']);
    await expectWholeStory(app, '/api/users', '/api/users/[id]');
    await expectWholeStory(app, '/users', '/users/[id]');
    // A navigation in the browser gets its error in a 200.
    expect((await app.ask('/users/broken/__data.json')).records).toMatchObject([
      { msg: 'detail' },
      { level: 'error', msg: 'GET /users/[id] 200', 'exception.type': 'RangeError' },
    ]);
    expect((await app.ask('/steer')).records).toMatchObject([
      ...Array(3).fill({ level: 'info', outcome: 'success' }),
      { level: 'info', msg: 'GET /steer 303' },
    ]);
    await expectEdges(app, '/users/7');
  }
});

test('NestJS, on Express and on Fastify', async () => {
  const nest = ['core', 'common', 'platform-express', 'platform-fastify'].map((name) => `@nestjs/${name}@12.6.3`);
  const others = ['rxjs@7', 'reflect-metadata@0.2', ...TYPESCRIPT];
  const project = await projectWithPackage('node24', ...nest, ...others);
  await project.npm('pkg', 'set', 'type=module');
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2023',
    strict: true,
    allowJs: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    rootDir: 'src',
    outDir: 'dist',
    types: ['node'],
  };
  saveApp(project, ['src/main.ts', 'src/main-fastify.ts', 'src/logger.provider.ts'], {
    'tsconfig.json': JSON.stringify({ compilerOptions, include: ['src'] }),
    'src/work.js': WORK,
    'src/main-middleware.ts': `import { FastifyAdapter } from '@nestjs/platform-fastify';
      ${recipe('src/main.ts').replace('(AppModule, ', '(AppModule, new FastifyAdapter(), ')}`,
    'src/app.module.ts': `import { ConflictException, Controller, Get, Inject, Logger, Module, Param, Post } from '@nestjs/common';
      import type { MiddlewareConsumer } from '@nestjs/common';
      import type { ServerResponse } from 'node:http';
      import type * as spanlog from 'spanlog';
      import { loggerProvider } from './logger.provider.js';
      import { work } from './work.js';
      @Controller()
      class Users {
        constructor(@Inject('logger') private readonly log: spanlog.Logger) {}
        @Get('users/:id') find(@Param('id') id: string) { return work(id, this.log); }
        @Post('users/:id') change(@Param('id') id: string) {
          new Logger('Jobs').error([new Error('first').stack, new TypeError('second').stack]);
          throw new ConflictException(id);
        }
      }
      @Module({ controllers: [Users], providers: [loggerProvider] })
      export class AppModule {
        configure(consumer: MiddlewareConsumer) {
          consumer.apply((_: unknown, res: ServerResponse) => res.writeHead(401).end()).forRoutes('denied');
        }
      }`,
  });
  await build(project, [TSC]);
  for (const main of ['main', 'main-fastify', 'main-middleware']) {
    const app = await serve(project, [`dist/${main}.js`]);
    await expectWholeStory(app, '/users', '/users/:id');
    expect((await app.ask('/users/7')).records[0].logger).toBe('Users');
    const post = { method: 'POST', body: '{}', headers: { 'content-type': 'application/json' } };
    expect((await app.ask('/users/7', post)).records).toMatchObject([
      { logger: 'Jobs', msg: 'second', 'exception.type': 'TypeError' },
      { level: 'warn', msg: 'POST /users/:id 409', 'exception.type': 'ConflictException' },
    ]);
    expect((await app.ask('/denied')).records).toMatchObject([{ level: 'warn', 'http.response.status_code': 401 }]);
    await expectEdges(app, '/users/7');
  }
});
