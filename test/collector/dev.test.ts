import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import { createLogger, otlpExporter } from 'spanlog';
import { expect, test } from 'vitest';
import { freePort } from '../services/free-port.js';
import { parseLines, scratchDirectory } from '../support/child.js';
import { recordsIn, spansIn, startDev } from '../support/dev.js';
import { eventually, saveConfig, startCollector } from './collector.js';
import { expectEveryValue, logEveryValue, OPTIONS } from './every-value.js';

test.each(['proto', 'json'])(
  'what the Collector sends as %s is stored as its own file exporter writes it',
  async (encoding) => {
    const dev = await startDev();
    const [endpoint, path] = [`127.0.0.1:${await freePort()}`, join(scratchDirectory(), 'own.jsonl')];
    const pipeline = { receivers: ['otlp'], exporters: ['otlp_http', 'file'] };
    await startCollector(
      saveConfig({
        receivers: { otlp: { protocols: { http: { endpoint } } } },
        exporters: {
          otlp_http: { endpoint: dev.url, encoding, sending_queue: { enabled: false } },
          file: { path, flush_interval: '50ms' },
        },
        service: { pipelines: { logs: pipeline, traces: pipeline } },
      }),
    );
    const startedAt = Date.now();
    const log = createLogger({ ...OPTIONS, exporters: [otlpExporter({ url: `http://${endpoint}` })] });
    const count = logEveryValue(log);
    await log.shutdown();
    expectEveryValue(parseLines(dev.text()), startedAt);

    const tracer = new BasicTracerProvider().getTracer('db');
    const span = tracer.startSpan('SELECT', { kind: 2, links: [{ context: tracer.startSpan('other').spanContext() }] });
    span.setAttributes({ rows: 3 }).addEvent('slow', { ms: 0.5 }).setStatus({ code: 2, message: 'gone' }).end();
    const body = ProtobufTraceSerializer.serializeRequest([span]);
    await fetch(`http://${endpoint}/v1/traces`, {
      method: 'POST',
      headers: { 'content-type': 'application/x-protobuf' },
      body,
    });
    await eventually(() => {
      const own = readFileSync(path, 'utf8');
      expect([dev.records().length, dev.spans().length]).toEqual([count, 1]);
      expect(dev.records()).toEqual(recordsIn(own));
      expect(dev.spans()).toEqual(spansIn(own));
    });
  },
);

test('the Collector can replay the store', async () => {
  const dev = await startDev();
  const startedAt = Date.now();
  const log = createLogger({ ...OPTIONS, exporters: [otlpExporter({ url: dev.url })] });
  logEveryValue(log);
  await log.shutdown();
  const path = join(scratchDirectory(), 'replayed.jsonl');
  await startCollector(
    saveConfig({
      receivers: { file_log: { include: [join(dev.store, '*.jsonl')], start_at: 'beginning' } },
      connectors: { otlp_json: {} },
      exporters: { file: { path, flush_interval: '50ms' } },
      service: {
        pipelines: {
          'logs/lines': { receivers: ['file_log'], exporters: ['otlp_json'] },
          logs: { receivers: ['otlp_json'], exporters: ['file'] },
        },
      },
    }),
  );
  await eventually(() => expect(recordsIn(readFileSync(path, 'utf8'))).toHaveLength(dev.records().length));
  expectEveryValue(parseLines(readFileSync(path, 'utf8')), startedAt);
});
