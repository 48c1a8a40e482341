// spanlog needs no tracing SDK to tie records together. This one is here so that Tempo has traces to link to.
// An application would use OpenTelemetry's HTTP instrumentation in place of this file.
import { context, propagation, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { redactSpanProcessor } from 'spanlog';

/** Registers a tracer if OTEL_TRACES_EXPORTER is `otlp`. `measure` then makes spans. */
export function startTracing(service) {
  if (process.env.OTEL_TRACES_EXPORTER !== 'otlp') return undefined;
  const provider = new NodeTracerProvider({
    resource: resourceFromAttributes({ 'service.name': service }),
    spanProcessors: [redactSpanProcessor(), new SimpleSpanProcessor(new OTLPTraceExporter())],
  });
  provider.register();
  return provider.getTracer('demo');
}

/** Middleware that makes a span for each request, if there is to be a tracer. */
export function traceRequests(service) {
  const tracer = startTracing(service);
  if (!tracer) return (_request, _response, next) => next();

  return (request, response, next) => {
    const caller = propagation.extract(context.active(), request.headers);
    tracer.startActiveSpan(request.method, { kind: SpanKind.SERVER }, caller, (span) => {
      response.on('close', () => {
        if (request.route) span.updateName(`${request.method} ${request.route.path}`);
        if (response.statusCode >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
        span.setAttribute('http.response.status_code', response.statusCode).end();
      });
      next();
    });
  };
}
