import { refuse } from '../../options/check.js';
import { FILTER_OPTIONS, type FilterOptions } from './filter.js';

/** Quotes hold a word together, as in a shell. One that is not closed, as in `can't`, is a character like any other. */
const WORD = /(?:"(?:[^"\\]|\\.)*"|(?<![a-z\d])'[^']*'|\S)+/gis;
const QUOTED = /"((?:[^"\\]|\\.)*)"|(?<![a-z\d])'([^']*)'/gis;
const OPTION = /^(?:--([a-z][a-z-]*)|-([a-z]))(?:=|$)/;
const CONDITION = /^[\w@.-]+(?:!=|[=<>])/;

function unquoted(word: string): string {
  return word.replace(
    QUOTED,
    (_, double?: string, single?: string) => single ?? String(double).replace(/\\(["\\])/g, '$1'),
  );
}

/** `text` as one word of a filter line, such as the condition that a click on a value adds. */
export function quoteWord(text: string): string {
  return /^[^\s"']+$/.test(text) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/**
 * Reads a line such as `--level warn --where duration_ms>=500 timeout`, for `filtersOf`. A word on its own is a
 * condition if it looks like one, as `tenant=acme` does. Any other, and any in quotes, is text to search for.
 * Throws a TypeError that says what is wrong.
 */
export function parseFilterLine(line: string): FilterOptions {
  const options: FilterOptions = {};
  const words = [...(line.match(WORD) ?? [])];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [flag, long, short] = OPTION.exec(word) ?? [];
    if (flag === undefined) {
      const list = CONDITION.test(word) ? 'where' : 'words';
      options[list] = [...(options[list] ?? []), unquoted(word)];
      continue;
    }
    const [name, option] =
      Object.entries(FILTER_OPTIONS).find(
        ([name, each]) => name === long || ('short' in each && each.short === short),
      ) ?? refuse(flag, `is not a filter. These are: --${Object.keys(FILTER_OPTIONS).join(', --')}`);
    const value = unquoted(
      (flag.endsWith('=') ? word.slice(flag.length) : words.shift()) ?? refuse(flag, 'needs a value'),
    );
    const before = options[name as 'where' | 'grep'] ?? [];
    Object.assign(options, { [name]: 'multiple' in option ? [...before, value] : value });
  }
  return options;
}
