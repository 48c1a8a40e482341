import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

test("the application's records and spans are ordinary in the callbacks of a socket that an exporter opened", async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const server = createServer((peer) => peer.pipe(peer));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  let socket: Socket | undefined;
  const database = () => (socket ??= connect((server.address() as AddressInfo).port, '127.0.0.1'));
  onTestFinished(() => {
    socket?.destroy();
    server.close();
    context.disable();
  });
  const stored = [];
  const { log, errors } = testLogger({
    processors: [(record) => void delete record.attributes.email],
    exporters: [({ message, attributes }) => database() && stored.push({ message, ...attributes })],
  });
  log.info('first');
  await log.flush();

  const tracer = new NodeTracerProvider().getTracer('shop');
  const isTraced = await new Promise((resolve) => {
    database().write('query');
    database().once('data', () => {
      log.info('answered', { email: 'ann@example.com' });
      resolve(tracer.startSpan('row').isRecording());
    });
  });
  await log.flush();
  expect([stored, isTraced, errors]).toEqual([[{ message: 'first' }, { message: 'answered' }], true, []]);
});

test('what an exporter or a processor logs goes through the processors', async () => {
  const own = testLogger({
    processors: [
      ({ message }) => void (message === 'first' && own.log.info('from a processor', { email: 'e' })),
      (record) => void delete record.attributes.email,
    ],
  });
  own.log.addExporter(({ message }) => message === 'first' && own.log.info('from an exporter', { email: 'e' }));
  own.log.info('first');
  await own.log.flush();
  expect(own.bodies()).toEqual(['from a processor', 'first', 'from an exporter']);
  expect(own.rawLines.join()).not.toContain('email');
});

test('what an exporter logs after it has returned does not multiply', async () => {
  let [calls, running] = [0, 0];
  function upload() {
    calls++;
    running++;
    setImmediate(() => {
      for (const step of ['connected', 'sent', 'answered', 'closed']) log.info(step);
      running--;
    });
  }
  const { log } = testLogger({ exporters: [upload] });
  log.info('one');
  await vi.waitFor(() => expect(running + log.stats().exporters.upload.queued).toBe(0), 20_000);
  expect(calls).toBeLessThan(100);
});
