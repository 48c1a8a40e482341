import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startReceiver } from '../support/receiver.js';
import {
  type App,
  build,
  expectEdges,
  expectWholeStory,
  failed,
  recipe,
  saveApp,
  serve,
  succeeded,
  TRACE_ID,
  TRACEPARENT,
  WORK,
} from './frameworks.js';
import { ORDER, otel, type Project, projectWithPackage } from './project.js';
import { launchChromium } from './tools.js';

const NEXT = 'node_modules/next/dist/bin/next';
const START = [NEXT, 'start', '-H', '127.0.0.1'];
const ORDERS = 'app/api/orders/[id]/route.ts';
const RECIPES = ['instrumentation.ts', 'instrumentation-client.ts', 'app/error.tsx', ORDERS];

const MIDDLEWARE = `import { NextResponse } from 'next/server';
  import { getLogger } from 'spanlog';
  import { requestLogger } from 'spanlog/fetch';
  export const config = { matcher: '/(guarded|api/orders|renamed)/:id' };
  export default requestLogger(getLogger())((request) => {
    request.log.info('checking');
    const { pathname } = request.nextUrl;
    if (pathname === '/guarded/nobody') return new Response(null, { status: 401 });
    return pathname.startsWith('/renamed') ? NextResponse.rewrite(new URL('/api/headers', request.url)) : NextResponse.next();
  });`;

const USER_PAGE = `import { Suspense } from 'react';
  import { work } from '../../../work.js';
  const User = async ({ params }) => <p>{await work((await params).id)}</p>;
  export default ({ params }) => <Suspense><User params={params} /></Suspense>;`;

/** Every feature that reads the clock or draws a number, in a component that must stay static. */
const STATIC_PAGE = `import { consoleExporter, createLogger, fileExporter, otlpExporter } from 'spanlog';
  export default async function Page() {
    const exporters = [consoleExporter(), consoleExporter({ format: 'pretty' }), fileExporter({ path: 'logs/build.log' }), otlpExporter()];
    const log = createLogger({ exporters, backlog: true, sample: { rate: 0.999999 } });
    log.addRule({ match: { page: 1 }, level: 'debug' }, { ttlMs: 60000 });
    log.debug('prerendering', { page: 1 });
    log.info('prerendering');
    log.time('timed').end();
    log.error('prerendering', new Error('shown'));
    return log.measure('measured', async () => <p>static</p>);
  }`;

/** A tracer that makes no spans for `node:http`, as `@vercel/otel` does not. It prints each span as a line. */
const TRACER = `const { NodeTracerProvider } = require('@opentelemetry/sdk-trace-node');
  const onEnd = (span) => console.log(JSON.stringify({ span: span.name, ...span.spanContext(), parent: span.parentSpanContext?.spanId }));
  new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd, async forceFlush() {}, async shutdown() {} }] }).register();`;

let project: Project;
beforeAll(async () => {
  const packages = ['next@16.5.3', 'react@19', 'react-dom@19', 'typescript@5.9', '@types/node@20', '@types/react@19'];
  project = await projectWithPackage('node24', ...packages, ...otel('sdk-trace-node@2.12.1'));
});

function saveNextApp(recipes: string[], files: Record<string, string>) {
  for (const path of ['app', '.next', 'proxy.js', 'middleware.js', 'next.config.mjs', ...RECIPES])
    rmSync(join(project.root, path), { recursive: true, force: true });
  saveApp(project, recipes, {
    'work.js': WORK,
    'app/layout.js': 'export default ({ children }) => <html><body>{children}</body></html>;',
    'app/guarded/[id]/page.js': USER_PAGE,
    'app/api/headers/route.js': 'export const GET = (request) => Response.json(Object.fromEntries(request.headers));',
    ...files,
  });
}

async function expectOneRecordEach(app: App) {
  await expectWholeStory(app, '/api/users', '/api/users/[id]');
  await expectWholeStory(app, '/users', '/users/[id]');
  const checking = { msg: 'checking' };
  expect((await app.ask('/guarded/7')).records).toMatchObject([checking, ...succeeded('7', '/guarded/[id]')]);
  const broken = await app.ask('/guarded/broken');
  expect(broken.records).toMatchObject([checking, ...failed('/guarded/[id]', broken.response.status)]);
  expect((await app.ask('/guarded/nobody')).records).toMatchObject([checking, { msg: 'GET /guarded/nobody 401' }]);
  expect((await app.ask('/api/orders/7')).records).toMatchObject([
    checking,
    { msg: 'loading order' },
    { msg: 'GET /api/orders/[id] 200' },
  ]);
  const [action] = /\$ACTION_ID_\w+/.exec((await app.ask('/form')).text) as string[];
  const submit = async (id: string) => {
    const body = new FormData();
    for (const name of [action, 'id']) body.set(name, id);
    return (await app.ask('/form', { method: 'POST', body })).records;
  };
  expect(await submit('7')).toMatchObject(succeeded('7', '/form', 'POST'));
  expect(await submit('broken')).toMatchObject(failed('/form'));
  await expectEdges(app, '/guarded/7');
  // It arrives while Next.js is starting.
  expect(app.lines().filter((line) => line['url.path'] === '/first')).toMatchObject([{ msg: 'GET /first 404' }]);
}

async function expectDigestInBrowser(app: App) {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const logged = page.waitForEvent('console', (message) => message.text().includes('page failed'));
  await page.goto(`${app.url}/users/broken`);
  const shown = await Promise.all((await logged).args().map((each) => each.jsonValue()));
  const digestIn = (value: unknown) => /digest":"(\d+)/.exec(JSON.stringify(value))?.[1];
  expect(digestIn(shown)).toBeDefined();
  expect(digestIn(app.lines().findLast((line) => line['url.path'] === '/users/broken'))).toBe(digestIn(shown));
}

test('the recipe gives each request one record and one trace, with cacheComponents, with and without a tracer', async () => {
  saveNextApp(RECIPES, {
    'next.config.mjs': 'export default { cacheComponents: true };',
    'tracer.cjs': TRACER,
    'proxy.js': MIDDLEWARE,
    'app/page.js': STATIC_PAGE,
    'app/users/[id]/page.js': USER_PAGE,
    'app/api/users/[id]/route.js': `import { work } from '../../../../work.js';
      export const GET = async (_request, { params }) => new Response(await work((await params).id));`,
    'app/form/page.js': `import { work } from '../../work.js';
      async function save(form) { 'use server'; await work(form.get('id')); }
      export default () => <form action={save} />;`,
    'app/dynamic/page.js': `import { cookies } from 'next/headers';
      import { Suspense } from 'react';
      import { createLogger } from 'spanlog';
      const Theme = () => createLogger().measure('read cookies', async () => <p>{(await cookies()).size}</p>);
      export default () => <Suspense><Theme /></Suspense>;`,
  });
  const receiver = await startReceiver();
  const printed = await build(project, [NEXT, 'build'], receiver.env);
  expect(printed).toMatch(/○ \/\n/);
  expect(printed).toMatch(/"msg":"measured"/);
  expect(printed).toMatch(/"msg":"read cookies".*"outcome":"success"/);
  expect(printed).not.toMatch(/"outcome":"failure"|spanlog:/);

  const plain = await serve(project, START);
  await expectOneRecordEach(plain);
  await expectDigestInBrowser(plain);
  plain.child.kill('SIGKILL');

  const traced = await serve(project, ['--require', './tracer.cjs', ...START]);
  await expectOneRecordEach(traced);
  const { trace_id, span_id } = (await traced.ask('/guarded/8')).records.at(-1);
  const spans = () => traced.lines().filter(({ traceId }) => traceId === trace_id);
  await vi.waitFor(() =>
    expect(spans().filter(({ parent }) => !parent)).toMatchObject([{ span: 'GET /guarded/[id]', spanId: span_id }]),
  );
  expect(spans().length).toBeGreaterThan(2);
});

const orderRoute = (runtime: string) => `import { configure } from 'spanlog';
  import { requestLogger } from 'spanlog/fetch';
  import { after } from 'next/server';
  import { logOrder } from '../../order.mjs';
  export const runtime = '${runtime}';
  export const GET = requestLogger(configure(), { waitUntil: after })(async () => Response.json((await logOrder()) ?? 'ok'));`;

// The first has the wrappers alone, as on a serverless host.
test.each([
  ['--turbopack', `import { configure } from 'spanlog'; export const register = () => void configure();`, []],
  ['--webpack', recipe('instrumentation.ts'), ['GET /guarded/[id] 500']],
])('wrapped handlers and edge middleware, built with %s', async (bundler, instrumentation, ofServer) => {
  saveNextApp([ORDERS], {
    'instrumentation.ts': instrumentation,
    'middleware.js': MIDDLEWARE,
    'app/guarded/[id]/page.js': `export default async () => { throw new Error('broken'); };`,
    'app/nodejs/route.js': orderRoute('nodejs'),
    'app/edge/route.js': orderRoute('edge'),
    'app/moved/route.js': `import { notFound, redirect } from 'next/navigation';
      import { after } from 'next/server';
      import { configure } from 'spanlog';
      import { requestLogger } from 'spanlog/fetch';
      export const GET = requestLogger(configure(), { waitUntil: after })((request) => (request.url.includes('?') ? notFound() : redirect('/')));`,
    'app/page.js': `'use client'; import { createLogger } from 'spanlog'; export default () => <p>{createLogger().level}</p>;`,
  });
  const receiver = await startReceiver();
  // With this delay only the flush through waitUntil can deliver.
  const env = { ...receiver.env, OTEL_BLRP_SCHEDULE_DELAY: '600000' };
  expect(await build(project, [NEXT, 'build', bundler], env)).not.toMatch(/spanlog|opentelemetry/);
  const { url, output } = await serve(project, START, env);
  expect(await (await fetch(url)).text()).toContain('<p>info</p>');
  const recordsWith = (key: string, value: unknown) =>
    receiver.records.filter(({ attributes }) => attributes[key] === value);
  const expectStory = async (path: string, bodies: string[]) => {
    const response = await fetch(url + path);
    await response.text();
    // This one flushes what a page has left.
    await fetch(`${url}/moved?flush`);
    const own = () => recordsWith('request.id', response.headers.get('x-request-id'));
    await vi.waitFor(
      () =>
        expect(
          own()
            .map(({ body }) => body)
            .sort(),
          output.stderr,
        ).toEqual(bodies.sort()),
      30_000,
    );
    expect(new Set(own().map(({ traceId }) => traceId)).size).toBe(1);
  };
  await expectStory('/guarded/7', ['checking', 'GET /guarded/7 passed on', ...ofServer]);
  await expectStory('/api/orders/7', [
    'checking',
    'GET /api/orders/7 passed on',
    'loading order',
    'GET /api/orders/[id] 200',
  ]);
  expect(await (await fetch(`${url}/renamed/7`, { headers: { cookie: 'a=1' } })).json()).toMatchObject({
    cookie: 'a=1',
    traceparent: expect.any(String),
  });

  const headers = TRACEPARENT;
  for (const path of ['/nodejs', '/edge'])
    expect((await fetch(url + path, { headers })).status, output.stderr).toBe(200);
  for (const path of ['/moved', '/moved?gone']) await fetch(url + path, { headers, redirect: 'manual' });
  const traced = () => receiver.records.filter(({ traceId }) => traceId === TRACE_ID);
  // An edge route cannot see the server's request, so it has a record of its own.
  await vi.waitFor(() => expect(traced(), output.stderr).toHaveLength(6 + ofServer.length), 30_000);
  const moved = traced().filter(({ attributes }) => attributes['url.path'] === '/moved');
  expect(moved.map(({ attributes }) => attributes['http.response.status_code']).sort()).toEqual([307, 404]);
  expect(traced().filter(({ body }) => body === 'order placed')).toMatchObject([
    { attributes: ORDER },
    { attributes: ORDER },
  ]);
});
