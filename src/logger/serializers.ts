import type { Serializers } from '../pipeline/backend.js';
import { type Fields, isError, setField } from '../record/capture/objects.js';
import { isErrorLike, readField } from '../record/errors/fields.js';

/** What was thrown may quote the value, so it is not shown either. */
const WITHHELD = '[withheld: its serializer failed]';

/** Fastify passes pino's stock serializers unasked, in the one call that has its `genReqId` key. Ours show more. */
export function serializersIn(options: { serializers?: Serializers } | undefined): Serializers | undefined {
  return options && 'genReqId' in options && 'logger' in options ? undefined : options?.serializers;
}

/** `own` on top of `inherited`; undefined if there are none. */
export function joinSerializers(
  inherited: Serializers | undefined,
  own: Serializers | undefined,
): Serializers | undefined {
  if (own === undefined) return inherited;
  let joined = inherited;
  // Those of a Fastify plugin come through the prototype.
  for (const key in own) {
    const serializer = own[key];
    if (typeof serializer === 'function') joined = { ...joined, [key]: serializer };
  }
  return joined;
}

/** pino's serializer for errors gives their name as `type`. */
function withTypeAsName(shown: unknown): unknown {
  if (!isErrorLike(shown) || isError(shown) || 'name' in shown) return shown;
  const { type, ...rest } = shown as Fields;
  return typeof type === 'string' ? { name: type, ...rest } : shown;
}

function shownBy(serializer: Serializers[string], value: unknown): unknown {
  try {
    const shown = serializer(value as never);
    if (shown instanceof Promise) shown.catch(() => {});
    return withTypeAsName(shown);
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
