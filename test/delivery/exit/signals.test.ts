import { describe, expect, test, vi } from 'vitest';
import { parseLines, runScript, startScript } from '../../support/child.js';
import { startReceiver } from '../../support/receiver.js';
import { ascending, logMany, lostIn, numbers, setUp } from '../support.js';

const ALIVE = 'const alive = setInterval(() => {}, 1000);';
/** The signal comes in the turn that logged, before anything is due. */
const signalled = (signal = 'SIGTERM') => `${ALIVE} process.kill(process.pid, '${signal}');`;

async function run(program: string, receiver = startReceiver()) {
  const { env, records } = await receiver;
  return { ...(await runScript(program, { env })), records };
}

describe('SIGTERM, by default', () => {
  test('delivers each record of a running service once, and then ends it by the signal', async () => {
    const receiver = await startReceiver();
    const { child, output, ended } = startScript(
      `${setUp()} let n = 0; setInterval(() => log.info('record', { n: n++ }), 5);`,
      { env: receiver.env },
    );
    await vi.waitFor(() => expect(output.stdout).toContain('"n":40'), 20_000);
    child.kill('SIGTERM');
    const { signal, stdout, stderr } = await ended;
    expect([signal, stderr]).toEqual(['SIGTERM', '']);
    expect(ascending(receiver.records)).toEqual(numbers(parseLines(stdout).length));
  });

  test('runs none of the application while it waits for the receiver', async () => {
    const receiver = await startReceiver((_, response, keep) => {
      child.stdin.write('log', () => setTimeout(() => response.end(keep()), 50));
      return true;
    });
    const { child, ended } = startScript(
      `${setUp()} process.stdin.on('data', () => log.info('meanwhile')); log.info('before'); ${signalled()}`,
      { env: receiver.env },
    );
    const { signal, stdout } = await ended;
    expect([signal, parseLines(stdout).map(({ msg }) => msg)]).toEqual(['SIGTERM', ['before']]);
    expect(receiver.records.map(({ body }) => body)).toEqual(['before']);
  });

  test('says what a collector that is away did not get, with the losses that were held back', async () => {
    const receiver = await startReceiver();
    await receiver.stop();
    const { signal, stderr } = await runScript(
      `${setUp()} ${logMany(2000)} await null; ${logMany(2000)} ${signalled()}`,
      { env: { ...receiver.env, OTEL_LOGS_EXPORTER: 'otlp', OTEL_BLRP_MAX_QUEUE_SIZE: '1000' } },
    );
    expect([signal, lostIn(stderr)]).toEqual(['SIGTERM', 4000]);
  });

  test("waits for somebody else's exporter", async () => {
    const exporter = `{ export: (records, done) => setTimeout(() => done({ code: 0 }, console.log(records.length)), 20),
      async shutdown() {} }`;
    const { signal, stdout } = await run(`${setUp(`exporters: [${exporter}]`)} ${logMany(20)} ${signalled()}`);
    expect([signal, stdout]).toEqual(['SIGTERM', '20\n']);
  });

  test('a second one ends the wait for a silent receiver, and the loss is said', async () => {
    const receiver = await startReceiver(() => child.kill('SIGTERM'));
    const { child, ended } = startScript(`${setUp('shutdownTimeoutMs: 600_000')} ${logMany(20)} ${signalled()}`, {
      env: receiver.env,
    });
    const { signal, stderr } = await ended;
    expect([signal, lostIn(stderr)]).toEqual(['SIGTERM', 20]);
  });

  test.each([
    ['{}', '00 10'],
    ['{ exporters: [consoleExporter()] }', '00 00'],
    ['{ handleSignals: false }', '00 00'],
    ['{ handleSignals: true }', '00 11'],
  ])(
    'with %s is listened for as %s: before and after the first record, and never in a worker',
    async (options, main) => {
      const { stderr } = await run(`
      import { once } from 'node:events';
      import { isMainThread, parentPort, Worker } from 'node:worker_threads';
      import { consoleExporter, createLogger } from 'spanlog';
      const listeners = () => ['SIGTERM', 'SIGINT'].map((signal) => process.listenerCount(signal)).join('');
      const log = createLogger(${options});
      const before = listeners();
      log.info('m');
      const seen = before + ' ' + listeners();
      if (isMainThread) console.error(seen, ...(await once(new Worker(new URL(import.meta.url)), 'message')));
      else parentPort.postMessage(seen);`);
      expect(stderr).toBe(`${main} 00 00\n`);
    },
  );
});

test('an emitted SIGTERM is no signal, with or without its name', async () => {
  const { code, records } = await run(
    `${setUp()} ${logMany(20)} process.emit('SIGTERM'); process.emit('SIGTERM', 'SIGTERM'); log.info('alive');`,
  );
  expect([code, records.length]).toEqual([0, 21]);
});

test('handleSignals adds SIGINT', async () => {
  const { signal, records } = await run(`${setUp('handleSignals: true')} ${logMany(20)} ${signalled('SIGINT')}`);
  expect([signal, records.length]).toEqual(['SIGINT', 20]);
});

describe('beside another listener', () => {
  test('signal-exit, which waits for us, runs its handlers and ends the process', async () => {
    const { signal, records, stderr } = await run(
      `import { onExit } from 'signal-exit'; onExit((_, signal) => console.error(signal));
       ${setUp()} ${logMany(20)} ${signalled()}`,
    );
    expect([signal, records.length, stderr]).toEqual(['SIGTERM', 20, 'SIGTERM\n']);
  });

  test.each(['once', 'prependOnceListener'])("the ending stays the application's, with %s", async (method) => {
    const { code, records } = await run(
      `${setUp()} process.${method}('SIGTERM', () => setTimeout(() => { log.info('closed'); clearInterval(alive); process.exitCode = 5; }, 300));
       ${logMany(20)} ${signalled()}`,
    );
    expect([code, records.length, records.at(-1).body]).toEqual([5, 21, 'closed']);
  });

  test('one that cleans up and raises the signal again, as Nest does, loses nothing', async () => {
    const { signal, records } = await run(
      `${setUp()} process.on('SIGTERM', function close() {
         setTimeout(() => { log.info('closed'); process.off('SIGTERM', close); process.kill(process.pid, 'SIGTERM'); }, 50);
       }); ${logMany(20)} ${signalled()}`,
    );
    expect([signal, records.length, records.at(-1).body]).toEqual(['SIGTERM', 21, 'closed']);
  });
});
