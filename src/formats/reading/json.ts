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

/** A field as its line has it. */
export type Member = readonly [key: string, value: unknown];

/** Where each field of an object's JSON ends. It stops with nothing at more than `max` fields or levels. */
function memberEnds(json: string, max = Infinity): number[] | undefined {
  const ends: number[] = [];
  let depth = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') while (++at < json.length && json[at] !== '"') at += json[at] === '\\' ? 1 : 0;
    else if (character === '{' || character === '[') depth++;
    else if (character === ',' ? depth === 1 : (character === '}' || character === ']') && --depth === 0) ends.push(at);
    if (depth > max || ends.length > max) return undefined;
  }
  return ends;
}

/** Whether an object's JSON has more than `max` fields or levels, which is quick to tell. */
export function hasMoreThan(max: number, json: string): boolean {
  return json.length > 2 * max && memberEnds(json, max) === undefined;
}

/** The `fields` of `json` in their order, with every value of a key that comes twice, where parsing keeps the last. */
export function membersOf(json: string, fields: Fields): Member[] {
  const ends = memberEnds(json) ?? [];
  const keys = Object.keys(fields);
  // An object lists keys that are numbers first.
  if (keys.length === ends.length && !/^\d/.test(keys[0] ?? '')) return keys.map((key) => [key, fields[key]]);
  return ends.flatMap((end, at) => Object.entries(objectOf(`{${json.slice((ends[at - 1] ?? 0) + 1, end)}}`) ?? {}));
}

/** The object that `json` holds, if it holds one. */
export function objectOf(json: string): Fields | undefined {
  return json.startsWith('{') && json.endsWith('}') ? (parsed(json, false) ?? parsed(json, true)) : undefined;
}
