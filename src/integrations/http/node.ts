import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Logger } from '../../logger/types.js';
import { followRoute } from './express-route.js';
import { followExchange, loggedRequestOf, type NodeRequest } from './node-exchange.js';
import { type RequestLoggerOptions, settingsFor } from './options.js';
import { responseTo } from './unsent-response.js';

declare module 'http' {
  interface IncomingMessage {
    /** The request's own logger, set by spanlog's `requestLogger`. */
    // pino-http declares `log` too, beside `allLogs`, and TypeScript wants both declarations to have one type.
    log: IncomingMessage extends { allLogs: (infer PinoLogger)[] } ? PinoLogger : Logger;
  }
}

/** Express error middleware that is also a NestJS interceptor. */
export interface ErrorLogger {
  (error: unknown, req: IncomingMessage, res: ServerResponse, next: (error: unknown) => void): void;
  intercept<Stream>(context: { getArgs(): unknown[] }, next: { handle(): Stream }): Stream;
}

/** What NestJS on Fastify has in place of Node's request. */
interface FastifyView {
  readonly raw?: unknown;
  readonly routeOptions?: { readonly url?: string };
}

interface Observer {
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
}

interface Observable {
  constructor: new (subscribe: (observer: Observer) => unknown) => unknown;
  subscribe(observer: Observer): unknown;
}

/**
 * Express swaps a response's prototype, after which V8 before version 13 builds a new hidden class for each property
 * that is added, request after request. Deleting a property makes it use a plain table, which is far cheaper.
 */
function useTableOfProperties(res: Partial<ServerResponse>): void {
  const { sendDate } = res;
  if (Object.hasOwn(res, 'sendDate') && delete res.sendDate) res.sendDate = sendDate;
}

function fail(logged: NodeRequest, error: unknown): never {
  logged.fail(error);
  throw error;
}

function runHandler(logged: NodeRequest, handler: () => unknown): unknown {
  try {
    const result = logged.run(handler);
    return result instanceof Promise ? result.catch((error) => fail(logged, error)) : result;
  } catch (error) {
    return fail(logged, error);
  }
}

/**
 * Middleware for Express, Connect and NestJS that logs each request and sets `req.log`. With plain `node:http`,
 * pass the handler as `next`: what it returns or throws passes through. In an `upgrade` or `connect` listener, pass
 * the socket as `res`.
 */
export function requestLogger<
  Req extends IncomingMessage = IncomingMessage,
  Res extends ServerResponse = ServerResponse,
>(
  log: Logger,
  options: RequestLoggerOptions<Req, Res> = {},
): <Result = void>(req: Req, res: Res | Duplex, next?: () => Result) => Result {
  const settings = settingsFor(log, options);
  const isOldEngine = Number.parseInt(process.versions.v8 ?? '', 10) < 13;
  return <Result>(req: Req, answer: Res | Duplex, next?: () => Result): Result => {
    const res = responseTo(req, answer) as Res;
    const route = followRoute(req);
    if (route && isOldEngine) useTableOfProperties(res);
    const logged = followExchange(settings, {
      req,
      res,
      request: req,
      response: res,
      route,
      proxied: req as object,
    });
    req.log = logged.log;
    return (next && runHandler(logged, next)) as Result;
  };
}

/**
 * Puts what a handler threw on the request's record, and passes it on. In Express it goes after the routes and
 * before the error handlers; in NestJS, into `useGlobalInterceptors`.
 */
export function errorLogger(): ErrorLogger {
  // Express knows error middleware by its four parameters.
  const middleware = (error: unknown, req: IncomingMessage, _res: unknown, next: (error: unknown) => void): void => {
    loggedRequestOf(req)?.fail(error);
    next(error);
  };
  const intercept: ErrorLogger['intercept'] = (context, next) => {
    const source = next.handle();
    const [request] = context.getArgs() as [FastifyView | undefined];
    const logged = loggedRequestOf(request) ?? loggedRequestOf(request?.raw);
    if (logged === undefined) return source;
    if (request?.raw) logged.nameRoute(request.routeOptions?.url);
    const observable = source as Observable;
    return new observable.constructor((observer) =>
      observable.subscribe({
        next: (value) => observer.next(value),
        complete: () => observer.complete(),
        error(error) {
          logged.fail(error);
          observer.error(error);
        },
      }),
    ) as typeof source;
  };
  return Object.assign(middleware, { intercept });
}
