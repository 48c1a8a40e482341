// Takes jobs from the shop. Each one continues the trace of the order that caused it.
// A real worker would get them from a queue, such as BullMQ or SQS, and not over HTTP.
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { addContext, configure } from 'spanlog';
import { listen } from './listen.js';
import { startTracing } from './tracing.js';

startTracing('worker');
const log = configure({ service: 'worker', name: 'worker', baggage: ['orderId'] });

async function sendMail({ template }) {
  addContext({ template });
  await log.measure('render', () => sleep(5));
  await log.measure('deliver', () => sleep(20), {}, { kind: 'client' });
}

const app = express().post('/jobs', express.json(), ({ body: job }, response) => {
  response.sendStatus(202);
  // A failure is logged already, and passes through for the queue to retry.
  log.measure('send mail', () => sendMail(job), {}, { parent: job.trace, kind: 'consumer' }).catch(() => {});
});

listen(app);
