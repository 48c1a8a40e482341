import type { Context, SpanContext } from '@opentelemetry/api';
import { context, runInContext } from '../context/active.js';
import { AmbientScope, type Attributes, scopeOf, withScope } from '../context/ambient.js';
import { traceIdsOf } from '../context/trace-ids.js';
import { pinToContext } from '../logger/facade.js';
import { elapsedSince } from '../logger/timing.js';
import type { Logger } from '../logger/types.js';
import { type Check, withMethods } from '../options/check.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import { SEVERITY_TEXT, SILENT } from '../record/levels.js';
import { newTrace } from './request-trace.js';

/** Checks that a value is a spanlog logger. */
export const aLogger: Check = /* @__PURE__ */ withMethods('a spanlog logger', 'emit', 'enabled', 'child', 'flush');

/** Calls a function from the options. If it throws, that is said once and the result is undefined. */
export function ask<Input, Result>(
  option: string,
  callback: ((input: Input) => Result) | undefined,
  input: Input,
): Result | undefined {
  try {
    const result = callback?.(input);
    if (!(result instanceof Promise)) return result;
    result.catch(() => {});
    throw new Error('it must not be async');
  } catch (thrown) {
    warnOnce(`requestLogger went on without options.${option}, which failed: ${reasonOf(thrown)}`);
    return undefined;
  }
}

/** One request or call: its context, its own logger and its clock. */
export class Operation {
  /** Its records belong to this operation, wherever it is called from. */
  readonly log: Logger;
  private readonly context: Context;
  private readonly scope: AmbientScope;
  private readonly startedAt = performance.now();

  /** The trace is the active span's, else `remote`, else that of `outer`, else new. */
  constructor(log: Logger, attributes: Attributes, outer: AmbientScope | undefined, remote?: SpanContext) {
    const parent = context.active();
    const trace = traceIdsOf(parent, undefined) ?? remote ?? outer?.trace ?? newTrace();
    this.scope = new AmbientScope(attributes, outer, { trace });
    this.context = withScope(parent, this.scope);
    this.log = pinToContext(log, this.context);
  }

  get durationMs(): number {
    return elapsedSince(this.startedAt);
  }

  /** Runs `task` as part of this operation. Code that is already inside it keeps its span and its scope. */
  run<Result>(task: () => Result): Result {
    return scopeOf(context.active())?.request === this.scope ? task() : runInContext(this.context, task);
  }

  /** Whether a record of this severity would be made. */
  wants(severityNumber: number): boolean {
    return severityNumber < SILENT && this.log.enabled({ severityNumber, context: this.context });
  }

  /** Logs a record about the operation as a whole. `exception` can be any thrown value. */
  write(severityNumber: number, body: string, attributes: Attributes, exception?: unknown): void {
    const severityText = SEVERITY_TEXT[severityNumber];
    const record = { severityNumber, severityText, body, attributes, exception, context: this.context };
    this.log.emit(record as Parameters<Logger['emit']>[0]);
  }
}
