// A producer and a BullMQ worker under NodeSDK. It prints records and spans as JSON lines.
const { trace } = require('@opentelemetry/api');
const { NodeSDK } = require('@opentelemetry/sdk-node');
const { addContext, configure, redactSpanProcessor, traceHeaders, withContext } = require('spanlog');

const print = (line) => process.stdout.write(`${JSON.stringify(line)}\n`);
const printer = {
  onStart() {},
  onEnd: (span) =>
    print({
      span: span.name,
      ...span.spanContext(),
      parent: span.parentSpanContext?.spanId,
      attributes: span.attributes,
    }),
  forceFlush: async () => {},
  shutdown: async () => {},
};
const log = configure({
  backlog: true,
  baggage: ['tenant'],
  exporters: [({ message, traceId, attributes }) => print({ msg: message, trace_id: traceId, ...attributes })],
});
new NodeSDK({ spanProcessors: [redactSpanProcessor(), printer] }).start();

const { Queue, Worker } = require('bullmq');

const connection = { path: process.argv[2] };
const queue = new Queue('mail', { connection });

async function sendMail({ n }) {
  addContext({ to: 'ann' });
  const attributes = { 'url.full': 'http://db.test/?password=hunter2' };
  trace.getTracer('db').startActiveSpan('query', { attributes }, (span) => [log.debug('querying'), span.end()]);
  if (n === 2) throw new Error('bounced');
}

const worker = new Worker(
  'mail',
  (job) => log.measure('send mail', () => sendMail(job.data), {}, { parent: job.data.trace, kind: 'consumer' }),
  { connection, autorun: false },
);
worker.on('failed', () => Promise.all([worker.close(), queue.close()]));

(async () => {
  for (const n of [1, 2]) {
    const enqueue = () => queue.add('mail', { n, trace: traceHeaders() });
    await withContext({ tenant: `t${n}` }, () => log.measure('enqueue', enqueue, { n }, { kind: 'producer' }));
  }
  await worker.run();
})();
