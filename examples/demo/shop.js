// Takes an order, asks the payments service to charge it, and leaves the mail to a worker.
import express from 'express';
import { addContext, configure } from 'spanlog';
import { requestLogger, traceHeaders } from 'spanlog/http';
import { listen } from './listen.js';
import { traceRequests } from './tracing.js';

const log = configure({ service: 'shop', name: 'shop', baggage: ['orderId'] });
const app = express();

app.use(traceRequests('shop'), requestLogger(log), express.json());

app.post('/orders/:id', async (request, response) => {
  // Every later record of this request carries the order's id.
  addContext({ orderId: request.params.id });
  // The password in the body is masked before any exporter sees it.
  log.info('order received', request.body);

  const charge = await fetch(`${process.env.PAYMENTS_URL}/charges`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...traceHeaders() },
    body: JSON.stringify({ amount: request.body.amount, currency: request.body.currency }),
  });

  if (charge.ok) log.success('order paid');
  else log.warn('order not paid', { paymentStatus: charge.status });

  // The job carries the trace, and the order's id as baggage.
  await fetch(`${process.env.WORKER_URL}/jobs`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ template: charge.ok ? 'receipt' : 'payment failed', trace: traceHeaders() }),
  });
  response.sendStatus(charge.ok ? 201 : 502);
});

// There is no flush call: spanlog delivers what is left as the process ends.
listen(app);
