import { context, propagation } from '@opentelemetry/api';
import { traceHeaders } from 'spanlog';
import { requestLogger } from 'spanlog/fetch';
import { expect, test, vi } from 'vitest';
import { testLogger } from '../support/logger.js';

const parentWith = (flags: string) => `00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-${flags}`;

/** Gives the headers that a request with these headers would send on. */
function service(send: () => object = traceHeaders, log = testLogger({ exporters: [] }).log) {
  const handler = requestLogger(log)(() => Response.json(send()));
  return async (headers = {}) => (await handler(new Request('https://shop.test/', { headers }))).json();
}

const isSampled = ({ traceparent }) => traceparent.endsWith('-01');

test.each([
  [undefined, undefined, 1],
  ['always_off', undefined, 0],
  ['parentbased_always_off', undefined, 0],
  ['traceidratio', '0', 0],
  ['traceidratio', undefined, 1],
  ['ParentBased_TraceIdRatio', '0.25', 0.25],
  ['parentbased_always_on', '0.25', 1],
])('with the sampler %s and the argument %s, a share of %s of new traces is sampled', async (name, argument, share) => {
  vi.stubEnv('OTEL_TRACES_SAMPLER', name);
  vi.stubEnv('OTEL_TRACES_SAMPLER_ARG', argument);
  const { log } = testLogger({ exporters: [] });
  const call = service(traceHeaders, log);
  const ofRequests = await Promise.all(Array.from({ length: 100 }, () => call()));
  const ofJobs = Array.from({ length: 100 }, () => log.measure('job', traceHeaders));
  for (const sent of [...ofRequests, ...ofJobs]) {
    const randomness = Number.parseInt(sent.traceparent.slice(21, 35), 16) / 2 ** 56;
    expect(isSampled(sent)).toBe(randomness >= 1 - share);
  }
  expect(new Set(ofRequests.map(({ traceparent }) => traceparent)).size).toBe(100);
});

test("the caller's decision beats the sampler", async () => {
  vi.stubEnv('OTEL_TRACES_SAMPLER', 'parentbased_always_off');
  expect(await service()({ traceparent: parentWith('01') })).toEqual({ traceparent: parentWith('01') });
  vi.stubEnv('OTEL_TRACES_SAMPLER', undefined);
  expect(await service()({ traceparent: parentWith('00') })).toEqual({ traceparent: parentWith('00') });
});

test('baggage is passed on, unless it is too long or its propagator is off', async () => {
  const headers = { traceparent: parentWith('01'), tracestate: 'a=1', baggage: 'tier=gold;p,city=K%C3%B6ln' };
  expect(await service()(headers)).toEqual(headers);
  expect(await service()({ baggage: 'a=1' })).toMatchObject({ baggage: 'a=1' });
  expect(await service()({ baggage: `a=${'1'.repeat(9000)}` })).not.toHaveProperty('baggage');
  vi.stubEnv('OTEL_PROPAGATORS', 'tracecontext');
  expect(await service()(headers)).not.toHaveProperty('baggage');
});

test.each(['none', 'NONE'])('OTEL_PROPAGATORS=%s lets no header leave', async (value) => {
  const headers = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`, tracestate: 'a=1', baggage: 'a=1' };
  expect(await service()(headers)).toEqual(headers);
  vi.stubEnv('OTEL_PROPAGATORS', value);
  expect(await service()(headers)).toEqual({});
});

test("the application's own baggage is sent in its place", async () => {
  const own = propagation.createBaggage({ city: { value: 'Köln, 1' } });
  const call = service(() => context.with(propagation.setBaggage(context.active(), own), traceHeaders));
  expect((await call({ baggage: 'a=1' })).baggage).toBe('city=K%C3%B6ln%2C%201');
});
