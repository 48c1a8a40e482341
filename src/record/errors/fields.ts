import { reasonOf } from '../../platform/warn.js';
import { type Fields, isError, setField } from '../capture/objects.js';
import { RequestFilter } from './carried-request.js';
import { NO_QUOTES, type QuoteFilter, quoteFilter, type Sent } from './quoted-request.js';

/** Where libraries keep an error's cause. */
export const CAUSE_NAMES: ReadonlySet<string> = /* @__PURE__ */ new Set(
  /* @__PURE__ */ `cause originalError original originalException parent
inner innerError innerException internalError nested previous source sourceError wrapped wrappedError underlying
underlyingError rootCause causedBy driverError nativeError networkError lastError reason error err
exception baseError origError rootError nestedError wrappedException original_error _cause`.split(/\s/),
);
/** How many causes and members of aggregates are followed. */
export const MAX_CAUSES = 16;

/** The marker for a value whose reading threw. */
export function unreadable(thrown: unknown): string {
  return `[Unreadable: ${reasonOf(thrown)}]`;
}

/** Reads a property, giving a marker if that throws. */
export function readField(source: object, key: string | number): unknown {
  try {
    return (source as Fields)[key];
  } catch (thrown) {
    return unreadable(thrown);
  }
}

export function textField(error: object, key: string): string {
  const value = readField(error, key);
  if (typeof value === 'string') return value;
  return typeof value === 'number' ? String(value) : '';
}

/** True for errors, and for what is left of one after serialisation. */
export function isErrorLike(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return (
    isError(value) || (typeof (value as Fields).stack === 'string' && typeof (value as Fields).message === 'string')
  );
}

/** An error's name, or its class where the name was left at "Error". */
export function errorType(error: object): string {
  return typeFrom(readField(error, 'name'), readField(error, 'constructor'));
}

function typeFrom(name: unknown, errorClass: unknown): string {
  if (typeof name === 'string' && name !== 'Error' && name !== '') return name;
  if (errorClass === Error) return 'Error';
  const className = (errorClass as { name?: unknown } | undefined)?.name;
  return typeof className === 'string' && className !== '' && className !== 'Object' ? className : 'Error';
}

/** An error's type, message and stack. Reading them by name is quicker than `readField`, which is for the unusual. */
export function essentialsOf(error: object): { type: string; message: string; stack: string } {
  try {
    const { name, message, stack } = error as Error;
    if (typeof message === 'string' && typeof stack === 'string')
      return { type: typeFrom(name, error.constructor), message, stack };
  } catch {
    // The field that threw is marked below.
  }
  return { type: errorType(error), message: textField(error, 'message'), stack: textField(error, 'stack') };
}

/** A field of an error. In verror and its heirs, `cause` is a method. */
function fieldOf(error: object, key: string): unknown {
  const value = readField(error, key);
  if (key !== 'cause' || typeof value !== 'function' || Object.hasOwn(error, key)) return value;
  try {
    return value.call(error) ?? undefined;
  } catch (thrown) {
    return unreadable(thrown);
  }
}

const REASONS = ['cause', 'errors', 'response'];
const inheritedNames = new WeakMap<object, string[]>();

function inheritedReasons(error: object): string[] {
  const prototype: object = Object.getPrototypeOf(error) ?? Object.prototype;
  let inherited = inheritedNames.get(prototype);
  if (inherited === undefined) {
    inherited = [...REASONS, ...CAUSE_NAMES].filter((key) => key in prototype);
    inheritedNames.set(prototype, inherited);
  }
  return inherited;
}

/** Fields that are never a cause, a request or a part of one. */
const FACTS: ReadonlySet<string> = /* @__PURE__ */ new Set([
  'code',
  'errno',
  'syscall',
  'status',
  'statusCode',
  'address',
  'port',
  'hostname',
]);

/** The fields of an error that has no more than such facts, as most have. Undefined if it has none, false if more. */
export function factsOf(error: object): Fields | undefined | false {
  const source = error as Fields;
  let facts: Fields | undefined;
  try {
    if (source.toJSON !== undefined || inheritedReasons(error).length > 0) return false;
    // What `new Error` makes has nothing hidden but its cause, and asking for hidden names is slow.
    const isPlain = source.constructor === Error && !('cause' in error) && !('errors' in error);
    for (const key of isPlain ? Object.keys(error) : Object.getOwnPropertyNames(error)) {
      if (key === 'stack' || key === 'message' || key === 'name') continue;
      if (!FACTS.has(key) || !(isPlain || Object.prototype.propertyIsEnumerable.call(error, key))) return false;
      const value = source[key];
      if (typeof value !== 'string' && typeof value !== 'number') return false;
      facts ??= {};
      facts[key] = value;
    }
    return facts;
  } catch {
    return false;
  }
}

/** The fields that tell why an error came about, which are often not enumerable and which `toJSON` usually forgets. */
function reasonKeys(error: object, own: string[] = Object.getOwnPropertyNames(error)): string[] {
  const inherited = inheritedReasons(error);
  const keys = (inherited.length === 0 ? own : own.concat(inherited)).filter(
    (key) => REASONS.includes(key) || (CAUSE_NAMES.has(key) && isErrorLike(readField(error, key))),
  );
  if ('suppressed' in error) keys.push('error', 'suppressed');
  return keys;
}

/** `keys` with those of `more` that it lacks. */
function joined(keys: string[], more: string[]): string[] {
  for (const key of more) if (!keys.includes(key)) keys.push(key);
  return keys;
}

/** What an error's `toJSON` chooses to show, with the reasons. */
function shownBy(error: object): object {
  const toJSON = readField(error, 'toJSON');
  if (typeof toJSON !== 'function') return error;
  let shown: Fields;
  try {
    const json: unknown = toJSON.call(error);
    shown = typeof json === 'object' ? { ...json } : { json };
  } catch (thrown) {
    shown = { json: unreadable(thrown) };
  }
  for (const key of reasonKeys(error)) shown[key] ??= fieldOf(error, key);
  return Object.fromEntries(Object.entries(shown).filter(([, value]) => value !== undefined));
}

/** An error's own fields with its causes and the response, less the request it may carry. Undefined if none. */
export function errorFields(given: object): Fields | undefined {
  const error = shownBy(given);
  const keys = joined(Object.keys(error), reasonKeys(error));
  const filter = new RequestFilter(error as Fields, keys);
  let fields: Fields | undefined;
  for (const key of keys) {
    if (key === 'name' || key === 'message' || key === 'stack') continue;
    let value = fieldOf(error, key);
    try {
      value = filter.field(key, value);
      // Libraries hang one cause under several names, such as `parent` and `original`.
      if (key !== 'cause' && isError(value)) {
        const names = keys.filter((each) => fieldOf(error, each) === value);
        const first = names.includes('cause') ? 'cause' : (names.find((name) => CAUSE_NAMES.has(name)) ?? names[0]);
        if (first !== undefined && first !== key) value = `[Same as ${first}]`;
      }
    } catch (thrown) {
      value = unreadable(thrown);
    }
    fields ??= {};
    setField(fields, key, value);
  }
  return fields;
}

/** The filter for texts that quote a request of `error`. A wrapper repeats its cause's message, so those count too. */
export function quotesOf(error: object): QuoteFilter {
  if (factsOf(error) !== false) return NO_QUOTES;
  const sent: Sent = { values: [], texts: new Map() };
  const errors = new Set([error]);
  for (const each of errors) {
    try {
      const own = Object.getOwnPropertyNames(each);
      const keys = joined(own, reasonKeys(each, own));
      const filter = new RequestFilter(each as Fields, keys, sent);
      for (const key of keys) {
        if (key === 'name' || key === 'message' || key === 'stack') continue;
        const value = filter.field(key, fieldOf(each, key));
        if (typeof value !== 'object') continue;
        for (const inner of Array.isArray(value) ? value.slice(0, MAX_CAUSES) : [value])
          if (errors.size <= MAX_CAUSES && isErrorLike(inner)) errors.add(inner);
      }
    } catch {
      // `errorFields` marks the field that threw.
    }
  }
  return quoteFilter(sent);
}

/** An error as the object that stands in its place. An own field called `type` moves to `error.type`. */
export function errorInPlace(error: object, quotes?: QuoteFilter): Fields {
  const own = errorFields(error);
  const { type, ...fields } = own ?? {};
  const message = readField(error, 'message');
  const described: Fields = { type: errorType(error), message, stack: readField(error, 'stack'), ...fields };
  if (type !== undefined) described['error.type'] = type;
  return (quotes ?? (own ? quotesOf(error) : NO_QUOTES))(described);
}
