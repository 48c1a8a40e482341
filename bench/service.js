// node bench/service.js <contender> <ESM|CommonJS> <url> <file>: the CPU time for a record that is logged inside a span,
// written as a JSON line and sent over OTLP.
import { createRequire } from 'node:module';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { joiningDestination, loaderFor } from './contenders.js';
import { fields, message } from './traffic.js';

const COUNT = 300_000;
const WARM_UP = 60_000;
const RECORDS_IN_A_SPAN = 5;
const [name, modules, url, path] = process.argv.slice(2);
const load = loaderFor(modules);
const require = createRequire(import.meta.url);
const { context, trace } = await load('@opentelemetry/api');
new (await load('@opentelemetry/sdk-trace-node')).NodeTracerProvider().register();

const CONTENDERS = {
  async spanlog() {
    const { createLogger, fileExporter, otlpExporter } = await load('spanlog');
    const exporters = [fileExporter({ path }), otlpExporter({ url })];
    const log = createLogger({ service: 'bench', exporters, shutdownTimeoutMs: 60_000 });
    return { emit: (n) => log.info(message(n), fields(n)), flush: () => log.flush() };
  },
  async 'pino with OTel'() {
    const { BatchLogRecordProcessor, LoggerProvider } = await load('@opentelemetry/sdk-logs');
    const { OTLPLogExporter } = await load('@opentelemetry/exporter-logs-otlp-proto');
    const exporter = new OTLPLogExporter({ url, concurrencyLimit: 1000 });
    const provider = new LoggerProvider({
      processors: [new BatchLogRecordProcessor({ exporter, maxQueueSize: COUNT })],
    });
    require('@opentelemetry/api-logs').logs.setGlobalLoggerProvider(provider);
    // The instrumentation hooks `require`.
    new (require('@opentelemetry/instrumentation-pino').PinoInstrumentation)();
    const destination = joiningDestination(path);
    const log = require('pino')({ base: { service: 'bench' } }, destination);
    return { emit: (n) => log.info(fields(n), message(n)), flush: () => provider.forceFlush(destination.flushSync()) };
  },
};

const { emit, flush } = await CONTENDERS[name]();
// The spans are made ahead, since that is no logger's work.
const tracer = trace.getTracer('bench');
const spans = Array.from({ length: 1024 }, () => trace.setSpan(context.active(), tracer.startSpan('work')));

function work(from) {
  for (let n = from; n < from + RECORDS_IN_A_SPAN; n++) emit(n);
}

async function run(count) {
  for (let n = RECORDS_IN_A_SPAN; n <= count; n += RECORDS_IN_A_SPAN) {
    context.with(spans[(n / RECORDS_IN_A_SPAN) % spans.length], work, undefined, n);
    if (n % 100 === 0) await nextTurn();
    if (n % 20_000 === 0) await flush();
  }
}

await run(WARM_UP);
const start = process.cpuUsage();
await run(COUNT);
const { user, system } = process.cpuUsage(start);
console.log(JSON.stringify({ value: ((user + system) * 1000) / COUNT, lines: COUNT + WARM_UP }));
