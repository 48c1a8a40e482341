import { expect, test } from 'vitest';
import { startDemo } from './support/demo.js';
import { startReceiver } from './support/receiver.js';

test('the demo shows the console, a masked secret and one trace id for all services, then ends', async () => {
  const { code, stdout, stderr } = await startDemo().ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).not.toContain('secret-');

  const [shown, received] = stdout.split(/^==.*OTLP receiver.*$/m);
  expect(shown).toMatch(/order received.*\[REDACTED].*RangeError: 5000 is over the limit/s);
  expect(shown).not.toContain('"msg"');

  const [, paid, failed, ...further] = received.split(/^trace [0-9a-f]{32}$/m);
  expect(further).toEqual([]);
  for (const trace of [paid, failed]) expect(trace).toMatch(/shop +INFO +order received.*password=\[REDACTED]/);
  for (const trace of [paid, failed]) expect(trace).toMatch(/worker +INFO +send mail +orderId=100\d/);
  expect(paid).toMatch(/payments +INFO +card charged/);
  expect(failed).toMatch(/payments +ERROR +charge failed.*RangeError/);
});

test('with an endpoint in the environment, the records go there', async () => {
  const receiver = await startReceiver();
  const { code, stdout } = await startDemo(receiver.env).ended;
  expect(code).toBe(0);
  expect(stdout).not.toContain('OTLP receiver');
  const failure = receiver.records.find((record) => record.body === 'charge failed');
  const ofItsTrace = receiver.records.filter((record) => record.traceId === failure.traceId);
  expect(new Set(ofItsTrace.map((record) => record.resource['service.name']))).toEqual(
    new Set(['shop', 'payments', 'worker']),
  );
});
