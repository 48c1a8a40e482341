// What to show of an object whose class has more to say than its own fields.

/** Pools, connections, clients, queries and transactions have two or more of these, but so may an order. */
const SERVICE_METHODS =
  /^\$?(?:on|(?:dis)?connect|query|transaction|commit|rollback|acquire|release|destroy|close|end(?:Session)?|send(?:Command|Mail)?|command|exec(?:ute)?|then|listen|createQueryBuilder|toSQL|aggregate|bulkWrite)$/;
/** These keep their value private on purpose. Nothing but the name tells `Secret#value` from `Money#cents`. */
const GUARDED = /secret|password|credential|token|key(?:object)?$/i;
/** A DOM node has more, and they lead to the whole page. */
const MAX_GETTERS = 64;
/** How many of the values that an instance holds are looked at, the nearest first. */
const MAX_HELD = 256;

interface ClassFacts {
  readonly label: string;
  /** A stream, or what can keep a process alive: a socket, a server, a timer, a worker, an HTTP agent. */
  readonly isHandle: boolean;
  readonly hasMethods: boolean;
  readonly mayBeService: boolean;
  /** An emitter or a thenable, whose fields tell of work in progress, such as the text of a statement. */
  readonly isAsync: boolean;
  readonly isGuarded: boolean;
  readonly getters: readonly string[];
}

const classes = new WeakMap<object, ClassFacts>();

export function hasServiceMethods(names: readonly string[]): boolean {
  return names.filter((name) => SERVICE_METHODS.test(name)).length > 1;
}

function examine(prototype: object): ClassFacts {
  const name = String(prototype.constructor?.name || 'Object');
  const methods = new Set<string>();
  const getters: string[] = [];
  // The last prototype is `Object.prototype`, of whichever realm.
  for (let each = prototype; Object.getPrototypeOf(each) !== null; each = Object.getPrototypeOf(each)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(each));
    // Of what every event has, only the type is news.
    const isEvent = Object.hasOwn(each, 'stopPropagation');
    for (const [key, { get }] of members) {
      if (get === undefined) methods.add(key);
      else if (!isEvent || key === 'type') getters.push(key);
    }
  }
  return {
    label: `[${name}]`,
    isHandle: methods.has('unref') || (methods.has('on') && (methods.has('pipe') || methods.has('addRequest'))),
    hasMethods: [...methods].some((method) => method !== 'constructor'),
    mayBeService: hasServiceMethods([...methods]),
    isAsync: methods.has('on') || methods.has('then'),
    isGuarded: GUARDED.test(name),
    getters: getters.length > MAX_GETTERS ? [] : getters,
  };
}

function factsOf(value: object): ClassFacts | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return undefined;
  if (!classes.has(prototype)) classes.set(prototype, examine(prototype));
  return classes.get(prototype);
}

/**
 * Whether a function, a promise or a handle can be reached from `root`. Nothing of the kind can from data.
 * An idle pool has none either, but it has its queues, so in an `isAsync` object any instance with methods counts.
 */
function holdsMachinery(root: object, isAsync: boolean): boolean {
  const held = new Set<unknown>([root]);
  for (const value of held) {
    if (typeof value === 'function' || value instanceof Promise) return true;
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) continue;
    // A date or a decimal says itself what it is.
    if (value !== root && 'toJSON' in value) continue;
    const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
    const facts = value === root || isCollection ? undefined : factsOf(value);
    if (facts?.isHandle || (isAsync && facts?.hasMethods)) return true;
    // Those who listen to an emitter are no part of it.
    const fields: Record<PropertyKey, unknown> = isCollection ? {} : { ...value, _events: 0 };
    for (const member of isCollection ? value.values() : Reflect.ownKeys(fields).map((key) => fields[key])) {
      if (held.size >= MAX_HELD) break;
      if (typeof member === 'object' || typeof member === 'function') held.add(member);
    }
  }
  return false;
}

/** An instance's own fields, and its getters as further ones that are read when they are needed. */
function withGetters(value: object, { getters, label }: ClassFacts): object {
  const fields = { ...value };
  for (const key of getters) {
    const get = (): unknown => {
      const result: unknown = Reflect.get(value, key);
      // Nobody else can handle its rejection.
      if (result instanceof Promise) result.catch(() => {});
      // A getter such as `inverse` makes new ones without end.
      return Object.getPrototypeOf(result ?? 0) === Object.getPrototypeOf(value) ? label : result;
    };
    Object.defineProperty(fields, key, { get, enumerable: true, configurable: true });
  }
  return fields;
}

/** A service's objects hold its credentials and half the process. Only the simple public fields are kept. */
function contentOfService(fields: object, { label, isAsync }: ClassFacts): object | string {
  try {
    if (Object.keys(fields).length > 0 && !holdsMachinery(fields, isAsync)) return fields;
    const simple = Object.entries(isAsync ? {} : fields).filter(
      ([key, value]) =>
        /^[a-z]/i.test(key) && (value instanceof Date || /^(?:string|number|bigint|boolean)$/.test(typeof value)),
    );
    return simple.length === 0 ? label : { ...Object.fromEntries(simple), '…': label };
  } catch {
    // The getters of a client may throw until it has connected.
    return label;
  }
}

/**
 * What stands for an instance: its class's name, or an object to read by key. Getters are read if it has no data of its
 * own. `isBuiltIn` objects have their data behind getters even if they have a field too.
 */
export function contentOfInstance(value: object, isBuiltIn: boolean): object | string {
  const facts = factsOf(value);
  if (facts === undefined) return value;
  if (facts.isHandle) return facts.label;
  let fields = value;
  if (facts.getters.length > 0 && (isBuiltIn || Object.keys(value).length === 0)) {
    if (!facts.isGuarded) fields = withGetters(value, facts);
    else if (!isBuiltIn) return facts.label;
  }
  return facts.mayBeService ? contentOfService(fields, facts) : fields;
}
