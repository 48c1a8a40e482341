import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startDemo } from '../support/demo.js';
import { COLLECTOR_VERSION } from './binary.js';
import { COLLECTOR, eventually, STACK_CONFIG, startStack } from './collector.js';
import { lokiFields, lokiObjections } from './loki-rules.js';

const read = (path: string) => readFileSync(path, 'utf8');
const { demo, collector, lgtm } = parse(read('docker-compose.yml')).services;
const dockerfile = read(demo.build.dockerfile);
const mountedAt = (service, target: string) =>
  service.volumes.map((volume) => volume.split(':')).find(([, inside]) => inside === target)?.[0];
const homeDashboard = lgtm.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH;

/** The labels that a LogQL query filters on, groups by or prints. */
function labelsIn(query: string) {
  const patterns = [/(\w+) *(?:=~|!~|[!<>]?=|[<>])/g, /\bby \(([^)]*)\)/g, /{{ *\.?([a-z]\w*) *}}/g, /values\((\w+)/g];
  return patterns.flatMap((pattern) => [...query.matchAll(pattern)].flatMap(([, names]) => names.split(/, */)));
}

test('Compose accepts the file', () => {
  // `config` only reads the file: it needs no Docker engine.
  const services = execFileSync('docker-compose', ['config', '--services'], { encoding: 'utf8' });
  expect(services.trim().split('\n').sort()).toEqual(['collector', 'demo', 'lgtm']);
});

test('images are pinned, and ports are published on loopback only', () => {
  expect(collector.image).toBe(`otel/opentelemetry-collector-contrib:${COLLECTOR_VERSION}`);
  for (const image of [lgtm.image, /^FROM (\S+)/m.exec(dockerfile)?.[1]]) expect(image).toMatch(/:\d+\.\d+\.\d+/);
  const ports = [demo, collector, lgtm].flatMap((service) => service.ports ?? []);
  expect(ports).toEqual(['127.0.0.1:4318:4318', '127.0.0.1:3000:3000']);
});

test('the files and addresses of the stack fit together', () => {
  const copied = [...dockerfile.matchAll(/^COPY (.+) \S+$/gm)].flatMap(([, sources]) => sources.split(' '));
  const mounted = [...collector.volumes, ...lgtm.volumes].map((volume) => volume.split(':')[0]);
  expect([...copied, ...mounted].filter((path) => !existsSync(path))).toEqual([]);

  expect(join(process.cwd(), mountedAt(collector, '/etc/otelcol-contrib/config.yaml'))).toBe(STACK_CONFIG);
  const { receivers, exporters } = parse(read(STACK_CONFIG));
  expect(demo.environment.OTEL_EXPORTER_OTLP_ENDPOINT).toBe('http://collector:4318');
  expect(receivers.otlp.protocols.http.endpoint).toContain(':-0.0.0.0:4318}');
  expect(exporters.otlp_http.endpoint).toContain(':-http://lgtm:4318}');

  const { providers } = parse(read(mountedAt(lgtm, `${dirname(homeDashboard)}.yaml`)));
  expect(providers).toMatchObject([{ options: { path: dirname(homeDashboard) } }]);
});

test('the others wait for a Grafana that takes minutes to start', () => {
  expect(collector.depends_on.lgtm.condition).toBe('service_healthy');
  expect(lgtm.healthcheck).toMatchObject({
    test: ['CMD', '/otel-lgtm/docker/healthcheck.sh'],
    interval: '5s',
    start_period: '5m',
  });
});

test('the Collector accepts its config with the default addresses', () => {
  expect(() => execFileSync(COLLECTOR, ['validate', '--config', STACK_CONFIG])).not.toThrow();
});

test("the demo, run as in Compose, gives the dashboard's queries their fields and each line its trace", async () => {
  const { url, records, spans } = await startStack();
  const [, , ...args] = JSON.parse(/^CMD (.*)/m.exec(dockerfile)?.[1]);
  const { output } = startDemo({ ...demo.environment, OTEL_EXPORTER_OTLP_ENDPOINT: url }, args);

  const fingerprints = () => new Set(records.flatMap(({ attributes }) => attributes['exception.fingerprint'] ?? []));
  await eventually(() => expect(fingerprints().size).toBe(2));
  const lines = [...records];
  const hasSpan = (line) => spans.some((span) => span.traceId === line.traceId && span.spanId === line.spanId);
  await eventually(() => expect(lines.filter((line) => !hasSpan(line))).toEqual([]));
  const charge = spans.find((span) => span.name === 'POST /charges');
  await eventually(() =>
    expect(spans.find((span) => span.spanId === charge.parentSpanId)).toMatchObject({ name: 'POST /orders/:id' }),
  );
  expect(lines.flatMap(lokiObjections)).toEqual([]);
  expect(output.stdout).toContain('order received');
  expect(output.stderr).toBe('');

  const { panels, templating } = JSON.parse(read(mountedAt(lgtm, homeDashboard)));
  const queries = [
    ...panels.flatMap(({ targets }) => targets.flatMap(({ expr, legendFormat = '' }) => [expr, legendFormat])),
    ...templating.list.map(({ query }) => query),
  ];
  const used = new Set(queries.flatMap(labelsIn));
  const emitted = new Set(lines.flatMap(lokiFields).map(([name]) => name));
  expect([...used]).toEqual(expect.arrayContaining(['severity_text', 'exception_fingerprint', 'trace_id']));
  expect([...used].filter((label) => !emitted.has(label))).toEqual([]);
});
