import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogger, fileExporter, otlpExporter } from 'spanlog';
import { expect, test } from 'vitest';
import { recordsOf } from '../../examples/demo/decode-otlp.js';
import { parseLines, scratchDirectory } from '../support/child.js';
import { eventually, saveConfig, startCollector, startRelay } from './collector.js';
import { expectEveryValue, logEveryValue, OPTIONS } from './every-value.js';

test.each([
  ['http/protobuf', 'none'],
  ['http/protobuf', 'gzip'],
  ['http/json', 'none'],
  ['http/json', 'gzip'],
  ['grpc', 'none'],
  ['grpc', 'gzip'],
] as const)('the Collector decodes every kind of value from %s, compression %s', async (protocol, compression) => {
  const relay = await startRelay(protocol);
  const startedAt = Date.now();
  const log = createLogger({ ...OPTIONS, exporters: [otlpExporter({ url: relay.url, protocol, compression })] });
  const count = logEveryValue(log);
  await log.shutdown();
  expect(log.stats().exporters.otlp).toMatchObject({ delivered: count, dropped: 0 });
  expect(relay.records).toHaveLength(count);
  expectEveryValue(relay.requests, startedAt);
});

test('the Collector reads every kind of value from an otlp-json file', async () => {
  const directory = scratchDirectory();
  const [path, decodedPath] = [join(directory, 'app.jsonl'), join(directory, 'decoded.jsonl')];
  const startedAt = Date.now();
  const log = createLogger({ ...OPTIONS, exporters: [fileExporter({ path, format: 'otlp-json' })] });
  const count = logEveryValue(log);
  await log.shutdown();

  await startCollector(
    saveConfig({
      receivers: { file_log: { include: [path], start_at: 'beginning' } },
      connectors: { otlp_json: {} },
      exporters: { file: { path: decodedPath, flush_interval: '50ms' } },
      service: {
        pipelines: {
          'logs/lines': { receivers: ['file_log'], exporters: ['otlp_json'] },
          logs: { receivers: ['otlp_json'], exporters: ['file'] },
        },
      },
    }),
  );
  const decoded = () => parseLines(readFileSync(decodedPath, 'utf8'));
  await eventually(() => expect(decoded().flatMap(recordsOf)).toHaveLength(count));
  expectEveryValue(decoded(), startedAt);
});
