import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { createLogger, otlpExporter } from 'spanlog';
import { expect, test } from 'vitest';
import { saveScript, scratchDirectory, startProgram } from '../support/child.js';
import { COMMAND, runCommand, saveFile } from '../support/command.js';
import { logsOf, startDev } from '../support/dev.js';

const PYTHON_SERVICE = `
import logging
from opentelemetry import metrics, trace

metrics.get_meter("billing").create_counter("invoices").add(1)
with trace.get_tracer("billing").start_as_current_span("render invoice"):
    try:
        {}["vat"]
    except KeyError:
        logging.getLogger("invoices").exception("no tax profile", extra={"tenant": "globex", "password": "hunter2"})
`;

test.each(['http/protobuf', 'grpc'])(
  'an unchanged Python program sends logs, spans and metrics over %s',
  async (protocol) => {
    const instrument = execFileSync('which', ['opentelemetry-instrument'], { encoding: 'utf8' }).trim();
    const command = [instrument, join(dirname(instrument), 'python'), saveFile('billing.py', PYTHON_SERVICE)];
    const env = {
      OTEL_SERVICE_NAME: 'billing',
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
    };
    const dev = await startDev(['--', ...command], { env });
    const { code, stdout, stderr } = await dev.ended;
    expect([code, stderr]).toEqual([0, expect.not.stringMatching(/refused|Failed to export/)]);
    expect(stdout).toMatch(/ERROR.*billing invoices: no tax profile.*password=\[REDACTED].*KeyError/s);
    expect(dev.text()).not.toContain('hunter2');
    const drawn = await runCommand(['trace', dev.spans()[0].traceId, dev.store]);
    expect(drawn.stdout).toMatch(/billing render invoice.*no tax profile/s);
  },
);

test('by default it listens on the standard ports, and a second one says that they are taken', async () => {
  const dev = await startDev([], { port: null });
  expect(dev.output.stderr).toContain('localhost:4318 and 4317');
  for (const protocol of ['http/protobuf', 'grpc'] as const) {
    const log = createLogger({ exporters: [otlpExporter({ protocol })] });
    log.info(protocol);
    await log.shutdown();
  }
  expect(dev.records()).toHaveLength(2);

  const alone = await runCommand(['dev'], '', { cwd: scratchDirectory() });
  expect(alone).toMatchObject({ code: 1, stderr: expect.stringContaining('port 4318 is taken') });
  const script = saveScript("import { configure } from 'spanlog'; configure().info('mine');");
  const withCommand = await startDev(['--', process.execPath, script], { port: null });
  expect(await withCommand.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('port 4318 is taken') });
  expect([dev.records().length, withCommand.records().length]).toEqual([2, 1]);
});

test('Ctrl-C at a terminal reaches the command once', async () => {
  const script = saveScript(`let count = 0; setTimeout(() => {}, 20_000);
    process.on('SIGINT', () => count++ || setTimeout(() => { console.log(count + ' interrupt'); process.exit(3); }, 500));
    console.log('ready');`);
  const line = `exec ${process.execPath} ${COMMAND} dev --port 0 -- ${process.execPath} ${script}`;
  const { child, output, ended } = startProgram('script', ['-qec', line, '/dev/null'], { cwd: scratchDirectory() });
  await expect.poll(() => output.stdout, { timeout: 20_000 }).toContain('ready');
  child.stdin.write('\x03');
  expect(await ended).toMatchObject({ code: 3, stdout: expect.stringContaining('1 interrupt') });
});

test('when the store cannot be written, the sender is told to try again, and the files stay whole', async () => {
  const dev = await startDev();
  await dev.send(logsOf([{ body: 'first' }]));
  const limit = (bytes: string) => execFileSync('prlimit', ['--pid', `${dev.child.pid}`, `--fsize=${bytes}:`]);
  limit('1000');
  const body = JSON.stringify(logsOf([{ body: 'long '.repeat(400) }]));
  const response = await fetch(`${dev.url}/v1/logs`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  expect([response.status, response.headers.get('retry-after')]).toEqual([503, '1']);
  await dev.said(/cannot write to \.spanlog/);
  limit('unlimited');
  await dev.send(logsOf([{ body: 'last' }]));
  expect(dev.records().map(({ body }) => body.stringValue)).toEqual(['first', 'last']);
});
