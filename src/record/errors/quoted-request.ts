// Takes what was sent out of the texts that quote it: an error's message and stack, and a server's echo.
import { type Fields, isPlain, setField } from '../capture/objects.js';

export const WITHHELD = '[withheld]';
/** A shorter string of a request, such as an id or a model's name, is part of the reason that quotes it. */
const LONG_TEXT = 40;
/** A shorter body could be in any text by chance. */
const SHORTEST_BODY = 8;
const MAX_MEMBERS = 64;
/** Values that are read of the requests of one error, and of the fields that may quote them. */
const MAX_VALUES = 512;
const MAX_PARSED = 262_144;

/** What an error and its causes carry of their requests. */
export interface Sent {
  /** Bodies, prompts, variables and parameters. */
  readonly values: unknown[];
  /** Queries and statements, each with what stands in for it. */
  readonly texts: Map<string, string>;
}

/** Gives a text, or plain data, without the quotes. */
export type QuoteFilter = <Value>(value: Value) => Value;

export const NO_QUOTES: QuoteFilter = (value) => value;

/** True for an array or a plain object. */
export function isData(value: unknown): value is Fields | unknown[] {
  return typeof value === 'object' && value !== null && (Array.isArray(value) || isPlain(value));
}

/** `source` with its first `most` members changed: a copy, unless none did change. Getters are left alone. */
export function mapMembers(
  source: Fields | unknown[],
  change: (member: unknown, key: string) => unknown,
  most: number = MAX_MEMBERS,
): unknown {
  const isList = Array.isArray(source);
  let copy: Fields | undefined;
  for (const key of isList ? Object.keys(source.slice(0, most)) : Object.keys(source).slice(0, most)) {
    const member: unknown = Object.getOwnPropertyDescriptor(source, key)?.value;
    const changed = change(member, key);
    if (Object.is(changed, member)) continue;
    copy ??= (isList ? source.slice() : { ...source }) as Fields;
    setField(copy, key, changed);
  }
  return copy ?? source;
}

function orNothing<Result>(task: () => Result): Result | undefined {
  try {
    return task();
  } catch {
    return undefined;
  }
}

/** The bodies that are text, and the long strings in any, each as it is and as JSON has it. */
function textsIn(values: readonly unknown[]): Set<string> {
  const texts = new Set<string>();
  const queue = [...values];
  for (const [index, value] of queue.entries()) {
    const isBody = index < values.length;
    if (typeof value === 'string' && value.length >= (isBody ? SHORTEST_BODY : LONG_TEXT)) {
      texts.add(value);
      if (value.length > MAX_PARSED) continue;
      texts.add(JSON.stringify(value).slice(1, -1));
      if (isBody && /^[{[]/.test(value)) queue.push(orNothing(() => JSON.parse(value)));
    } else if (isData(value) && queue.length < MAX_VALUES) {
      // The end of a chat is what the server is likeliest to quote.
      queue.push(...(Array.isArray(value) ? value.slice(-MAX_MEMBERS) : Object.values(value).slice(0, MAX_MEMBERS)));
    }
  }
  return texts;
}

/** Replaces `quote`, also where only its start is quoted. */
function replaceQuote(text: string, quote: string, standIn: string): string {
  const start = quote.slice(0, LONG_TEXT);
  let kept = '';
  let end = 0;
  for (let at = text.indexOf(start); at >= 0; at = text.indexOf(start, end)) {
    kept += text.slice(end, at) + standIn;
    end = at + start.length;
    while (end - at < quote.length && text[end] === quote[end - at]) end++;
    // The rest of a word could be the rest of a secret, whose name has just gone.
    if (end - at < quote.length) while (/[^\s"]/.test(text[end] ?? '')) end++;
  }
  return kept + text.slice(end);
}

/** The filter for the quotes of `sent`. */
export function quoteFilter({ values, texts }: Sent): QuoteFilter {
  if (values.length === 0 && texts.size === 0) return NO_QUOTES;
  const withheld = (quote: string): [string, string] => [quote, WITHHELD];
  const quotes = [...texts, ...[...(orNothing(() => textsIn(values)) ?? [])].map(withheld)]
    .filter(([quote]) => quote.length > 3)
    .sort(([a], [b]) => b.length - a.length);
  let bodies: string[] | undefined;
  const inText = (given: string): string => {
    let text = given;
    // A body may be large, so it is only written as JSON once a text has some.
    if (/[{[]\s*"/.test(text)) {
      bodies ??= values
        .filter(isData)
        .flatMap((value) => [0, 2].map((indent) => orNothing(() => JSON.stringify(value, null, indent)) ?? ''));
      for (const body of bodies) if (body.length >= SHORTEST_BODY) text = replaceQuote(text, body, WITHHELD);
    }
    for (const [quote, standIn] of quotes) text = replaceQuote(text, quote, standIn);
    return text;
  };
  return <Value>(given: Value): Value => {
    let room = MAX_VALUES;
    const inValue = (value: unknown, depth: number): unknown => {
      if (typeof value === 'string') return inText(value);
      if (depth > 8 || !isData(value) || room-- <= 0) return value;
      return mapMembers(value, (member) => inValue(member, depth + 1));
    };
    return (orNothing(() => inValue(given, 0)) ?? given) as Value;
  };
}
