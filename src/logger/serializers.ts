import type { Serializers } from '../pipeline/backend.js';
import { Bindings } from '../record/bindings.js';
import { type Fields, isError, setField } from '../record/capture/objects.js';
import { isErrorLike, readField } from '../record/errors/fields.js';
import type { Policy } from '../record/policy.js';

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
export function serialized(
  source: Fields,
  serializers: Serializers,
  done?: ReadonlySet<string>,
  originals?: Bindings['originals'],
): Fields {
  const isDue = (key: string): boolean => Object.hasOwn(serializers, key) && !done?.has(key);
  const keys = Object.keys(source);
  if (!keys.some(isDue)) return source;
  const copy: Fields = {};
  for (const key of keys) {
    const value = readField(source, key);
    const serializer = isDue(key) && value !== undefined ? serializers[key] : undefined;
    setField(copy, key, serializer ? shownBy(serializer, originals?.get(key) ?? value) : value);
  }
  return copy;
}

interface Showing {
  readonly policy: Policy;
  readonly serializers: Serializers | undefined;
}

/** So that a context's serializers run once, and not for each record. */
const lastShown: WeakMap<Bindings, Showing & { readonly shown: Bindings }> = /* @__PURE__ */ new WeakMap();

/** For bindings that were made before their serializers were known. Keys in `done` stay. */
export function serializedBindings(bindings: Bindings, showing: Showing, done?: ReadonlySet<string>): Bindings {
  const { policy, serializers } = showing;
  if (serializers === undefined) return bindings;
  const last = lastShown.get(bindings);
  if (last?.serializers === serializers && last.policy === policy) return last.shown;
  const fields = serialized(bindings.attributes, serializers, done, bindings.originals);
  if (fields === bindings.attributes) return bindings;
  const shown = Bindings.of(fields, policy);
  lastShown.set(bindings, { policy, serializers, shown });
  return shown;
}
