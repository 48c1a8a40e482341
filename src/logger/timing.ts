import type { Context } from '@opentelemetry/api';
import { context, runInContext } from '../context/active.js';
import { AmbientScope, type Attributes, scopeOf, withScope } from '../context/ambient.js';
import { newTrace } from '../context/new-trace.js';
import { traceIdsOf } from '../context/trace-ids.js';
import type { CallerOptions } from '../pipeline/backend.js';
import { isError } from '../record/capture/objects.js';
import { SEVERITY } from '../record/levels.js';
import { callerOf, type EntryPoint, stackOfCall } from './caller.js';
import { statusOfThrownAnswer } from './thrown-answer.js';
import type { LogTimer } from './types.js';

/** The key of `using`. */
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for('Symbol.dispose');

/** The key of `await using`. Where the runtime lacks it, compilers fall back on this registered symbol too. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

type Write = (severity: number, entry: EntryPoint, ...args: unknown[]) => void;

/** Milliseconds since a reading of `performance.now()`, to the microsecond. */
export function elapsedSince(start: number): number {
  return Math.round((performance.now() - start) * 1000) / 1000;
}

/** Starts a timer that logs `label` when it ends. */
export function startLogTimer(
  write: Write,
  entry: EntryPoint,
  label: string,
  attributes: object | undefined,
  caller: CallerOptions | undefined,
): LogTimer {
  // Its place is where it starts: `using` ends it from code that a compiler wrote.
  const place = caller && callerOf(entry, caller.skip);
  const start = performance.now();
  let duration: number | undefined;
  const end = (more?: object): number => {
    if (duration !== undefined) return duration;
    duration = elapsedSince(start);
    write(SEVERITY.info, entry, label, () => ({ ...attributes, ...more, duration_ms: duration, ...place }));
    return duration;
  };
  return { end, [DISPOSE]: end };
}

/** Runs `work` in a scope of its own, and logs `label` with its duration and outcome. */
export function measureWork<Result>(
  write: Write,
  entry: EntryPoint,
  label: string,
  work: () => Result,
  attributes: object | undefined,
  caller: CallerOptions | undefined,
  parent: Context,
): Result {
  const scope = AmbientScope.measuring(scopeOf(parent), () => (traceIdsOf(parent, undefined) ? undefined : newTrace()));
  const inside = withScope(parent, scope);
  const start = performance.now();
  let place: Attributes | undefined;
  let stack: string | undefined;
  const end = (severity: number, outcome: Attributes, ...error: unknown[]): void => {
    const summary = (): Attributes => ({ ...attributes, duration_ms: elapsedSince(start), ...outcome, ...place });
    // Browsers lose the context at the first `await`.
    context.with(inside, () => write(severity, entry, label, summary, ...error));
    scope.end();
  };
  const succeed = <Value>(value: Value): Value => {
    end(SEVERITY.info, { outcome: 'success' });
    return value;
  };
  const fail = (thrown: unknown): never => {
    if ((statusOfThrownAnswer(thrown) ?? 500) < 500) succeed(undefined);
    else if (isError(thrown)) end(SEVERITY.error, { outcome: 'failure' }, thrown);
    // Any other thrown value would be taken for the value of a `%s` in the label.
    else end(SEVERITY.error, { outcome: 'failure', error: thrown, ...(stack && { 'code.stacktrace': stack }) });
    throw thrown;
  };
  let result: Result;
  try {
    result = runInContext(inside, work);
  } catch (thrown) {
    return fail(thrown);
  }
  const isAsync = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function';
  if (!isAsync) return succeed(result);
  // The caller is on the stack now, but will not be when the work ends.
  if (caller) place = callerOf(entry, caller.skip);
  if (caller?.stack) stack = stackOfCall(entry, caller.skip);
  // A query builder starts its work in `then`.
  return context.with(inside, () => (result as PromiseLike<unknown>).then(succeed, fail) as Result);
}
