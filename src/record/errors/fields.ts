import { reasonOf } from '../../platform/warn.js';
import { type Fields, isError, setField } from '../capture/objects.js';
import { requestFilter } from './carried-request.js';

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

/** What an error's `toJSON` chooses to show, with what that usually forgets: the causes and the response. */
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
  for (const key of ['cause', 'errors', 'response']) shown[key] ??= readField(error, key);
  return Object.fromEntries(Object.entries(shown).filter(([, value]) => value !== undefined));
}

/** An error's own fields with its `cause` and `errors`, less the request it may carry. Undefined if none. */
export function errorFields(given: object): Fields | undefined {
  const error = shownBy(given);
  const keys = Object.keys(error);
  if ('cause' in error) keys.push('cause');
  if ('errors' in error) keys.push('errors');
  if ('suppressed' in error) keys.push('error', 'suppressed');
  if (keys.length === 0) return undefined;
  const withoutRequest = requestFilter(error as Fields, keys);
  let fields: Fields | undefined;
  for (const key of keys) {
    if (key === 'name' || key === 'message' || key === 'stack') continue;
    let value = readField(error, key);
    try {
      value = withoutRequest(key, value);
      // Libraries hang one cause under several names, such as `parent` and `original`.
      if (key !== 'cause' && isError(value)) {
        const first = ['cause', ...keys].find((each) => readField(error, each) === value);
        if (first !== key) value = `[Same as ${first}]`;
      }
    } catch (thrown) {
      value = unreadable(thrown);
    }
    fields ??= {};
    setField(fields, key, value);
  }
  return fields;
}

/** An error as the object that stands in its place. An own field called `type` moves to `error.type`. */
export function errorInPlace(error: object): Fields {
  const { type, ...fields } = errorFields(error) ?? {};
  const message = readField(error, 'message');
  const described: Fields = { type: errorType(error), message, stack: readField(error, 'stack'), ...fields };
  if (type !== undefined) described['error.type'] = type;
  return described;
}
