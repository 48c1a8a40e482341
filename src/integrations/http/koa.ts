import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Context, Middleware } from 'koa';
import type { Logger } from '../../logger/types.js';
import { setMethod } from '../../platform/engine.js';
import { boundTo } from './emitter-context.js';
import { followExchange, loggedRequestOf, type NodeRequest } from './node-exchange.js';
import { type RequestLoggerOptions, settingsFor } from './options.js';
import { responseTo } from './unsent-response.js';

declare module 'koa' {
  interface ExtendableContext {
    /** The request's own logger, set by spanlog's `requestLogger`. */
    log: Logger;
  }
}

/** Koa's own error handler removes every header, just when the id is needed most. */
function restoreIdHeader(res: ServerResponse, { id, idHeader }: NodeRequest): void {
  const writeHead = res.writeHead as (...args: unknown[]) => ServerResponse;
  setMethod(res, 'writeHead', function (this: ServerResponse, ...args: unknown[]): ServerResponse {
    if (idHeader && !this.headersSent && !this.hasHeader(idHeader)) this.setHeader(idHeader, id);
    return writeHead.apply(this, args);
  });
}

const watched = new WeakSet<object>();

/** Koa writes the response after all middleware has returned, and tells only the application if that fails. */
function onAppError(error: unknown, ctx: Context | undefined): void {
  const logged = loggedRequestOf(ctx?.req);
  // Later failures show on the response itself, where hang-ups are told apart.
  if (!logged || !ctx?.writable || ctx.headerSent) return;
  logged.fail(error);
  restoreIdHeader(ctx.res, logged);
}

/** Koa middleware that logs each request and sets `ctx.log`. */
export function requestLogger(log: Logger, options: RequestLoggerOptions<Context, Context> = {}): Middleware {
  const settings = settingsFor(log, options);
  return async (ctx, next) => {
    const { app, req } = ctx;
    const res = responseTo(req, ctx.res);
    if (!watched.has(app)) watched.add(app.on('error', onAppError));
    // Set by @koa/router.
    const route = (): string | undefined => (ctx._matchedRoute ? String(ctx._matchedRoute) : undefined);
    const logged = followExchange(settings, { req, res, request: ctx, response: ctx, route, proxied: ctx });
    ctx.log = logged.log;
    // Koa starts to read a streamed body after the middleware has returned, outside the request's context.
    res.once('pipe', (source: Partial<Readable>) => {
      if (source._read) source._read = boundTo(logged, source._read);
    });
    try {
      await logged.run(next);
    } catch (error) {
      logged.fail(error);
      restoreIdHeader(res, logged);
      throw error;
    }
  };
}

/** Puts what a handler threw on the request's record, and passes it on. It goes after middleware that catches errors. */
export function errorLogger(): Middleware {
  return async (ctx, next) => {
    try {
      await next();
    } catch (error) {
      loggedRequestOf(ctx.req)?.fail(error);
      throw error;
    }
  };
}
