import { consoleCaptures, context, lendContextManager } from '../context/active.js';
import { isTracingSuppressed, outputWorkOf } from '../context/output-work.js';
import { stdoutState } from '../exporters/console/standard-streams.js';
import { VIEW } from '../formats/pretty/views.js';
import { isInsideLogCall } from '../logger/emitter.js';
import { fillMarks } from '../logger/placeholders.js';
import type { Logger } from '../logger/types.js';
import { withMethods } from '../options/check.js';
import { getLogger } from '../otel/get-logger.js';
import { sharedState } from '../platform/shared-state.js';
import type { LevelName } from '../record/levels.js';
import { rowsOf } from './table-rows.js';

type Method = 'log' | 'info' | 'debug' | 'warn' | 'error' | 'trace' | 'dir' | 'dirxml' | 'table';
type Print = (...args: unknown[]) => void;

/** In Node, `assert`, `count`, `group` and the timers print through these. */
const LEVELS: Readonly<Record<Method, LevelName>> = {
  log: 'info',
  info: 'info',
  dir: 'info',
  dirxml: 'info',
  table: 'info',
  debug: 'debug',
  trace: 'debug',
  warn: 'warn',
  error: 'error',
};

const state = sharedState('console', () => ({ isRouting: false }));

function isObjectValue(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function textOf(value: unknown): string {
  return typeof value === 'function' ? `[Function ${value.name || 'anonymous'}]` : String(value);
}

/** The console's arguments as a logger's: text is joined into the message, and objects stay data, to be redacted. */
function logArguments(args: readonly unknown[]): unknown[] {
  const objects = args.filter(isObjectValue);
  const [first] = args;
  let used = typeof first === 'string' && args.length > 1 ? 1 : 0;
  const textFor = (mark: string): string | undefined => {
    if (used >= args.length) return undefined;
    const value = args[used++];
    return mark === '%c' ? '' : isObjectValue(value) ? undefined : textOf(value);
  };
  const start = used === 1 ? [fillMarks(first as string, textFor)] : [];
  const words = [...start, ...args.slice(used).flatMap((each) => (isObjectValue(each) ? [] : [textOf(each)]))];
  return words.length > 0 ? [words.join(' '), ...objects] : objects;
}

/**
 * The SDK suppresses tracing while it exports, but the handlers of untraced routes run under suppression too. So the
 * batch must stem from our processors, or else be printed with `dir`, as the SDK's console exporters do.
 */
function isPrintedByOutput(method: Method): boolean {
  const active = context.active();
  const work = outputWorkOf(active);
  return work?.isOver === false || (isTracingSuppressed(active) && (work !== undefined || method === 'dir'));
}

function route(log: Logger, method: Method, args: unknown[]): void {
  const level = LEVELS[method];
  if (args.length === 0 && method !== 'trace') return;
  const [rows, columns] = args;
  if (method === 'table' && isObjectValue(rows)) {
    const names = Array.isArray(columns) ? columns.map(String) : undefined;
    log[level]('table', () => ({ [VIEW]: 'table', rows: rowsOf(rows, names) }));
    return;
  }
  // The second argument of `dir` holds options for printing.
  const logged = logArguments(method === 'dir' ? args.slice(0, 1) : args);
  if (method !== 'trace') log[level](...logged);
  else log.child({ 'code.stacktrace': new Error().stack?.split('\n').slice(3).join('\n') })[level](...logged);
}

/**
 * Turns `console.log` and its siblings into records of `log`, and returns what undoes that.
 * What an exporter or a processor prints still goes to the real console, so nothing loops.
 */
export function captureConsole(log: Logger = getLogger('console')): () => void {
  withMethods('a logger', 'info', 'child')(log, 'the argument of captureConsole');
  // What an output prints later is known by its context.
  lendContextManager();
  consoleCaptures.count++;
  const target = console as Record<Method, Print>;
  const originals = { ...target };
  let isActive = true;
  const restorers = (Object.keys(LEVELS) as Method[]).map((method) => {
    const original = target[method];
    const captured: Print = (...args) => {
      if (!isActive || state.isRouting || isInsideLogCall() || isPrintedByOutput(method)) {
        (isActive && stdoutState.isReserved ? originals.error : original).apply(console, args);
        return;
      }
      state.isRouting = true;
      try {
        route(log, method, args);
      } catch {
        originals.error.apply(console, args);
      } finally {
        state.isRouting = false;
      }
    };
    target[method] = captured;
    // If somebody has wrapped ours since, it stays in place and passes everything on.
    return (): void => {
      if (target[method] === captured) target[method] = original;
    };
  });
  return () => {
    if (isActive) consoleCaptures.count--;
    isActive = false;
    for (const restore of restorers) restore();
  };
}
