import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';

const MAY_HAVE_LONG_INTEGER = /[:,[] ?-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*/g;
const STRING_OR_FAULT = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity|,(?= ?[\]}])/g;
/** Other loggers put the level first, or spell it differently. */
const OWN_START =
  /^\{"time":(?:"[\d-]{10}T[\d:.]{12}Z"|\d{13}),"level":"(?:trace|debug|info|success|warn|error|fatal)"/;

/** Whether `json` is a line in spanlog's format 1. */
export function isOwnLine(json: string): boolean {
  return OWN_START.test(json);
}

/** `JSON.parse` would round an id of 64 bits to a different one. */
function withLongIntegersQuoted(json: string): string {
  if (!MAY_HAVE_LONG_INTEGER.test(json)) return json;
  const isOwn = isOwnLine(json);
  // What spanlog wrote as a number was one, however large.
  const isExact = (token: string): boolean =>
    Number.isSafeInteger(Number(token)) || (isOwn && String(Number(token)) === token);
  return json.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d{16,}$/.test(token) && !isExact(token) ? `"${token}"` : token,
  );
}

/** Python writes `NaN` and `Infinity`, which JSON lacks, and people leave a comma before a bracket. */
function mended(json: string): string {
  return json.replace(STRING_OR_FAULT, (token) => (token[0] === '"' ? token : token[0] === ',' ? '' : `"${token}"`));
}

function parsed(json: string, mends: boolean): Fields | undefined {
  try {
    const value: unknown = JSON.parse(withLongIntegersQuoted(mends ? mended(json) : json));
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The object that `json` holds, if it holds one. */
export function objectOf(json: string): Fields | undefined {
  return json.startsWith('{') && json.endsWith('}') ? (parsed(json, false) ?? parsed(json, true)) : undefined;
}
