import type { Context } from '@opentelemetry/api';
import { Bindings, fieldsOf } from '../record/bindings.js';
import type { Fields } from '../record/capture/objects.js';
import type { Emitter, Identity } from './emitter.js';
import { scopeNamed } from './scope.js';
import { joinSerializers, serialized } from './serializers.js';
import type { ChildOptions } from './types.js';

function keysOf(fields: Fields): string[] {
  try {
    return Object.keys(fields);
  } catch {
    return [];
  }
}

/** Fastify passes pino's stock serializers unasked, in the one call that has its `genReqId` key. Ours show more. */
function serializersIn(options: ChildOptions | undefined): ChildOptions['serializers'] {
  return options && 'genReqId' in options && 'logger' in options ? undefined : options?.serializers;
}

/** What a child of `parent` is. Serializers get its attributes now, while these are still the caller's objects. */
export function childIdentity(parent: Emitter, attributes: unknown, options: ChildOptions | undefined): Identity {
  const { identity, current } = parent;
  const { scope, home, pinned } = identity;
  const name = options?.name;
  const serializers = serializersIn(options);
  const inForce = joinSerializers(current.serializers, serializers);
  let { serializedKeys } = identity;
  let fields = fieldsOf(attributes, current.policy.limits.entries);
  const keys = inForce || serializedKeys ? keysOf(fields) : [];
  if (keys.length > 0) {
    const inherited = [...(serializedKeys ?? [])].filter((key) => !keys.includes(key));
    serializedKeys = new Set([...inherited, ...keys.filter((key) => inForce && Object.hasOwn(inForce, key))]);
    if (inForce) fields = serialized(fields, inForce);
  }
  return {
    scope: name === undefined ? scope : scopeNamed(scope.name === '' ? name : `${scope.name}.${name}`, scope.version),
    bindings: Bindings.of(fields, current.policy, identity.bindings, true),
    home,
    parent,
    pinned,
    serializers: joinSerializers(identity.serializers, serializers),
    serializedKeys,
  };
}

/** `parent`, tied to a request. The fields are a child's, in the same order: a spread would give each its own shape. */
export function pinnedIdentity(parent: Emitter, pinned: Context): Identity {
  const { scope, bindings, home, serializers, serializedKeys } = parent.identity;
  return { scope, bindings, home, parent, pinned, serializers, serializedKeys };
}
