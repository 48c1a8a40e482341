import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startReceiver, startServer } from '../support/receiver.js';
import { ORDER, type Project, projectWithPackage } from './project.js';
import { inTool } from './tools.js';

let project: Project;
let browser: { newPage(): Promise<Record<string, CallableFunction>>; close(): Promise<void> };

beforeAll(async () => {
  project = await projectWithPackage();
  const { chromium } = await import(inTool('playwright', 'playwright-core/index.mjs'));
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  browser = await chromium.launch({ executablePath, args: ['--disable-quic', '--disable-background-networking'] });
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

test.each([
  ['closed', (page) => page.close({ runBeforeUnload: true })],
  ['left', (page) => page.goto(`${page.url()}elsewhere`)],
  // A headless browser never hides a tab by itself.
  ['hidden', (page) => page.evaluate(HIDE)],
])('what is queued is delivered when the tab is %s', async (_, leave) => {
  const { page, receiver, hooked } = await openPage();
  await page.evaluate("for (let n = 0; n < 100; n++) log.info('x'.repeat(150), { n })");
  await leave(page);
  await vi.waitFor(() => expect([receiver.records.length, hooked.length]).toEqual([100, 100]), 20_000);
  expect(receiver.requests.reduce((sum, { body }) => sum + body.length, 0)).toBeLessThanOrEqual(65_536);
});

test.each([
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
