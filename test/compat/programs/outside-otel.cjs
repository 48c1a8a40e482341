// Two requests and three jobs beside dd-trace or Sentry. Records carry the tracer's own trace id as `theirs`.
const [, , name, parentTrace] = process.argv;

const { theirs, close } = {
  datadog() {
    const tracer = require('dd-trace').init({ flushInterval: 0 });
    return {
      theirs: async () => tracer.trace('probe', (span) => span.context().toTraceId(true)),
      close: () => require('node:timers/promises').setTimeout(500),
    };
  },
  sentry() {
    const Sentry = require('@sentry/node');
    const waiting = new Map();
    Sentry.init({
      dsn: process.env.DSN,
      ...(process.env.RATE && { tracesSampleRate: 1 }),
      beforeSend(event) {
        waiting.get(event.event_id)(event.contexts.trace.trace_id);
        return event;
      },
    });
    const theirs = () =>
      new Promise((resolve) => {
        const event_id = crypto.randomUUID().replaceAll('-', '');
        waiting.set(event_id, resolve);
        Sentry.captureException(new Error(event_id), { event_id });
      });
    return { theirs, close: () => Sentry.close() };
  },
}[name]();

const { configure, otlpExporter } = require('spanlog');
const { requestLogger } = require('spanlog/http');

const log = configure({ exporters: [otlpExporter({ url: process.env.LOGS_URL })] });
const say = async (message) => log.info(message, { theirs: await theirs() });
const job = (options) => log.measure('job', () => say('in job'), {}, options);
let leftOver;

const app = require('express')().use(requestLogger(log));
app.get('/a', async (_request, response) => {
  await say('in request');
  await log.measure('step', () => say('in step'));
  await log.flush();
  leftOver ??= require('node:timers/promises')
    .setTimeout(100)
    .then(() => job());
  response.end();
});

const server = app.listen(0, '127.0.0.1', async () => {
  log.info('outside');
  // A bare socket, so that the tracer does not tie both requests to its own client's trace.
  for (const _ of [1, 2]) {
    const socket = require('node:net').connect(server.address().port, '127.0.0.1');
    socket.resume().write('GET /a HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
    await require('node:events').once(socket, 'close');
  }
  await leftOver;
  await job();
  await job({ parent: { traceparent: `00-${parentTrace}-00f067aa0ba902b7-01` } });
  server.close();
  await log.flush();
  await close();
});
