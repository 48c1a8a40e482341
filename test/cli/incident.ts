// One request across three services, as the official SDK exports it.
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { JsonLogsSerializer, JsonTraceSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';

export const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const START = Date.parse('2026-03-14T09:00:00Z');

/** The lines of the spans and of the records. */
export function incident() {
  const [spans, records] = [[], []];
  const idle = { onStart() {}, forceFlush: async () => {}, shutdown: async () => {} };
  let count = 0;
  const idGenerator = { generateTraceId: () => TRACE, generateSpanId: () => String(++count).padStart(16, 'a') };
  const service = (name) => {
    const resource = resourceFromAttributes({ 'service.name': name });
    const spanProcessors = [{ ...idle, onEnd: (span) => spans.push(span) }];
    const tracer = new BasicTracerProvider({ resource, idGenerator, spanProcessors }).getTracer('test');
    const processors = [{ ...idle, onEmit: (record) => records.push(record) }];
    const logger = new LoggerProvider({ resource, processors }).getLogger('test');
    return {
      span(parent, label, from, to, { error, event, ...options } = {}) {
        const span = tracer.startSpan(label, { ...options, startTime: new Date(START + from) }, parent);
        if (event) span.addEvent(event, new Date(START + from + 1));
        if (error) span.setStatus({ code: SpanStatusCode.ERROR }).recordException(error, new Date(START + to));
        span.end(new Date(START + to));
        return trace.setSpan(ROOT_CONTEXT, span);
      },
      log: (context, at, severityNumber, body, attributes = {}) =>
        logger.emit({ context, timestamp: new Date(START + at), severityNumber, body, attributes }),
    };
  };
  const [web, api, worker] = ['web', 'api', 'worker'].map(service);
  const request = {
    kind: SpanKind.SERVER,
    attributes: { 'http.route': '/checkout', 'http.response.status_code': 502 },
  };
  const root = web.span(ROOT_CONTEXT, 'POST /checkout', 0, 1200, request);
  web.log(root, 2, 9, 'checkout started', { tenant: 'acme', items: 15 });
  web.span(root, 'load cart', 5, 90, { event: 'cache miss' });
  for (let item = 0; item < 15; item++) {
    const at = 100 + item * 50;
    const attributes = { 'url.full': `http://api/prices/${item}?currency=eur` };
    const call = web.span(root, 'GET', at, at + 48, { kind: SpanKind.CLIENT, attributes });
    const served = api.span(call, 'GET /prices/:id', at + 2, at + 46, { kind: SpanKind.SERVER });
    api.span(served, 'SELECT', at + 4, at + 44, {
      attributes: { 'db.query.text': 'SELECT * FROM prices WHERE id = $1' },
    });
    api.log(served, at + 45, 5, `priced item ${item}`, { tenant: 'acme' });
  }
  const error = { name: 'TypeError', message: 'no card', stack: 'TypeError: no card\n    at charge (/app/pay.js:1:1)' };
  const job = worker.span(root, 'process payment', 870, 1180, { kind: SpanKind.CONSUMER, error });
  worker.log(job, 900, 13, 'gateway is slow', { attempt: 2 });
  const charge = worker.span(job, 'charge', 920, 1170, { error });
  const exception = { 'exception.type': error.name, 'exception.message': error.message };
  worker.log(charge, 1169, 17, 'charge failed', { ...exception, 'exception.stacktrace': error.stack, tenant: 'acme' });
  web.log(root, 1199, 9, 'POST /checkout 502', { 'http.route': '/checkout', duration_ms: 1199 });
  const line = (bytes) => `${Buffer.from(bytes)}\n`;
  return {
    spans: line(JsonTraceSerializer.serializeRequest(spans)),
    logs: line(JsonLogsSerializer.serializeRequest(records)),
  };
}
