import { isError, isPlain } from '../record/capture/objects.js';

const PLACEHOLDER = /%[sd%]/g;
/** Those of `console.log`. Its `%c` styles the text, and only a captured console has that. */
const ANY_PLACEHOLDER = /%[sdifjoO%]/g;
const CONSOLE_PLACEHOLDER = /%[sdifjoOc%]/g;

/** Asks `textFor` about each mark in turn, but for `%%`. A mark for which it has nothing stays. */
export function fillMarks(
  template: string,
  textFor: (mark: string, position: number) => string | undefined,
  marks: RegExp = CONSOLE_PLACEHOLDER,
): string {
  let position = 0;
  return template.replace(marks, (mark) => (mark === '%%' ? '%' : (textFor(mark, position++) ?? mark)));
}

function isPrimitive(value: unknown): boolean {
  return value === null || (typeof value !== 'object' && typeof value !== 'function');
}

/** The text of an object that has one of its own, such as an id, a URL or an error. Data has none: it stays data. */
function ownText(value: unknown): string | undefined {
  try {
    if (typeof value !== 'object' || value === null || Array.isArray(value) || ArrayBuffer.isView(value))
      return undefined;
    if (isPlain(value) && !Object.hasOwn(value, 'toString')) return undefined;
    if (Object.prototype.toString.call(value) === '[object Date]') return (value as Date).toJSON() ?? 'Invalid Date';
    const text = String(value);
    return /^\[object \w+\]$/.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

function marksIn(template: string, pattern: RegExp): string[] {
  return template.match(pattern)?.filter((mark) => mark !== '%%') ?? [];
}

/** In `'%s took %i ms', url, 4` the number is not meant for the `%s`, though it is the only primitive. */
function linesUp(template: string, values: readonly unknown[]): boolean {
  const marks = marksIn(template, ANY_PLACEHOLDER);
  return marks.length === values.length && marks.some((mark, at) => mark === '%s' && ownText(values[at]) !== undefined);
}

/**
 * Fills the placeholders of a call's message, which is its first string, and gives the arguments that are left.
 * Unless there is one primitive for each `%s` and `%d`, positions count, as in `console.log`. Undefined if none is filled.
 */
export function fillPlaceholders(given: readonly unknown[]): { template: string; args: unknown[] } | undefined {
  const messageAt = given.findIndex((value) => typeof value === 'string');
  const template = given[messageAt] as string | undefined;
  if (!template?.includes('%')) return undefined;
  const others = [...given.keys()].filter((at) => at !== messageAt);
  const primitives = others.filter((at) => isPrimitive(given[at]));
  const fitsExactly =
    marksIn(template, PLACEHOLDER).length === primitives.length && !linesUp(template, given.slice(messageAt + 1));
  const positions = fitsExactly ? primitives : others.filter((at) => at > messageAt || isPrimitive(given[at]));
  const used = new Set<number>();
  let isFilled = false;
  const textFor = (mark: string, position: number): string | undefined => {
    const at = positions[position];
    if (at === undefined) return undefined;
    const value = given[at];
    const text = isPrimitive(value) ? String(value) : mark === '%s' || mark === '%d' ? ownText(value) : undefined;
    // An error is also the record's exception.
    if (text !== undefined && !isError(value)) used.add(at);
    isFilled ||= text !== undefined;
    return text;
  };
  const message = fillMarks(template, textFor, fitsExactly ? PLACEHOLDER : ANY_PLACEHOLDER);
  if (!isFilled) return undefined;
  return {
    template,
    args: given.map((value, at) => (at === messageAt ? message : value)).filter((_, at) => !used.has(at)),
  };
}

function stringsOfTag(value: unknown): readonly string[] | undefined {
  try {
    if (!Array.isArray(value)) return undefined;
    const { raw } = value as { raw?: readonly string[] };
    // A string with a bad escape has only its raw form.
    return raw?.map((text, at) => String(value[at] ?? text));
  } catch {
    return undefined;
  }
}

/** As `fillPlaceholders`, for a call as a tagged template. Data stays an argument, and `%o` stands in its place. */
export function fillTagged(given: readonly unknown[]): ReturnType<typeof fillPlaceholders> {
  const strings = stringsOfTag(given[0]);
  if (strings?.length !== given.length) return undefined;
  const values = given.slice(1);
  const texts = values.map((value) => (isPrimitive(value) ? String(value) : ownText(value)));
  const message = strings.reduce((before, text, at) => before + (texts[at - 1] ?? '%o') + text);
  const left = values.filter((value, at) => texts[at] === undefined || isError(value));
  return { template: strings.join('%s'), args: [message, ...left] };
}

/** The text of a list's first item. The others may be secrets that it names, which only the list's capture can tell. */
export function headOfList(value: unknown): string | undefined {
  try {
    if (!Array.isArray(value)) return undefined;
    const first: unknown = value[0];
    return typeof first === 'string' ? first : ownText(first);
  } catch {
    return undefined;
  }
}
