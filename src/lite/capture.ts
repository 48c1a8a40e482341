// From the arguments of a call to a message and attributes that are copied, masked and bounded.
import { CENSOR, type Judge, maskText } from './mask.js';

export type Fields = Record<string, unknown>;

const TRUNCATED = '[truncated]';
const MAX_TEXT = 16_384;
/** This much is searched beyond a cut, so that a secret is found before it can be halved. */
const PAST_CUT = 1024;
const MAX_DEPTH = 8;
const MAX_CAUSES = 16;
/** Some engines give a hundred frames, which would leave no room for the causes. */
const MAX_STACK_LINES = 30;
/** Of one record, counted in characters, so that an ordinary one fits the last request of a page. */
const ROOM = 40_000;
/** About what OTLP's JSON puts around a value. */
const VALUE_COST = 40;

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** True for an error of any realm, and for what is left of one after serialisation. */
export function isError(value: unknown): value is Fields & { message: unknown } {
  return value instanceof Error || (isObject(value) && typeof value.stack === 'string' && 'message' in value);
}

function typeOf({ name, constructor: type }: Fields): unknown {
  return name && name !== 'Error' ? name : !type || type === Object ? 'Error' : (type as { name?: string }).name;
}

/** Firefox and Safari leave the message out of a stack. */
function stackOf(error: Fields): string {
  const stack = String(error.stack ?? '');
  const headed = stack.includes(error.message as string) ? stack : `${typeOf(error)}: ${error.message}\n${stack}`;
  return headed.split('\n', MAX_STACK_LINES).join('\n');
}

/** An error's own fields, with those that engines do not list. */
function fieldsOf(error: Fields): Fields {
  return { ...error, name: undefined, message: undefined, stack: undefined, cause: error.cause, errors: error.errors };
}

/** The `exception.*` attributes, and the errors whose stacks they hold. */
function exceptionOf(error: Fields): [attributes: Fields, chain: Set<unknown>] {
  const chain = new Set<unknown>();
  const sections: string[] = [];
  const follow = (each: unknown): void => {
    if (each === undefined || chain.has(each) || chain.size > MAX_CAUSES) return;
    chain.add(each);
    if (!isObject(each)) sections.push(String(each));
    if (!isError(each)) return;
    sections.push(stackOf(each));
    if (Array.isArray(each.errors)) each.errors.filter(isError).forEach(follow);
    follow(each.cause);
  };
  follow(error);
  const details = fieldsOf(error);
  const attributes = {
    'exception.type': typeOf(error),
    'exception.message': error.message,
    'exception.stacktrace': sections.join('\nCaused by: '),
    'exception.details': Object.values(details).some((value) => value !== undefined) ? details : undefined,
  };
  return [attributes, chain];
}

/** Makes masked copies as plain data, within the room of one record. The errors in `chain` go without their stacks. */
export function copier(isSecret: Judge, chain?: Set<unknown>): (fields: object, except?: string[]) => Fields {
  let room = ROOM;
  const text = (value: string): string => {
    const limit = Math.max(Math.min(MAX_TEXT, room), 256);
    const masked = maskText(value.slice(0, limit + PAST_CUT), isSecret);
    const kept = value.length > limit + PAST_CUT ? masked.slice(0, -PAST_CUT) + TRUNCATED : masked;
    room -= kept.length;
    return kept;
  };
  const field = (holder: Fields, key: string, ancestors: unknown[]): unknown => {
    try {
      const value = holder[key];
      // A header may be `[name, value]` or `{ name, value }`.
      const label = key === '1' && holder.length === 2 ? holder[0] : key === 'value' && (holder.name ?? holder.key);
      room -= VALUE_COST;
      const isMasked = [key, label].some((name) => typeof name === 'string' && isSecret(name, value));
      return isMasked ? CENSOR : copy(value, ancestors);
    } catch (thrown) {
      return text(`[Unreadable: ${(thrown as Error | undefined)?.message}]`);
    }
  };
  const copy = (original: unknown, ancestors: unknown[], except?: string[]): unknown => {
    if (ancestors.includes(original)) return '[Circular]';
    let value = original;
    if (isError(value)) {
      const stack = chain?.has(value) ? undefined : value.stack;
      value = { type: typeOf(value), ...fieldsOf(value), message: value.message, stack };
    } else if (ancestors.length > 0 && isObject(value) && typeof value.toJSON === 'function') value = value.toJSON();
    if (typeof value === 'function') return `[Function ${value.name}]`;
    if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
    if (/^(?:s|bi)/.test(typeof value) || value instanceof RegExp) return text(String(value));
    if (!isObject(value)) return value;
    if (ancestors.length > MAX_DEPTH) return TRUNCATED;
    // Bytes cannot be searched, and an element leads to the whole page.
    if (ArrayBuffer.isView(value) || value.cloneNode) return `[${value.constructor.name}]`;
    if (value instanceof Set) value = [...value];
    // A `Map`, `Headers`, `URLSearchParams` or `FormData`.
    else if (typeof value.get === 'function' && Symbol.iterator in value) value = Object.fromEntries(value as never);
    const entries: [string, unknown][] = [];
    const isList = Array.isArray(value);
    for (const key of isList ? (value as unknown[]).keys() : Object.keys(value as Fields)) {
      // At the top, where the short and telling values are, there is some more room.
      if (room < (ancestors.length > 0 ? 0 : -ROOM / 4)) {
        entries.push([TRUNCATED, TRUNCATED]);
        break;
      }
      if (except?.includes(key as string)) continue;
      const each = field(value as Fields, `${key}`, [...ancestors, original]);
      if (isList || each !== undefined) entries.push([isList ? '' : text(`${key}`), each ?? null]);
    }
    return isList ? entries.map(([, each]) => each) : Object.fromEntries(entries);
  };
  return (fields, except) => copy(fields, [], except) as Fields;
}

/** Sorts a call's arguments as the full logger does. An event takes no message from its attributes or its error. */
export function capture(
  given: unknown[],
  isSecret: Judge,
  isEvent: boolean,
): [message: string | undefined, attributes: Fields] {
  let message: string | undefined;
  let error: Fields | undefined;
  let fields: Fields | undefined;
  const args: unknown[] = [];
  for (const argument of given) {
    const value: unknown = typeof argument === 'function' && !fields ? argument() : argument;
    if (typeof value === 'string' && message === undefined) message = value;
    else if (isError(value) && !error) error = value;
    else if (
      isObject(value) &&
      !fields &&
      !isError(value) &&
      !value.toJSON &&
      !value.cloneNode &&
      (value.get || !(Symbol.iterator in value))
    )
      fields = value;
    else args.push(value);
  }
  if (args.length > 0) {
    message = message?.replace(/%[sd%]/g, (mark) =>
      mark === '%%' ? '%' : args.length > 0 && !isObject(args[0]) ? String(args.shift()) : mark,
    );
  }
  const taken: string[] = [];
  for (const key of ['err', 'error', 'msg', 'message']) {
    const value = fields?.[key];
    if (key[0] === 'e' && !error && isError(value)) error = value;
    else if (key[0] === 'm' && !isEvent && message === undefined && typeof value === 'string') message = value;
    else continue;
    taken.push(key);
  }
  const [exception, chain] = error ? exceptionOf(error) : [];
  if (!isEvent) message ??= error && String(error.message || typeOf(error));
  const copy = copier(isSecret, chain);
  const { body, ...thrown } = copy({ body: message, ...exception });
  const rest = copy({ args: args.some((value) => value !== undefined) ? args : undefined });
  return [body as string | undefined, { ...rest, ...copy(fields ?? {}, taken), ...thrown }];
}
