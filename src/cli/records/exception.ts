import type { ReadRecord } from '../../formats/reading/record.js';
import type { Fields } from '../../record/capture/objects.js';
import { fingerprint } from '../../record/errors/fingerprint.js';
import { SEVERITY } from '../../record/levels.js';

const FINGERPRINT = 'exception.fingerprint';

/** What a failure says whose error is text alone, as in Go: `charge failed: no card`. */
export function failureText({ severity = 0, errorText, body }: ReadRecord): string | undefined {
  if (errorText === undefined || severity < SEVERITY.error) return undefined;
  return typeof body === 'string' && body !== '' ? `${body}: ${errorText}` : errorText;
}

/** Gives the `exception.*` attributes of another SDK the fingerprint that spanlog's would have. */
export function addFingerprint(attributes: Fields): void {
  const [type = '', message = '', stack = ''] = ['type', 'message', 'stacktrace'].map((key) => {
    const value = attributes[`exception.${key}`];
    return typeof value === 'string' ? value : undefined;
  });
  if (type || message) attributes[FINGERPRINT] ??= fingerprint(type, message, stack);
}

/** Moves another logger's error to where spanlog has it, with a fingerprint to count it by. */
export function adoptError(record: ReadRecord): void {
  const { error, attributes } = record;
  if (error === undefined) {
    const text = failureText(record);
    if (text !== undefined) attributes[FINGERPRINT] ??= fingerprint('', text, '');
    return;
  }
  const { name, message, stack, ...details } = error;
  attributes['exception.type'] = name;
  attributes['exception.message'] = message;
  if (stack !== '') attributes['exception.stacktrace'] = stack;
  attributes[FINGERPRINT] ??= fingerprint(name, message, stack);
  if (Object.keys(details).length > 0) attributes['exception.details'] ??= details;
}
