import { appendFileSync, readFileSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import pino from 'pino';
import { consoleExporter } from 'spanlog';
import { table } from 'spanlog/terminal';
import { describe, expect, test, vi } from 'vitest';
import winston from 'winston';
import { parseLines } from '../support/child.js';
import { runCommand, saveFile, startCommand } from '../support/command.js';
import { textSink } from '../support/logger.js';
import { prettyLogger } from '../support/pretty.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const line = (second, msg, fields = {}) =>
  `${JSON.stringify({ time: `2026-03-14T09:00:${String(second).padStart(2, '0')}.000Z`, level: 'info', msg, ...fields })}\n`;
const failure = (message) =>
  Object.assign(new TypeError(message), { stack: `TypeError: ${message}\n    at run (/a.js:1:1)` });
const waitFor = (check) => vi.waitFor(check, { timeout: 20_000 });

describe('formats', () => {
  test('JSON and OTLP lines print as the logger would have printed them, and --json gives the JSON lines back', async () => {
    const { log, text, rawLines } = prettyLogger({ time: 'iso' }, { service: 'shop', name: 'db' });
    const otlp = textSink();
    log.addExporter(consoleExporter({ format: 'otlp-json', stream: otlp }));
    const context = trace.setSpanContext(ROOT_CONTEXT, { traceId: TRACE, spanId: 'b'.repeat(16), traceFlags: 1 });
    log.emit({ body: 'two\nlines \x1b[2J', severityNumber: 13, context, eventName: 'e', attributes: { level: 1.5 } });
    log.success('done', { list: [1, null, { a: true }] });
    log.error('failed', new Error('outer', { cause: failure('inner') }));
    table(log, [{ name: '東京' }]);
    const options = { cwd: process.cwd() };
    const runs = await Promise.all([
      runCommand(['--time', 'iso'], rawLines.join(''), options),
      runCommand(['--json'], rawLines.join('')),
      runCommand(['--json'], otlp.chunks.join('')),
    ]);
    expect(runs.slice(0, 2).map((ran) => ran.stdout)).toEqual([text(), rawLines.join('')]);
    // OTLP has the resource too.
    expect(parseLines(runs[2].stdout)).toMatchObject(parseLines(rawLines.join('')));
  });

  test("attributes that are named like other loggers' fields stay as they are", async () => {
    const { log, rawLines } = prettyLogger();
    log.info('x', { traceId: 'order-77', spanId: 'x' });
    log.info({ message: 'hi' });
    log.info('y', { stack: failure('kept').stack, traceId: TRACE, large: 1e20, resourceLogs: [] });
    const printed = async (...args) => (await runCommand(args, rawLines.join(''))).stdout;
    expect(await printed('--json')).toBe(rawLines.join(''));
    expect(await printed('--json', '--where', 'traceId=order-77')).toBe(rawLines[0]);
    expect(await printed('--json', '--where', 'message=hi')).toBe(rawLines[1]);
    expect(await printed()).toContain('x traceId=order-77 spanId=x');
  });

  test('keys that a schema renamed are understood', async () => {
    const input = line(1, undefined, { message: 'hi', traceId: TRACE, spanId: 'b'.repeat(16) });
    const ran = await runCommand(['--time', 'none', '--trace', '4bf9', '--where', 'msg=hi'], input);
    expect(ran.stdout).toBe('● INFO  4bf92f35 hi\n');
  });

  test("a container is named from the first record on, and a lone file's name is not shown", async () => {
    const path = saveFile('app.log', 'web-1  | {"level":"info","msg":"one"}\n{"level":"info","msg":"two"}\n');
    expect((await runCommand([path])).stdout).toBe('● INFO  web-1: one\n● INFO  two\n');
    expect(parseLines((await runCommand(['--json', path])).stdout).map(({ service }) => service)).toEqual([
      'web-1',
      undefined,
    ]);
  });

  test('pino and winston lines are read, and other lines pass through', async () => {
    const sink = textSink();
    const pinoLog = pino({ name: 'api' }, sink);
    pinoLog.warn({ id: 2n ** 63n - 1n }, 'from pino');
    pinoLog.error(failure('bad'), 'pino failed');
    const { combine, errors, timestamp, json } = winston.format;
    const stream = new Writable({ write: (chunk, _, done) => done(sink.write(String(chunk))) });
    const transports = [new winston.transports.Stream({ stream })];
    const winstonLog = winston.createLogger({
      format: combine(errors({ stack: true }), timestamp(), json()),
      transports,
    });
    winstonLog.info('from winston', { n: 1 }).error(failure('worse'));
    const ran = await runCommand(
      [],
      `${sink.chunks.join('')}\x1b[32mplain\x1b[0m\ttext\x1b[2J\n\n{"other":1}\n{broken\n`,
    );
    expect(ran.stdout.replace(/^\d\d:\d\d:\d\d\.\d{3} |^ {13}/gm, '>').split('\n')).toEqual([
      '>▲ WARN  api: from pino id="9223372036854775807"',
      '>✗ ERROR api: pino failed',
      '>│ TypeError: bad',
      '>│   at run (/a.js:1:1)',
      '>● INFO  from winston n=1',
      '>✗ ERROR TypeError: worse',
      '>│   at run (/a.js:1:1)',
      'plain\ttext\\x1b[2J',
      '',
      '{"other":1}',
      '{broken',
      '',
    ]);
  });

  test('a line that is too long or too deep does not stop the rest', async () => {
    const deep = `{"msg":"deep","a":${'['.repeat(50_000)}${']'.repeat(50_000)}}\n`;
    const ran = await runCommand([], `${line(1, 'x'.repeat(17 * 2 ** 20))}${deep}${line(2, 'after')}`);
    expect(ran).toMatchObject({ code: 0, stderr: 'spanlog: stdin:1: skipped a line of over 16 MiB\n' });
    expect(ran.stdout).toMatch(/^● INFO {2}deep a=\[+truncated\]+\n.*after\n$/);
  });
});

test('--trace shows one request across files, merged by time', async () => {
  const inTrace = { trace_id: TRACE };
  const web = saveFile('web.log', line(1, 'in', inTrace) + line(2, 'other') + line(4, 'out', inTrace));
  const db = saveFile('old.gz', gzipSync(line(3, 'query', { ...inTrace, service: 'db' })));
  expect((await runCommand([web, db, '--trace', '4BF92F35'])).stdout.split('\n')).toEqual([
    '2026-03-14 09:00:01.000 ● INFO  4bf92f35 web.log: in',
    '2026-03-14 09:00:03.000 ● INFO  4bf92f35 db: query',
    '2026-03-14 09:00:04.000 ● INFO  4bf92f35 web.log: out',
    '',
  ]);
});

test('--follow goes on across a rename and a truncation, beside a quiet file', async () => {
  const path = saveFile('app.log', `${line(1, 'one')}{"msg":"t`);
  const { output } = startCommand(['--follow', '--json', path, saveFile('quiet.log', '')]);
  const seen = (...messages) =>
    waitFor(() => expect(parseLines(output.stdout).map(({ msg }) => msg)).toEqual(messages));
  await seen('one');
  renameSync(path, `${path}.1`);
  appendFileSync(`${path}.1`, 'wo"}\n');
  writeFileSync(path, line(3, 'three, a long one'));
  await seen('one', 'two', 'three, a long one');
  truncateSync(path);
  appendFileSync(path, line(4, 'four'));
  await seen('one', 'two', 'three, a long one', 'four');
  expect(output.stderr).toBe('');
});

test.each([
  ['a longer line', '', line(2, 'a line that is longer than the old file')],
  ['a line of the same length', '', line(2, 'two')],
  ['the same long first line', line(0, 'banner '.repeat(300)), line(2, 'a line that is longer than the old one')],
])('--follow starts again when a file is rewritten at once with %s', async (_, start, next) => {
  const path = saveFile('app.log', start + line(1, 'one'));
  const { output } = startCommand(['--follow', '--json', path]);
  await waitFor(() => expect(output.stdout).toContain('one'));
  // Written over in place, so that the command can never find the file shorter.
  writeFileSync(path, start + next, { flag: 'r+' });
  await waitFor(() => expect(output).toEqual({ stdout: start + line(1, 'one') + start + next, stderr: '' }));
});

test('--follow with a pattern reads each new file, and no renamed or packed one again', async () => {
  const monday = saveFile('app-mon.log', line(1, 'one'));
  const { output } = startCommand(['--follow', '--json', monday.replace('mon.log', '*')]);
  await waitFor(() => expect(output.stdout).toContain('one'));
  renameSync(monday, `${monday}.1`);
  writeFileSync(`${monday}.2.gz`, gzipSync(line(1, 'one')));
  writeFileSync(monday.replace('mon.log', 'tue.log'), line(2, 'two'));
  await waitFor(() => expect(output).toEqual({ stdout: line(1, 'one') + line(2, 'two'), stderr: '' }));
});

test('"errors" prints the clusters', async () => {
  const error = (message) => ({ level: 50, err: { type: 'TypeError', message, stack: failure(message).stack } });
  const lines = [line(1, 'a', error('no user 1')), line(2, 'b', error('gone')), line(3, 'c', { level: 'error' })];
  const path = saveFile('app.log', lines.join('') + line(4, 'd', { ...error('no user 22'), trace_id: TRACE }));
  const [text, json] = await Promise.all([runCommand(['errors', path]), runCommand(['errors', '--json', path])]);
  const [first, second] = parseLines(json.stdout);
  expect(first).toMatchObject({ count: 2, traceId: TRACE, lastSeen: '2026-03-14T09:00:04.000Z' });
  expect(text.stdout).toBe(`2× TypeError: no user 1
   fingerprint ${first.fingerprint}  trace ${TRACE}
   first 2026-03-14 09:00:01.000  last 2026-03-14 09:00:04.000

1× TypeError: gone
   fingerprint ${second.fingerprint}
   first 2026-03-14 09:00:02.000  last 2026-03-14 09:00:02.000

3 errors in 2 clusters, and 1 error record without an exception
`);
});

test('"errors" counts errors that are text alone, as in Go, and --where finds their records', async () => {
  const path = saveFile('go.log', [1, 22].map((id) => `level=error msg=failed err="no user ${id}"\n`).join(''));
  const [cluster] = parseLines((await runCommand(['errors', '--json', path])).stdout);
  expect(cluster).toMatchObject({ count: 2, message: 'failed: no user 1' });
  const found = await runCommand([path, '--where', `exception.fingerprint=${cluster.fingerprint}`]);
  expect(found.stdout).toBe('✗ ERROR failed err="no user 1"\n✗ ERROR failed err="no user 22"\n');
});

test('--expand shows what is folded or routine', async () => {
  const input = line(1, 'done', { level: 30, pid: 7, duration_ms: 83_412.221 });
  const runs = await Promise.all([[], ['--expand']].map((args) => runCommand(['--time', 'none', ...args], input)));
  expect(runs.map(({ stdout }) => stdout)).toEqual([
    '● INFO  done 1m 23s\n',
    '● INFO  done pid=7 duration_ms=83412.221 (1m 23s)\n',
  ]);
});

describe('endings', () => {
  test('a reader that leaves ends it quietly', async () => {
    const { child, ended } = startCommand([saveFile('big.log', line(1, 'again').repeat(50_000))]);
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });

  test("the first Ctrl-C waits for the application's last records", async () => {
    const { child, output, ended } = startCommand([]);
    child.stdin.write(line(1, 'running'));
    await waitFor(() => expect(output.stdout).toContain('running'));
    child.kill('SIGINT');
    child.stdin.end(line(2, 'goodbye'));
    expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('goodbye') });
  });

  test('a missing file is an error before anything is printed', async () => {
    const ran = await runCommand([saveFile('a.log', line(1, 'a')), 'missing.log']);
    expect(ran).toMatchObject({ code: 1, stdout: '', stderr: 'spanlog: cannot read missing.log: no such file\n' });
  });

  test('gzip that is cut short gives what it holds, and an error', async () => {
    const ran = await runCommand(['--json'], gzipSync(line(1, 'a') + line(2, 'b')).subarray(0, -8));
    expect(ran).toMatchObject({
      code: 1,
      stdout: line(1, 'a') + line(2, 'b'),
      stderr: expect.stringContaining('cut short'),
    });
  });

  test('a torn last line and a legacy code page are told of on stderr', async () => {
    const ran = await runCommand(['--json'], Buffer.from(`${line(1, 'a')}${line(2, 'café')}{"time":"20`, 'latin1'));
    expect(ran).toMatchObject({ code: 0, stdout: line(1, 'a') + line(2, 'caf\ufffd') });
    expect(ran.stderr).toMatch(/stdin:2: .*--encoding.*\n.*stdin:3: skipped the last line/);
  });

  test('--help, --version and a wrong option', async () => {
    const [help, version, wrong] = await Promise.all([['--help'], ['-v'], ['--levle']].map((args) => runCommand(args)));
    expect(help).toMatchObject({ code: 0, stdout: expect.stringContaining('--follow') });
    expect(help.stdout.split('\n').filter((row) => row.length > 80)).toEqual([]);
    expect(version.stdout).toBe(`${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`);
    expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean "--level"?') });
  });
});
