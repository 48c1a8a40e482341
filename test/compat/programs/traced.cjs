// node traced.cjs <sdk-node | tracing-only> <tracing-first | spanlog-first> [apis]
const api = require('@opentelemetry/api');
const spanlog = require('spanlog');

const [sdk, order, apis] = process.argv.slice(2);

function startTracing() {
  if (sdk === 'tracing-only') return new (require('@opentelemetry/sdk-trace-node').NodeTracerProvider)().register();
  const spanProcessors = [{ onStart() {}, onEnd() {}, async forceFlush() {}, async shutdown() {} }];
  const nodeSdk = new (require('@opentelemetry/sdk-node').NodeSDK)({ spanProcessors, autoDetectResources: false });
  nodeSdk.start();
  setTimeout(() => nodeSdk.shutdown());
}

function startLogging() {
  spanlog.configure({ exporters: [spanlog.otlpExporter()] });
  spanlog.withContext({}, () => {});
}

for (const step of order === 'tracing-first' ? [startTracing, startLogging] : [startLogging, startTracing]) step();

api.trace.getTracer('app').startActiveSpan('work', async (span) => {
  await null;
  const record = { severityNumber: 9, attributes: { password: 'hunter2', lines: [{ n: 1e21 }] } };
  spanlog.getLogger('facade').emit(record);
  if (apis) {
    require('@opentelemetry/api-logs').logs.getLogger('api-logs').emit(record);
    api.logs?.getLogger('api').emit(record);
  }
  console.log(span.isRecording() && span.spanContext().spanId);
});
