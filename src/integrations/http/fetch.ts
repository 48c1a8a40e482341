import type { Logger } from '../../logger/types.js';
import { aFunction, aString, checkOptions } from '../../options/check.js';
import { deferOnPlatform } from './next.js';
import { type RequestLoggerOptions, settingsFor } from './options.js';
import { runExchange } from './web-exchange.js';

/** Options for `requestLogger` of `spanlog/fetch`. There is no `response` if the handler threw. */
export interface FetchLoggerOptions extends RequestLoggerOptions<Request, Response | undefined> {
  /** The platform's way to finish work after the response, if neither the handler's arguments nor Next.js have it. */
  waitUntil?: (flushed: Promise<void>) => void;
}

/** Wraps one handler. `route` is its template, for `http.route`. */
export type HandlerWrapper = <Req extends Request = Request, Args extends unknown[] = []>(
  handler: (request: Req & { log: Logger }, ...args: Args) => Response | Promise<Response>,
  options?: { route?: string },
) => (request: Req, ...args: Args) => Promise<Response>;

/** Returns a wrapper for `(Request) => Response` handlers that logs each request and sets `request.log`. */
export function requestLogger(log: Logger, options: FetchLoggerOptions = {}): HandlerWrapper {
  const settings = settingsFor(log, options, { waitUntil: aFunction });
  return (handler, handlerOptions = {}) => {
    aFunction(handler, 'the handler');
    checkOptions('the handler', handlerOptions, { route: aString });
    return function (this: unknown, request, ...args) {
      return runExchange(settings, {
        raw: request,
        request,
        platform: args,
        response: (sent) => sent,
        route: () => handlerOptions.route,
        handle: (own) => handler.call(this, Object.assign(request, { log: own }), ...args),
        defer: (work) => deferOnPlatform(work, [options, ...args]),
      });
    };
  };
}
