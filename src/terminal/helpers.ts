import { context } from '../context/active.js';
import { scopeOf, withContext } from '../context/ambient.js';
import { type Color, isColor } from '../formats/pretty/colors.js';
import { GROUP, VIEW } from '../formats/pretty/views.js';
import { rowsOf } from '../integrations/table-rows.js';
import { type EntryPoint, onBehalfOf } from '../logger/caller.js';
import type { Logger } from '../logger/types.js';
import { aString, type Checks, checkOptions, isObject, listOf, must } from '../options/check.js';
import { sharedState } from '../platform/shared-state.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import type { TypedAttributes } from '../record/declarations.js';
import { readField } from '../record/errors/fields.js';
import { aLevel, type LevelName } from '../record/levels.js';
import { changesBetween } from './changes.js';

const MAX_COUNTERS = 10_000;

/** Options for `diff`, which `box` and `table` share. */
export interface ViewOptions {
  title?: string;
  /** Default `info`. */
  level?: LevelName;
}

/** Options for `box`. */
export interface BoxOptions extends ViewOptions {
  /** The colour of the frame. Default: the level's. */
  color?: Color;
}

/** Options for `table`. */
export interface TableOptions extends ViewOptions {
  /** The fields to log, in this order. Default: all. */
  columns?: readonly string[];
}

/** Options for `badge`. */
export interface BadgeOptions extends Pick<ViewOptions, 'level'> {
  /** Default: the level's. */
  color?: Color;
}

const aColor = /* @__PURE__ */ must('a colour', isColor);
const VIEW_CHECKS: Checks<ViewOptions> = { title: aString, level: aLevel };

/** These are log calls, which never throw: each wrong option is reported and left out. */
function usable<Options extends object>(owner: string, options: Options, checks: Checks<Options>): Partial<Options> {
  const passes = (some: unknown): boolean => {
    try {
      checkOptions(owner, some as Options, checks);
      return true;
    } catch (thrown) {
      warnOnce(reasonOf(thrown).replace('spanlog: ', ''));
      return false;
    }
  };
  if (passes(options)) return options;
  const keys = isObject(options) ? Object.keys(options) : [];
  const entries = keys.map((key) => [key, readField(options, key)] as const);
  return Object.fromEntries(entries.filter(([key, value]) => passes({ [key]: value }))) as Partial<Options>;
}

function emit(entry: EntryPoint, log: Logger, level: LevelName | undefined, ...args: unknown[]): void {
  onBehalfOf(entry, () => log.log(level ?? 'info', ...args));
}

/** Logs `text`, which the pretty renderer draws in a frame. */
export function box(log: Logger, text: string, options: BoxOptions = {}): void {
  const { title, level, color } = usable('box', options, { ...VIEW_CHECKS, color: aColor });
  emit(box, log, level, text, { [VIEW]: 'box', ...(title && { title }), ...(color !== undefined && { color }) });
}

/** Logs `rows`, which the pretty renderer draws as a table. An object or a Map gives a row for each key. */
export function table(log: Logger, rows: object, options: TableOptions = {}): void {
  const { title = 'table', level, columns } = usable('table', options, { ...VIEW_CHECKS, columns: listOf(aString) });
  emit(table, log, level, title, () => ({ [VIEW]: 'table', rows: rowsOf(rows, columns) }));
}

/** Logs the fields in which two values differ, as `before` and `after`. */
export function diff(log: Logger, before: unknown, after: unknown, options: ViewOptions = {}): void {
  const { title = 'diff', level } = usable('diff', options, VIEW_CHECKS);
  emit(diff, log, level, title, () => ({ [VIEW]: 'diff', ...changesBetween(before, after) }));
}

/** Logs `message`, which the pretty renderer puts behind a coloured label. */
export function badge(log: Logger, label: string, message: string, options: BadgeOptions = {}): void {
  const { color, level } = usable('badge', options, { level: aLevel, color: aColor });
  emit(badge, log, level, message, { [VIEW]: 'badge', badge: label, ...(color !== undefined && { color }) });
}

/** Logs `label` and runs `work`. What that logs, also after an `await`, carries the label and is indented. */
export function group<Result>(log: Logger, label: string, work: () => Result): Result {
  emit(group, log, 'info', label, { [VIEW]: 'group' });
  const outer = scopeOf(context.active())?.bindings.attributes[GROUP];
  return withContext({ [GROUP]: [...(Array.isArray(outer) ? outer : []), label] }, work);
}

function countersByLogger(): WeakMap<Logger, Map<string, number>> {
  return sharedState('counters', () => new WeakMap());
}

/** Logs `label` with the number of times that this logger has counted it, and returns that number. */
export function count(log: Logger, label = 'count'): number {
  const byLogger = countersByLogger();
  const counters = byLogger.get(log) ?? new Map<string, number>();
  const total = (counters.get(label) ?? 0) + 1;
  if (total === 1 && counters.size >= MAX_COUNTERS)
    warnOnce(`count() keeps ${MAX_COUNTERS} labels; new ones stay at 1`);
  else byLogger.set(log, counters.set(label, total));
  emit(count, log, 'info', label, { count: total });
  return total;
}

/** Makes this logger's next `count` of `label` start at 1 again. It logs nothing. */
export function countReset(log: Logger, label = 'count'): void {
  countersByLogger().get(log)?.delete(label);
}

/** Logs an error if `condition` is falsy. Like `console.assert`, it does not throw. */
export function assert(log: Logger, condition: unknown, message?: string, attributes?: TypedAttributes): void {
  if (condition) return;
  emit(
    assert,
    log,
    'error',
    typeof message === 'string' ? `assertion failed: ${message}` : 'assertion failed',
    attributes,
  );
}
