// Starts the three services and places two orders, of which one fails. With --steady, orders keep coming.
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

const isSteady = process.argv.includes('--steady');

async function startService(file, variables) {
  const env = { LOG_FORMAT: 'pretty', ...process.env, ...variables };
  const child = fork(new URL(file, import.meta.url), { env });
  const ended = once(child, 'exit');
  child.on('exit', (code) => code === 0 || process.exit(1));
  const [url] = await once(child, 'message');
  const stop = () => {
    child.disconnect();
    return ended;
  };
  return { url, stop };
}

const payments = await startService('payments.js');
const worker = await startService('worker.js');
const shop = await startService('shop.js', { PAYMENTS_URL: payments.url, WORKER_URL: worker.url });
let orderId = 1000;

async function placeOrder(amount, currency = 'EUR') {
  await fetch(`${shop.url}/orders/${++orderId}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ user: 'guest', password: `secret-${randomUUID()}`, amount, currency }),
  });
  await sleep(200);
}

const announce = (text) => process.env.LOG_CONSOLE === 'false' || console.log(`\n== ${text}\n`);

announce('An order that succeeds. Its password is masked.');
await placeOrder(42);
announce('An order that fails in the payments service.');
await placeOrder(5000);

while (isSteady) await placeOrder(Math.ceil(Math.random() * 1100), orderId % 15 === 0 ? 'XTS' : 'EUR');

await Promise.all([shop.stop(), payments.stop(), worker.stop()]);
