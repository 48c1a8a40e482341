import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { parseLines, runScript, startScript } from '../../support/child.js';

const PORT = '127.0.0.1:0';

/** It logs once its input ends. */
const program = (before: string, after: string) => `
  const { captureConsole, configure, consoleExporter } = require('spanlog');
  ${before};
  const log = configure({ exporters: [consoleExporter(), consoleExporter({ stream: 'stderr', format: 'logfmt' })] });
  ${after};
  process.stdin.resume().on('end', () => {
    log.warn('paid 100%s', { password: 'hunter2' });
    captureConsole();
    console.log('captured');
  });`;

const OPEN = "require('node:inspector').open(0, '127.0.0.1')";

test.each([
  ['--inspect', { nodeArgs: [`--inspect=${PORT}`] }, '', ''],
  ['NODE_OPTIONS', { env: { NODE_OPTIONS: `--inspect=${PORT}` } }, '', ''],
  ['inspector.open() before set-up', {}, OPEN, ''],
  ['inspector.open() after set-up', {}, '', OPEN],
  ['SIGUSR1', {}, 'process.debugPort = 0', "process.kill(process.pid, 'SIGUSR1')"],
])('with %s, each record shows once in the debugger and once on stdout', async (_, options, before, after) => {
  const { child, output, ended } = startScript(program(before, after), { ...options, extension: 'cjs' });
  const url = await vi.waitFor(() => /ws:\S+/.exec(output.stderr)[0], 20_000);
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  const calls = [];
  socket.on('message', (data) => {
    const { id, method, params } = JSON.parse(String(data));
    if (id === 1) child.stdin.end();
    if (method === 'Runtime.consoleAPICalled') calls.push(params);
    if (method === 'Runtime.executionContextDestroyed') socket.close();
  });
  await once(socket, 'open');
  socket.send(JSON.stringify({ id: 1, method: 'Runtime.enable' }));
  const { stdout } = await ended;
  expect(parseLines(stdout).map(({ msg }) => msg)).toEqual(['paid 100%s', 'captured']);
  expect(calls.map(({ type, args }) => [type, args[6].value])).toEqual([
    ['warning', 'paid 100%s'],
    ['info', 'captured'],
  ]);
  expect(calls[0].args[7].preview.properties).toMatchObject([{ name: 'password', value: '[REDACTED]' }]);
});

test('without a debugger, the inspector is not loaded', async () => {
  const { stderr } = await runScript(
    `require('spanlog').configure().info('first');
     console.error(process.moduleLoadList.includes('NativeModule inspector'));`,
    { extension: 'cjs' },
  );
  expect(stderr).toBe('false\n');
});
