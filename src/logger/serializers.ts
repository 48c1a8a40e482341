import type { Serializers } from '../pipeline/backend.js';
import { type Fields, setField } from '../record/capture/objects.js';
import { readField } from '../record/errors/fields.js';

/** What was thrown may quote the value, so it is not shown either. */
const WITHHELD = '[withheld: its serializer failed]';

/** Fastify passes these of pino's unasked. spanlog's own handling of requests and errors shows more of use. */
const STOCK_SERIALIZERS = ['asReqValue', 'asResValue', 'errSerializer'];

/** `own` on top of `inherited`; undefined if there are none. */
export function joinSerializers(
  inherited: Serializers | undefined,
  own: Serializers | undefined,
): Serializers | undefined {
  let joined = inherited;
  // Those of a Fastify plugin come through the prototype.
  for (const key in own) {
    const serializer = own[key];
    if (typeof serializer === 'function' && !STOCK_SERIALIZERS.includes(serializer.name))
      joined = { ...joined, [key]: serializer };
  }
  return joined;
}

function shownBy(serializer: Serializers[string], value: unknown): unknown {
  try {
    const shown = serializer(value as never);
    if (shown instanceof Promise) shown.catch(() => {});
    return shown;
  } catch {
    return WITHHELD;
  }
}

/** `source`, or a copy in which the values that have a serializer are replaced. Keys in `done` stay. */
export function serialized(source: Fields, serializers: Serializers, done?: ReadonlySet<string>): Fields {
  const isDue = (key: string): boolean => Object.hasOwn(serializers, key) && !done?.has(key);
  const keys = Object.keys(source);
  if (!keys.some(isDue)) return source;
  const copy: Fields = {};
  for (const key of keys) {
    const value = readField(source, key);
    setField(
      copy,
      key,
      isDue(key) && value !== undefined ? shownBy(serializers[key] as Serializers[string], value) : value,
    );
  }
  return copy;
}
