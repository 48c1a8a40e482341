// Stands in for an OpenTelemetry Collector, and shows what reached it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { decodeRequest } from './decode-otlp.js';

/** Starts an OTLP/HTTP receiver on loopback. It does not keep the process alive. */
export async function startReceiver() {
  const records = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    if (request.url === '/v1/logs') records.push(...decodeRequest(request.headers, body));
    response.end();
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, records };
}

const SHOWN = ['orderId', 'password', 'exception.type'];

/** Prints records under their trace ids, with a few of their attributes. */
export function printByTrace(records) {
  const inOrder = records.toSorted((a, b) => Number(BigInt(a.timeUnixNano) - BigInt(b.timeUnixNano)));
  for (const traceId of new Set(inOrder.map((record) => record.traceId))) {
    console.log(`trace ${traceId}`);
    for (const { resource, severityText, body, attributes } of inOrder.filter((each) => each.traceId === traceId)) {
      const shown = SHOWN.filter((key) => key in attributes).map((key) => `${key}=${attributes[key]}`);
      const columns = [resource['service.name'].padEnd(8), severityText.padEnd(7), body.padEnd(28), ...shown];
      console.log(`  ${columns.join(' ').trimEnd()}`);
    }
  }
}
