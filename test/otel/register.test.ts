import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseLines, runScript, scratchDirectory } from '../support/child.js';
import { startReceiver } from '../support/receiver.js';

const BRIDGED = `require('@opentelemetry/api-logs').logs.getLogger('pino').emit({ severityNumber: 5, body: 'bridged', attributes: { token: 't' } });`;
const preloaded = (source: string, env: object, nodeArgs = ['--require', 'spanlog/register']) =>
  runScript(source, { extension: 'cjs', nodeArgs, env: { ...env } });

test.each(['--require', '--import'])('%s: each record is sent once, and only our own are printed', async (flag) => {
  const receiver = await startReceiver();
  const env = { ...receiver.env, NODE_OPTIONS: '--require spanlog/register' };
  const ran = await preloaded(`${BRIDGED} require('spanlog/api').getLogger().info('own')`, env, [
    flag,
    'spanlog/register',
  ]);
  expect(ran).toMatchObject({ code: 0, stderr: '' });
  expect(parseLines(ran.stdout)).toMatchObject([{ msg: 'own' }]);
  expect(receiver.records).toMatchObject([{ body: 'bridged', attributes: { token: '[REDACTED]' } }, { body: 'own' }]);
});

test('LOG_LEVEL holds for other loggers too', async () => {
  const receiver = await startReceiver();
  await preloaded(`${BRIDGED} require('spanlog').getLogger().info('own')`, { ...receiver.env, LOG_LEVEL: 'info' });
  expect(receiver.records).toMatchObject([{ body: 'own' }]);
});

test('a later configure replaces the pipeline', async () => {
  const receiver = await startReceiver();
  const { stderr } = await preloaded(
    `${BRIDGED} require('spanlog').configure({ service: 'late' }); ${BRIDGED}`,
    receiver.env,
  );
  expect(stderr).toBe('');
  expect(receiver.records.map(({ resource }) => resource['service.name'] === 'late').sort()).toEqual([false, true]);
});

test('a bad variable does not stop the application', async () => {
  const env = { LOG_LEVEL: 'loud', OTEL_EXPORTER_OTLP_ENDPOINT: 'not a url', OTEL_LOGS_EXPORTER: 'console' };
  const ran = await preloaded("require('spanlog').getLogger().info('own')", env);
  expect(ran).toMatchObject({ code: 0, stderr: expect.stringContaining('LOG_LEVEL') });
  expect(parseLines(ran.stdout)).toMatchObject([{ msg: 'own' }]);
});

describe('with OTEL_CONFIG_FILE', () => {
  const THEIRS = `require('@opentelemetry/api-logs').logs.setGlobalLoggerProvider({
      getLogger: () => ({ emit: ({ body }) => console.log(JSON.stringify({ theirs: body })) }),
    });
    ${BRIDGED} require('spanlog').getLogger().info('own');`;

  async function withFile(text: string | undefined, source = THEIRS, nodeArgs?: string[]) {
    const [receiver, OTEL_CONFIG_FILE] = [await startReceiver(), join(scratchDirectory(), 'otel.yaml')];
    if (text !== undefined) writeFileSync(OTEL_CONFIG_FILE, text);
    const { stdout, stderr } = await preloaded(source, { ...receiver.env, OTEL_CONFIG_FILE }, nodeArgs);
    const theirs = parseLines(stdout).flatMap((line) => line.theirs ?? []);
    return { theirs, ours: receiver.records.map(({ body }) => body), stderr };
  }

  test.each(['logger_provider:\n  # - spanlog_redact:', '{"logger_provider": {}}'])(
    'the preload stands aside for %j, and says how to redact',
    async (text) => {
      const stderr = expect.stringMatching(/^spanlog: .*stands aside.*redactProcessor.*\n$/);
      expect(await withFile(text)).toEqual({ theirs: ['bridged', 'own'], ours: [], stderr });
    },
  );

  test.each(['tracer_provider:\n# logger_provider:', undefined])('the preload stays for %j', async (text) => {
    expect(await withFile(text)).toEqual({ theirs: [], ours: ['bridged', 'own'], stderr: '' });
  });

  test('configure leaves the logs APIs to the file, and says what it keeps', async () => {
    const stderr = expect.stringMatching(/^spanlog: .*only other libraries' records.*\n$/);
    const seen = await withFile('logger_provider:', `require('spanlog').configure(); ${THEIRS}`, []);
    expect(seen).toEqual({ theirs: ['bridged'], ours: ['own'], stderr });
  });
});
