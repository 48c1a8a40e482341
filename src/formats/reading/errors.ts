import { isObject } from '../../options/check.js';
import { type Fields, isError } from '../../record/capture/objects.js';
import { isErrorLike } from '../../record/errors/exception.js';
import type { NamedLine } from './names.js';

/** An error from a line, in the shape of a JavaScript one. Its other fields are its details. */
export interface ReadError extends Fields {
  name: string;
  message: string;
  stack: string;
}

const HEADING = /^([\w$.]+)(?: \[\w+\])?: (.*)/;
const FINGERPRINT = /^[\da-f]{12}$/;
const PYTHON_START = 'Traceback (most recent call last):';

function aText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** Lambda writes a list of lines. */
function aStack(value: unknown): string | undefined {
  const text =
    Array.isArray(value) && value.every((line) => typeof line === 'string') ? value.join('\n') : aText(value);
  return text?.trimEnd().includes('\n') ? text : undefined;
}

/** The type and the message that a stack names: Python's at its end, the others' at their start. */
function headingOf(stack: string): [type?: string, message?: string] {
  if (!stack.includes(PYTHON_START)) return (HEADING.exec(stack)?.slice(1) ?? []) as [string?, string?];
  const lines = stack.split('\n');
  const last = lines[lines.map((line) => line.startsWith('  ')).lastIndexOf(true) + 1] ?? '';
  return (HEADING.exec(last)?.slice(1) ?? [last, '']) as [string, string];
}

function errorFrom(value: unknown): ReadError | undefined {
  // A writer in object mode hands over the error itself.
  if (isError(value)) return value as ReadError;
  if (!isErrorLike(value)) return undefined;
  const { type, name, ...rest } = value as ReadError;
  // pino writes the class as `type`. Beside a name of the error's own, `type` is one of its details.
  if (aText(name) && name !== 'Error' && type !== name) return value as ReadError;
  return { name: aText(type) ?? aText(name) ?? headingOf(rest.stack)[0] ?? 'Error', ...rest };
}

/** What an error that is no more than text says, as Go's loggers write it. That stays an attribute. */
export function errorTextIn(line: NamedLine): string | undefined {
  return line.peek('errorMessage', aText);
}

/** logfmt spells an object out as dotted keys. */
function takeDotted(line: NamedLine, name: string): Fields {
  const keys = line.keys.filter((key) => key.startsWith(`${name}.`));
  for (const key of keys) line.takeKey(key);
  return Object.fromEntries(keys.map((key) => [key.slice(name.length + 1), line.line[key]]));
}

/** Takes the error that `schema.exception` has put under one key, whichever that is. */
export function takeNestedError(line: NamedLine): ReadError | undefined {
  for (const key of line.keys) {
    const value = line.line[key];
    let error: Fields | undefined;
    if (isObject(value)) {
      if (!FINGERPRINT.test(aText(value.fingerprint) ?? '') || typeof value.message !== 'string') continue;
      line.takeKey(key);
      error = value;
    } else if (key.endsWith('.fingerprint') && line.line[key.replace(/fingerprint$/, 'stack')] !== undefined) {
      error = takeDotted(line, key.replace(/\.fingerprint$/, ''));
    }
    if (error === undefined) continue;
    const { type, message, stack, details, fingerprint, ...rest } = error;
    const said = { name: aText(type) ?? 'Error', message: aText(message) ?? '', stack: aText(stack) ?? '' };
    return { ...rest, ...(isObject(details) && details), ...said };
  }
  return undefined;
}

/** Takes the line's error. A stack alone is one if the record is a failure or the stack names an error. */
export function takeError(line: NamedLine, body: unknown, isFailure: boolean): ReadError | undefined {
  const isSpeltOut = line.line['exception.type'] !== undefined || line.line['exception.message'] !== undefined;
  const whole = isSpeltOut ? undefined : line.take('error', errorFrom);
  if (whole !== undefined) return whole;
  const stack = line.peek('stack', aStack) ?? '';
  const [type, said] = headingOf(stack);
  const hasStack = stack !== '' && (isFailure || type !== undefined || stack.includes('\n    at '));
  if (!hasStack && !(line.peek('errorType', aText) && errorTextIn(line))) return undefined;
  return {
    name: line.take('errorType', aText) ?? type ?? 'Error',
    message: line.take('errorMessage', aText) ?? said ?? aText(body) ?? '',
    stack: line.take('stack', (value) => aStack(value) ?? (stack === '' ? aText(value) : undefined)) ?? '',
  };
}
