import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context, MiddlewareHandler, Next } from 'hono';
import type { Logger } from '../../logger/types.js';
import { followExchange } from './node-exchange.js';
import { type RequestLoggerOptions, type Settings, settingsFor } from './options.js';
import { type Claim, claimOn, runExchange, setClaim, type WebExchange } from './web-exchange.js';
import { announcesStream, watchBody } from './web-streams.js';

declare module 'hono' {
  interface ContextVariableMap {
    /** The request's own logger, set by spanlog's `requestLogger`. */
    log: Logger;
  }
}

/** What @hono/node-server puts in `c.env`. */
interface NodeBindings {
  incoming: IncomingMessage;
  outgoing: ServerResponse;
}

const followed = new WeakSet<Context>();

/** The route that answered or, if middleware did, the one that it kept the request from. */
function routeOf({ req }: Context): string | undefined {
  const routes = req.matchedRoutes?.slice(req.routeIndex) ?? [];
  // Middleware is registered for all methods and takes `next`.
  return routes.find(({ method, handler }) => method !== 'ALL' || handler.length < 2)?.path;
}

function replaceResponse(c: Context, response: Response): void {
  if (response === c.res) return;
  // Otherwise Hono would merge the two.
  c.res = undefined;
  c.res = response;
}

/** Node's own response tells exactly what was sent, and leaves the server's fast path for bodies alone. */
async function onNode(settings: Settings<Context, Context>, c: Context, next: Next): Promise<void> {
  const { incoming: req, outgoing: res } = c.env as NodeBindings;
  const { raw } = c.req;
  let claim: Claim | undefined;
  const route = (): string | undefined => claim?.route?.() ?? routeOf(c);
  const logged = followExchange(settings, { req, res, request: c, response: c, route });
  claim = { logged };
  setClaim(raw, claim);
  c.set('log', logged.log);
  try {
    await logged.run(next);
  } catch (error) {
    logged.fail(error);
    throw error;
  } finally {
    setClaim(raw, undefined);
  }
  if (c.error) logged.fail(c.error);
  if (c.finalized && announcesStream(c.res.headers) && c.res.body?.locked === false) {
    replaceResponse(c, watchBody(c.res, logged, { failed: (error) => logged.fail(error) }));
  }
}

async function elsewhere(settings: Settings<Context, Context>, c: Context, next: Next): Promise<void> {
  let unanswered: Error | undefined;
  const exchange: WebExchange<Context, Context> = {
    raw: c.req.raw,
    request: c,
    platform: [c.env],
    response: () => c,
    route: () => routeOf(c),
    // Reading `executionCtx` throws where there is none, before the work is begun.
    defer: (work) => c.executionCtx.waitUntil(work()),
    async handle(log, fail) {
      c.set('log', log);
      await next();
      if (c.error) fail(c.error);
      if (c.finalized) return c.res;
      // Here `c.res` would make up a 200.
      unanswered = new Error('the handler returned no response');
      throw unanswered;
    },
  };
  try {
    replaceResponse(c, await runExchange(settings, exchange));
  } catch (thrown) {
    // Hono raises an error of its own for that, once all middleware has returned.
    if (unanswered === undefined) throw thrown;
  }
}

/** Hono middleware that logs each request and sets `c.var.log`. */
export function requestLogger(log: Logger, options: RequestLoggerOptions<Context, Context> = {}): MiddlewareHandler {
  const settings = settingsFor(log, options);
  return (c, next) => {
    if (followed.has(c)) return next();
    followed.add(c);
    const { incoming, outgoing } = (c.env ?? {}) as Partial<NodeBindings>;
    const isFirstOnNode = incoming?.httpVersion && outgoing?.writeHead && !claimOn(c.req.raw);
    return (isFirstOnNode ? onNode : elsewhere)(settings, c, next);
  };
}
