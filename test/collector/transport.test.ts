import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { otlpExporter } from 'spanlog';
import { describe, expect, test } from 'vitest';
import { loggingTo } from '../exporters/support.js';
import { issueCertificate } from '../support/certificate.js';
import { runScript, scratchDirectory } from '../support/child.js';
import { runCommand, saveFile } from '../support/command.js';
import { eventually, startRelay } from './collector.js';

const [server, client] = [issueCertificate('server'), issueCertificate('client')];
const serverTls = { cert_pem: server.cert, key_pem: server.key };

describe.each(['http/protobuf', 'grpc'] as const)('%s', (protocol) => {
  test('the standard variables give mutual TLS to the doctor, a flush and process.exit()', async () => {
    const relay = await startRelay(protocol, { tls: { ...serverTls, client_ca_file: saveFile('ca', client.cert) } });
    const anonymous = {
      OTEL_EXPORTER_OTLP_ENDPOINT: relay.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_CERTIFICATE: saveFile('ca', server.cert),
    };
    const env = {
      ...anonymous,
      OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE: saveFile('cert', client.cert),
      OTEL_EXPORTER_OTLP_CLIENT_KEY: saveFile('key', client.key),
    };
    const script = `import { configure } from 'spanlog'; const log = configure();
      log.info('flushed'); await log.flush(); log.info('at exit'); process.exit();`;
    expect(await runCommand(['doctor'], '', { env })).toMatchObject({ code: 0, stderr: '' });
    expect(await runScript(script, { env })).toMatchObject({ code: 0, stderr: '' });
    expect(relay.records.map(({ body }) => body)).toEqual(['spanlog doctor test record', 'flushed', 'at exit']);
    const { code, stdout } = await runCommand(['doctor'], '', { env: anonymous });
    expect([code, stdout]).toEqual([1, expect.stringContaining('wants a client certificate')]);
  });

  test('a URL without the s of https leaves the spool whole', async () => {
    const relay = await startRelay(protocol, { tls: serverTls });
    const options = { protocol, spool: scratchDirectory(), tls: { ca: server.cert } };
    for (const message of ['first', 'second']) {
      const { log } = loggingTo(otlpExporter({ ...options, url: relay.url.replace('https', 'http') }));
      log.info(message);
      await log.flush();
      await log.shutdown();
    }
    expect(readdirSync(options.spool)).not.toEqual([]);
    loggingTo(otlpExporter({ ...options, url: relay.url }));
    await eventually(() => expect(relay.records.map(({ body }) => body).sort()).toEqual(['first', 'second']));
  });
});

test.each(['none', 'gzip'] as const)("a batch over gRPC's size limit is split, compression %s", async (compression) => {
  const relay = await startRelay('grpc', { max_recv_msg_size_mib: 1 });
  const { log, stats } = loggingTo(
    otlpExporter({ url: relay.url, protocol: 'grpc', compression, maxBatchBytes: '4mb' }),
  );
  for (let n = 0; n < 400; n++) log.info('m', { text: 'x '.repeat(4000) });
  await log.flush();
  await eventually(() => expect(stats()).toMatchObject({ delivered: 400, dropped: 0 }));
  expect(relay.records).toHaveLength(400);
});

test('a Collector that ends each connection after 50 ms gets each record once', async () => {
  const relay = await startRelay('grpc', { keepalive: { server_parameters: { max_connection_age: '50ms' } } });
  const { log, errors } = loggingTo(otlpExporter({ url: relay.url, protocol: 'grpc', batchDelayMs: 1 }));
  for (let n = 0; n < 500; n++) {
    log.info('m', { n });
    await sleep(2);
  }
  await log.flush();
  expect(errors).toEqual([]);
  expect([relay.records.length, new Set(relay.records.map(({ attributes }) => attributes.n)).size]).toEqual([500, 500]);
});
