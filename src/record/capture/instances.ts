// What to show of an object whose class has more to say than its own fields.
import type { Fields } from './objects.js';

/** A class with two of these methods is a pool, a connection, a client, a query, a transaction, a stream or a timer. */
const LIVE_METHODS =
  /^\$?(?:on|(?:dis)?connect|query|transaction|commit|rollback|acquire|release|destroy|close|end|send|exec(?:ute)?|then|listen|(?:un)?ref|pipe|createQueryBuilder|toSQL|aggregate|bulkWrite)$/;
/** These keep their value private on purpose. */
const GUARDED = /secret|password|credential|token|key(?:object)?$/i;
/** A DOM node has more, and they lead to the whole page. */
const MAX_GETTERS = 64;

interface ClassFacts {
  readonly name: string;
  readonly isLive: boolean;
  readonly getters: readonly string[];
}

const classes = new WeakMap<object, ClassFacts>();

function examine(prototype: object): ClassFacts {
  const name = String(prototype.constructor?.name || 'Object');
  const methods = new Set<string>();
  let getters: string[] = [];
  // The last prototype is `Object.prototype`, of whichever realm.
  for (let each = prototype; Object.getPrototypeOf(each) !== null; each = Object.getPrototypeOf(each)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(each));
    // Of what every event has, only the type is news.
    const isEvent = Object.hasOwn(each, 'stopPropagation');
    for (const [key, { get }] of members) {
      if (get === undefined && LIVE_METHODS.test(key)) methods.add(key);
      else if (get !== undefined && (!isEvent || key === 'type')) getters.push(key);
    }
  }
  if (getters.length > MAX_GETTERS || GUARDED.test(name)) getters = [];
  return { name, isLive: methods.size > 1, getters };
}

/**
 * The name of a live object, or the values of the getters of one that has no data of its own. Undefined for any
 * other. `isBuiltIn` objects have their data behind getters even if they have a field too.
 */
export function contentOfInstance(value: object, isBuiltIn: boolean): Fields | string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return undefined;
  const facts = classes.get(prototype) ?? examine(prototype);
  classes.set(prototype, facts);
  if (facts.isLive) return `[${facts.name}]`;
  if (facts.getters.length === 0 || (!isBuiltIn && Object.keys(value).length > 0)) return undefined;
  const fields: Fields = { ...value };
  for (const key of facts.getters) {
    const get = (): unknown => {
      const result = (value as Fields)[key];
      // Nobody else can handle its rejection.
      if (result instanceof Promise) result.catch(() => {});
      // A getter such as `inverse` makes new ones without end.
      return Object.getPrototypeOf(result ?? 0) === prototype ? `[${facts.name}]` : result;
    };
    Object.defineProperty(fields, key, { get, enumerable: true, configurable: true });
  }
  return fields;
}
