import { expect, test, vi } from 'vitest';
import { startScript } from '../support/child.js';

const WARM_UP = 1500;
const MEASURED = 1000;

const LISTENERS = {
  'node:http': `const logged = (await import('spanlog/http')).requestLogger(log, options);
    const listener = (req, res) => logged(req, res, () => res.end(answer(req)));`,
  Fastify: `const app = (await import('fastify')).default().register((await import('spanlog/fastify')).requestLogger(log, options));
    await app.get('/', async (request) => answer(request)).ready();
    const listener = app.routing;`,
  Koa: `const app = new (await import('koa')).default().use((await import('spanlog/koa')).requestLogger(log, options));
    const listener = app.use((ctx) => { ctx.body = answer(ctx); }).callback();`,
  Hono: `const app = new (await import('hono')).Hono().use((await import('spanlog/hono')).requestLogger(log, options));
    const listener = (await import('@hono/node-server')).getRequestListener(app.get('/', (c) => c.text(answer(c.env.incoming))).fetch);`,
  Express: `const app = (await import('express')).default().use((await import('spanlog/http')).requestLogger(log, options));
    const listener = app.get('/', (req, res) => res.end(answer(req)));`,
};

test.each(Object.entries(LISTENERS))('finished requests of %s go in a young collection', async (_, source) => {
  const { output } = startScript(
    `import { createServer } from 'node:http';
     import { consoleExporter, createLogger } from 'spanlog';
     const log = createLogger({ exporters: [consoleExporter({ stream: { write() {} } })] });
     const options = { requestBody: true, responseBody: true };
     // 16 KB that live as long as the request does.
     const answer = (request) => String((request.ballast = Array(2000).fill(0.5)).length);
     ${source}
     const server = createServer((req, res) => {
       if (req.url === '/') return listener(req, res);
       if (req.url === '/full') gc();
       gc({ type: 'minor' });
       res.end(String(process.memoryUsage().heapUsed));
     }).listen(0, '127.0.0.1', () => console.log(server.address().port));`,
    { nodeArgs: ['--expose-gc'] },
  );
  await vi.waitFor(() => expect(output.stdout, output.stderr).toMatch(/\n/), 20_000);
  const get = async (path = '') => Number(await (await fetch(`http://127.0.0.1:${+output.stdout}/${path}`)).text());
  for (let n = 0; n < WARM_UP; n++) await get();
  const before = await get('full');
  for (let n = 0; n < MEASURED; n++) expect(await get()).toBe(2000);
  const kept = ((await get('young')) - before) / MEASURED;
  expect(kept).toBeLessThan(12_000);
});
