import { type Fields, isError } from '../capture/objects.js';
import { type Policy, SCAN_PAST_CUT } from '../policy.js';
import { CAUSE_NAMES, errorInPlace, errorType, isErrorLike, MAX_CAUSES, textField } from './fields.js';
import type { QuoteFilter } from './quoted-request.js';

/** What starts each cause's section of a stack trace. */
export const CAUSED_BY = '\nCaused by: ';
/** A cause's message is repeated in the details, for queries, only up to this length. */
const SHORT_MESSAGE = 200;

/** The stack, headed by the message even where the engine leaves that out or it changed since. */
function stackOf(error: object): string {
  const stack = textField(error, 'stack');
  const message = textField(error, 'message');
  if (stack !== '' && stack.slice(0, 4096).includes(message.slice(0, 200))) return stack;
  return `${errorType(error)}: ${message}${stack === '' ? '' : '\n'}${stack}`;
}

/** Anything may be a `cause`, but under the other names only an error is one. */
function causeKeys(fields: Fields): string[] {
  return Object.keys(fields).filter((key) =>
    key === 'cause' ? fields.cause !== undefined : CAUSE_NAMES.has(key) && isErrorLike(fields[key]),
  );
}

/**
 * The stack of `error` with a section for each cause and each member of an aggregate, depth first.
 * In `details`, its fields, those errors are replaced by what their sections do not say.
 */
export function stackWithCauses(
  error: object,
  stack: string,
  details: Fields,
  unquoted: QuoteFilter,
  { limits, masker }: Policy,
): string {
  if (details.errors === undefined && causeKeys(details).length === 0) return unquoted(stack);
  const sections = [stack || stackOf(error)];
  const seen = new Set<unknown>([error]);
  const move = (cause: unknown, path: string[], ancestors: unknown[]): unknown => {
    if (ancestors.includes(cause)) return '[Circular]';
    const isPrimitive = typeof cause !== 'object' && typeof cause !== 'function';
    if (cause === undefined || seen.size > MAX_CAUSES || !(isPrimitive || isErrorLike(cause))) return cause;
    const isNew = !seen.has(cause);
    seen.add(cause);
    const isWithheld = ['', '.message', '.stack'].some((field) => masker?.isSecretPath?.([], path.join('.') + field));
    if (isNew && !isWithheld) sections.push(isPrimitive ? String(cause) : stackOf(cause));
    if (isPrimitive) return String(cause).length > SHORT_MESSAGE && !isWithheld ? undefined : cause;
    const fields = errorInPlace(cause, unquoted);
    fields.stack = undefined;
    if (String(fields.message).length > SHORT_MESSAGE) fields.message = undefined;
    if (!isNew) return { type: fields.type, message: fields.message };
    moveAll(fields, path, [...ancestors, cause]);
    return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  };
  const moveAll = (fields: Fields, path: string[], ancestors: unknown[]): void => {
    if (Array.isArray(fields.errors)) {
      fields.errors = fields.errors
        .slice(0, limits.entries + 1)
        .map((each, index) => (isError(each) ? move(each, [...path, 'errors', `${index}`], ancestors) : each));
    }
    for (const key of causeKeys(fields)) fields[key] = move(fields[key], [...path, key], ancestors);
  };
  moveAll(details, ['exception.details'], [error]);
  return sections.map((section) => unquoted(section).slice(0, limits.stringLength + SCAN_PAST_CUT)).join(CAUSED_BY);
}
