import { requireStackRoom } from '../../platform/engine.js';
import type { Capture } from '../capture/capture.js';
import type { Fields } from '../capture/objects.js';
import { TextCapture } from '../capture/text-capture.js';
import { stackWithCauses } from './causes.js';
import {
  errorFields,
  errorType,
  essentialsOf,
  factsOf,
  isErrorLike,
  quotesOf,
  readField,
  textField,
} from './fields.js';
import { fingerprint } from './fingerprint.js';

export { isErrorLike };

const FINGERPRINT = 'exception.fingerprint';
const MESSAGE = 'exception.message';
const STACKTRACE = 'exception.stacktrace';

/** Whether a path rule names the main error's message. */
function isMessageWithheld({ policy }: Capture): boolean {
  return policy.masker?.isSecretPath?.([], MESSAGE) === true;
}

/** `stack` with `heading` in place of all that comes before the frames. */
function withHeading(stack: string, message: string, heading: string): string {
  const at = stack.indexOf(message);
  const frames = stack.indexOf('\n    at ', at < 0 ? 0 : at + message.length);
  return frames < 0 && at < 0 ? stack : heading + (frames < 0 ? '' : stack.slice(frames));
}

/** A record's message without what it quotes of the request that `error` carries. */
export function withoutQuotes<Message>(message: Message, error: unknown): Message {
  return typeof error === 'object' && error !== null ? quotesOf(error)(message) : message;
}

/** The message of a record that has an error and none of its own. */
export function messageForRecord(capture: Capture, error: unknown): unknown {
  const message = withoutQuotes(errorMessage(error), error);
  return isMessageWithheld(capture) ? capture.policy.masker?.censor(String(message), () => [MESSAGE]) : message;
}

/** What an error says: its message, or else its code with the words of its first cause, or else its type. */
function errorMessage(error: unknown): unknown {
  if (typeof error !== 'object' || error === null) return undefined;
  const message = readField(error, 'message');
  if (message !== '' && message !== undefined) return message;
  const members = readField(error, 'errors');
  const cause = (Array.isArray(members) ? readField(members, 0) : undefined) ?? readField(error, 'cause');
  const reason = typeof cause === 'string' ? cause : textField(Object(cause), 'message');
  const code = textField(error, 'code');
  return (reason.includes(code) ? reason : reason ? `${code}: ${reason}` : code) || errorType(error);
}

/** A primitive, or an object in the form that OTel's API allows: its `code`, or else its `name`, is the type. */
function captureOtherException(capture: Capture, thrown: unknown): void {
  const isObject = typeof thrown === 'object' && thrown !== null;
  const field = (key: string): string => (isObject && readField(thrown, key) ? textField(thrown, key) : '');
  const stored = (key: string, text: string): string => text && capture.textAttribute(key, text);
  const type = field('code') || field('name');
  const message = isObject ? field('message') || (type ? '' : errorType(thrown)) : String(thrown);
  capture.attribute(
    FINGERPRINT,
    fingerprint(
      stored('exception.type', type),
      type && !message ? '' : capture.textAttribute(MESSAGE, message),
      stored(STACKTRACE, field('stack')),
    ),
  );
  if (isObject) capture.attribute('exception.details', thrown);
}

/** Stores a record's main error as the `exception.*` attributes. Any thrown value is accepted. */
export function captureException(capture: Capture, error: unknown): void {
  if (!isErrorLike(error)) {
    captureOtherException(capture, error);
    return;
  }
  // That is what a full stack throws.
  if (error instanceof RangeError) requireStackRoom();
  const facts = factsOf(error);
  let details = facts === false ? errorFields(error) : facts;
  let { type: givenType, message: given, stack } = essentialsOf(error);
  if (facts === false && details !== undefined) {
    const unquoted = quotesOf(error);
    given = unquoted(given);
    details = unquoted(details);
    stack = stackWithCauses(error, stack, details, unquoted, capture.policy);
  }
  const type = capture.textAttribute('exception.type', givenType);
  let message = capture.textAttribute(MESSAGE, given);
  if (isMessageWithheld(capture)) {
    message = String(messageForRecord(capture, error));
    stack = withHeading(stack, given, `${type}: ${message}`);
  }
  const frames =
    stack && (capture.traceAttribute(STACKTRACE, stack, type, message) ?? capture.textAttribute(STACKTRACE, stack));
  // Only redacted text is hashed.
  capture.attribute(FINGERPRINT, fingerprint(type, message, frames));
  if (details !== undefined) capture.attribute('exception.details', details, error);
}

/** Adds a fingerprint where another library gave `exception.*` attributes without one. */
export function addFingerprint(capture: Capture, given: Fields | undefined): void {
  if (given === undefined || capture.has(FINGERPRINT)) return;
  if (!capture.has('exception.type') && !capture.has(MESSAGE)) return;
  const redacted = (key: string): string => new TextCapture(capture.policy).text(textField(given, key), key);
  capture.attribute(FINGERPRINT, fingerprint(redacted('exception.type'), redacted(MESSAGE), redacted(STACKTRACE)));
}
