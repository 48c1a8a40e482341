import type { Logger } from '../logger/types.js';
import { BoundedCache } from '../platform/bounded-cache.js';
import { isError } from '../record/capture/objects.js';
import { readField } from '../record/errors/fields.js';
import type { LevelName } from '../record/levels.js';
import { aLogger, currentOperation } from './operation.js';

/** NestJS's `LoggerService`. */
export type NestLogger = Record<
  'log' | 'error' | 'warn' | 'debug' | 'verbose' | 'fatal',
  (message: unknown, ...more: unknown[]) => void
>;

/** The context under which Nest logs an error that it has answered with 500. */
const UNHANDLED = 'ExceptionsHandler';
const FRAME = /\n {2,8}at /;

function isStack(value: unknown): value is string {
  return typeof value === 'string' && FRAME.test(value);
}

/** A queue's job keeps the stacks of its attempts in a list. */
function lastStackIn(value: unknown): string | undefined {
  try {
    const last: unknown = Array.isArray(value) ? value.at(-1) : undefined;
    return isStack(last) ? last : undefined;
  } catch {
    return undefined;
  }
}

/** The error that a stack describes. Its heading is `Type: message`, or Node's `Type [CODE]: message`. */
function errorOf(stack: string): Error {
  const heading = stack.slice(0, stack.search(FRAME));
  const [prefix = '', name = 'Error'] = /^([\w$.]+)(?: \[\w+\])?(?:: |$)/.exec(heading) ?? [];
  return Object.assign(new Error(heading.slice(prefix.length)), { name, stack });
}

/**
 * A NestJS `LoggerService`. Nest's context, such as `RouterExplorer`, becomes the logger's name. `log` is info and
 * `verbose` is trace. A stack given as text, as in `logger.error('failed', err.stack)`, becomes the record's error.
 */
export function nestLogger(log: Logger): NestLogger {
  aLogger(log, 'the argument of nestLogger');
  const named = new BoundedCache((name) => log.child({}, { name }));
  const method =
    (level: LevelName) =>
    (message: unknown, ...more: unknown[]): void => {
      // Nest passes the context last, and the stack of an error as text before it.
      const last = more.at(-1);
      const name = typeof last === 'string' && !isStack(last) ? (more.pop() as string) : '';
      const stack = isStack(more.at(-1)) ? (more.pop() as string) : lastStackIn(message);
      const hasThisStack = (each: unknown): boolean => isError(each) && readField(each, 'stack') === stack;
      const isNews = stack !== undefined && ![message, ...more].some(hasThisStack);
      const args = [message, ...more, ...(isNews ? [errorOf(stack)] : [])];
      const write = (): void => (name === '' ? log : named.get(name))[level](...args);
      const operation = level === 'error' && name === UNHANDLED ? currentOperation() : undefined;
      if (operation) operation.takeError(args.find(isError) ?? message, write);
      else write();
    };
  return {
    verbose: method('trace'),
    debug: method('debug'),
    log: method('info'),
    warn: method('warn'),
    error: method('error'),
    fatal: method('fatal'),
  };
}
