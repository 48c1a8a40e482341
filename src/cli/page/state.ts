// All that the user has chosen is in the URL, so that Back, a reload and a bookmark work.
import { quoteWord } from '../query/index.js';

export const VIEWS = ['records', 'traces', 'errors', 'top'] as const;

/** Each is empty unless chosen. */
const KEYS = ['view', 'q', 'from', 'to', 'levels', 'trace', 'unfold', 'record', 'by', 'sort', 'paused'] as const;

/** `q` is the filter line, `from` and `to` are epoch milliseconds, and `record` is the key of the open record. */
export type State = Readonly<Record<(typeof KEYS)[number], string>>;

/** The level that a service or a logger has in the view, or `off`, by `sourceKey`. */
export type Levels = ReadonlyMap<string, string>;

export function currentState(): State {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries(KEYS.map((key) => [key, query.get(key) ?? ''])) as State;
}

/** The address of the page with these changes. It keeps the token. */
export function linkTo(changes: Partial<State>): string {
  const query = new URLSearchParams(location.search);
  for (const [key, value] of Object.entries(changes)) {
    if (value) query.set(key, value);
    else query.delete(key);
  }
  return `/?${query}`;
}

/** Changes the state. Small steps, such as a keystroke, `replace` the last one in the history. */
export function go(changes: Partial<State>, how: 'push' | 'replace' = 'push'): void {
  history[`${how}State`](null, '', linkTo(changes));
  dispatchEvent(new Event('popstate'));
}

/** The changes that lead to a view. */
export function toView(view: (typeof VIEWS)[number]): Partial<State> {
  return { view: view === 'records' ? '' : view, trace: '', unfold: '', record: '', sort: '' };
}

/** Adds a condition to the filter line, and leaves an open trace for the list that it narrows. */
export function filterBy(key: string, value: unknown, isExcluded = false, more: Partial<State> = {}): void {
  const operator = isExcluded ? '!=' : '=';
  const word = /^\w[\w@.-]*$/.test(key)
    ? key + operator + quoteWord(String(value))
    : `--where ${quoteWord(key + operator + String(value))}`;
  const { q } = currentState();
  go({ q: ` ${q} `.includes(` ${word} `) ? q : `${q} ${word}`.trim(), trace: '', ...more });
}

/** Names a service, or one of its loggers. */
export function sourceKey(service: string, logger?: string): string {
  return [service, logger].flatMap((name) => name?.replace(/[%/,:]/g, encodeURIComponent) ?? []).join('/');
}

export function levelsOf({ levels }: State): Levels {
  return new Map(
    levels.split(',').flatMap((pair) => (pair.includes(':') ? [pair.split(':') as [string, string]] : [])),
  );
}

/** An empty `level` takes the choice back. */
export function setLevel(key: string, level: string): void {
  const levels = new Map(levelsOf(currentState())).set(key, level);
  go({ levels: [...levels].flatMap(([each, chosen]) => (chosen ? `${each}:${chosen}` : [])).join() });
}
