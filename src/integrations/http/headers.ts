import type { Fields } from '../../record/capture/objects.js';

/** The headers of a request or a response, by their lower-case names. */
export interface HeaderSource {
  header(name: string): unknown;
  headerNames(): Iterable<string>;
}

/** Which headers to log, in lower case. */
export type HeaderChoice = readonly string[] | 'all';

/** A client's headers must not crowd the rest out of a record, which holds 128 attributes by default. */
const MAX_HEADERS = 40;

/** Stores the chosen headers as `<prefix>.<name>`. */
export function addHeaders(attributes: Fields, prefix: string, choice: HeaderChoice, source: HeaderSource): void {
  let names = choice as readonly string[];
  if (choice === 'all') {
    // HTTP/2's pseudo-headers repeat the method and the URL.
    names = [...new Set(source.headerNames())].filter((name) => !name.startsWith(':'));
    if (names.length > MAX_HEADERS) attributes[`${prefix}s_truncated`] = true;
    names = names.slice(0, MAX_HEADERS);
  }
  for (const name of names) {
    const value = source.header(name);
    if (value === undefined || value === null) continue;
    attributes[`${prefix}.${name}`] = Array.isArray(value) ? value.map(String) : [String(value)];
  }
}
