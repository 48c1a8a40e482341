// node joined.cjs <step>...: takes the steps in order, then logs inside a span.
const { trace } = require('@opentelemetry/api');
const { configure, otlpExporter } = require('spanlog');

let log;
const STEPS = {
  configure() {
    log = configure({ exporters: [otlpExporter()] });
  },
  NodeSDK() {
    const sdk = new (require('@opentelemetry/sdk-node').NodeSDK)({ serviceName: 'checkout' });
    sdk.start();
    process.once('beforeExit', () => sdk.shutdown());
  },
  async registerOTel() {
    (await import('@vercel/otel')).registerOTel({ serviceName: 'checkout' });
    process.once('beforeExit', () => trace.getTracerProvider().getDelegate().forceFlush());
  },
};

async function main() {
  for (const step of process.argv.slice(2)) await STEPS[step]();
  trace.getTracer('app').startActiveSpan('work', (span) => {
    log.info('in a span', { password: 'hunter2' });
    span.end();
  });
}
main();
