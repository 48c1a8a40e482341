import fc from 'fast-check';
import { logStream } from 'spanlog';
import { expect } from 'vitest';
import { testLogger } from './logger.js';

/** Names that some logger has for a part of its records, and a few that none has. */
const NAMES = `time timestamp ts t datetime @timestamp level severity status lvl levelname msg message event event_name
  name logger service pid hostname v err error exception stack stack_trace trace_id traceId span_id trace_flags fields
  dropped_attributes attr.time fingerprint 0 7 orderId note`.split(/\s+/);
/** Values in the form of some logger's time, level, id, line or error. */
const LOOKALIKES = [
  1234567890,
  1234567890123,
  '1234567890',
  '2009-02-13T23:31:30.000Z',
  ...[0, 3, 50, 404, 'error', 'high', '01', 'a\nb', 'a",\\"b":{', 'c'.repeat(32)],
  '{"level":"error","msg":"inner"}',
  { seconds: 1234567890 },
  { message: 'declined', fingerprint: 'abcdef123456' },
  { name: 'inner', level: 'error', time: 1234567890 },
];
const aValue = fc.oneof(
  { arbitrary: fc.constantFrom(...LOOKALIKES), weight: 4 },
  fc.oneof(fc.integer(), fc.boolean(), fc.string({ unit: 'grapheme' }), fc.array(fc.integer())),
);

/**
 * Checks that random fields come out of `logStream` as they went in. `create` makes a function that logs them with the
 * message `paid` at level `warn`. `except` names the keys that the logger itself writes over, and `changes` tells
 * other fields that it does not write as given.
 */
export function checkFieldsPass(create, { except = [], changes = (_) => false, logger = '' } = {}) {
  const { log, records } = testLogger({ redact: false });
  const warn = create(logStream(log));
  const someFields = fc.dictionary(fc.constantFrom(...NAMES.filter((name) => !except.includes(name))), aValue, {
    maxKeys: 6,
    noNullPrototype: true,
  });
  const start = Math.floor(Date.now() / 1000);
  const property = fc.property(someFields, (fields) => {
    fc.pre(!changes(fields));
    const count = records.length;
    warn(structuredClone(fields));
    expect(records).toHaveLength(count + 1);
    const { body, severityText, hrTime, attributes, instrumentationScope, eventName, spanContext } = records.at(-1);
    expect(attributes).toEqual(fields);
    expect([body, severityText, instrumentationScope.name]).toEqual(['paid', 'WARN', logger]);
    expect([eventName, spanContext]).toEqual([undefined, undefined]);
    expect(hrTime[0]).toBeGreaterThanOrEqual(start);
  });
  fc.assert(property, { seed: 11, numRuns: 300 });
}
