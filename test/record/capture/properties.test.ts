import { isDeepStrictEqual } from 'node:util';
import { logs } from '@opentelemetry/api-logs';
import fc from 'fast-check';
import { configure, consoleExporter, getLogger } from 'spanlog';
import { expect, test } from 'vitest';
import { parseDocument } from 'yaml';
import { testLogger, textSink } from '../../support/logger.js';

const RUN = { seed: 20261220, numRuns: 400 };

const halfEmoji = fc.constantFrom('\ud83d', '\udc00', 'a\ud83d', '😀');
const key = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 6 }),
  halfEmoji,
  fc.constantFrom('msg', 'attr.msg', 'time', 'level', 'trace_id', 'password', 'err', 'args', '__proto__', 'toJSON', ''),
);
const leaf = [
  fc.string({ unit: 'binary' }),
  halfEmoji,
  fc.double(),
  fc.boolean(),
  fc.constantFrom(null, undefined, 'token=abc123', '%s %d'),
  fc.string().map((message) => new Error(message, { cause: message })),
];
const anyValue = fc.anything({
  key,
  values: leaf,
  maxDepth: 4,
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
});
const attributes = fc.dictionary(key, anyValue, { maxKeys: 6 });

/** Passes everything through, and notes any attempt to write. */
function watched<Value>(value: Value, writes: string[]): Value {
  if (typeof value !== 'object' || value === null || ![Object, Array].includes(value.constructor as never))
    return value;
  const note = (_: object, name: string | symbol) => writes.push(String(name)) > 0;
  return new Proxy(value, {
    get: (target, name) => watched(target[name], writes),
    set: note,
    defineProperty: note,
    deleteProperty: note,
  });
}

test('any call gives one valid JSON line with unique keys, and leaves its arguments alone', () => {
  const { log, rawLines, errors } = testLogger({ limits: { stringLength: 30 } });
  fc.assert(
    fc.property(attributes, fc.clone(fc.array(anyValue, { maxLength: 4 }), 2), (bound, [args, copy]) => {
      const writes: string[] = [];
      const before = fc.stringify(args);
      rawLines.length = 0;
      log.child(watched(bound, writes)).info(...watched(args, writes));
      expect(writes).toEqual([]);
      expect(fc.stringify(args)).toBe(before);
      expect(args).toHaveLength(copy.length);
      expect(rawLines).toEqual([expect.stringMatching(/^[^\p{Cc}\u2028\u2029]*\n$/u)]);
      expect(JSON.parse(rawLines[0]).level).toBe('info');
      expect(rawLines[0]).not.toMatch(/(?<!\\)\\ud[89a-f]/);
      // YAML is a superset of JSON whose parser, unlike JSON.parse, notices a repeated key.
      expect(parseDocument(rawLines[0]).errors.filter(({ code }) => code === 'DUPLICATE_KEY')).toEqual([]);
    }),
    RUN,
  );
  expect(errors).toEqual([]);
});

test('the facade and the OTel logs API give the same line', async () => {
  const sink = textSink();
  const root = configure({ exporters: [consoleExporter({ format: 'json', stream: sink })] });
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), attributes, (body, given) => {
      getLogger('both').warn(body, given);
      logs.getLogger('both').emit({ severityNumber: 13, body, attributes: given as never });
      const [first, second] = sink.chunks.splice(0).map((line) => ({ ...JSON.parse(line), time: 0 }));
      return isDeepStrictEqual(first, second);
    }),
    RUN,
  );
  await root.shutdown();
});

test('numbers are written as JSON.stringify writes them', () => {
  const { log, rawLines } = testLogger();
  const decimal = fc
    .tuple(fc.integer(), fc.constantFrom(1, 10, 100, 1000, 10_000))
    .map(([whole, scale]) => whole / scale);
  const small = fc.nat(3000).map((whole) => whole / 1000);
  fc.assert(
    fc.property(fc.array(fc.oneof(decimal, small, fc.double({ noNaN: true, noDefaultInfinity: true }))), (numbers) => {
      log.info({ numbers });
      expect(rawLines.pop()).toContain(`"numbers":${JSON.stringify(numbers)}}`);
    }),
    RUN,
  );
});

test('JSON data comes back as it went in', () => {
  const { log, rawLines } = testLogger({ redact: false });
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
      fc.pre(!JSON.stringify(value).includes('"":'));
      log.info('m', { value });
      expect(JSON.stringify(JSON.parse(rawLines.pop() as string).value)).toBe(JSON.stringify(value));
    }),
    RUN,
  );
});
