import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { parseArguments } from '../../src/cli/arguments.js';
import {
  layOutTrace,
  otlpEntries,
  parseFilterLine,
  quoteWord,
  statementOf,
  Traces,
} from '../../src/cli/query/index.js';
import { parseLines, scratchDirectory } from '../support/child.js';
import { runCommand, saveFile, startCommand } from '../support/command.js';
import { logsOf, spansOf } from '../support/dev.js';
import { incident, TRACE } from './incident.js';
import { jsonLines, notices, read } from './support.js';

const { spans, logs } = incident();
const at = (ms, msg, fields = {}) => ({
  time: new Date(1773478800000 + ms).toISOString(),
  level: 'info',
  msg,
  ...fields,
});
const rowsOf = async (args, input) => parseLines((await runCommand([...args, '--json'], input)).stdout);

/** A directory whose store holds the incident, and ends as a killed writer leaves it. */
function project() {
  const cwd = scratchDirectory();
  mkdirSync(join(cwd, '.spanlog'));
  const files = {
    '.gitignore': '*\n',
    'logs.jsonl': logs,
    'spans.jsonl': `${spans}{"resourceMetrics":[{}]}\n{"resourceSp`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, '.spanlog', name), text);
  return cwd;
}

describe('filters', () => {
  const content = jsonLines([
    at(0, 'a', { duration_ms: 499, path: '/x(1)' }),
    at(1000, 'b', { duration_ms: 500, level: 'warn', 'db.error': { code: 'Timeout' } }),
    at(2000, 'c', { responseTime: '1500', html: '>b' }),
  ]);

  test.each([
    ['--where duration_ms>=500', 'bc'],
    ['--where duration_ms>500', 'c'],
    ['--where duration_ms<500', 'a'],
    ['--where duration_ms<=0.5s', 'ab'],
    ['--where level>info', 'b'],
    ['--where time>2026-03-14T09:00:01Z', 'c'],
    ['--where html=>b', 'c'],
    ['--where db.error.code=Time*', 'b'],
    ['--until 2026-03-14T09:00:01Z', 'ab'],
    ['--until 2026-03-15 --since 2026-03-14T09:00:01Z', 'bc'],
    ['--grep timeOUT', 'b'],
    ['--grep ^(a|c)$', 'ac'],
    ['--grep x(1)', 'a'],
    ['--grep (', 'a'],
    ['--grep duration', ''],
  ])('%s keeps %j', async (args, messages) => {
    expect((await read([content], ...args.split(' '))).map(({ msg }) => msg).join('')).toBe(messages);
  });

  test('a comparison says when its field is never a number', async () => {
    await read([content], '--where', 'path>1');
    expect(notices()).toEqual(['--where found no record with a number in the field "path"']);
  });

  test.each([
    '--where n>=many',
    '--where n>2s',
    '--limit 0',
    '--until soon',
    '--by a',
    'trace',
    'trace xyz',
    'top --fields n',
  ])('%s is refused', (args) => expect(() => parseArguments(args.split(' '))).toThrow(/^spanlog: /));

  test('--limit ends the command while its pipe is open, and --fields chooses', async () => {
    const { child, ended } = startCommand(['--json', '--limit', '2', '--fields', 'msg,db.error.code']);
    child.stdin.write(content);
    expect(await ended).toMatchObject({
      code: 0,
      stdout: '{"msg":"a"}\n{"msg":"b","db.error.code":"Timeout"}\n',
      stderr: 'spanlog: stopped at --limit 2\n',
    });
  });

  test('a line of text gives the same options', () => {
    const value = `name=O'Neil "x" \\`;
    expect(parseFilterLine(`-l warn --where n>=5 --since=1h can't 'a=b c' tenant=acme -w ${quoteWord(value)}`)).toEqual(
      {
        level: 'warn',
        since: '1h',
        where: ['n>=5', 'tenant=acme', value],
        words: ["can't", 'a=b c'],
      },
    );
    expect(() => parseFilterLine('--levle warn')).toThrow('is not a filter');
    expect(() => parseFilterLine('--level')).toThrow('needs a value');
  });
});

describe('trace', () => {
  test('draws the store as a waterfall, within the width', async () => {
    const ran = await runCommand(['trace', '4BF9'], '', { cwd: project(), env: { COLUMNS: '80' } });
    expect(ran.stdout).toMatchInlineSnapshot(`
      "trace 4bf92f3577b34da6a3ce929d0e0e4736  2026-03-14 09:00:00.000
      1.2s  3 services, 49 spans, 19 records  3 failed

      0 ┄┄┄┄┄┄┄┄┄┄┄┄┄┄ 1.2s
      ━━━━━━━━━━━━━━━━━━━━━   1.2s  web POST /checkout 502
      ●                             ├ ● checkout started tenant=acme items=15
      ━╸                      85ms  ├ load cart
      ●                             │ └ ● cache miss
        ╍╍╍╍╍╍╍╍╍╍╍╍╍        720ms  ├ 15× GET /prices/* (~48ms each)
        ╍╍╍╍╍╍╍╍╍╍╍╍╍        660ms  │ └ 15× api GET /prices/:id (~44ms each)
        ╍╍╍╍╍╍╍╍╍╍╍╍╍        600ms  │   ├ 15× SELECT (~40ms each) SELECT * FROM…
        ○○○○○○○○○○○○○               │   └ ○ 15× priced item * tenant=acme
                     ━━━━━╸  310ms  ├ ✗ worker process payment
                     ▲              │ ├ ▲ gateway is slow attempt=2
                      ━━━━╸  250ms  │ └ ✗ charge
                          ✗         │   └ ✗ charge failed tenant=acme
                                    │       TypeError: no card
                          ●         └ ● POST /checkout 502 http.route=/checkout
      "
    `);
    expect(ran.stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
    expect(ran.stderr).toMatch(/^spanlog: .*spans.jsonl:3: skipped the last line.*\n$/);
  });

  test('filters choose among the records, --expand unfolds, and spans survive --json', async () => {
    const converted = (await runCommand(['--json', '--trace', TRACE], spans + spans + logs)).stdout;
    const rows = await rowsOf(['trace', TRACE, '--level', 'warn', '--expand'], converted);
    expect(rows.filter(({ kind }) => kind === 'span')).toHaveLength(49);
    expect(rows.filter(({ kind }) => kind === 'record')).toMatchObject([
      { name: 'gateway is slow', depth: 2, offset_ms: 900 },
      { name: 'charge failed', depth: 3, failed: true, error: 'TypeError: no card' },
    ]);
  });

  test('without a tracer, records of work are the bars, and a failure is not folded away', async () => {
    const web = { trace_id: TRACE, span_id: 'a'.repeat(16), service: 'web' };
    const calls = [1, 2, 3, 4].map((n) =>
      at(n * 20, `GET /p/${n} 200`, { ...web, service: 'api', duration_ms: 15, level: n === 3 ? 'error' : 'info' }),
    );
    const own = [
      at(90, 'query', { ...web, duration_ms: 5 }),
      at(90, 'done \x1b[2J', web),
      at(100, 'job', { ...web, duration_ms: 100 }),
    ];
    const input = jsonLines([...calls, ...own]);
    const [rows, drawn] = await Promise.all([rowsOf(['trace', TRACE], input), runCommand(['trace', TRACE], input)]);
    expect(rows.map(({ depth, count, name, duration_ms }) => [depth, count, name, duration_ms])).toEqual([
      [0, 1, 'job', 100],
      [1, 3, 'GET /p/* 200', 45],
      [1, 1, 'GET /p/3 200', 15],
      [1, 1, 'query', 5],
      [1, 1, 'done \x1b[2J', undefined],
    ]);
    expect(drawn.stdout).toContain('done \\x1b[2J');
  });

  test('an id that fits no trace or several is an error', async () => {
    const input = jsonLines(['ab1', 'ab2'].map((id) => at(0, 'x', { trace_id: id.padEnd(32, '0') })));
    expect(await Promise.all(['ab', 'cd'].map((id) => runCommand(['trace', id], input)))).toMatchObject([
      { code: 1, stdout: '', stderr: expect.stringMatching(/several traces.*ab10.*ab20/) },
      { code: 1, stdout: '', stderr: expect.stringContaining('found no trace cd') },
    ]);
  });

  test('spans in a circle, without their parent, or thousands deep all get a row', () => {
    const span = (id, parent) => ({ traceId: TRACE, spanId: `s${id}`, parentSpanId: `s${parent}`, name: `n${id}` });
    const chain = Array.from({ length: 12_000 }, (_, n) => span(n + 10, n + 9));
    const all = [span(1, 2), span(2, 1), span(3, 3), ...chain];
    const { rows, orphans } = layOutTrace(otlpEntries({ resourceSpans: [{ scopeSpans: [{ spans: all }] }] }), {
      unfolds: true,
    });
    expect([rows.length, orphans, rows.at(-1).depth]).toEqual([12_003, 1, 11_999]);
  });

  test('the list of traces has each duration and outcome', () => {
    const traces = new Traces();
    for (const line of [logs, spans]) for (const entry of otlpEntries(JSON.parse(line))) traces.add(entry);
    expect(traces.summary()).toMatchObject([
      { traceId: TRACE, name: 'POST /checkout', durationMs: 1200, errors: 3, services: ['api', 'web', 'worker'] },
    ]);
  });
});

describe('top', () => {
  test.each([
    ['user 42 paid 1,200.50 in 12ms', 'user * paid * in *ms'],
    ['order ord_8f3a91 of ann@example.com from 10.0.0.1:80', 'order ord_* of * from *'],
    ['GET /v2/users/6bc28136-1d2c-4f6a-9b1e-0a1b2c3d4e5f?a=b', 'GET /v2/users/*?*'],
    [`can't find "ann" in s3, can't retry\nmore`, "can't find * in s3, can't retry"],
  ])('%j is the statement %j', (message, statement) => expect(statementOf(message)).toBe(statement));

  test('counts, sizes and times each value', async () => {
    const acme = Array.from({ length: 1000 }, (_, n) => at(n, `é ${n}`, { tenant: 'acme', duration_ms: n + 1 }));
    const failing = [1, 2, 3].map((n) => at(n, 'b', { tenant: 7, level: 'error', duration_ms: n }));
    const input = jsonLines([...acme, ...failing, at(0, 'no tenant')]);
    const [rows, drawn] = await Promise.all([
      rowsOf(['top', '--by', 'tenant'], input),
      runCommand(['top', '--limit', '1', '--fields', 'count,errors'], input),
    ]);
    const near = (ms) => expect.toSatisfy((value) => Math.abs(value / ms - 1) <= 0.01);
    expect(rows).toEqual([
      {
        value: 'acme',
        count: 1000,
        errors: 0,
        bytes: Buffer.byteLength(jsonLines(acme)),
        p50: near(500),
        p95: near(950),
        max: 1000,
      },
      { value: 7, count: 3, errors: 3, bytes: jsonLines(failing).length, p50: 2, p95: 3, max: 3 },
    ]);
    expect(drawn.stdout).toMatch(/1000 +0 +é \*\n +⋮\n +3 +3 100% {2}b \(most errors\)\n\n1004 records in 3 rows/);
    expect(drawn.stderr).toContain('the first 1 of 3 rows');
  });

  test('a request with a record and a span counts once, and spans count when asked for', async () => {
    const [routes, slow] = await Promise.all([
      rowsOf(['top', '--by', 'http.route'], spans + logs),
      rowsOf(['top', '--where', 'span.kind=client'], spans + logs),
    ]);
    expect([routes, slow]).toMatchObject([
      [{ value: '/checkout', count: 1 }],
      [{ value: 'GET /prices/*', count: 15, p95: 48 }],
    ]);
  });

  test('keeps the frequent values among too many, and says so', async () => {
    const input = jsonLines(Array.from({ length: 12_000 }, (_, n) => at(0, 'x', { user: n % 10 ? n : 'ann' })));
    const ran = await runCommand(['top', '--by', 'user', '--json', '--limit', '1'], input);
    expect(parseLines(ran.stdout)).toMatchObject([{ value: 'ann', count: 1200 }]);
    expect(ran.stderr).toContain('over 10000 rows');
  });
});

test('"errors" names the services and what is common, and counts a logged error once beside its spans', async () => {
  const failure = (service, user) => at(0, 'x', { service, 'exception.type': 'Gone', plan: { tier: 'free' }, user });
  const input = spans + logs + jsonLines([failure('web', 1), failure('api', 2)]);
  const [rows, drawn] = await Promise.all([rowsOf(['errors'], input), runCommand(['errors'], input)]);
  expect(rows.map(({ type, count, services, common }) => [type, count, services, common])).toEqual([
    ['Gone', 2, ['api', 'web'], { 'plan.tier': 'free' }],
    ['TypeError', 1, ['worker'], {}],
  ]);
  expect(drawn.stdout).toContain('   in api, web\n   all with plan.tier=free\n');
});

describe('inputs', () => {
  test('a report reads what is piped in before the store, and the store if stdin stays silent', async () => {
    const cwd = project();
    const [piped, silent, nothing] = await Promise.all([
      runCommand(['top'], jsonLines([at(0, 'piped')]), { cwd, stdio: 'pipe' }),
      startCommand(['top'], { cwd }).ended,
      runCommand(['top'], '', { cwd: scratchDirectory(), stdio: ['ignore', 'pipe', 'pipe'] }),
    ]);
    expect(piped.stdout).toContain('1 record in 1 row');
    expect(silent.stdout).toContain('19 records in 5 rows');
    expect(nothing).toMatchObject({ code: 1, stderr: expect.stringContaining('no store here') });
  });

  test('a file that is named like a new subcommand is still read', async () => {
    const cwd = dirname(saveFile('top', jsonLines([at(0, 'mine')])));
    expect((await runCommand(['top', '--time', 'none'], '', { cwd })).stdout).toBe('● INFO  mine\n');
  });
});

test('the questions bundle for a browser', () => {
  const { outputFiles } = buildSync({
    entryPoints: ['src/cli/query/index.ts'],
    bundle: true,
    format: 'esm',
    write: false,
  });
  expect(outputFiles[0].text).not.toMatch(/\b(process|Buffer)\.\w/);
});

describe('further levels and events', () => {
  const exception = { 'exception.type': 'Error', 'exception.message': 'no card' };
  const inTrace = { trace_id: TRACE, span_id: 'ab'.repeat(8) };
  const lines = jsonLines([
    at(0, 'viewed', { level: 'audit', 'attr.level': 3, ...inTrace }),
    at(1, 'fetched', { level: 'http' }),
    ...[2, 3].map((ms) => at(ms, undefined, { level: 'error', event_name: 'step.3.failed', ...exception })),
    at(4, 'first\nsecond', { event_name: 'noted', ...inTrace }),
  ]);
  const otlp = jsonLines([
    logsOf(
      Object.entries({ AUDIT: 15, HTTP: 8, WARNING: 13, CRITICAL: 21, INFO2: 10, Information: 9 }).map(
        ([severityText, severityNumber]) => ({ body: severityText, severityText, severityNumber }),
      ),
    ),
  ]);
  const logfmt = 'time=2026-03-14T09:00:00.000Z level=audit msg=viewed\n';

  test.each([
    [lines, '-w level=audit', ['audit']],
    [lines, '-w level=info', ['info']],
    [lines, '-w level=debug', ['http']],
    [lines, '-w msg=step.3.failed', ['error', 'error']],
    [lines, '-w event=noted -w msg=first', ['info']],
    [logfmt, '-w level=audit', ['audit']],
    [otlp, '-w msg=*', ['audit', 'http', 'warn', 'fatal', 'info', 'info']],
    [otlp, '-w level=audit', ['audit']],
    [otlp, '-l warn', ['audit', 'warn', 'fatal']],
  ])('case %#: the filter finds them by name', async (content, args, levels) => {
    expect((await read([content], ...args.split(' '))).map(({ level }) => level)).toEqual(levels);
  });

  test('each subcommand shows their names', async () => {
    const [view, trace, top, byLevel, errors] = await Promise.all([
      runCommand([], lines + otlp),
      runCommand(['trace', TRACE], lines),
      rowsOf(['top'], lines),
      rowsOf(['top', '--by', 'level'], lines),
      rowsOf(['errors'], lines),
    ]);
    expect(view.stdout).toMatch(/AUDIT 4bf92f35 viewed level=3\n.*HTTP +fetched.*▲ AUDIT/s);
    expect(trace.stdout).toMatch(/AUDIT viewed.*event_name=noted/s);
    expect(top[0]).toMatchObject({ value: 'step.3.failed', count: 2 });
    expect(byLevel.map(({ value }) => value).sort()).toEqual(['audit', 'error', 'http', 'info']);
    expect(errors).toMatchObject([{ count: 2, common: { event_name: 'step.3.failed' } }]);
  });
});

test("a service without a tracer has bars inside its caller's span", async () => {
  const [traceId, spanId] = [TRACE, 'ab'.repeat(8)];
  const nanos = (ms) => `${1773478800000 + ms}000000`;
  const call = { traceId, spanId, name: 'call', startTimeUnixNano: nanos(0), endTimeUnixNano: nanos(100) };
  const ofApi = (ms, msg, more = {}) => at(ms, msg, { service: 'api', trace_id: traceId, span_id: spanId, ...more });
  const input = jsonLines([
    spansOf([call], 'web'),
    ofApi(50, 'cache missed'),
    ofApi(80, 'query', { duration_ms: 60 }),
    ofApi(95, 'GET /tax 200', { duration_ms: 90 }),
    ofApi(150, 'late'),
  ]);
  const rows = await rowsOf(['trace', TRACE], input);
  expect(rows.map(({ depth, name, duration_ms }) => [depth, name, duration_ms])).toEqual([
    [0, 'call', 100],
    [1, 'GET /tax 200', 90],
    [2, 'query', 60],
    [3, 'cache missed', undefined],
    [1, 'late', undefined],
  ]);
});

test("top tells apart the routes in Traefik's and Caddy's access logs", async () => {
  const input = jsonLines([
    { DownstreamStatus: 500, Duration: 9e8, RequestMethod: 'GET', RequestPath: '/a', level: 'info', msg: '' },
    { level: 'info', msg: 'handled request', request: { method: 'PUT', uri: '/b?c=1' }, duration: 2, resp_headers: {} },
  ]);
  expect(await rowsOf(['top', '--fields', 'value,errors,max'], input)).toEqual(
    expect.arrayContaining([
      { value: 'GET /a *', errors: 1, max: 900 },
      { value: 'PUT /b', errors: 0, max: 2000 },
    ]),
  );
});
