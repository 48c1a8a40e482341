// Two requests and four jobs beside dd-trace or Sentry. Records carry the tracer's own trace id as `theirs`.
const sleep = require('node:timers/promises').setTimeout;

const [, , name, parentTrace] = process.argv;

const { theirs, close } = {
  datadog() {
    const tracer = require('dd-trace').init({ flushInterval: 0 });
    return {
      theirs: async () => tracer.trace('probe', (span) => span.context().toTraceId(true)),
      close: () => sleep(500),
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

const { configure, otlpExporter, traceHeaders, withContext } = require('spanlog');
const { requestLogger } = require('spanlog/http');

const log = configure({ exporters: [otlpExporter({ url: process.env.LOGS_URL })] });
const say = async (message) => log.info(message, { ...traceHeaders(), theirs: await theirs() });
const job = (options) => log.measure('job', () => say('in job'), {}, options);
const trpc = require('@trpc/server').initTRPC.create();
const procedure = trpc.procedure.use(require('spanlog/trpc').requestLogger(log));
const caller = trpc.router({ ask: procedure.query(() => say('in call')) }).createCaller({});
let leftOver;

const app = require('express')().use(requestLogger(log));
app.get('/a', async (_request, response) => {
  await say('in request');
  await log.measure('step', () => say('in step'));
  await log.flush();
  leftOver ??= sleep(100).then(() => job());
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
  // The job leaves another running, which must not be its child.
  const { next } = await log.measure('job', async () => {
    await say('in job');
    await caller.ask();
    return { next: sleep(5).then(() => withContext({}, job)) };
  });
  await next;
  await job({ parent: { traceparent: `00-${parentTrace}-00f067aa0ba902b7-00` } });
  server.close();
  await log.flush();
  await close();
});
