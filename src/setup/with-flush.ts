import { context, runInContext } from '../context/active.js';
import { withContext } from '../context/ambient.js';
import { invocationTrace } from '../context/carrier.js';
import { INVOCATION_TRACE } from '../context/trace-ids.js';
import { flushBy } from '../logger/facade.js';
import type { Logger } from '../logger/types.js';
import { aFunction, checkOptions, withMethods } from '../options/check.js';
import { now } from '../platform/timer.js';

/** Options for `withFlush`. */
export interface FlushOptions<Args extends unknown[]> {
  /** The platform's way to finish work after the response. It gets the flush, then the handler's arguments. */
  waitUntil?: (flushed: Promise<void>, ...args: Args) => void;
}

/** What the platforms give a handler besides the event. */
interface Invocation {
  waitUntil(work: Promise<void>): void;
  /** AWS Lambda. */
  getRemainingTimeInMillis(): number;
  readonly awsRequestId?: unknown;
  /** Azure Functions. */
  log(): void;
  readonly invocationId?: unknown;
}

/** A flush may take this share of the time that is left, less a margin for sending the response. */
const FLUSH_SHARE = 0.75;
const MARGIN_MS = 100;

/** Found by a method, which an event from outside cannot have. */
function argumentWith(method: keyof Invocation, args: readonly unknown[]): Invocation | undefined {
  return args.find((each): each is Invocation => typeof (each as Invocation | undefined)?.[method] === 'function');
}

function invocationIdIn(args: readonly unknown[]): unknown {
  return argumentWith('getRemainingTimeInMillis', args)?.awsRequestId ?? argumentWith('log', args)?.invocationId;
}

function deadlineIn(args: readonly unknown[]): number {
  try {
    const leftMs = Number(argumentWith('getRemainingTimeInMillis', args)?.getRemainingTimeInMillis());
    return Number.isNaN(leftMs) ? Infinity : now() + leftMs * FLUSH_SHARE - MARGIN_MS;
  } catch {
    return Infinity;
  }
}

/** Hands `work` to the `waitUntil` method of one of a handler's arguments. False if none has it. */
export function deferThroughArguments(work: Promise<void>, args: readonly unknown[]): boolean {
  const platform = argumentWith('waitUntil', args);
  platform?.waitUntil(work);
  return platform !== undefined;
}

/**
 * Wraps a serverless handler so that its records are delivered before the platform freezes the process, on
 * success and on failure. Where there is a `waitUntil`, the response does not wait for that. Otherwise it waits
 * within the invocation's time, and not for a receiver that fails. Records carry the invocation's id and trace.
 */
export function withFlush<Args extends unknown[], Result>(
  logger: Logger,
  handler: (...args: Args) => Result,
  options: FlushOptions<NoInfer<Args>> = {},
): (...args: Args) => Promise<Awaited<Result>> {
  withMethods('a logger', 'flush')(logger, 'the first argument of withFlush');
  aFunction(handler, 'the second argument of withFlush');
  checkOptions('withFlush', options, { waitUntil: aFunction });
  const finish = (args: Args): Promise<void> | undefined => {
    const quickly = (): Promise<void> => flushBy(logger, deadlineIn(args), 'quick');
    if (!options.waitUntil && !argumentWith('waitUntil', args)) return quickly();
    try {
      if (options.waitUntil) options.waitUntil(logger.flush(), ...args);
      else deferThroughArguments(logger.flush(), args);
      return undefined;
    } catch {
      return quickly();
    }
  };
  async function wrapped(this: unknown, ...args: Args): Promise<Awaited<Result>> {
    const run = (): Result => handler.apply(this, args);
    try {
      const id = invocationIdIn(args);
      const ids = invocationTrace();
      if (typeof id !== 'string' && ids === undefined) return await run();
      const attributes = typeof id === 'string' ? { 'faas.invocation_id': id } : {};
      return await runInContext(context.active().setValue(INVOCATION_TRACE, ids), () => withContext(attributes, run));
    } finally {
      await finish(args);
    }
  }
  // Lambda marks a handler that streams its response with a property.
  return Object.assign(wrapped, handler);
}
