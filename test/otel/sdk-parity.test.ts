import { ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { logs } from '@opentelemetry/api-logs';
import { LoggerProvider } from '@opentelemetry/sdk-logs';
import { configure, memoryExporter } from 'spanlog';
import { expect, test } from 'vitest';

const span = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };
const scope = ['library', '1.0', { schemaUrl: 'https://example.com/1', attributes: { kind: 'db' } }] as const;
const error = Object.assign(new TypeError('m'), { stack: 'TypeError: m\n    at f (a.js:1:1)' });

function essentials({ body, severityNumber, severityText, eventName, spanContext, instrumentationScope, attributes }) {
  const { name, version, schemaUrl, attributes: ofScope } = instrumentationScope;
  return { body, severityNumber, severityText, eventName, spanContext, attributes, name, version, schemaUrl, ofScope };
}

function both(record) {
  const theirs = [];
  const processor = { onEmit: (each) => theirs.push(each), forceFlush: async () => {}, shutdown: async () => {} };
  new LoggerProvider({ processors: [processor] }).getLogger(...scope).emit(record);
  const ours = memoryExporter();
  configure({ level: 'trace', exporters: [ours] });
  logs.getLogger(...scope).emit(record);
  return [ours.records[0], theirs[0]];
}

test.each([
  {},
  { body: 'm', severityNumber: 14, severityText: 'notice', eventName: 'order.placed' },
  { body: { nested: [1, true, null] }, attributes: { list: [1, 'a'], map: { a: 1 } } },
  { body: 0, context: trace.setSpanContext(ROOT_CONTEXT, span) },
  { context: trace.setSpanContext(ROOT_CONTEXT, { ...span, traceId: '0'.repeat(32) }) },
  { exception: error },
  { exception: error, attributes: { 'exception.type': 'Mine' } },
  { exception: { name: 'HttpError', message: 'm' } },
  { exception: { code: 12 } },
  { exception: { code: 'E_GONE', name: 'HttpError', stack: 's' } },
  { exception: 'text' },
  { exception: 12 },
])('emit(%j) gives all that the official SDK gives', (record) => {
  const [ours, theirs] = both(record);
  expect(essentials(ours)).toMatchObject(essentials(theirs));
});

test.each([[new Date(1700000000123)], [1700000000123.5], [[1700000000, 123456789]], [performance.now()]])(
  'the time %j is read as the official SDK reads it',
  (timestamp) => {
    const [ours, theirs] = both({ timestamp, observedTimestamp: timestamp });
    for (const key of ['hrTime', 'hrTimeObserved']) {
      expect(ours[key][0] * 1e3 + ours[key][1] / 1e6).toBeCloseTo(theirs[key][0] * 1e3 + theirs[key][1] / 1e6, 2);
    }
  },
);
