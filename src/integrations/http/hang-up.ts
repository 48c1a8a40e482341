import { isError } from '../../record/capture/objects.js';
import { readField } from '../../record/errors/fields.js';

const CLOSED_CODES: readonly unknown[] = ['ECONNABORTED', 'ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_UNABLE_TO_PIPE'];
/** Node's words for an HTTP message that was cut off. Any other reset is of some other connection. */
const RESET_MESSAGES: readonly unknown[] = ['aborted', 'socket hang up'];

/** True for the errors that a closed connection causes. They do not tell whose it was, or who closed it. */
export function saysClosed(error: unknown): boolean {
  if (!isError(error)) return false;
  const code = readField(error, 'code');
  if (code === 'ECONNRESET') return RESET_MESSAGES.includes(readField(error, 'message'));
  return CLOSED_CODES.includes(code) || readField(error, 'name') === 'AbortError';
}
