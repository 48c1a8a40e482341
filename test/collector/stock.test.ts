import { expect, test } from 'vitest';
import { runScript } from '../support/child.js';
import { startRelay } from './collector.js';

const SET_UPS = {
  'in a stock provider': `
    const provider = new LoggerProvider({
      resource: resourceFromAttributes({ 'service.name': 'shop' }),
      processors: [spanlog.redactProcessor({ keys: ['plate'] }), new BatchLogRecordProcessor({ exporter: new OTLPLogExporter() })],
    });
    logs.setGlobalLoggerProvider(provider);
    process.once('beforeExit', () => provider.shutdown());`,
  "in spanlog's exporters": `
    spanlog.configure({ service: 'shop', redact: { keys: ['plate'] }, exporters: [new OTLPLogExporter()] });`,
};

test.each(Object.entries(SET_UPS))('the official exporter %s delivers to the Collector', async (_, setUp) => {
  const relay = await startRelay();
  const ran = await runScript(
    `import { logs } from '@opentelemetry/api-logs';
    import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
    import { resourceFromAttributes } from '@opentelemetry/resources';
    import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
    import * as spanlog from 'spanlog';
    ${setUp}
    const log = spanlog.getLogger('orders', '1.2.0');
    for (let n = 0; n < 1000; n++) log.info('placed', { n, password: 'hunter2', plate: 'AB 12', at: new Date(0), lines: [{ sku: 'A' }] });
    log.error(new RangeError('too much'));`,
    { env: { OTEL_EXPORTER_OTLP_ENDPOINT: relay.url } },
  );
  expect(ran).toMatchObject({ code: 0, stderr: '' });
  const placed = relay.records.filter(({ body }) => body === 'placed');
  expect(placed.map(({ attributes }) => attributes.n).sort((a, b) => a - b)).toEqual([...Array(1000).keys()]);
  expect(placed[0]).toMatchObject({
    resource: { 'service.name': 'shop' },
    scope: { name: 'orders', version: '1.2.0' },
    attributes: { password: '[REDACTED]', plate: '[REDACTED]', at: '1970-01-01T00:00:00.000Z', lines: [{ sku: 'A' }] },
  });
  expect(relay.records.filter(({ body }) => body === 'too much')).toMatchObject([
    { severityNumber: 17, attributes: { 'exception.type': 'RangeError' } },
  ]);
});
