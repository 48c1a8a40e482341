import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { saveScript, scratchDirectory, startProgram } from '../support/child.js';
import { saveFile } from '../support/command.js';
import { logsOf, pairs, spansOf, startDev } from '../support/dev.js';
import { startServer } from '../support/receiver.js';
import { type Project, projectWithPackage } from './project.js';
import { launchChromium } from './tools.js';

let project: Project;
let browser: { newPage(options?: object): Promise<Record<string, CallableFunction>>; close(): Promise<void> };

beforeAll(async () => {
  project = await projectWithPackage();
  browser = await launchChromium();
});

afterAll(() => browser?.close());

const START = Date.UTC(2026, 2, 14, 9);
const at = (ms: number) => `${START + ms}000000`;
const [FAILED, FINE] = ['a1'.repeat(16), 'b2'.repeat(16)];
const spanId = (n: number) => n.toString(16).padStart(16, '0');
const poll = (read: () => unknown) => expect.poll(read, { timeout: 60_000 });

const startPacked = (args: string[] = [], options = {}) =>
  startDev(args, { command: join(project.root, 'node_modules/.bin/spanlog'), ...options });

/** Opens the page. The test fails on any script error, breach of the content policy or request to elsewhere. */
async function open(link: URL, query = '', options = {}) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, timezoneId: 'UTC', ...options });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(link.origin) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(link.href + query);
  const rows = async () => (await page.locator('.list .row').allInnerTexts()).map((row) => row.replace(/\s+/g, ' '));
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key, { delay: 50 });
  };
  return { page, rows, press, count: () => page.locator('.heads output').innerText() };
}

const like = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

/** One tenant's orders fail in the worker, and each asks for its prices one at a time. */
async function startIncident() {
  const dev = await startPacked();
  const span = (traceId, id, parent, name, from, to, more = {}) => ({
    traceId,
    spanId: spanId(id),
    parentSpanId: spanId(parent),
    name,
    startTimeUnixNano: at(from),
    endTimeUnixNano: at(to),
    ...more,
  });
  const record = (traceId, id, ms, severityNumber, body, attributes) => ({
    traceId,
    spanId: spanId(id),
    timeUnixNano: at(ms),
    severityNumber,
    body,
    attributes,
  });
  const failure = {
    tenant: 'globex',
    'exception.type': 'TypeError',
    'exception.message': 'no vat',
    'exception.stacktrace': 'TypeError: no vat\n    at render (/app/invoice.js:4:2)',
  };
  const prices = Array.from({ length: 15 }, (_, n) =>
    span(FAILED, 10 + n, 1, 'SELECT prices', 10 + 20 * n, 30 + 20 * n),
  );
  await dev.send(
    spansOf(
      [
        span(FAILED, 1, 0, 'POST /orders', 0, 400),
        ...prices,
        span(FINE, 1, 0, 'GET /products', 30_000, 30_020, { attributes: pairs({ password: 'hunter2' }) }),
      ],
      'api',
    ),
  );
  await dev.send(spansOf([span(FAILED, 2, 1, 'render invoice', 320, 390, { status: { code: 2 } })], 'worker'));
  await dev.send(logsOf([record(FAILED, 1, 5, 9, 'order 1 placed', { tenant: 'globex' })], 'api', 'orders'));
  await dev.send(logsOf([record(FINE, 1, 30_010, 5, 'cache hit', { tenant: 'Acme "A" Ltd' })], 'api', 'cache'));
  await dev.send(
    logsOf(
      [380, 385].map((ms) => record(FAILED, 2, ms, 17, 'invoice failed', failure)),
      'worker',
    ),
  );
  return dev;
}

test('empty, it says how to send a record; it then shows each as it arrives, waits in a pause and outlives a restart', async () => {
  const dev = await startPacked();
  const { page, rows, press } = await open(dev.link);
  execFileSync('sh', ['-c', await page.getByText('curl').innerText()], { stdio: 'ignore' });
  await poll(rows).toEqual(like(/hello/));
  await press('p');
  await dev.send(logsOf([{ body: 'during the pause' }]));
  await page.waitForTimeout(800);
  expect([await rows(), await page.locator('.status').innerText()]).toEqual([
    like(/hello/),
    expect.stringContaining('Paused'),
  ]);
  await press('p');
  await poll(rows).toEqual(like(/during the pause/, /hello/));

  dev.child.kill('SIGKILL');
  await page.getByText('does not answer').waitFor();
  const again = await startPacked([], { cwd: dev.cwd, port: dev.link.port });
  await again.send(logsOf([{ body: 'back' }]));
  await poll(rows).toEqual(like(/back/, /during the pause/, /hello/));
});

test('the keyboard alone leads from a bug to its stack and its trace, and the URL brings all that back', async () => {
  const { link } = await startIncident();
  const { page, rows, press } = await open(link);
  await poll(rows).toHaveLength(4);
  await press('3');
  await poll(rows).toEqual(like(/2× TypeError no vat worker .*all have tenant=\s?globex/));
  await press('Enter');
  await poll(rows).toEqual(like(/invoice failed/, /invoice failed/));
  await press('j', 'Enter', 't');
  const waterfall = like(
    /api POST \/orders 400ms/,
    /order 1 placed/,
    /15× SELECT prices ~20ms each 300ms/,
    /worker render invoice 70ms/,
    /invoice failed/,
    /invoice failed/,
  );
  await poll(rows).toEqual(waterfall);
  const [whole, failed] = await Promise.all(
    ['.bar', '.bar.error'].map((bar) => page.locator(bar).first().boundingBox()),
  );
  expect([(failed.x - whole.x) / whole.width, failed.width / whole.width]).toEqual([
    expect.closeTo(0.8),
    expect.closeTo(0.175),
  ]);

  const copy = await open(new URL(page.url()));
  await poll(copy.rows).toEqual(waterfall);
  expect(await copy.page.locator('.stack').innerText()).toContain('at render (/app/invoice.js:4:2)');
  await copy.page.getByLabel('Fold repeats').click();
  await poll(copy.rows).toHaveLength(20);
  await press('Escape', 'Escape');
  await poll(rows).toHaveLength(2);
});

test('the filter box, a click on a value, the histogram and the levels of services narrow the list', async () => {
  const { link } = await startIncident();
  const { page, rows, press } = await open(link);
  const filter = page.getByLabel('Filter', { exact: true });
  const back = async () => {
    await page.goBack();
    await poll(rows).toHaveLength(4);
  };
  await page.getByText('list the 18 spans').click();
  await poll(rows).toHaveLength(18);
  await back();
  await filter.fill('--level warn tenant=glo*');
  await poll(rows).toHaveLength(2);
  await filter.fill('--level loud');
  expect(await page.getByRole('alert').innerText()).toContain('cannot be "loud"');
  await back();

  await page.getByText('Acme "A" Ltd').click();
  await poll(rows).toEqual(like(/cache hit/));
  await back();
  await page.getByText('Acme "A" Ltd').click({ modifiers: ['Alt'] });
  await poll(rows).toHaveLength(3);
  await back();

  const { x, y, width } = await page.locator('.bars').boundingBox();
  await page.mouse.move(x + width / 2, y + 9);
  await page.mouse.down();
  await page.mouse.move(x + width + 5, y + 9);
  await page.mouse.up();
  await poll(rows).toEqual(like(/cache hit/));
  await back();
  await page.locator('.bars').focus();
  await press('Home', 'Shift+ArrowRight', 'Enter');
  await poll(rows).toHaveLength(3);
  await back();

  await page.getByRole('checkbox', { name: 'worker' }).click();
  await page.getByLabel('Level of api').selectOption('warn');
  await page.getByLabel('Level of cache').selectOption('debug');
  await page.reload();
  await poll(rows).toEqual(like(/cache hit/));
});

test('traces are listed by duration and outcome, top groups by any field, and a leak is pointed out', async () => {
  const { link } = await startIncident();
  const { page, rows } = await open(link, '&view=traces');
  await poll(rows).toEqual(like(/ok GET \/products api 1 20ms/, /failed POST \/orders api worker 17 400ms/));
  await page.getByText('Duration').click();
  await poll(rows).toEqual(like(/400ms/, /20ms/));
  await page.getByLabel('Filter', { exact: true }).fill('tenant=globex');
  await poll(rows).toEqual(like(/17 400ms/));
  await page.getByRole('link', { name: 'top' }).click();
  await poll(rows).toEqual(like(/invoice failed 2 2 · 100%/, /order \* placed 1/));
  await page.getByLabel('Group records by').fill('tenant');
  await poll(rows).toEqual(like(/globex 3 2 · 67%/));
  await page.getByText('1 arrived with a secret in clear').click();
  await poll(rows).toEqual(like(/GET \/products secret sent in clear/));
});

test('logged text stays text in every view, in light and dark', async () => {
  const dev = await startPacked();
  const text = '</script><img src=x onerror=alert()>\u202e';
  const attributes = { [text]: text, url: 'javascript:alert(1)', 'exception.type': text, 'exception.stacktrace': text };
  await dev.send(logsOf([{ body: text, traceId: FINE, severityNumber: 17, attributes }], text, text));
  const backgrounds = new Set();
  for (const [n, query] of ['', '&view=traces', '&view=errors', '&view=top', `&trace=${FINE}`].entries()) {
    const { page, rows, press } = await open(dev.link, query, { colorScheme: n % 2 ? 'dark' : 'light' });
    await poll(rows).toEqual(like(/<img src=x onerror=alert\(\)>\\u202e/));
    await press('Enter');
    expect(await page.locator('body img, body script, a:not([href^="/?"])').count()).toBe(0);
    expect(await page.locator('body').innerText()).not.toContain('\u202e');
    backgrounds.add(await page.evaluate('getComputedStyle(document.body).backgroundColor'));
  }
  expect(backgrounds.size).toBe(2);
});

test('a page of another local origin can send, and cannot read even with the token', async () => {
  const dev = await startPacked();
  const other = await startServer((_, response) => response.writeHead(200, { 'content-type': 'text/html' }).end());
  const page = await browser.newPage();
  await page.goto(other.url);
  const outcomes = await page.evaluate(
    async ({ url, search, body }) => [
      (await fetch(`${url}/v1/logs`, { method: 'POST', headers: { 'content-type': 'application/json' }, body })).status,
      navigator.sendBeacon(`${url}/v1/logs`, new Blob([body], { type: 'application/json' })),
      await fetch(`${url}/entries${search}`).catch(() => 'blocked'),
      await fetch(`${url}/entries${search}`, { mode: 'no-cors' }).catch(() => 'blocked'),
    ],
    { url: dev.url, search: dev.link.search, body: JSON.stringify(logsOf([{ body: 'from a page' }])) },
  );
  expect(outcomes).toEqual([200, true, 'blocked', 'blocked']);
  await poll(dev.records).toHaveLength(2);
});

test('with 100,000 records it draws a screenful, reaches any, and keeps its place as more arrive', async () => {
  const dev = await startPacked(['--level', 'silent']);
  const send = (from: number, length: number) =>
    dev.send(
      logsOf(
        Array.from({ length }, (_, n) => ({
          timeUnixNano: at(from + n),
          body: `step ${from + n}`,
          attributes: { n: from + n },
        })),
      ),
    );
  for (let from = 0; from < 100_000; from += 10_000) await send(from, 10_000);
  const { page, rows, press, count } = await open(dev.link);
  await poll(count).toBe('100,000 records');
  expect((await rows()).length).toBeLessThan(60);
  await press('End');
  await poll(async () => (await rows()).at(-1)).toMatch(/step 0 /);
  await press('PageUp', 'PageUp');
  const before = await rows();
  await send(100_000, 500);
  await poll(count).toBe('100,500 records');
  expect(await rows()).toEqual(before);
  await page.getByLabel('Filter', { exact: true }).fill('n>=500 n<502');
  await poll(rows).toEqual(like(/step 501/, /step 500/));
});

test('files are shown the same way, with the lines that are no records', async () => {
  const line = { level: 50, time: START, msg: 'charge failed', trace_id: FINE, duration_ms: 12 };
  const dev = await startPacked([saveFile('pay.log', `${JSON.stringify(line)}\nSegmentation fault\n`)]);
  const { page, rows, press } = await open(dev.link);
  await poll(rows).toEqual(like(/Segmentation fault/, /09:00:00.000 error pay.log charge failed 12ms/));
  await press('End', 'Enter', 't');
  await poll(rows).toEqual(like(/charge failed.* 12ms/));
  expect(await page.locator('.details').innerText()).toContain('pay.log:1');
});

test('a further level and an event show by name, and a click on either finds its records', async () => {
  const dev = await startPacked();
  await dev.send(
    logsOf([
      { timeUnixNano: at(0), severityNumber: 15, severityText: 'AUDIT', body: 'viewed' },
      { timeUnixNano: at(1), severityNumber: 13, eventName: 'step.3.done' },
    ]),
  );
  const records = await open(dev.link);
  await records.page.locator('.list .level', { hasText: 'audit' }).click();
  await poll(records.rows).toEqual(like(/audit.*viewed/i));
  const top = await open(dev.link, '&view=top');
  await top.page.getByText('step.3.done').click();
  await poll(top.rows).toEqual(like(/warn.*step\.3\.done/i));
});

test('at a terminal the command gets one SIGINT for Ctrl-C, and one for a kill of the receiver', async () => {
  const script = saveScript(`let count = 0; setTimeout(() => {}, 30_000);
    process.on('SIGINT', () => console.log('got', ++count)).on('SIGTERM', () => process.exit(count));
    console.log('ready', process.ppid);`);
  const line = `exec ${join(project.root, 'node_modules/.bin/spanlog')} dev --port 0 -- node ${script}`;
  const { child, output, ended } = startProgram('script', ['-qec', line, '/dev/null'], { cwd: scratchDirectory() });
  await poll(() => output.stdout).toMatch(/ready .*\r\n/);
  const receiver = Number(/ready (\d+)/.exec(stripVTControlCharacters(output.stdout))[1]);
  for (const send of [() => child.stdin.write('\x03'), () => process.kill(receiver, 'SIGINT')]) {
    const before = output.stdout.split('got').length;
    send();
    await poll(() => output.stdout.split('got').length).toBe(before + 1);
    await sleep(600);
  }
  process.kill(receiver, 'SIGTERM');
  expect((await ended).code).toBe(2);
});
