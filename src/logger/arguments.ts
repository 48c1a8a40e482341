import type { Capture } from '../record/capture/capture.js';
import { contentOf, type Fields, hasFields, isError, isPlain } from '../record/capture/objects.js';
import { captureException, errorMessage, isErrorLike } from '../record/errors/exception.js';
import { unreadable } from '../record/errors/fields.js';
import { captureBody, type LogRecord } from '../record/log-record.js';

const PLACEHOLDER = /%[sd%]/g;
/** Those of `console.log`. */
const ANY_PLACEHOLDER = /%[sdifjoO%]/g;

function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && typeof value !== 'function');
}

function runLazy(lazy: () => unknown): unknown {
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

  constructor(args: readonly unknown[], maxEntries: number) {
    for (const argument of args) {
      try {
        const isLazy = typeof argument === 'function' && this.attributes === undefined;
        this.sort(isLazy ? runLazy(argument as () => unknown) : argument, maxEntries);
      } catch (thrown) {
        this.leave(unreadable(thrown));
      }
    }
    if (this.leftOver !== undefined) this.fillPlaceholders(this.leftOver, args);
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
      // Wrapped, so that it is neither taken for a placeholder's value nor read a second time.
      else this.leave({ toJSON: () => content });
    }
  }

  private leave(value: unknown): void {
    this.leftOver ??= [];
    this.leftOver.push(value);
  }

  /** Only primitives are filled in. Unless there is one for each `%s` and `%d`, positions count, as in `console.log`. */
  private fillPlaceholders(leftOver: unknown[], args: readonly unknown[]): void {
    const template = this.message ?? '';
    const primitives = leftOver.filter(isPrimitive);
    const fitsExactly = template.match(PLACEHOLDER)?.filter((mark) => mark !== '%%').length === primitives.length;
    const messageAt = args.indexOf(template);
    const positions =
      fitsExactly || messageAt < 0
        ? primitives
        : args.filter((value, at) => at > messageAt || (at < messageAt && isPrimitive(value)));
    const unused = [...leftOver];
    let position = 0;
    const filled = template.replace(fitsExactly ? PLACEHOLDER : ANY_PLACEHOLDER, (mark) => {
      if (mark === '%%') return '%';
      if (position >= positions.length) return mark;
      const value = positions[position++];
      if (!isPrimitive(value)) return mark;
      unused.splice(
        unused.findIndex((each) => Object.is(each, value)),
        1,
      );
      return String(value);
    });
    if (unused.length < leftOver.length) {
      this.message = filled;
      this.template = template;
    }
    // An optional argument that was not given is no argument.
    this.leftOver = unused.some((value) => value !== undefined) ? unused : undefined;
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

/** Fills a record from the arguments of a log call. */
export function captureArguments(record: LogRecord, capture: Capture, args: readonly unknown[]): void {
  const first = args[0];
  const second = args[1];
  // A message alone or with plain attributes, as most calls are, needs no sorting.
  if (typeof first === 'string' && (args.length === 1 || (args.length === 2 && isPlainData(second)))) {
    record.body = captureBody(capture, first);
    if (args.length === 2) captureAttributes(capture, second as Fields, undefined);
    return;
  }
  const call = new Call(args, capture.policy.limits.entries);
  if (call.message !== undefined) record.body = captureBody(capture, call.message);
  if (call.template !== undefined) record.template = capture.text(call.template, '', 256);
  const error = captureAttributes(capture, call.attributes, call.error);
  if (call.message === undefined && error !== undefined) record.body = captureBody(capture, errorMessage(error));
  const { leftOver } = call;
  if (leftOver === undefined) return;
  if (capture.isAnnouncedSecret(call.message, leftOver[0]))
    leftOver[0] = capture.policy.masker?.censor(leftOver[0] as string, () => ['args', '0']);
  captureLeftOver(capture, leftOver);
}
