import { createLogger } from 'spanlog';
import { expect, test } from 'vitest';
import { parseLines, runScript } from '../support/child.js';
import { testLogger } from '../support/logger.js';
import { startReceiver } from '../support/receiver.js';

const run = (source: string, env = {}) =>
  runScript(`const { configure, consoleExporter, otlpExporter, route } = require('spanlog'); ${source}`, {
    extension: 'cjs',
    env,
  });
const saidOnce = (words: RegExp) => expect.stringMatching(new RegExp(`^spanlog: .*${words.source}.*\\n$`));

test.each([
  [{ OTEL_LOGS_EXPORTER: 'none' }, 0, saidOnce(/LOG_CONSOLE/)],
  [{ OTEL_LOGS_EXPORTER: 'none', LOG_CONSOLE: 'true' }, 1, ''],
  [{ OTEL_LOGS_EXPORTER: 'none', LOG_CONSOLE: 'false' }, 0, ''],
  [{ OTEL_LOGS_EXPORTER: 'console', LOG_CONSOLE: 'FALSE' }, 0, ''],
])('%j prints %d lines', async (env, count, stderr) => {
  const ran = await run("configure(); configure().info('m')", env);
  expect([parseLines(ran.stdout).length, ran.stderr]).toEqual([count, stderr]);
});

test('an endpoint that no exporter uses is said once, and one that a route uses is not', async () => {
  const { env } = await startReceiver();
  const unused = 'configure({ exporters: [consoleExporter()] });';
  expect((await run(unused + unused, env)).stderr).toEqual(saidOnce(/OTEL_EXPORTER_OTLP_ENDPOINT is set/));
  expect((await run("configure({ exporters: [route(otlpExporter(), { level: 'warn' })] })", env)).stderr).toBe('');
});

test.each([
  ["{ exporters: [route(consoleExporter(), { level: 'debug' })] }", saidOnce(/asks for debug/)],
  [
    "{ exporters: [route(consoleExporter(), { rules: [{ match: { logger: 'db' }, level: 'trace' }] })] }",
    saidOnce(/asks for trace/),
  ],
  ["{ level: 'info,db=debug', exporters: [route(consoleExporter(), { level: 'debug' })] }", ''],
  ["{ redact: { keys: ['plate'] } }); configure({}", saidOnce(/without the "redact"/)],
])('configure(%s)', async (options, stderr) => {
  expect((await run(`configure(${options})`)).stderr).toEqual(stderr);
});

test.each([
  ['base', '"attributes"'],
  ['defaultMeta', '"service"'],
  ['transport', '"exporters"'],
  ['mixin', 'withContext'],
  ['customLevels', 'logStream'],
  ['messageKey', '"schema"'],
])("another logger's option %s names its counterpart", (option, counterpart) => {
  expect(() => createLogger({ [option]: {} })).toThrow(counterpart);
});

test('an option that is like no other gets no guess', () => {
  expect(() => createLogger({ colour: true })).toThrow('has no option "colour". Valid: ');
});

test('the level option takes what LOG_LEVEL takes', () => {
  const { log } = testLogger({ level: 'warn,db=debug' });
  expect([log, log.child({}, { name: 'db' })].map((each) => each.isLevelEnabled('debug'))).toEqual([false, true]);
  expect(() => createLogger({ level: 'info,db=loud' })).toThrow('loud');
});

test('AWS_LAMBDA_LOG_LEVEL is the fallback for LOG_LEVEL', async () => {
  const levelIn = async (env) => (await run('console.log(configure().level)', env)).stdout;
  expect(await levelIn({ AWS_LAMBDA_LOG_LEVEL: 'WARN' })).toBe('warn\n');
  expect(await levelIn({ AWS_LAMBDA_LOG_LEVEL: 'WARN', LOG_LEVEL: 'debug' })).toBe('debug\n');
});
