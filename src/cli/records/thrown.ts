import type { ReadError } from '../../formats/reading/errors.js';
import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { CAUSED_BY } from '../../record/errors/causes.js';
import { FRAME_START } from '../../record/errors/fingerprint.js';
import { textOf } from '../query/fields.js';

const MAX_CAUSES = 16;
const HEADING = /^([\w$.`+\\]+)(?: \(\w+\))?(?:: (.*?))?(?=$| {3}at )/m;

function aText(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

function frameText(frame: unknown): string {
  if (!isObject(frame)) return textOf(frame);
  const name = [frame.className ?? frame.class, frame.methodName ?? frame.method].map(textOf).join('.');
  return `${name} (${textOf(frame.fileName ?? frame.file ?? 'unknown')}:${textOf(frame.lineNumber ?? frame.line ?? 0)})`;
}

function sectionOf(thrown: Fields): ReadError | undefined {
  const name = aText(thrown.className ?? thrown.class ?? thrown.name);
  if (name === undefined) return undefined;
  const message = aText(thrown.message) ?? '';
  const listed = thrown.stepArray ?? thrown.extendedStackTrace ?? thrown.trace;
  const heading = message === '' ? name : `${name}: ${message}`;
  // Log4j's `stacktraceAsString`.
  if (typeof listed === 'string')
    return { name, message, stack: listed.startsWith(name) ? listed : `${heading}\n${listed}` };
  const frames = [aText(thrown.file) ?? [], Array.isArray(listed) ? listed.map(frameText) : []].flat();
  return {
    name,
    message,
    stack: [heading, ...frames].join(FRAME_START),
    ...(thrown.code ? { code: thrown.code } : {}),
  };
}

/** An exception that Logback, Log4j or Monolog wrote as an object, with its frames and its causes as a stack. */
export function errorOfThrown(thrown: unknown, depth = 0): ReadError | undefined {
  const error = isObject(thrown) && depth <= MAX_CAUSES ? sectionOf(thrown) : undefined;
  if (error === undefined || !isObject(thrown)) return undefined;
  const cause = errorOfThrown(thrown.cause ?? thrown.previous, depth + 1);
  if (cause === undefined) return error;
  const { name: type, stack, ...rest } = cause;
  const isWhole = typeof thrown.extendedStackTrace === 'string';
  return { ...error, stack: isWhole ? error.stack : error.stack + CAUSED_BY + stack, cause: { type, ...rest } };
}

/** An exception as .NET prints it. One that was never thrown has no frames, and older versions print one line. */
export function errorOfText(stack: unknown): ReadError | undefined {
  if (typeof stack !== 'string' || stack === '') return undefined;
  const [, name = 'Exception', message = ''] = HEADING.exec(stack.slice(0, 2000).split('\n', 1)[0] ?? '') ?? [];
  return { name, message: message || (name === 'Exception' ? stack : ''), stack };
}
