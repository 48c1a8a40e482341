import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { otlpExporter } from 'spanlog';
import { describe, expect, test } from 'vitest';
import { AWS_ENV, eventually, loggingTo } from '../exporters/support.js';
import { issueCertificate } from '../support/certificate.js';
import { runScript, scratchDirectory, startProgram } from '../support/child.js';
import { runCommand } from '../support/command.js';
import { startGrpcReceiver, tlsCredentials } from '../support/grpc-receiver.js';
import { startReceiver, startServer } from '../support/receiver.js';
import { freePort } from './free-port.js';

const PASSWORD = 'open-sesame';
const certificate = issueCertificate('server');

/** tinyproxy on loopback, with a password. `requests` are the request lines that it has logged. */
async function startTinyproxy(settings = '') {
  const port = await freePort();
  const config = join(scratchDirectory(), 'config');
  writeFileSync(config, `Port ${port}\nListen 127.0.0.1\nLogLevel Connect\nBasicAuth app ${PASSWORD}\n${settings}\n`);
  const { output, ended } = startProgram('tinyproxy', ['-d', '-c', config]);
  const isUp = eventually(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  await Promise.race([isUp, ended.then(({ stderr }) => expect.fail(stderr))]);
  const requests = () => [...output.stdout.matchAll(/Request \(.*?\): (\w+ \S+)/g)].map(([, line]) => line);
  return { url: `http://app:${PASSWORD}@127.0.0.1:${port}`, origin: `http://127.0.0.1:${port}`, requests };
}

const program = (exporter: string, ending: string) => `
  import { createLogger, otlpExporter } from 'spanlog';
  import { cloudwatchExporter } from 'spanlog/cloudwatch';
  import { slackExporter, webhookExporter } from 'spanlog/destinations';
  const log = createLogger({ shutdownTimeoutMs: 20000, exporters: [${exporter}] });
  log.error('by way of the proxy');
  ${ending}`;

function saved(text: string) {
  const path = join(scratchDirectory(), 'file');
  writeFileSync(path, text);
  return path;
}

describe.each([
  ['ends by itself', ''],
  ['calls process.exit()', 'process.exit()'],
])('a process that %s', (_, ending) => {
  test.each([
    ['otlpExporter', {}],
    ['webhookExporter', {}],
    ['slackExporter', {}],
    ['cloudwatchExporter', { group: 'g' }],
  ])('sends with %s through the proxy, by option and by variable', async (name, more) => {
    const proxy = await startTinyproxy();
    const plain = await startServer((_, response) => response.end('{}'));
    const secure = await startServer((_, response) => response.end('{}'), certificate);
    const run = (options: object, env = {}) =>
      runScript(program(`${name}(${JSON.stringify({ ...more, ...options })})`, ending), {
        env: { ...AWS_ENV, NODE_EXTRA_CA_CERTS: saved(certificate.cert), ...env },
      });
    const ran = await Promise.all([
      run({ url: `${plain.url}/in`, proxy: proxy.url }),
      run({ url: `${secure.url}/in` }, { NODE_USE_ENV_PROXY: '1', HTTPS_PROXY: proxy.url }),
    ]);
    expect(ran).toMatchObject(ran.map(() => ({ code: 0, stderr: '' })));
    for (const { requests } of [plain, secure]) {
      expect(requests.map(({ body }) => body.includes('by way of the proxy'))).toEqual([true]);
      expect(requests[0].headers).not.toHaveProperty('proxy-authorization');
    }
    const toPlain = name === 'cloudwatchExporter' ? `CONNECT 127.0.0.1:${plain.port}` : `POST ${plain.url}/in`;
    await eventually(() =>
      expect(proxy.requests().sort()).toEqual([`CONNECT 127.0.0.1:${secure.port}`, toPlain].sort()),
    );
  });

  test.each(['plain', 'mutual TLS'])('sends over %s gRPC through a tunnel', async (kind) => {
    const proxy = await startTinyproxy();
    const client = issueCertificate('client');
    const credentials = kind === 'plain' ? undefined : tlsCredentials(certificate, client.cert);
    const receiver = await startGrpcReceiver({ credentials });
    const options = { url: receiver.url, protocol: 'grpc', proxy: proxy.url, tls: { ca: certificate.cert, ...client } };
    const ran = await runScript(program(`otlpExporter(${JSON.stringify(options)})`, ending));
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    expect(receiver.records).toHaveLength(1);
    await eventually(() => expect(proxy.requests()).toEqual([`CONNECT 127.0.0.1:${receiver.port}`]));
  });
});

test('a tunnel carries mutual TLS, is used again, and leaves the check of the certificate on', async () => {
  const proxy = await startTinyproxy();
  const client = issueCertificate('client');
  const receiver = await startReceiver(undefined, { ...certificate, ca: client.cert, requestCert: true });
  const options = { url: receiver.url, proxy: proxy.url };
  const { log } = loggingTo(otlpExporter({ ...options, tls: { ca: certificate.cert, ...client } }));
  for (const message of ['a', 'b', 'c']) {
    log.info(message);
    await log.flush();
  }
  expect(receiver.records).toHaveLength(3);
  await eventually(() => expect(proxy.requests()).toHaveLength(1));

  const untrusting = loggingTo(otlpExporter({ ...options, tls: client }));
  untrusting.log.info('m');
  await untrusting.log.shutdown();
  expect(untrusting.reported()).toMatch(/1 record lost.*self.signed/);
});

describe.each([
  ['http', undefined],
  ['https', certificate],
])('to an %s receiver', (_, tls) => {
  test('records outlast its absence, though the proxy answers 500 for it', async () => {
    const proxy = await startTinyproxy();
    const receiver = await startReceiver(undefined, tls);
    await receiver.stop();
    const { log, stats } = loggingTo(otlpExporter({ url: receiver.url, proxy: proxy.url, tls: { ca: tls?.cert } }));
    log.info('m');
    await log.flush();
    expect(stats()).toMatchObject({ queued: 1, dropped: 0 });
    await receiver.restart();
    await eventually(() => expect(receiver.records).toHaveLength(1));
  });

  test.each([
    ['no password', (origin: string) => origin],
    ['a wrong password', (origin: string) => origin.replace('//', '//app:not-this-one@')],
  ])('%s for the proxy is explained by the doctor, and not shown', async (_, urlOf) => {
    const proxy = await startTinyproxy();
    const receiver = await startReceiver(undefined, tls);
    const env = { ...receiver.env, NODE_USE_ENV_PROXY: '1', HTTP_PROXY: urlOf(proxy.origin) };
    const { code, stdout } = await runCommand(['doctor'], '', { env });
    const said = stdout.replace(/\s+/g, ' ');
    expect([code, receiver.requests]).toEqual([1, []]);
    expect(said).toContain(`proxy ${proxy.origin}`);
    expect(said).toContain('The proxy wants a user and password');
    expect(said).not.toContain('not-this-one');
  });
});
