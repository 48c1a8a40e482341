import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { parseLines, saveScript, scratchDirectory } from '../../support/child.js';
import { COMMAND, runCommand, saveFile } from '../../support/command.js';
import { logsOf, spansOf, startDev } from '../../support/dev.js';
import { startReceiver } from '../../support/receiver.js';

const node = (source: string) => ['--', process.execPath, saveScript(source)];
const bodiesIn = (dev) => dev.records().map(({ body }) => body.stringValue);

describe('with a command', () => {
  test('each record is printed once and stored, none goes to the old endpoint, and the exit code is passed on', async () => {
    const elsewhere = await startReceiver();
    const script = node(`import { configure } from 'spanlog';
      console.log(process.argv.slice(2).join(), process.env.OTEL_EXPORTER_OTLP_HEADERS);
      configure({ service: 'api' }).warn('last words', { n: 1 }); process.exit(7);`);
    const env = {
      OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${elsewhere.url}/v1/logs`,
      OTEL_EXPORTER_OTLP_HEADERS: 'key=1',
      OTEL_LOGS_EXPORTER: 'console',
    };
    const dev = await startDev([...script, '--help', '--', '--port'], { env });
    const { code, stdout } = await dev.ended;
    expect(stdout).toMatch(/^--help,--,--port undefined\n[\d:.]+ ▲ WARN +api:? last words n=1\n$/);
    expect([code, bodiesIn(dev), elsewhere.records]).toEqual([7, ['last words'], []]);
  });

  test.each(['SIGTERM', 'SIGINT'])('%s is passed on, and the records of the shutdown still arrive', async (signal) => {
    const dev = await startDev(
      node(`import { configure } from 'spanlog';
      const log = configure(); const timer = setTimeout(() => {}, 20_000);
      process.on('${signal}', () => { log.info('closing'); clearTimeout(timer); process.exitCode = 5; });
      console.error('ready');`),
    );
    await dev.said(/ready/);
    dev.child.kill(signal);
    expect([(await dev.ended).code, bodiesIn(dev)]).toEqual([5, ['closing']]);
  });

  test("after a signal, it waits a moment for the records of a runner's services", async () => {
    const service = saveScript(`import { configure } from 'spanlog';
      const log = configure(); process.on('disconnect', () => setTimeout(() => log.info('closing'), 50)); console.error('ready');`);
    const dev = await startDev(node(`import { fork } from 'node:child_process'; fork(${JSON.stringify(service)});`));
    await dev.said(/ready/);
    dev.child.kill('SIGTERM');
    await dev.ended;
    expect(bodiesIn(dev)).toEqual(['closing']);
  });

  test('it dies of the signal that the command died of', async () => {
    const dev = await startDev(node("process.kill(process.pid, 'SIGTERM'); setTimeout(() => {}, 9000)"));
    expect(await dev.ended).toMatchObject({ signal: 'SIGTERM' });
  });

  test('a command that does not exist is named, with the exit code of a shell', async () => {
    const dev = await startDev(['--', './absent']);
    expect(await dev.ended).toMatchObject({
      code: 127,
      stderr: expect.stringContaining('cannot run ./absent: no such file'),
    });
  });
});

test('the filters and --json choose what is printed, and all is stored', async () => {
  const dev = await startDev(['--level', 'warn', '--json']);
  await dev.send(logsOf([{ body: 'fine' }, { body: 'not fine', severityNumber: 17 }]));
  dev.child.kill('SIGINT');
  const { code, stdout } = await dev.ended;
  expect([code, bodiesIn(dev)]).toEqual([0, ['fine', 'not fine']]);
  expect(parseLines(stdout)).toMatchObject([{ level: 'error', service: 'shop', msg: 'not fine' }]);
});

test('a port that is taken is named', async () => {
  const { link } = await startDev();
  const ended = await runCommand(['dev', '--port', link.port], '', { cwd: scratchDirectory() });
  expect(ended).toMatchObject({ code: 1, stderr: expect.stringContaining(`port ${link.port} is taken`) });
});

test('wrong arguments are refused', async () => {
  const cases = [
    ['dev --port 70000', '--port must be'],
    ['top --port 1', '--port goes with "dev" only'],
    ['dev app.log -- npm start', 'files or a command'],
    ['dev --no-redact app.log', 'does not go with files'],
    ['dev npm start', 'cannot read npm: no such file.*put -- before it'],
  ];
  for (const [line, reason] of cases) {
    const { code, stderr } = await runCommand(line.split(' '), '', { cwd: scratchDirectory() });
    expect([code > 0, stderr]).toEqual([true, expect.stringMatching(new RegExp(reason, 's'))]);
  }
});

test('no other subcommand loads the receiver or the page', () => {
  const directory = dirname(COMMAND);
  const holders = readdirSync(directory).filter((name) =>
    /protobufjs|content-security-policy/.test(readFileSync(join(directory, name), 'utf8')),
  );
  expect(holders).toEqual([expect.stringMatching(/^dev-/)]);
});

describe('the store', () => {
  const feedOf = async ({ url, link }, after = '') => {
    const response = await fetch(`${url}/entries${link.search}&after=${after}`);
    return { cursor: response.headers.get('spanlog-cursor'), text: await response.text() };
  };

  test("is its owner's alone, ignored by git, and read by the command", async () => {
    const dev = await startDev();
    await dev.send(logsOf([{ body: 'order 1 paid' }, { body: 'order 2 paid' }]));
    const modes = [dev.store, ...readdirSync(dev.store).map((name) => join(dev.store, name))].map(
      (path) => statSync(path).mode & 0o777,
    );
    expect(modes).toEqual([0o700, 0o600, 0o600, 0o600]);
    expect(readFileSync(join(dev.store, '.gitignore'), 'utf8')).toBe('*\n');
    const { stdout } = await runCommand(['top', '--json'], '', { cwd: dev.cwd, stdio: ['ignore', 'pipe', 'pipe'] });
    expect(parseLines(stdout)).toMatchObject([{ value: 'order * paid', count: 2 }]);
  });

  test('outlives a kill in mid-line, and so do the link and the place of an open page', async () => {
    const first = await startDev();
    await first.send(logsOf([{ body: 'before' }]));
    const { cursor } = await feedOf(first);
    first.child.kill('SIGKILL');
    await first.ended;
    appendFileSync(first.files()[0], '{"resourceLogs":[{"reso');
    const second = await startDev([], { cwd: first.cwd });
    await second.send(logsOf([{ body: 'after' }]));
    expect([bodiesIn(second), second.link.search]).toEqual([['before', 'after'], first.link.search]);
    expect((await feedOf(second, cursor)).text).toMatch(/^(?!.*before)\{.*after.*\}\n$/);
    expect(second.output.stderr).toContain('never finished');
  });

  test('may be deleted while it is in use, and shared by two receivers', async () => {
    const first = await startDev();
    await first.send(logsOf([{ body: 'gone' }]));
    const { cursor } = await feedOf(first);
    rmSync(first.store, { recursive: true });
    await first.send(logsOf([{ body: 'a' }]));
    const second = await startDev([], { cwd: first.cwd });
    for (const [dev, body] of [
      [second, 'b'],
      [first, 'c'],
    ])
      await dev.send(logsOf([{ body }]));
    expect(bodiesIn(first)).toEqual(['a', 'b', 'c']);
    for (const stale of [cursor, '9.0', '2.99999']) expect((await feedOf(first, stale)).text).toBe(first.text());
  });

  test("--dir leaves a directory's other files alone, and a token that others could read is replaced", async () => {
    const dir = join(scratchDirectory(), 'logs');
    mkdirSync(dir);
    writeFileSync(join(dir, 'app.log'), 'mine');
    writeFileSync(join(dir, '.token'), 'a'.repeat(32));
    for (const name of ['', '.token']) chmodSync(join(dir, name), 0o755);
    const dev = await startDev(['--dir', dir]);
    await dev.send(logsOf([{ body: 'x' }]));
    expect(readdirSync(dir).sort()).toEqual(['.gitignore', '.token', 'app.log', 'otlp-000001.jsonl']);
    expect([statSync(dir).mode & 0o777, readFileSync(join(dir, '.gitignore'), 'utf8')]).toEqual([
      0o755,
      'otlp-*.jsonl\n.token\n',
    ]);
    expect(dev.link.search).not.toContain('a'.repeat(32));
  });
});

test('files are served as entries and followed, and nothing is received or stored', async () => {
  const path = saveFile('app.log', '{"level":30,"time":1700000000000,"msg":"from pino"}\n');
  const dev = await startDev(['--follow', path]);
  appendFileSync(path, 'plain text\n');
  await vi.waitFor(async () => {
    const lines = parseLines(await (await fetch(`${dev.url}/entries${dev.link.search}`)).text());
    expect(lines).toMatchObject([{ entry: { record: { body: 'from pino' } } }, { entry: { text: 'plain text' } }]);
  }, 10_000);
  expect([(await fetch(`${dev.url}/v1/logs`, { method: 'POST' })).status, readdirSync(dev.cwd)]).toEqual([404, []]);
});

test('a record stands before a span that began just after it, though its start was cut to the millisecond', async () => {
  const dev = await startDev();
  const [traceId, spanId] = ['ab'.repeat(16), 'cd'.repeat(8)];
  const at = (micros: number) => `${1_773_478_800_000_000 + micros}000`;
  const root = { traceId, spanId, name: 'order', startTimeUnixNano: at(0), endTimeUnixNano: at(9000) };
  const inner = { ...root, spanId: 'ef'.repeat(8), parentSpanId: spanId, name: 'price', startTimeUnixNano: at(2000) };
  await dev.send(spansOf([root, inner]));
  await dev.send(logsOf([{ traceId, spanId, timeUnixNano: at(2400), body: 'cart loaded' }]));
  expect((await runCommand(['trace', traceId, dev.store])).stdout).toMatch(/order.*cart loaded.*price/s);
});
