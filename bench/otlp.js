// node bench/otlp.js <contender> <HTTP|gRPC> <ESM|CommonJS> <url>: records delivered per second of this process's CPU.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { loaderFor } from './contenders.js';
import { fields, message } from './traffic.js';

const COUNT = 400_000;
const WARM_UP = 60_000;
const [name, transport, modules, url] = process.argv.slice(2);
const isGrpc = transport === 'gRPC';
const load = loaderFor(modules);

const CONTENDERS = {
  async spanlog() {
    const { createLogger, otlpExporter } = await load('spanlog');
    const exporter = otlpExporter({ url, protocol: isGrpc ? 'grpc' : 'http/protobuf' });
    const log = createLogger({ service: 'bench', exporters: [exporter], shutdownTimeoutMs: 60_000 });
    return { emit: (n) => log.info(message(n), fields(n)), flush: () => log.flush() };
  },
  async 'stock SDK'() {
    const { BatchLogRecordProcessor, LoggerProvider } = await load('@opentelemetry/sdk-logs');
    const { OTLPLogExporter } = await load(`@opentelemetry/exporter-logs-otlp-${isGrpc ? 'grpc' : 'proto'}`);
    const exporter = new OTLPLogExporter({ url, concurrencyLimit: 1000 });
    const provider = new LoggerProvider({
      processors: [new BatchLogRecordProcessor({ exporter, maxQueueSize: COUNT })],
    });
    const logger = provider.getLogger('bench');
    const emit = (n) =>
      logger.emit({ severityNumber: 9, severityText: 'INFO', body: message(n), attributes: fields(n) });
    return { emit, flush: () => provider.forceFlush() };
  },
};

const { emit, flush } = await CONTENDERS[name]();

async function run(count) {
  for (let n = 1; n <= count; n++) {
    emit(n);
    if (n % 100 === 0) await nextTurn();
    if (n % 20_000 === 0) await flush();
  }
}

await run(WARM_UP);
const start = process.cpuUsage();
await run(COUNT);
const { user, system } = process.cpuUsage(start);
console.log(JSON.stringify({ value: COUNT / ((user + system) / 1e6), lines: COUNT + WARM_UP }));
