// Charges an amount. Its records get the trace id that the shop sent in the traceparent header.
// Unlike the shop, it keeps OpenTelemetry's stock provider and exporter, and takes spanlog's facade and processors.
import { logs } from '@opentelemetry/api-logs';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import express from 'express';
import { getLogger, prettyProcessor, redactProcessor } from 'spanlog';
import { requestLogger } from 'spanlog/http';
import { listen } from './listen.js';
import { traceRequests } from './tracing.js';

const hasEndpoint = process.env.OTEL_EXPORTER_OTLP_ENDPOINT || process.env.OTEL_EXPORTER_OTLP_LOGS_ENDPOINT;
const provider = new LoggerProvider({
  resource: resourceFromAttributes({ 'service.name': 'payments' }),
  processors: [
    redactProcessor(),
    prettyProcessor(),
    ...(hasEndpoint ? [new BatchLogRecordProcessor({ exporter: new OTLPLogExporter() })] : []),
  ],
});
logs.setGlobalLoggerProvider(provider);

const log = getLogger('payments');
const app = express();

app.use(traceRequests('payments'), requestLogger(log), express.json());

function charge({ amount, currency }) {
  if (currency !== 'EUR') throw new TypeError(`no exchange rate for ${currency}`);
  if (amount > 1000) throw new RangeError(`${amount} is over the limit of 1000`);
}

app.post('/charges', (request, response) => {
  try {
    charge(request.body);
    log.info('card charged', request.body);
    response.sendStatus(201);
  } catch (error) {
    log.error('charge failed', error, request.body);
    response.sendStatus(422);
  }
});

// The stock provider sends its last records only when it is told to.
listen(app).on('close', () => provider.shutdown());
