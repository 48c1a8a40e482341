import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { freePort } from '../services/free-port.js';
import { startReceiver, startServer } from '../support/receiver.js';
import { ORDER, type Project, projectWithPackage } from './project.js';
import { launchChromium } from './tools.js';

let project: Project;
let browser: { newPage(): Promise<Record<string, CallableFunction>>; close(): Promise<void> };

beforeAll(async () => {
  project = await projectWithPackage();
  browser = await launchChromium();
});

afterAll(() => browser?.close());

async function bundle(contents: string, format: 'esm' | 'iife' = 'esm') {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: project.root },
    bundle: true,
    minify: true,
    format,
    write: false,
  });
  return outputFiles[0].text;
}

async function openPage() {
  const script = await bundle(readFileSync(join(project.root, 'page.mjs'), 'utf8'));
  const hooked: { msg: string }[] = [];
  const receiver = await startReceiver(({ method, url, body }, response) => {
    if (url === '/hook') return response.end(void hooked.push(...JSON.parse(body.toString())));
    if (url === '/page.js') return response.writeHead(200, { 'content-type': 'text/javascript' }).end(script);
    const html = url === '/' ? '<script type="module" src="/page.js"></script>' : '';
    return method === 'GET' && response.writeHead(200, { 'content-type': 'text/html' }).end(html);
  });
  const page = await browser.newPage();
  const messages = [];
  page.on('console', (message) => messages.push(message));
  await page.goto(receiver.url);
  return { page, receiver, hooked, messages };
}

test('the console gets a styled line with a redacted object, and OTLP and a webhook get the record', async () => {
  const { page, receiver, hooked, messages } = await openPage();
  await page.evaluate('logOrder(false).then(() => log.flush())');
  const [template, style, level, ...rest] = await Promise.all(
    messages[0].args().map((argument) => argument.jsonValue()),
  );
  expect([template.slice(0, 2), style.includes('background:'), level]).toEqual(['%c', true, 'INFO']);
  expect(rest.slice(-2)).toEqual(['order placed', ORDER]);
  expect(receiver.records).toMatchObject([{ attributes: ORDER }]);
  expect(hooked).toMatchObject([{ msg: 'order placed', ...ORDER }]);
});

test('the level can be changed from the developer console', async () => {
  const { page, messages } = await openPage();
  await page.evaluate("log.debug('hidden'); spanlog.setLevel('debug'); log.debug('shown')");
  await vi.waitFor(() => expect(messages.map((message) => message.text())).toEqual([expect.stringContaining('shown')]));
});

test('a classic script loads on a page that declares no charset', async () => {
  const script = await bundle(
    `import * as core from 'spanlog'; import * as destinations from 'spanlog/destinations'; import * as terminal from 'spanlog/terminal';
    const memory = core.memoryExporter();
    core.configure({ exporters: [memory] }).info('contrase\\u00f1a: hunter2');
    globalThis.seen = { body: memory.records[0].body, kept: [core, destinations, terminal] };`,
    'iife',
  );
  expect(script.match(/.{0,20}[^\0-\x7f].{0,20}/g)).toBeNull();
  const server = await startServer(({ url }, response) =>
    url === '/'
      ? response.writeHead(200, { 'content-type': 'text/html' }).end('<script src="/page.js"></script>')
      : response.end(script),
  );
  const page = await browser.newPage();
  await page.goto(server.url);
  expect(await page.evaluate('[document.characterSet, seen.body]')).toEqual(['windows-1252', 'contraseña: [REDACTED]']);
});

const HIDE = `Object.defineProperty(document, 'visibilityState', { value: 'hidden' }); document.dispatchEvent(new Event('visibilitychange'))`;

/** Only the end of the page sends anything. */
const NO_DELAYED_SEND = 'setTimeout = () => 0;';

const LEAVINGS = [
  ['closed', (page) => page.close({ runBeforeUnload: true })],
  ['left', (page) => page.goto(`${page.url()}elsewhere`)],
  // A headless browser never hides a tab by itself.
  ['hidden', (page) => page.evaluate(HIDE)],
] as const;

test.each(LEAVINGS)('what is queued is delivered when the tab is %s', async (_, leave) => {
  const { page, receiver, hooked } = await openPage();
  await page.evaluate("for (let n = 0; n < 100; n++) log.info('x'.repeat(150), { n })");
  await leave(page);
  await vi.waitFor(() => expect([receiver.records.length, hooked.length]).toEqual([100, 100]), 20_000);
  expect(receiver.requests.reduce((sum, { body }) => sum + body.length, 0)).toBeLessThanOrEqual(65_536);
});

/** A page with `spanlog/lite`, which sends to `url` or else to its own server. */
async function openLitePage(url?: string, api?: (request, response) => unknown) {
  const script = await bundle(
    `import { configure, traceHeaders } from 'spanlog/lite';
     const log = configure({ service: 'shop-web', url: ${url ? `'${url}'` : 'location.origin'}, captureUncaught: true });
     const fail = () => { setTimeout(() => { throw new Error('render failed', { cause: new TypeError('no cart') }); }); Promise.reject('nope'); };
     Object.assign(globalThis, { log, traceHeaders, fail });`,
    'iife',
  );
  const receiver = await startReceiver((request, response) => {
    if (request.url === '/api') return api?.(request, response) ?? true;
    if (request.url === '/lite.js') return response.end(script);
    const html = request.url === '/' ? '<script src="/lite.js"></script>' : '';
    return request.method === 'GET' && response.writeHead(200, { 'content-type': 'text/html' }).end(html);
  });
  const page = await browser.newPage();
  await page.goto(receiver.url);
  return { page, receiver };
}

test.each(LEAVINGS)('lite delivers what is queued, and what is logged last, when the tab is %s', async (_, leave) => {
  const { page, receiver } = await openLitePage();
  await page.evaluate(`${NO_DELAYED_SEND}
    document.addEventListener('visibilitychange', () => log.info('last'));
    for (let n = 0; n < 100; n++) log.info('x'.repeat(150), { n })`);
  await leave(page);
  await vi.waitFor(() => expect(receiver.records).toHaveLength(101), 20_000);
});

test('lite tells how many records did not fit the last request of a page', async () => {
  const { page, receiver } = await openLitePage();
  await page.evaluate(`${NO_DELAYED_SEND} for (let n = 0; n < 500; n++) log.info('x'.repeat(150), { n })`);
  await page.close({ runBeforeUnload: true });
  await vi.waitFor(() => {
    const [{ attributes }] = receiver.records.filter(({ body }) => body.includes('not sent when the page closed'));
    expect(receiver.records.length - 1 + attributes.count).toBe(500);
  }, 20_000);
});

test("in spanlog dev, a page's errors are in the trace of the server's record", async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const command = join(project.root, 'node_modules/.bin/spanlog');
  project.start(command, ['dev', '--port', new URL(url).port, '--no-redact']);
  await vi.waitFor(() => fetch(url), 30_000);
  project.save(
    'api.mjs',
    `import { configure } from 'spanlog';
     await configure({ service: 'shop-api' }).measure('order', () => {}, {}, { parent: process.env });`,
  );
  let traceId: string;
  const { page } = await openLitePage(url, async ({ headers }, response) => {
    traceId = headers.traceparent.split('-')[1];
    await project.node(['api.mjs'], { TRACEPARENT: headers.traceparent, OTEL_EXPORTER_OTLP_ENDPOINT: url });
    response.writeHead(500).end();
  });
  await page.evaluate(
    `fetch('/api', { headers: traceHeaders() }).then(() => { log.event('order.failed', { password: 'hunter2' }); fail(); })`,
  );
  await vi.waitFor(async () => {
    const { stdout } = await project.start(command, ['trace', traceId]).ended;
    for (const part of [
      'shop-api',
      'order.failed',
      '[REDACTED]',
      'unhandled rejection',
      'uncaught exception',
      'render failed',
    ])
      expect(stdout).toContain(part);
  }, 30_000);
  expect((await project.start(command, ['.spanlog']).ended).stdout).toMatch(/render failed.*TypeError: no cart/s);
});

test('spanlog/lite is within its budget of 7 KB gzipped', async () => {
  expect(gzipSync(await bundle("export * from 'spanlog/lite'")).length).toBeLessThanOrEqual(7000);
});

test.each([
  ['`spanlog/lite`', "export * from 'spanlog/lite'"],
  ['`spanlog/api`', "export * from 'spanlog/api'"],
  ['Console logging', "export { createLogger } from 'spanlog'"],
  ['Console and OTLP', "export { configure, otlpExporter } from 'spanlog'"],
])('the gzipped size of %s is the documented one', async (name, contents) => {
  const kilobytes = gzipSync(await bundle(contents), { level: 9 }).length / 1000;
  const row = readFileSync('docs/runtimes.md', 'utf8')
    .split('\n')
    .find((line) => line.split('|')[1]?.trim() === name);
  expect(Math.abs(Number(/([\d.]+) KB/.exec(row ?? '')?.[1]) - kilobytes), `measured ${kilobytes}`).toBeLessThan(1);
});
