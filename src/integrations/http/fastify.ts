import type { FastifyInstance, FastifyPluginCallback, FastifyReply, FastifyRequest } from 'fastify';
import type { ChildOptions, Logger } from '../../logger/types.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import type { Level } from '../../record/levels.js';
import { followExchange, loggedRequestOf } from './node-exchange.js';
import { type RequestLoggerOptions, settingsFor } from './options.js';

interface FastifyRouteOptions {
  readonly config?: { readonly url?: string };
  readonly logLevel?: Level;
  readonly logSerializers?: ChildOptions['serializers'];
}

let routeKey: symbol | undefined;

function keyNamed(owner: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(owner).find(({ description }) => description === name);
}

/**
 * Fastify writes request lines of its own to `request.log`, and has no public way for a plugin to turn them off.
 * Where its controller is not found, the application's `disableRequestLogging` does the same.
 */
function silenceOwnLines(app: FastifyInstance): void {
  const key = keyNamed(app, 'fastify.logController');
  const controller = key && (app as unknown as Record<symbol, object | undefined>)[key];
  if (controller) Object.assign(controller, { isLogDisabled: () => true });
}

/** The public `routeOptions` lacks the serializers, and is built anew at each reading. */
function routeOf(request: FastifyRequest): FastifyRouteOptions {
  if (routeKey === undefined || !(routeKey in request)) routeKey = keyNamed(request, 'fastify.context');
  return (
    (routeKey && (request as unknown as Record<symbol, FastifyRouteOptions | undefined>)[routeKey]) ??
    (request.routeOptions as FastifyRouteOptions)
  );
}

/** A Fastify plugin that logs each request and sets `request.log`, `reply.log` and `request.id`. */
export function requestLogger(
  log: Logger,
  options: RequestLoggerOptions<FastifyRequest, FastifyReply> = {},
): FastifyPluginCallback {
  const settings = settingsFor(log, options);
  const atLevel = new BoundedCache((level) => ({ ...settings, log: log.child({}, { level: level as Level }) }));
  const plugin: FastifyPluginCallback = (app, _options, ready) => {
    silenceOwnLines(app);
    app.addHook('onRequest', (request, reply, done) => {
      const { config, logLevel, logSerializers: serializers } = routeOf(request);
      const logged = followExchange(logLevel ? atLevel.get(logLevel) : settings, {
        req: request.raw,
        res: reply.raw,
        request,
        response: reply,
        route: config?.url,
        proxied: request,
      });
      request.id = logged.id;
      request.log =
        logLevel || serializers ? logged.log.child({}, { level: logLevel || undefined, serializers }) : logged.log;
      reply.log = request.log;
      logged.run(done);
    });
    app.addHook('onError', (request, _reply, error, done) => {
      loggedRequestOf(request.raw)?.fail(error);
      done();
    });
    // A stream that fails after the headers were sent does not reach `onError`.
    app.addHook('onSend', (request, _reply, payload, done) => {
      const stream = payload as Partial<NodeJS.ReadableStream> | null | undefined;
      if (stream?.pipe) stream.once?.('error', (error) => loggedRequestOf(request.raw)?.fail(error));
      done();
    });
    ready();
  };
  // The first makes the hooks apply to the instance that registers the plugin, not to a context of its own.
  return Object.assign(plugin, {
    [Symbol.for('skip-override')]: true,
    [Symbol.for('fastify.display-name')]: 'spanlog',
  });
}
