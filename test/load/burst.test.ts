import { expect, test } from 'vitest';
import { decodeRequest } from '../../examples/demo/decode-otlp.js';
import { ascending, logMany, numbers, setUp } from '../delivery/support.js';
import { runScript } from '../support/child.js';
import { startServer } from '../support/receiver.js';

test.each(['', 'process.exit()'])(
  '50,000 records from one loop reach a receiver 250 ms away once each, ending in "%s"',
  async (ending) => {
    const receiver = await startServer((_, response) => setTimeout(() => response.end(), 250));
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url, OTEL_LOGS_EXPORTER: 'otlp' };
    const ran = await runScript(`${setUp()} ${logMany(50_000)} ${ending}`, { env });
    expect(ran).toMatchObject({ code: 0, stderr: '' });
    const batches = receiver.requests.map(({ headers, body }) => decodeRequest(headers, body));
    expect(ascending(batches.flat()).join()).toBe(numbers(50_000).join());
  },
);
