import { readFileSync } from 'node:fs';
import { status } from '@grpc/grpc-js';
import { expect, test } from 'vitest';
import { runCommand, saveFile } from '../support/command.js';
import { startGrpcReceiver } from '../support/grpc-receiver.js';
import { startReceiver, startServer } from '../support/receiver.js';

async function doctor(env) {
  const ran = await runCommand(['doctor'], '', { env });
  return { ...ran, said: ran.stdout.replace(/\s+/g, ' ') };
}

test('shows the settings without their secrets, and sends one record', async () => {
  const receiver = await startReceiver();
  const LOG_FILE = saveFile('app.log', '');
  const ran = await doctor({
    OTEL_EXPORTER_OTLP_LOGS_ENDPOINT: `${receiver.url.replace('//', '//me:hush1@')}/v1/logs?k=hush2`,
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=hush3',
    OTEL_RESOURCE_ATTRIBUTES: 'service.name=shop,license=hush4',
    LOG_LEVEL: 'error,db.*=debug',
    LOG_FILE,
  });
  expect(ran).toMatchObject({ code: 0, stderr: '' });
  for (const setting of ['service shop', 'level error, db.*=debug', `url ${receiver.url}/v1/logs`, 'headers x-team']) {
    expect(ran.said).toContain(setting);
  }
  expect(ran.said).not.toContain('hush');
  expect(receiver.records.map((record) => record.body)).toEqual(['spanlog doctor test record']);
  expect(JSON.parse(readFileSync(LOG_FILE, 'utf8')).msg).toBe('spanlog doctor test record');
});

test('names the variables whose values are known, and shows none of those', async () => {
  const RATES_API_KEY = 'hush-meadow-falcon';
  const ran = await doctor({
    RATES_API_KEY,
    DATABASE_URL: 'postgres://app:hush-copper-river@db/shop',
    SHORT_TOKEN: 'hush',
    LOG_FILE: `${saveFile('not-a-directory', '')}/${RATES_API_KEY}/app.log`,
  });
  const names = /known values (.*?) exporters/.exec(ran.said)?.[1].split(' ');
  expect(names).toEqual(expect.arrayContaining(['RATES_API_KEY', 'DATABASE_URL']));
  expect(names).not.toContain('SHORT_TOKEN');
  expect(ran.said + ran.stderr).not.toContain('hush');
});

test('explains what went wrong', async () => {
  const { url } = await startServer((request, response) => {
    const status = Number(request.url.split('/')[1]);
    if (status) response.writeHead(status).end(`echo ${request.headers['x-team']}`);
  });
  const stopped = await startServer(() => {});
  await stopped.stop();
  const cases = [
    [`${url}/401`, 'refused the credentials'],
    [`${url}/404`, 'no OTLP logs endpoint at this path'],
    [`${url}/silent`, 'no answer in 200 ms', '200'],
    [url.replace('http', 'https'), 'speaks plain HTTP'],
    [stopped.url, 'Nothing listens at this address'],
  ];
  const checks = cases.map(async ([OTEL_EXPORTER_OTLP_ENDPOINT, advice, OTEL_EXPORTER_OTLP_TIMEOUT]) => {
    const OTEL_EXPORTER_OTLP_HEADERS = 'x-team=hush-hush';
    const ran = await doctor({ OTEL_EXPORTER_OTLP_ENDPOINT, OTEL_EXPORTER_OTLP_TIMEOUT, OTEL_EXPORTER_OTLP_HEADERS });
    expect(ran).toMatchObject({ code: 1, said: expect.stringContaining(advice) });
    expect(ran.said).not.toContain('hush');
  });
  await Promise.all(checks);
});

test('fails for a wrong setting or a file that cannot be written, but not for the defaults', async () => {
  const blocked = `${saveFile('not-a-directory', '')}/app.log`;
  const [plain, level, file] = await Promise.all([{}, { LOG_LEVEL: 'loud' }, { LOG_FILE: blocked }].map(doctor));
  expect(plain).toMatchObject({ code: 0, said: expect.stringContaining('Nothing is sent over OTLP') });
  expect(level).toMatchObject({ code: 1, stderr: expect.stringContaining('"loud" is not a level') });
  expect(file.code).toBe(1);
  expect(file.said + file.stderr).toContain('LOG_FILE');
});

test('checks gRPC, and tells the two protocols apart', async () => {
  const answer = ({ metadata }) => (metadata.fail ? { code: status.UNAUTHENTICATED } : undefined);
  const [grpc, http] = [await startGrpcReceiver({ answer }), await startReceiver()];
  const cases = [
    [grpc.env, 0, `url ${grpc.url} protocol grpc`],
    [{ ...grpc.env, OTEL_EXPORTER_OTLP_HEADERS: 'fail=1' }, 1, 'refused the credentials'],
    [{ ...grpc.env, ...http.env }, 1, 'does not speak gRPC'],
    [{ OTEL_EXPORTER_OTLP_ENDPOINT: grpc.url }, 1, 'needs OTEL_EXPORTER_OTLP_PROTOCOL=grpc'],
  ];
  expect(await Promise.all(cases.map(([env]) => doctor(env)))).toMatchObject(
    cases.map(([, code, said]) => ({ code, said: expect.stringContaining(said) })),
  );
  expect(grpc.records.map((record) => record.body)).toEqual(['spanlog doctor test record']);
});

test('says which proxy is used, or why none is', async () => {
  const [receiver, proxy] = [await startReceiver(), await startReceiver()];
  const env = { ...receiver.env, HTTP_PROXY: proxy.url.replace('//', '//me:hush@') };
  const on = { ...env, NODE_USE_ENV_PROXY: '1' };
  const [off, used, exempt] = await Promise.all([env, on, { ...on, NO_PROXY: '127.0.0.1' }].map(doctor));
  expect(off.said).toContain('HTTP_PROXY is followed only with NODE_USE_ENV_PROXY=1');
  expect(used.said).toContain(`proxy ${proxy.url} `);
  expect(used.said).not.toContain('hush');
  expect(exempt.said).toContain('the receiver is in NO_PROXY');
  expect([receiver.records.length, proxy.records.length]).toEqual([2, 1]);
});

test('names LOG_CONSOLE when nothing is logged', async () => {
  const none = { OTEL_LOGS_EXPORTER: 'none' };
  const [silent, kept, off] = await Promise.all(
    [none, { ...none, LOG_CONSOLE: 'true' }, { LOG_CONSOLE: 'false' }].map(doctor),
  );
  expect(silent).toMatchObject({ code: 1, said: expect.stringContaining('OTEL_LOGS_EXPORTER. Set LOG_CONSOLE=true') });
  expect(kept).toMatchObject({ code: 0, said: expect.stringContaining('console on (LOG_CONSOLE=true)') });
  expect(off).toMatchObject({ code: 1, said: expect.stringContaining('because of LOG_CONSOLE') });
});

test('sees the console under the preload', async () => {
  const ran = await doctor({ NODE_OPTIONS: '--require spanlog/register' });
  expect(ran).toMatchObject({ code: 0, said: expect.stringContaining('exporters console console on') });
});

test('recognises the platform, and names its setting unless that is in place', async () => {
  const cases = [
    [{ K_SERVICE: 'shop', DD_ENV: 'live' }, /Cloud Run, since K_SERVICE is set. Set LOG_FORMAT=gcp/],
    [{ K_SERVICE: 'shop', LOG_FORMAT: 'gcp' }, /✓ This looks like Google Cloud Run, since K_SERVICE is set. $/],
    [{ AWS_LAMBDA_FUNCTION_NAME: 'f', LOG_FORMAT: 'json' }, /Lambda.*LOG_FORMAT=lambda.*withFlush/],
    [{ AWS_LAMBDA_FUNCTION_NAME: 'f', VERCEL: '1' }, /Vercel.*stream: 'split'/],
    [{ JOURNAL_STREAM: '8:1' }, /systemd.*LOG_FORMAT=journald/],
    [{ JOURNAL_STREAM: '8:1', pm_id: '0' }, /PM2.*No setting is needed/],
  ];
  expect(await Promise.all(cases.map(([env]) => doctor(env)))).toMatchObject(
    cases.map(([, said]) => ({ code: 0, said: expect.stringMatching(said) })),
  );
});
