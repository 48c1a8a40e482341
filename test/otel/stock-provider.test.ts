import {
  BatchLogRecordProcessor,
  InMemoryLogRecordExporter,
  LoggerProvider,
  SimpleLogRecordProcessor,
} from '@opentelemetry/sdk-logs';
import {
  backlogProcessor,
  memoryExporter,
  otlpExporter,
  prettyProcessor,
  redactProcessor,
  route,
  sampleProcessor,
  withContext,
} from 'spanlog';
import { expect, test } from 'vitest';
import { textSink } from '../support/logger.js';
import { startReceiver } from '../support/receiver.js';

function stock(wrap) {
  const exporter = new InMemoryLogRecordExporter();
  const provider = new LoggerProvider({ processors: [wrap(new SimpleLogRecordProcessor({ exporter }))].flat() });
  const records = async () => {
    await provider.forceFlush();
    return exporter.getFinishedLogRecords();
  };
  return { logger: provider.getLogger('library'), records };
}

test('redactProcessor masks for the processors after it, and leaves the input alone', async () => {
  const sink = textSink();
  const { logger, records } = stock((next) => [
    redactProcessor({ keys: ['plate'] }),
    prettyProcessor({ stream: sink }),
    next,
  ]);
  const body = Object.freeze({ token: 'LEAK', ok: 1 });
  logger.emit({ body, attributes: { plate: 'LEAK', nested: Object.freeze({ url: 'x://u:LEAK@h' }) } });
  expect((await records()).map((record) => [record.body, record.attributes])).toEqual([
    [
      { token: '[REDACTED]', ok: 1 },
      { plate: '[REDACTED]', nested: { url: 'x://u:[REDACTED]@h' } },
    ],
  ]);
  expect(sink.chunks.join('')).toMatch(/library.*plate.*\[REDACTED\]/s);
});

test('redactProcessor withholds the body and the attributes of a record that it fails on', () => {
  const record = {
    body: 'token=LEAK',
    attributes: { password: 'LEAK' },
    get instrumentationScope() {
      throw new Error('unreadable');
    },
  };
  redactProcessor().onEmit(record as never);
  expect([record.body, record.attributes]).toEqual(['[REDACTED]', {}]);
});

test('sampleProcessor drops, stamps and sums up', async () => {
  const { logger, records } = stock((next) =>
    sampleProcessor(next, { levels: { debug: 0, warn: 1 - 1e-12 }, burst: { first: 1 } }),
  );
  for (const severityNumber of [5, 9, 9, 9, 13]) logger.emit({ severityNumber, body: 'm' });
  expect((await records()).map((record) => record.attributes)).toEqual([
    {},
    { 'sample.rate': 1 - 1e-12 },
    { 'sample.suppressed': 2 },
  ]);
});

test('backlogProcessor holds debug records for the request that fails', async () => {
  const { logger, records } = stock((next) => backlogProcessor(next));
  for (const last of [9, 17]) {
    withContext({}, () => {
      for (const severityNumber of [5, last]) logger.emit({ severityNumber, body: `${severityNumber} of ${last}` });
    });
  }
  expect((await records()).map((record) => record.body)).toEqual(['9 of 9', '5 of 17', '17 of 17']);
});

test('our exporters and routes work behind the stock batch processor, whatever the body holds', async () => {
  const receiver = await startReceiver();
  const errors = memoryExporter();
  const exporters = [otlpExporter({ url: receiver.url }), route(errors, { level: 'error' })];
  const provider = new LoggerProvider({
    processors: exporters.map((exporter) => new BatchLogRecordProcessor({ exporter })),
  });
  const body: Record<string, unknown> = { big: 1n };
  body.self = body;
  provider.getLogger('library').emit({ severityNumber: 9, body: body as never });
  provider.getLogger('library').emit({ severityNumber: 17, body: 'failed' });
  await provider.shutdown();
  expect(receiver.records.map((record) => record.body)).toEqual([{ big: 1, self: '[Circular]' }, 'failed']);
  expect(errors.records).toMatchObject([{ body: 'failed' }]);
});
