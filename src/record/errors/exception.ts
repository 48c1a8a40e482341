import { requireStackRoom } from '../../platform/stack-room.js';
import type { Capture } from '../capture/capture.js';
import { type Fields, isError } from '../capture/objects.js';
import { TextCapture } from '../capture/text-capture.js';
import { SCAN_PAST_CUT } from '../policy.js';
import { errorFields, errorType, readField } from './fields.js';
import { fingerprint } from './fingerprint.js';

const FINGERPRINT = 'exception.fingerprint';
const MAX_CAUSES = 16;
const STACKTRACE = 'exception.stacktrace';

/** True for errors, and for what is left of one after serialisation. */
export function isErrorLike(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return (
    isError(value) || (typeof (value as Fields).stack === 'string' && typeof (value as Fields).message === 'string')
  );
}

function textField(error: object, key: string): string {
  const value = readField(error, key);
  if (typeof value === 'string') return value;
  return typeof value === 'number' ? String(value) : '';
}

/** The stack, headed by the message even where the engine leaves that out or it changed since. */
function stackOf(error: object): string {
  const stack = textField(error, 'stack');
  const message = textField(error, 'message');
  if (stack !== '' && stack.slice(0, 4096).includes(message.slice(0, 200))) return stack;
  return `${errorType(error)}: ${message}${stack === '' ? '' : '\n'}${stack}`;
}

/** Adds one section for each cause and each member of an aggregate, depth first. */
function addCauses(sections: string[], error: object, seen: Set<unknown>): void {
  const members = readField(error, 'errors');
  const causes = Array.isArray(members) ? members.slice(0, MAX_CAUSES).filter(isError) : [];
  for (const cause of [...causes, readField(error, 'cause')]) {
    if (cause === undefined || cause === null || seen.has(cause) || seen.size > MAX_CAUSES) continue;
    seen.add(cause);
    if (isErrorLike(cause)) {
      sections.push(stackOf(cause));
      addCauses(sections, cause, seen);
    } else if (typeof cause !== 'object' && typeof cause !== 'function') {
      sections.push(String(cause));
    }
  }
}

function stackWithCauses(error: object, details: Fields | undefined, maxLength: number): string {
  const stack = textField(error, 'stack');
  if (details?.cause === undefined && details?.errors === undefined) return stack;
  const sections = [stack || stackOf(error)];
  addCauses(sections, error, new Set([error]));
  return sections.map((section) => section.slice(0, maxLength)).join('\nCaused by: ');
}

/** What an error says: its message, or else its code with the words of its first cause, or else its type. */
export function errorMessage(error: unknown): unknown {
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
      type && !message ? '' : capture.textAttribute('exception.message', message),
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
  const details = errorFields(error);
  const type = capture.textAttribute('exception.type', errorType(error));
  const message = capture.textAttribute('exception.message', textField(error, 'message'));
  const stack = stackWithCauses(error, details, capture.policy.limits.stringLength + SCAN_PAST_CUT);
  // Only redacted text is hashed.
  capture.attribute(FINGERPRINT, fingerprint(type, message, stack && capture.textAttribute(STACKTRACE, stack)));
  if (details !== undefined) capture.attribute('exception.details', details, error);
}

/** Adds a fingerprint where another library gave `exception.*` attributes without one. */
export function addFingerprint(capture: Capture, given: Fields | undefined): void {
  if (given === undefined || capture.has(FINGERPRINT)) return;
  if (!capture.has('exception.type') && !capture.has('exception.message')) return;
  const redacted = (key: string): string => new TextCapture(capture.policy).text(textField(given, key), key);
  capture.attribute(
    FINGERPRINT,
    fingerprint(redacted('exception.type'), redacted('exception.message'), redacted(STACKTRACE)),
  );
}
