// Request logging for frameworks that make their own server, and have no middleware that wraps a whole request.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { type Context, type ContextManager, propagation, type Span, SpanStatusCode, trace } from '@opentelemetry/api';
import { context } from '../../context/active.js';
import { type AmbientScope, ambientState, ownScopeOf } from '../../context/ambient.js';
import { liveParentOf } from '../../context/trace-ids.js';
import { emitterOf } from '../../logger/facade.js';
import type { Logger } from '../../logger/types.js';
import { hasOtelTracer, spanText, startSpan } from '../../logger/work-span.js';
import { builtIn } from '../../platform/built-in.js';
import { createContextManager } from '../../platform/context-manager.js';
import { setMethod } from '../../platform/engine.js';
import { sharedState } from '../../platform/shared-state.js';
import { reasonOf, warnOnce } from '../../platform/warn.js';
import { tracingOf } from '../operation.js';
import { idHeadersOf, nextRouteOf } from './next.js';
import { followExchange, loggedRequestOf, type NodeRequest } from './node-exchange.js';
import { type RequestLoggerOptions, type Settings, settingsFor } from './options.js';
import { splitTarget } from './url.js';
import type { Claim, Served } from './web-exchange.js';

type NodeSettings = Settings<IncomingMessage, ServerResponse>;
type Message = { server: Server; request: IncomingMessage; response: ServerResponse };

interface State {
  /** Those of the latest call, until it is undone. */
  settings?: NodeSettings | undefined;
  isSubscribed?: boolean;
  /** The listeners that are ours. */
  readonly wrappers: WeakSet<object>;
  /** Holds each request's context a second time, for `lostScope`. */
  spare?: ContextManager;
}

const state: State = /* @__PURE__ */ sharedState('servers', () => ({ wrappers: new WeakSet() }));

/** With a tracer, Next.js renders after middleware in a new context, which has only the trace of the request's. */
function lostScope(active: Context): AmbientScope | undefined {
  const scope = state.spare && ownScopeOf(state.spare.active());
  return scope && scope.trace?.traceId === trace.getSpanContext(active)?.traceId ? scope : undefined;
}

/** The request goes on whatever a tracer does. */
function guarded<Result>(task: () => Result): Result | undefined {
  try {
    return task();
  } catch (thrown) {
    warnOnce(`the tracer failed in logRequests(): ${reasonOf(thrown)}`);
    return undefined;
  }
}

/** Where a tracer has no span for the request yet, the framework's first one would begin a second trace. */
function serverSpanFor(req: IncomingMessage, { log, knownMethods }: NodeSettings): [Span, Context] | undefined {
  const tracing = tracingOf(log);
  const live = liveParentOf(context.active(), tracing);
  if (!tracing.spans || live.ids) return undefined;
  const parent = propagation.extract(live.context, req.headers);
  const span = startSpan(knownMethods.has(req.method ?? '') ? (req.method as string) : 'HTTP', 'server', parent);
  return span && [span, trace.setSpan(parent, span)];
}

function endSpan(
  span: Span,
  req: IncomingMessage,
  settings: NodeSettings,
  target: string,
  route = '',
  status = 0,
): void {
  const emitter = emitterOf(settings.log);
  const isKnown = settings.knownMethods.has(req.method ?? '');
  span.setAttribute('http.request.method', isKnown ? (req.method as string) : '_OTHER');
  if (emitter) span.setAttribute('url.path', spanText(splitTarget(target).path, emitter));
  if (route) span.setAttribute('http.route', route).updateName(`${isKnown ? req.method : 'HTTP'} ${route}`);
  if (status) span.setAttribute('http.response.status_code', status);
  if (status >= 500) span.setAttribute('error.type', String(status)).setStatus({ code: SpanStatusCode.ERROR });
  span.end();
}

function follow(settings: NodeSettings, req: IncomingMessage, res: ServerResponse, route: Claim['route']): NodeRequest {
  return followExchange(settings, { req, res, request: req, response: res, route });
}

/** Begins to log a request. Fetch handlers inside it add to its record, and those in a sandbox get its ids. */
function begin(settings: NodeSettings, req: IncomingMessage, res: ServerResponse): NodeRequest {
  const target = req.url ?? '';
  const [span, spanned] = (hasOtelTracer() && guarded(() => serverSpanFor(req, settings))) || [];
  const served: Served = {};
  const route = (): string | undefined => nextRouteOf(req) ?? served.claim?.route?.();
  const start = (): NodeRequest => follow(settings, req, res, route);
  const logged: NodeRequest & Served = spanned ? context.with(spanned, start) : start();
  const ended = new Promise<void>((resolve) => {
    setMethod(logged, 'onEnd', (template, status) => {
      logged.claim = undefined;
      if (span) guarded(() => endSpan(span, req, settings, target, template, status));
      resolve();
    });
  });
  logged.claim = served.claim = { logged, ended };
  req.log = logged.log;
  Object.assign(
    req.headers,
    logged.run(() => idHeadersOf(logged)),
  );
  return logged;
}

function serve(req: IncomingMessage, res: ServerResponse, listener: () => unknown): unknown {
  const { settings } = state;
  if (settings === undefined) return listener();
  const logged = loggedRequestOf(req) ?? begin(settings, req, res);
  if (!hasOtelTracer()) return logged.run(listener);
  const spare = state.spare ?? createContextManager();
  state.spare = spare;
  ambientState.lostScope = lostScope;
  return logged.run(() => spare.with(context.active(), listener));
}

/** Node tells of a request just before it calls the server's listeners, which is the time to wrap any new ones. */
function onStart(message: unknown): void {
  const { server } = message as Message;
  const listeners = server.rawListeners('request');
  if (state.settings === undefined || listeners.every((each) => state.wrappers.has(each))) return;
  server.removeAllListeners('request');
  for (const listener of listeners) {
    const wrapper = (req: IncomingMessage, res: ServerResponse): unknown =>
      serve(req, res, () => listener.call(server, req, res));
    state.wrappers.add(wrapper);
    server.on('request', state.wrappers.has(listener) ? (listener as typeof wrapper) : wrapper);
  }
}

/** Next.js accepts requests before it has run `register`. When those began is not known. */
function onFinish(message: unknown): void {
  const { request, response } = message as Message;
  const { settings } = state;
  if (settings === undefined || loggedRequestOf(request)) return;
  const enrich: NodeSettings['options']['enrich'] = (summary) => ({
    ...settings.options.enrich?.(summary),
    duration_ms: undefined,
  });
  const late = { ...settings, options: { ...settings.options, logStart: false, enrich } };
  response.once('close', () => follow(late, request, response, () => nextRouteOf(request)));
}

/**
 * Logs each request of every `node:http` and `node:https` server in the process, as `requestLogger` does. It is for
 * frameworks that make their own server. A later call takes its place. Returns what stops it.
 */
export function logRequests(
  log: Logger,
  options: RequestLoggerOptions<IncomingMessage, ServerResponse> = {},
): () => void {
  const settings = settingsFor(log, options);
  if (process.versions.bun) warnOnce('logRequests() sees no requests on Bun; use the requestLogger of spanlog/fetch');
  state.settings = settings;
  if (!state.isSubscribed) {
    state.isSubscribed = true;
    const { subscribe } = builtIn('diagnostics_channel');
    subscribe('http.server.request.start', onStart);
    subscribe('http.server.response.finish', onFinish);
  }
  return () => {
    if (state.settings === settings) state.settings = undefined;
  };
}
