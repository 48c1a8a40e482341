import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { issueCertificate } from '../support/certificate.js';
import { parseLines, scratchDirectory, startProgram } from '../support/child.js';
import { range } from '../support/files.js';
import { startReceiver, startServer } from '../support/receiver.js';
import { ORDER, type Project, projectWithPackage } from './project.js';
import { executable, type Tool } from './tools.js';

let project: Project;
beforeAll(async () => {
  project = await projectWithPackage('node20', '@opentelemetry/sdk-trace-node@2');
});

const DENO = { DENO_NO_UPDATE_CHECK: '1', NO_COLOR: '1' };

async function expectDelivery(start: (env: NodeJS.ProcessEnv) => ReturnType<typeof startProgram>, code: number) {
  const receiver = await startReceiver();
  const ran = await start(receiver.env).ended;
  expect(ran).toMatchObject({ code, stderr: '' });
  expect(parseLines(ran.stdout)).toMatchObject([{ service: 'shop', msg: 'order placed', ...ORDER }]);
  expect(receiver.records).toMatchObject([{ body: 'order placed', attributes: ORDER }]);
}

test('on Bun, process.exit() waits for a reader of stdout that is late', async () => {
  project.save(
    'late-reader.mjs',
    `import { configure } from 'spanlog'; const log = configure();
     for (let n = 0; n < 3000; n++) log.info('record', { n });
     process.exit();`,
  );
  const pipeline = '"$0" late-reader.mjs | (sleep 0.8; cat)';
  const { stdout, stderr } = await project.start('sh', ['-c', pipeline, executable('bun')]).ended;
  expect([parseLines(stdout).map(({ n }) => n), stderr]).toEqual([range(0, 3000), '']);
});

test('on Bun, a worker that exits does not count the lines that it printed as lost', async () => {
  project.save(
    'worker-exit.mjs',
    `import { isMainThread, Worker } from 'node:worker_threads'; import { configure } from 'spanlog';
     if (isMainThread) new Worker(new URL(import.meta.url));
     else { const log = configure(); for (let n = 0; n < 2000; n++) log.info('record', { n }); process.exit(); }`,
  );
  const { stdout, stderr } = await project.start(executable('bun'), ['worker-exit.mjs']).ended;
  expect([parseLines(stdout).map(({ n }) => n), stderr]).toEqual([range(0, 2000), '']);
});

test.each(['before', 'after'])('on Deno, a once handler from %s the first record keeps the ending', async (when) => {
  const steps = [
    "process.once('SIGTERM', () => setTimeout(() => process.exit(log.info('closed') ?? 5), 50));",
    "log.info('first');",
  ];
  project.save(
    'once.mjs',
    `import { configure } from 'spanlog'; const log = configure(); ${(when === 'after' ? steps.reverse() : steps).join('')}
     setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM');`,
  );
  const { env, records } = await startReceiver();
  const { code } = await project.start(executable('deno'), ['run', '-A', 'once.mjs'], { ...env, ...DENO }).ended;
  expect([code, records.map(({ body }) => body)]).toEqual([5, ['first', 'closed']]);
});

test('on Deno, an earlier listener that acts only as the last one ends the process', async () => {
  project.save(
    'if-last.mjs',
    `import { configure } from 'spanlog';
     process.on('SIGTERM', () => process.listenerCount('SIGTERM') === 1 && process.exit(5));
     configure().info('first'); setTimeout(() => {}, 10_000); process.kill(process.pid, 'SIGTERM');`,
  );
  const { env, records } = await startReceiver();
  const { code } = await project.start(executable('deno'), ['run', '-A', 'if-last.mjs'], { ...env, ...DENO }).ended;
  expect([code, records.length]).toEqual([5, 1]);
});

test.each<Tool>(['node22', 'node24'])('on %s, the last request trusts what the process trusts', async (tool) => {
  const certificate = issueCertificate('collector');
  const { env, records } = await startReceiver(undefined, certificate);
  project.save(
    'trust.mjs',
    `import tls from 'node:tls'; import { configure } from 'spanlog';
     tls.setDefaultCACertificates([${JSON.stringify(certificate.cert)}]); configure().info('last');`,
  );
  const { stderr } = await project.start(executable(tool), ['trust.mjs'], env).ended;
  expect([stderr, records.length]).toEqual(['', 1]);
});

describe.each([
  ['at a normal end', [], 0],
  ['at process.exit()', ['exit'], 3],
])('logging, redaction, context and OTLP %s', (_, args, code) => {
  test.each<Tool>(['node20', 'node22', 'node24', 'bun'])('on %s', (tool) =>
    expectDelivery((env) => project.start(executable(tool), ['service.mjs', ...args], env), code),
  );

  test('on Deno', () =>
    expectDelivery(
      (env) =>
        project.start(executable('deno'), ['run', '--allow-env', '--allow-net=127.0.0.1', 'service.mjs', ...args], {
          ...env,
          ...DENO,
        }),
      code,
    ));

  test.each(['esm', 'cjs'] as const)('bundled by esbuild as %s, without node_modules', async (format) => {
    const outfile = join(scratchDirectory(), format === 'esm' ? 'app.mjs' : 'app.cjs');
    const entryPoints = [join(project.root, 'service.mjs')];
    const { warnings } = await build({ entryPoints, outfile, format, bundle: true, minify: true, platform: 'node' });
    expect(warnings).toEqual([]);
    await expectDelivery((env) => startProgram(process.execPath, [outfile, ...args], { env }), code);
  });

  test('compiled into a Bun executable', async () => {
    const outfile = join(scratchDirectory(), 'app');
    await project.start(executable('bun'), ['build', '--compile', 'service.mjs', '--outfile', outfile]).ended;
    await expectDelivery((env) => startProgram(outfile, args, { env }), code);
  });
});

test('an ESM bundle that imports the logger before tracing starts has the ids of nested spans', async () => {
  const contents = `import { configure } from 'spanlog';
    import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
    const log = configure();
    const provider = new NodeTracerProvider();
    provider.register();
    const inSpan = (then) => provider.getTracer('app').startActiveSpan('work', async (span) => {
      await then?.();
      log.info(span.spanContext().spanId);
    });
    await inSpan(inSpan);`;
  const outfile = join(scratchDirectory(), 'app.mjs');
  await build({
    stdin: { contents, resolveDir: project.root },
    outfile,
    format: 'esm',
    bundle: true,
    platform: 'node',
    // For the tracing SDK, which is CommonJS. spanlog needs none, as the bundles above show.
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    },
  });
  const [inner, outer] = parseLines((await startProgram(process.execPath, [outfile]).ended).stdout);
  expect([inner.span_id, outer.span_id, inner.trace_id]).toEqual([inner.msg, outer.msg, outer.trace_id]);
});

test('Deno with no permissions logs and redacts', async () => {
  const ran = await project.start(executable('deno'), ['run', '--no-prompt', 'service.mjs'], DENO).ended;
  expect(ran).toMatchObject({ code: 0, stderr: '' });
  expect(parseLines(ran.stdout)).toMatchObject([ORDER]);
});

const DENO_SERVER = `import { configure } from 'spanlog'; import { requestLogger } from 'spanlog/fetch';
  const log = configure();
  const handler = requestLogger(log)(async (request) => {
    if (request.url.endsWith('/stop')) setTimeout(() => log.flush().then(() => server.shutdown()).then(() => log.info('last')), 50);
    if (!request.url.includes('/wait')) return new Response('ok');
    console.error('waiting');
    if (request.url.endsWith('/throw')) await new Promise((_, reject) => { request.signal.onabort = () => reject(request.signal.reason); });
    await new Promise((resolve) => setTimeout(resolve, 3000));
    return new Response('late');
  });
  const server = Deno.serve({ port: 0, hostname: '127.0.0.1', onListen: ({ port }) => console.error(port) }, handler);`;

async function startDenoServer(flags: string[], env = {}) {
  project.save('deno-server.mjs', DENO_SERVER);
  const started = project.start(executable('deno'), ['run', '-A', ...flags, 'deno-server.mjs'], { ...DENO, ...env });
  const port = await vi.waitFor(() => /^\d+/.exec(started.output.stderr)[0], 60_000);
  return {
    ...started,
    port,
    get: (path: string, init?: RequestInit) => fetch(`http://127.0.0.1:${port}${path}`, init),
  };
}

test("under Deno's own tracer, exports make no spans and Deno has nothing to warn of", async () => {
  const spans = [];
  const receiver = await startReceiver(({ url, body }, response) => {
    if (url === '/v1/traces')
      spans.push(...JSON.parse(String(body)).resourceSpans.flatMap(({ scopeSpans }) => scopeSpans[0].spans));
    return url !== '/v1/logs' && response.end('{}');
  });
  const env = {
    ...receiver.env,
    OTEL_DENO: 'true',
    OTEL_DENO_CONSOLE: 'ignore',
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
  };
  const { get, port, ended } = await startDenoServer([], env);
  await get('/');
  await get('/stop');
  expect(await ended).toMatchObject({ code: 0, stderr: `${port}\n` });
  expect(receiver.records.map(({ body }) => body)).toEqual(['GET / 200', 'GET /stop 200', 'last']);
  expect(spans.map(({ traceId }) => traceId)).toEqual(receiver.records.slice(0, 2).map(({ traceId }) => traceId));
});

test.each([
  ['/wait', ['--unstable-no-legacy-abort']],
  ['/wait/throw', []],
])('on Deno, a client that leaves %s is noticed with the flags %j', async (path, flags) => {
  const { get, output } = await startDenoServer(flags);
  await get('/');
  const client = new AbortController();
  get(path, { signal: client.signal }).catch(() => {});
  await vi.waitFor(() => expect(output.stderr).toContain('waiting'), 30_000);
  client.abort();
  await vi.waitFor(() => expect(parseLines(output.stdout)).toMatchObject([{}, { msg: `GET ${path} aborted` }]), 30_000);
});

test('workerd logs, redacts, keeps context and delivers through waitUntil', async () => {
  // Each answer takes so long that the next handler's records wait for it, and the handler that sent first is done by then.
  const receiver = await startReceiver((_, response, keep) => {
    keep();
    return setTimeout(() => response.end(), 200);
  });
  const spare = await startServer(() => {});
  await spare.stop();
  const directory = join(project.root, 'workerd');
  mkdirSync(directory);
  await build({
    entryPoints: [join(project.root, 'worker.mjs')],
    outfile: join(directory, 'worker.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker', 'browser'],
    define: { RECEIVER_URL: JSON.stringify(receiver.url) },
  });
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (modules = [(name = "worker", esModule = embed "worker.js")],
          compatibilityDate = "2026-01-01", compatibilityFlags = ["nodejs_compat"])),
        (name = "internet", network = (allow = ["127.0.0.1/32"])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:${spare.port}", http = (), service = "main")],
    );`;
  writeFileSync(join(directory, 'config.capnp'), config);
  const { output } = project.start(executable('workerd'), ['serve', join(directory, 'config.capnp')]);
  const get = () => fetch(spare.url).catch((error) => Promise.reject(new Error(output.stderr, { cause: error })));
  await vi.waitFor(get, 60_000);
  await get();
  await vi.waitFor(() => expect(receiver.records, output.stderr).toHaveLength(5), 30_000);
  const orders = receiver.records.filter(({ body }) => body === 'order placed');
  expect(orders).toMatchObject([{ attributes: ORDER }, { attributes: ORDER }]);
  expect(new Set(orders.map(({ traceId }) => traceId)).size).toBe(2);
  expect(output.stdout + output.stderr).toContain('"password":"[REDACTED]"');
});
