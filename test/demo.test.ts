import { expect, test, vi } from 'vitest';
import { startDemo } from './support/demo.js';
import { startReceiver } from './support/receiver.js';

test('the demo shows the console, a masked secret and one waterfall of all services, then ends', async () => {
  const { code, stdout, stderr } = await startDemo().ended;
  expect(code).toBe(0);
  expect(stderr).toMatch(/^spanlog: taking OTLP.*\nspanlog: open .*\n$/);
  expect(stdout).not.toContain('secret-');

  const [shown, drawn] = stdout.split(/^==.*spanlog trace.*$/m);
  expect(shown).toMatch(/order received.*\[REDACTED].*RangeError: 5000 is over the limit/s);
  expect(shown.match(/order received/g)).toHaveLength(2);
  expect(shown).not.toContain('"msg"');

  expect(drawn).toMatch(/trace [0-9a-f]{32}.*3 services/s);
  expect(drawn).toMatch(/━.*shop POST \/orders.*password=\[REDACTED].*payments POST.*RangeError.*worker send mail/s);
});

test('with --open, it prints a link and keeps placing orders until it is stopped', async () => {
  const { child, output, ended } = startDemo({}, ['--open']);
  const link = await vi.waitFor(() => new URL(/http:\S+/.exec(output.stderr)[0]), 20_000);
  await vi.waitFor(
    async () => expect(await (await fetch(`${link.origin}/entries${link.search}`)).text()).toContain('"1004"'),
    20_000,
  );
  child.kill('SIGTERM');
  await ended;
  await expect(fetch(link)).rejects.toThrow();
});

test('with an endpoint in the environment, the records go there', async () => {
  const receiver = await startReceiver();
  const { code, stdout } = await startDemo(receiver.env).ended;
  expect(code).toBe(0);
  expect(stdout).not.toContain('spanlog trace');
  const failure = receiver.records.find((record) => record.body === 'charge failed');
  const ofItsTrace = receiver.records.filter((record) => record.traceId === failure.traceId);
  expect(new Set(ofItsTrace.map((record) => record.resource['service.name']))).toEqual(
    new Set(['shop', 'payments', 'worker']),
  );
});
