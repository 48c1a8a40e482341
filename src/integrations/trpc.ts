import type { TRPCMiddlewareFunction } from '@trpc/server';
import { ambientState } from '../context/ambient.js';
import { randomUuid } from '../context/random-ids.js';
import type { Logger } from '../logger/types.js';
import { aBoolean, aFunction, checkOptions } from '../options/check.js';
import { Bindings } from '../record/bindings.js';
import { type Fields, isError } from '../record/capture/objects.js';
import { readField } from '../record/errors/fields.js';
import { SEVERITY } from '../record/levels.js';
import { aLogger, ask, Operation, startOfCall } from './operation.js';
import { type StreamWatcher, watchStream } from './trpc-streams.js';

/** Options for `requestLogger` of `spanlog/trpc`. */
export interface TrpcLoggerOptions {
  /** Logs the input, as the client sent it. */
  input?: boolean;
  /** Logs the result; of a subscription, the first 20 values. */
  output?: boolean;
  /** True means no record for this call. */
  skip?: (call: { path: string; type: 'query' | 'mutation' | 'subscription' }) => boolean;
}

const MAX_VALUES = 20;
/** The codes that tRPC answers with a 5xx status. */
const SERVER_FAULT = /^(?:INTERNAL_SERVER_ERROR|NOT_IMPLEMENTED|BAD_GATEWAY|SERVICE_UNAVAILABLE|GATEWAY_TIMEOUT)$/;
const INTERNAL = 'INTERNAL_SERVER_ERROR';

/** The code that the client gets, and the error as it was thrown: tRPC wraps those that are not its own. */
function failureOf(error: unknown): { code: string; thrown: unknown } {
  if (!isError(error) || error.name !== 'TRPCError') return { code: INTERNAL, thrown: error };
  const code = String(readField(error, 'code'));
  const isWrapper = code === INTERNAL && isError(error.cause) && error.cause.message === error.message;
  return { code, thrown: isWrapper ? error.cause : error };
}

/** A value as it is now: the record is written later, when the procedure may have changed it. */
function copyOf(value: unknown): unknown {
  return Bindings.of({ value }, ambientState.policy).attributes.value;
}

/** `tracked(id, data)` makes a tuple that ends in a private symbol. The client gets `{ id, data }`. */
function untracked(value: unknown): unknown {
  const isTracked = Array.isArray(value) && value.length === 3 && typeof value[2] === 'symbol';
  return isTracked ? { id: value[0], data: value[1] } : value;
}

/** One call of a procedure. It writes the call's record once. */
class Call extends Operation {
  readonly attributes: Fields;
  /** False once the record is written, or if there is to be none. */
  isDue = true;

  constructor(
    log: Logger,
    private readonly path: string,
    private readonly type: string,
  ) {
    const start = startOfCall(log);
    super(log, { ...(!start.within && { 'request.id': randomUuid() }), 'rpc.method': path }, start);
    this.attributes = { 'rpc.system.name': 'trpc', 'trpc.type': type };
  }

  end(failure?: { code: string; thrown: unknown }): void {
    if (this.isDue) this.report(failure);
    this.isDue = false;
    this.close();
  }

  private report(failure?: { code: string; thrown: unknown }): void {
    const code = failure?.code ?? 'OK';
    const severity = !failure ? SEVERITY.info : SERVER_FAULT.test(code) ? SEVERITY.error : SEVERITY.warn;
    const outcome = { 'rpc.status_code': code, 'rpc.response.status_code': code, duration_ms: this.durationMs };
    const attributes = { ...outcome, ...(severity === SEVERITY.error && { 'error.type': code }), ...this.attributes };
    this.write(severity, `${this.type} ${this.path} ${code}`, attributes, failure?.thrown);
  }
}

/** Leaving is how a client ends a subscription, so that is no failure. */
function subscriptionWatcher(call: Call, keepsOutput: boolean, signal: AbortSignal | undefined): StreamWatcher {
  const values: unknown[] = [];
  let count = 0;
  const end = (failure?: ReturnType<typeof failureOf>): void => {
    signal?.removeEventListener('abort', stopped);
    call.attributes['trpc.event_count'] = count;
    if (keepsOutput) call.attributes['trpc.output'] = values;
    call.end(failure);
  };
  const stopped = (): void => end();
  if (signal?.aborted) stopped();
  else signal?.addEventListener('abort', stopped);
  return {
    value(value) {
      if (count++ < MAX_VALUES && keepsOutput) values.push(copyOf(untracked(value)));
    },
    ended: stopped,
    stopped,
    failed: (error) => end(failureOf(error)),
  };
}

/**
 * tRPC middleware that logs each call, also within a batch, and sets `ctx.log`. Codes that mean a 5xx are errors, and
 * other failures are warnings. Under an HTTP request logger, the calls share its request id and trace.
 */
export function requestLogger(
  log: Logger,
  options: TrpcLoggerOptions = {},
): TRPCMiddlewareFunction<unknown, unknown, object, { log: Logger }, unknown> {
  aLogger(log, 'the first argument of requestLogger');
  checkOptions('requestLogger', options, { input: aBoolean, output: aBoolean, skip: aFunction });
  return async ({ path, type, next, getRawInput, signal }) => {
    const call = new Call(log, path, type);
    call.isDue = !ask('skip', options.skip, { path, type });
    try {
      if (options.input && call.isDue) call.attributes['trpc.input'] = copyOf(await getRawInput());
    } catch {
      // Input that cannot be parsed is the call's error already.
    }
    const result = await call.run(() => next({ ctx: { log: call.log } }));
    if (!result.ok) {
      call.end(failureOf(result.error));
      return result;
    }
    const isGenerator = Object.prototype.toString.call(result.data) === '[object AsyncGenerator]';
    if (type === 'subscription' || isGenerator) {
      const stream = watchStream(result.data, call, subscriptionWatcher(call, options.output === true, signal));
      if (stream !== undefined) return { ...result, data: stream };
    }
    if (options.output) call.attributes['trpc.output'] = result.data;
    call.end();
    return result;
  };
}
