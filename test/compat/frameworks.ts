import { readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';
import { freePort } from '../services/free-port.js';
import { parseLines } from '../support/child.js';
import type { Project } from './project.js';
import { executable } from './tools.js';

export const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: '1', NUXT_TELEMETRY_DISABLED: '1' };
export const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
export const TRACEPARENT = { traceparent: `00-${TRACE_ID}-00f067aa0ba902b7-01` };

/** The block of docs/frameworks.md that begins with this comment. */
export function recipe(title: string) {
  const [, after] = readFileSync('docs/frameworks.md', 'utf8').split(`\`\`\`ts\n// ${title}\n`);
  return after.slice(0, after.indexOf('```'));
}

/** Saves files, and the recipes with these paths. */
export function saveApp(project: Project, recipes: string[], files: Record<string, string>) {
  for (const path of recipes) project.save(path, recipe(path));
  for (const [path, content] of Object.entries(files)) project.save(path, content);
}

/** What the handlers of every application do. */
export const WORK = `import { addContext, getLogger } from 'spanlog';
  export async function work(userId, log = getLogger()) {
    log.debug('detail');
    await new Promise((resolve) => setTimeout(resolve, 5));
    addContext({ userId });
    if (userId === 'broken') throw new RangeError('no such user');
    log.info('loading user');
    return userId;
  }`;

export async function build(project: Project, args: string[], env = {}) {
  const { code, stdout, stderr } = await project.node(args, { ...NO_TELEMETRY, ...env });
  expect(code, stdout + stderr).toBe(0);
  return stdout + stderr;
}

/** Starts a built application on loopback. */
export async function serve(project: Project, args: string[], env = {}) {
  const PORT = String(await freePort());
  const url = `http://127.0.0.1:${PORT}`;
  const place = { PORT, HOST: '127.0.0.1', HOSTNAME: '127.0.0.1' };
  const { child, output } = project.start(executable('node24'), args, { ...NO_TELEMETRY, ...place, ...env });
  const lines = () => parseLines((output.stdout.match(/^\{.*\}\n/gm) ?? []).join(''));
  await vi.waitFor(async () => (await fetch(`${url}/first`)).text(), { timeout: 120_000, interval: 10 });

  /** Makes a request, and gives the records that have its id, which must be all those of one trace. */
  async function ask(path: string, init?: RequestInit) {
    const response = await fetch(url + path, { redirect: 'manual', ...init });
    const text = await response.text();
    const id = response.headers.get('x-request-id');
    const own = () => lines().filter((line) => line['request.id'] === id);
    const summaries = () => own().filter((line) => 'url.path' in line);
    await vi.waitFor(() => expect(summaries(), `${path}\n${output.stdout}\n${output.stderr}`).not.toEqual([]), 20_000);
    const records = own();
    expect(records[0].trace_id).toMatch(/^[\da-f]{32}$/);
    expect(lines().filter((line) => line.trace_id === records[0].trace_id)).toEqual(records);
    return { response, text, records };
  }
  return { url, child, output, lines, ask };
}

export type App = Awaited<ReturnType<typeof serve>>;

/** The records of a request that ran `work` and succeeded. */
export const succeeded = (userId: string, route: string, method = 'GET') => [
  { level: 'info', msg: 'loading user', userId },
  { level: 'info', msg: `${method} ${route} 200`, 'http.route': route, userId },
];

/** The records of a request in which `work` threw: the backlog, and the error on the request's own. */
export const failed = (route: string, status = 500) => [
  { level: 'debug', msg: 'detail' },
  {
    level: 'error',
    'http.route': route,
    'http.response.status_code': status,
    'exception.type': 'RangeError',
    'exception.message': 'no such user',
    userId: 'broken',
  },
];

/** What Express gets, for a route that runs `work` with the last part of the path. */
export async function expectWholeStory({ ask }: App, prefix: string, route: string, init?: RequestInit) {
  const ids = ['1', '2', 'broken', '3'];
  const answers = await Promise.all(ids.map((id) => ask(`${prefix}/${id}`, init)));
  expect(answers.map(({ records }) => records)).toMatchObject(
    ids.map((id, at) =>
      id === 'broken' ? failed(route, answers[at].response.status) : succeeded(id, route, init?.method),
    ),
  );
}

/** An unknown path is a warning, a caller's trace is continued, and no record is outside its request. */
export async function expectEdges({ ask, lines }: App, path: string) {
  expect((await ask('/missing')).records).toMatchObject([{ level: 'warn', 'http.response.status_code': 404 }]);
  expect((await ask(path, { headers: TRACEPARENT })).records.at(-1).trace_id).toBe(TRACE_ID);
  expect(lines().filter((line) => (line.userId || line.level === 'error') && !line['request.id'])).toEqual([]);
}
