import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { vi } from 'vitest';
import { recordsOf } from '../../examples/demo/decode-otlp.js';
import { scratchDirectory, startProgram } from '../support/child.js';
import { startServer } from '../support/receiver.js';

/** The Collector's executable. */
export const COLLECTOR = process.env.SPANLOG_TEST_COLLECTOR as string;

/** The config that docker-compose.yml mounts. */
export const STACK_CONFIG = resolve('examples/collector/config.yaml');

/** Retries `check` until it passes. */
export const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 25_000, interval: 20 });

async function freeAddress() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

/** Saves a config. JSON is valid YAML. */
export function saveConfig(config: object) {
  const path = join(scratchDirectory(), 'config.yaml');
  writeFileSync(path, JSON.stringify(config));
  return path;
}

/** Starts a Collector, without its own metrics endpoint, and waits until it is ready. It ends with the test. */
export async function startCollector(config: string, env: NodeJS.ProcessEnv = {}, settings: string[] = []) {
  const overrides = ['service.telemetry.metrics.level=none', ...settings].map((setting) => `--set=${setting}`);
  const collector = startProgram(COLLECTOR, ['--config', config, ...overrides], { env });
  await Promise.race([
    new Promise<void>((ready) => {
      collector.child.stderr?.on('data', () => collector.output.stderr.includes('Everything is ready') && ready());
    }),
    collector.ended.then(({ stderr }) => Promise.reject(new Error(`The Collector ended:\n${stderr}`))),
  ]);
  return collector;
}

/** Takes what a Collector exports as JSON. `requests` keep OTLP's types; `records` have plain values. */
async function startBackend() {
  const requests = [];
  const records = [];
  const spans = [];
  const { url } = await startServer(({ body }, response) => {
    const request = JSON.parse(gunzipSync(body).toString());
    requests.push(request);
    records.push(...recordsOf(request));
    spans.push(...(request.resourceSpans ?? []).flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans)));
    response.end();
  });
  return { url, requests, records, spans };
}

/**
 * A Collector that passes on what it decodes, and has not started yet. It has no queue, so by the time
 * it answers a request the records are in `records`, and killing it loses nothing that it acknowledged.
 * `settings` are for its receiver.
 */
export async function prepareRelay(protocol = 'http/protobuf', settings: object = {}) {
  const { url: backend, ...received } = await startBackend();
  const endpoint = await freeAddress();
  const config = saveConfig({
    receivers: { otlp: { protocols: { [protocol === 'grpc' ? 'grpc' : 'http']: { endpoint, ...settings } } } },
    exporters: { otlp_http: { endpoint: backend, encoding: 'json', sending_queue: { enabled: false } } },
    service: { pipelines: { logs: { receivers: ['otlp'], exporters: ['otlp_http'] } } },
  });
  return {
    ...received,
    url: `${'tls' in settings ? 'https' : 'http'}://${endpoint}`,
    start: () => startCollector(config),
  };
}

/** A running relay. */
export async function startRelay(protocol?: string, settings?: object) {
  const relay = await prepareRelay(protocol, settings);
  await relay.start();
  return relay;
}

/** Runs the compose stack's config, with a server of ours in place of the Grafana image. */
export async function startStack() {
  const { url: backend, ...received } = await startBackend();
  const address = await freeAddress();
  const env = { LISTEN_ADDRESS: address, BACKEND_URL: backend };
  const { output } = await startCollector(STACK_CONFIG, env, ['exporters.otlp_http.encoding=json']);
  return { ...received, output, url: `http://${address}` };
}
