// Keeps out of a record the request that an HTTP client or a database driver hung on its error.
import { type Fields, isError } from '../capture/objects.js';

const WITHHELD = '[withheld]';
const HTTP_CARRIERS = ['config', 'options', 'request', 'req', 'response', 'res'];
const DATABASE_SIGNS = new Set('sql sqlState routine driverError keyValue writeErrors'.split(' '));
export const STATEMENT: RegExp =
  /^\W{0,64}(?:select|insert|update|delete|with|merge|replace|create|alter|drop|call|exec|set|begin)\b/i;
const HTTP_METHOD = /^(?:get|head|post|put|patch|delete|options)$/i;
const QUERY_DATA =
  /^(parameters|params|values|bindings|args|detail|where|fields|keyValue|op|writeErrors|errorResponse)$/;

function scalar(value: unknown): unknown {
  return value instanceof URL || (typeof value !== 'object' && typeof value !== 'function') ? value : undefined;
}

function isExchange(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const { method } = value as Fields;
  return (
    ['headers', 'header', 'url', 'requestUrl'].some((key) => key in value) ||
    (typeof method === 'string' && HTTP_METHOD.test(method))
  );
}

/** Whether a field shows that a database driver made the error. Redis clients give the command. */
function isDatabaseSign(error: Fields, key: string): boolean {
  if (key === 'query') return 'parameters' in error || (typeof error.query === 'string' && STATEMENT.test(error.query));
  if (key === 'command') return typeof error.command !== 'string' || /^[A-Z]+$/.test(error.command);
  return DATABASE_SIGNS.has(key);
}

/** HTTP clients hang the whole exchange on their errors. Its query, headers and request body stay out. */
function summariseExchange(key: string, value: Fields, error: Fields): unknown {
  // A GraphQL client's request has nothing of HTTP about it, but its response has.
  if (!isExchange(value) && !(key === 'request' && isExchange(error.response))) return value;
  const url = scalar(value.url ?? value.requestUrl ?? value.path);
  return {
    method: scalar(value.method),
    url: url ? String(url).split('?', 1)[0] : undefined,
    status: scalar(value.status ?? value.statusCode),
    ...(key === 'response' && { data: value.data, errors: value.errors }),
  };
}

/** Database drivers hang the statement's values on their errors. Its shape is kept. */
function withoutQueryData(key: string, value: unknown): unknown {
  if (QUERY_DATA.test(key)) return value === undefined ? value : WITHHELD;
  if (typeof value === 'string' && /^(sql|query|internalQuery)$/.test(key)) {
    return value.slice(0, 16_384).replace(/'(?:[^'\\]|\\.|'')*'?|\b\d+\b(?<!\$\d+)/gs, '?');
  }
  if (key === 'command' && typeof value === 'object') return (value as Fields | null)?.name;
  if (key === 'errors' && Array.isArray(value)) {
    return value.slice(0, 100).map((item) => (isError(item) ? item : (item as Fields | null)?.message));
  }
  return value;
}

/** Gives what may be logged of each of `error`'s fields. The filter can throw, as a getter can. */
export function requestFilter(error: Fields, keys: readonly string[]): (key: string, value: unknown) => unknown {
  let isFromDatabase: boolean | undefined;
  return (key, given) => {
    isFromDatabase ??= keys.some((each) => isDatabaseSign(error, each));
    const value = isFromDatabase ? withoutQueryData(key, given) : given;
    const isCarrier = typeof value === 'object' && value !== null && HTTP_CARRIERS.includes(key);
    return isCarrier ? summariseExchange(key, value as Fields, error) : value;
  };
}
