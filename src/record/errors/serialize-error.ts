import type { AnyValueMap } from '@opentelemetry/api-logs';
import { isError } from '../capture/objects.js';
import { ValueCapture } from '../capture/value-capture.js';
import { PLAIN_POLICY } from '../policy.js';
import { isErrorLike } from './exception.js';
import { errorInPlace, unreadable } from './fields.js';

/** Any thrown value as `{ type, message, stack, ...fields, cause, errors }`. It is not redacted. Never throws. */
export function serializeError(error: unknown): AnyValueMap {
  const capture = new ValueCapture(PLAIN_POLICY);
  try {
    if (isErrorLike(error)) return capture.value(isError(error) ? error : errorInPlace(error), '') as AnyValueMap;
    const value = capture.value(error, '');
    return { type: typeof error, message: typeof value === 'object' ? JSON.stringify(value) : String(value) };
  } catch (thrown) {
    return { type: typeof error, message: unreadable(thrown) };
  }
}
