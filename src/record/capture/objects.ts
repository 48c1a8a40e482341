import { isObject } from '../../options/check.js';
import { contentOfInstance, hasServiceMethods } from './instances.js';

/** Any object, read by key. */
export type Fields = Record<string, unknown>;

/** True for an object literal or an object without a prototype. */
export function isPlain(value: object): value is Fields {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** True for errors, also those of another realm. Never throws. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object' || value === null) return false;
  try {
    return value instanceof Error || (!isPlain(value) && tagOf(value) === 'Error');
  } catch {
    return false;
  }
}

/** Sets a key, even `__proto__`, as data. */
export function setField<Value>(target: Record<string, Value>, key: string, value: Value): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** `key`, or `key#2` and so on if `target` has it already. */
export function freeKey(target: object, key: string, firstTry = 2): string {
  let free = key;
  for (let attempt = firstTry; Object.hasOwn(target, free); attempt++) free = `${key}#${attempt}`;
  return free;
}

function take<Item>(items: Iterable<Item>, count: number): Item[] {
  const taken: Item[] = [];
  for (const item of items) if (taken.push(item) >= count) break;
  return taken;
}

function keyText(key: unknown, position: number): string {
  return typeof key === 'object' && key !== null ? `[object ${position}]` : String(key);
}

function fieldsOfPairs(pairs: Iterable<[unknown, unknown]>, count: number): Fields {
  const fields: Fields = {};
  for (const [position, [key, value]] of take(pairs, count).entries()) {
    setField(fields, freeKey(fields, keyText(key, position), position + 1), value);
  }
  return fields;
}

/** Requests, responses and sockets hold credentials and half the process. Only what names them is kept. */
function summariseConnection(value: Fields): Fields | undefined {
  const raw = (typeof value.raw === 'object' && value.raw !== null ? value.raw : value) as Fields;
  if (typeof raw.pipe !== 'function') return undefined;
  if (typeof raw.writeHead === 'function') return { statusCode: raw.statusCode };
  if (typeof raw.setHeader === 'function') return { method: raw.method, host: raw.host, path: raw.path };
  if ('httpVersion' in raw) {
    return raw.method ? { method: raw.method, url: raw.originalUrl ?? raw.url } : { statusCode: raw.statusCode };
  }
  return 'remoteAddress' in raw ? { remoteAddress: raw.remoteAddress, remotePort: raw.remotePort } : undefined;
}

/**
 * What to log for an object: a primitive, bytes, an array, an error, or an object to read by key.
 * Collections are read up to `maxEntries` plus one, which shows that there was more.
 */
export function contentOf(value: object, maxEntries: number, useToJson = true): unknown {
  const fields = value as Fields;
  const hasToJson = useToJson && typeof fields.toJSON === 'function';
  if ((Array.isArray(value) && !hasToJson) || isError(value)) return value;
  const tag = tagOf(value);
  if (tag === 'Uint8Array') return value;
  if (tag === 'Date') return Number.isNaN((value as Date).getTime()) ? 'Invalid Date' : (value as Date).toISOString();
  if (hasToJson) {
    const json = (fields.toJSON as () => unknown)();
    return typeof json === 'object' && json !== null ? contentOf(json, maxEntries, false) : json;
  }
  // A proxy may hide its class and keep its tag, as Prisma's client does.
  if (isPlain(value)) return tag !== 'Object' && hasServiceMethods(Object.keys(value)) ? `[${tag}]` : value;
  switch (tag) {
    case 'Object':
      return summariseConnection(fields) ?? contentOfInstance(value, false);
    case 'Map':
    case 'Headers':
    case 'FormData':
    case 'URLSearchParams':
      return fieldsOfPairs(value as Map<unknown, unknown>, maxEntries + 1);
    case 'Set':
      return take(value as Set<unknown>, maxEntries + 1);
    case 'ArrayBuffer':
    case 'SharedArrayBuffer':
      return new Uint8Array(value as ArrayBuffer);
    case 'DataView':
      return new Uint8Array((value as DataView).buffer, fields.byteOffset as number, fields.byteLength as number);
    case 'RegExp':
    case 'URL':
      return String(value);
    case 'String':
    case 'Number':
    case 'Boolean':
    case 'BigInt':
    case 'Symbol':
      return value.valueOf();
    case 'Request':
      return { method: fields.method, url: fields.url };
    case 'Response':
      return { status: fields.status, url: fields.url || undefined };
    case 'Promise':
      return '[Promise]';
    default: {
      if (ArrayBuffer.isView(value)) return take(value as Float64Array, maxEntries + 1);
      // Iterators are not run, since that would use them up.
      const content = contentOfInstance(value, true);
      return content !== value || Object.keys(value).length > 0 ? content : `[${tag}]`;
    }
  }
}

/** True if `content`, a result of `contentOf`, is to be read by key. */
export function hasFields(content: unknown): content is Fields {
  if (typeof content !== 'object' || content === null) return false;
  return !Array.isArray(content) && !ArrayBuffer.isView(content) && !isError(content);
}

/** A deep copy of a captured value. Unlike `structuredClone`, it exists everywhere and stays in the caller's realm. */
export function copyOf<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value as unknown as Uint8Array) as Value;
  if (Array.isArray(value)) return value.map(copyOf) as Value;
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copyOf(each)])) as Value;
}

/** Whether two captured values are equal. */
export function isSame(before: unknown, after: unknown): boolean {
  if (typeof before !== 'object' || typeof after !== 'object' || !before || !after) return Object.is(before, after);
  const [old, fresh] = [Object.entries(before), Object.entries(after)];
  return (
    Object.getPrototypeOf(before) === Object.getPrototypeOf(after) &&
    old.length === fresh.length &&
    old.every(([key, value], at) => fresh[at]?.[0] === key && isSame(value, fresh[at][1]))
  );
}

/** The attribute named `key`, or else the nested value that its dots lead to. */
export function attributeAt(attributes: Record<string, unknown> | undefined, key: string): unknown {
  if (attributes === undefined || Object.hasOwn(attributes, key)) return attributes?.[key];
  return key.split('.').reduce<unknown>((value, part) => (isObject(value) ? value[part] : undefined), attributes);
}
