import type { Serializers } from '../pipeline/backend.js';
import type { Capture } from '../record/capture/capture.js';
import { contentOf, type Fields, hasFields, isError, isPlain } from '../record/capture/objects.js';
import { captureException, isErrorLike, messageForRecord, withoutQuotes } from '../record/errors/exception.js';
import { readField, unreadable } from '../record/errors/fields.js';
import type { LogRecord } from '../record/log-record.js';
import { fillPlaceholders, fillTagged, headOfList } from './placeholders.js';
import { serialized } from './serializers.js';

const MESSAGE_KEYS = ['msg', 'message'];

export function runLazy(lazy: () => unknown): unknown {
  const result = lazy();
  // Nobody else can handle its rejection.
  if (result instanceof Promise) result.catch(() => {});
  return result;
}

function isPlainData(value: unknown): value is Fields {
  try {
    return (
      typeof value === 'object' && value !== null && typeof (value as Fields).toJSON !== 'function' && isPlain(value)
    );
  } catch {
    return false;
  }
}

/** A call's arguments, sorted by role. */
class Call {
  message: string | undefined = undefined;
  template: string | undefined = undefined;
  error: object | undefined = undefined;
  attributes: Fields | undefined = undefined;
  leftOver: unknown[] | undefined = undefined;
  /** The key under which the attributes hold the message. */
  messageKey: string | undefined = undefined;

  constructor(args: readonly unknown[], maxEntries: number) {
    for (const argument of this.withoutPlaceholders(args)) {
      try {
        const isLazy = typeof argument === 'function' && this.attributes === undefined;
        this.sort(isLazy ? runLazy(argument as () => unknown) : argument, maxEntries);
      } catch (thrown) {
        this.leave(unreadable(thrown));
      }
    }
    // An optional argument that was not given is no argument.
    if (this.leftOver?.every((value) => value === undefined)) this.leftOver = undefined;
  }

  /** Takes the message from the attributes, where pino and winston allow it. */
  findMessage(): void {
    for (const key of MESSAGE_KEYS) {
      const value = this.attributes && this.message === undefined ? readField(this.attributes, key) : undefined;
      if (typeof value !== 'string') continue;
      this.message = value;
      this.messageKey = key;
    }
  }

  private withoutPlaceholders(args: readonly unknown[]): readonly unknown[] {
    const filled = fillTagged(args) ?? (args.length > 1 ? fillPlaceholders(args) : undefined);
    if (filled === undefined) return args;
    this.template = filled.template;
    return filled.args;
  }

  private sort(value: unknown, maxEntries: number): void {
    if (typeof value === 'string' && this.message === undefined) this.message = value;
    else if (typeof value !== 'object' || value === null) this.leave(value);
    else if (this.error === undefined && isError(value)) this.error = value;
    else if (this.attributes !== undefined) this.leave(value);
    else if (isPlainData(value)) this.attributes = value;
    else {
      const content = contentOf(value, maxEntries);
      if (hasFields(content)) this.attributes = content;
      // Wrapped, so that it is not read a second time.
      else this.leave({ toJSON: () => content });
    }
  }

  private leave(value: unknown): void {
    this.leftOver ??= [];
    this.leftOver.push(value);
  }
}

/** The key under which attributes hold the record's main error, and the error. */
function mainErrorIn(attributes: Fields): [key: string, error: object] | undefined {
  try {
    const { err, error } = attributes;
    if (err === undefined && error === undefined) return undefined;
    return isErrorLike(err) ? ['err', err] : isErrorLike(error) ? ['error', error] : undefined;
  } catch {
    return undefined;
  }
}

function captureLeftOver(capture: Capture, values: unknown[]): void {
  let key = 'args';
  for (let number = 2; capture.has(key); number++) key = `args#${number}`;
  capture.attribute(key, values);
}

/** Captures attributes and the record's main error: `error`, or else one under `err` or `error`. */
export function captureAttributes(capture: Capture, attributes: Fields | undefined, given: unknown): unknown {
  const found = given === undefined && attributes !== undefined ? mainErrorIn(attributes) : undefined;
  const error = found ? found[1] : given;
  try {
    if (error !== undefined) captureException(capture, error);
  } catch (thrown) {
    capture.attributes({ 'exception.message': unreadable(thrown) });
  }
  try {
    if (attributes !== undefined) capture.attributes(attributes, found?.[0]);
  } catch (thrown) {
    captureLeftOver(capture, [unreadable(thrown)]);
  }
  return error;
}

function withoutKey(source: Fields, except: string): Fields {
  const keys = Object.keys(source).filter((key) => key !== except);
  return Object.fromEntries(keys.map((key) => [key, readField(source, key)]));
}

/** As in pino, the serializer of `err` also gets an error that is given by itself. */
function applySerializers(call: Call, serializers: Serializers): void {
  if (call.error !== undefined && Object.hasOwn(serializers, 'err')) {
    const { err } = serialized({ err: call.error }, serializers);
    if (isErrorLike(err)) call.error = err;
    else {
      call.attributes = { ...(call.attributes && serialized(call.attributes, serializers)), err };
      call.error = undefined;
      return;
    }
  }
  call.attributes &&= serialized(call.attributes, serializers);
}

/** A message with plain attributes or an error, in either order, needs no sorting. False, with nothing stored, for others. */
export function captureUsual(record: LogRecord, capture: Capture, first: unknown, second: unknown): boolean {
  const message = typeof first === 'string' ? first : second;
  const given = typeof first === 'string' ? second : first;
  if (typeof message !== 'string' || typeof given !== 'object' || given === null) return false;
  const fields = given as Fields;
  let isData: boolean;
  let mayHoldError: boolean;
  try {
    isData = typeof fields.toJSON !== 'function' && isPlain(given);
    if (!isData && !(given instanceof Error)) return false;
    // An object with a text of its own may be meant for a `%s`.
    if (fields.toString !== Object.prototype.toString && message.includes('%')) return false;
    mayHoldError = !isData || 'err' in fields || 'error' in fields;
  } catch {
    return false;
  }
  record.body = capture.body(
    mayHoldError ? withoutQuotes(message, isData ? mainErrorIn(fields)?.[1] : given) : message,
  );
  if (mayHoldError) captureAttributes(capture, isData ? fields : undefined, isData ? undefined : given);
  else {
    try {
      capture.attributes(fields);
    } catch (thrown) {
      captureLeftOver(capture, [unreadable(thrown)]);
    }
  }
  return true;
}

/** Fills a record from the arguments of any log call. */
export function captureArguments(
  record: LogRecord,
  capture: Capture,
  args: readonly unknown[],
  serializers: Serializers | undefined,
): void {
  const call = new Call(args, capture.policy.limits.entries);
  if (serializers !== undefined) applySerializers(call, serializers);
  call.findMessage();
  if (call.message !== undefined) {
    const error = call.error ?? (call.attributes && mainErrorIn(call.attributes)?.[1]);
    record.body = capture.body(withoutQuotes(call.message, error));
  }
  if (call.template !== undefined) record.template = capture.text(call.template, '', 256);
  if (call.messageKey !== undefined) call.attributes = withoutKey(call.attributes as Fields, call.messageKey);
  const error = captureAttributes(capture, call.attributes, call.error);
  if (call.message === undefined && error !== undefined) record.body = capture.body(messageForRecord(capture, error));
  const { leftOver } = call;
  if (leftOver === undefined) return;
  const head = call.message === undefined && error === undefined ? headOfList(args[0]) : undefined;
  if (head !== undefined) record.body = capture.body(head);
  if (capture.isAnnouncedSecret(call.message, leftOver[0]))
    leftOver[0] = capture.policy.masker?.censor(leftOver[0] as string, () => ['args', '0']);
  captureLeftOver(capture, leftOver);
}
