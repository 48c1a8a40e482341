import type { IncomingMessage } from 'node:http';
import { isPrerenderSignal, statusOfThrownAnswer } from '../../logger/thrown-answer.js';
import type { Logger } from '../../logger/types.js';
import { setMethod } from '../../platform/engine.js';
import { afterThisTurn } from '../../platform/runtime.js';
import { VERSION } from '../../platform/version.js';
import { currentOperation } from '../operation.js';
import type { BodyCopy } from './body.js';
import { saysClosed } from './hang-up.js';
import type { HeaderSource } from './headers.js';
import { LoggedRequest } from './logged-request.js';
import { leavesAnswerToNext, passIdsOn } from './next.js';
import type { Settings } from './options.js';
import { type DenoInfo, hangUpSignal } from './request-signal.js';
import { isHandedOver, watchBareAnswer } from './upgrade.js';
import { type CloneReading, copyClone, isStreamed, watchBody } from './web-streams.js';

/** A framework's view of a standard `Request`. */
export interface WebExchange<Req, Res> {
  readonly raw: Request;
  readonly request: Req;
  /** What the platform passed besides the request. */
  readonly platform: readonly unknown[];
  readonly response: (sent: Response | undefined) => Res;
  readonly route: () => string | undefined;
  /** Keeps the process alive for the promise that `work` gives. Where it cannot, it need not call `work`. */
  readonly defer: (work: () => Promise<void>) => void;
  readonly handle: (log: Logger, fail: (error: unknown) => void) => Response | Promise<Response>;
}

/** The logger that has a `Request` while its handler runs. Loggers further in add to its record. */
export interface Claim {
  readonly logged: Pick<LoggedRequest<unknown, unknown>, 'log' | 'fail'>;
  /** Set by a logger further in, which knows the route better. */
  route?: () => string | undefined;
  /** Of a logger that cannot ask the platform to wait: settles after its record. */
  readonly ended?: Promise<void>;
}

/** A request of `logRequests`. It has a claim on each `Request` that a framework makes of it. */
export interface Served {
  claim?: Claim | undefined;
}

const CLAIM: unique symbol = Symbol.for(`spanlog ${VERSION} claim`);

type Claimed = Request & { [CLAIM]?: Claim };

/** The claim on a request that is being logged already. */
export function claimOn(request: Request): Claim | undefined {
  return (request as Claimed)[CLAIM];
}

/** Sets or lifts a claim. Once it is lifted, the same `Request` can be handled and logged again. */
export function setClaim(request: Request, claim: Claim | undefined): void {
  (request as Claimed)[CLAIM] = claim;
}

/** What @hono/node-server, Deno and Bun pass to a handler. */
interface ServerInfo extends DenoInfo {
  incoming?: IncomingMessage;
  /** Bun's server, which Hono may also find under `server`. */
  upgrade?: unknown;
  server?: { upgrade?: unknown };
  remoteAddr?: { hostname?: string };
  requestIP?(request: Request): { address: string } | null;
}

function clientAddressOf(request: Request, info: ServerInfo | undefined): string | undefined {
  try {
    return info?.incoming?.socket?.remoteAddress ?? info?.remoteAddr?.hostname ?? info?.requestIP?.(request)?.address;
  } catch {
    return undefined;
  }
}

/** After a WebSocket upgrade, a handler on Bun returns nothing, or an empty response that is never sent. */
function hasUpgraded(response: Response | undefined, info: ServerInfo | undefined): boolean {
  if (!response) return true;
  return typeof (info?.upgrade ?? info?.server?.upgrade) === 'function' && response.status === 200 && !response.body;
}

function withHeader(response: Response, name: string, value: string): Response {
  try {
    response.headers.set(name, value);
    return response;
  } catch {
    // The headers of a redirect or a fetched response cannot be changed. An upgrade cannot be copied either.
    if (response.status < 200 || response.body?.locked) return response;
    return withHeader(new Response(response.body, response), name, value);
  }
}

/** @hono/node-server's `Response` forgets changes to its headers when its body is first looked at. */
function restoreHeaders(response: Response, headers: Headers): void {
  const current = response.headers;
  if (current === headers) return;
  for (const name of [...current.keys()]) current.delete(name);
  for (const [name, value] of headers) current.append(name, value);
}

function sourceOf(headers: Headers | undefined): HeaderSource {
  return {
    header: (name) => (name === 'set-cookie' && headers?.has(name) ? headers.getSetCookie() : headers?.get(name)),
    headerNames: () => headers?.keys() ?? [],
  };
}

function flushAfter<Req, Res>(ended: Promise<void>, log: Logger, exchange: WebExchange<Req, Res>): void {
  try {
    exchange.defer(() => ended.then(() => log.flush()));
  } catch {
    // Without the platform's help, the exporters deliver in their own time.
  }
}

async function joinExchange<Req, Res>(claim: Claim, exchange: WebExchange<Req, Res>): Promise<Response> {
  const { logged, route, ended } = claim;
  if (ended) flushAfter(ended, logged.log, exchange);
  setMethod(claim, 'route', () => exchange.route() ?? route?.());
  try {
    return await exchange.handle(logged.log, (error) => logged.fail(error));
  } catch (thrown) {
    if (statusOfThrownAnswer(thrown) === undefined && !isPrerenderSignal(thrown)) logged.fail(thrown);
    throw thrown;
  }
}

/**
 * Runs a handler as one logged request. The record waits for the end of a body that is streamed. It is written when
 * the handler returns if the body is text, bytes, a byte stream or plain JSON, or has a `Content-Length`.
 */
export async function runExchange<Req, Res>(
  settings: Settings<Req, Res>,
  exchange: WebExchange<Req, Res>,
): Promise<Response> {
  const { raw, request } = exchange;
  const outer = claimOn(raw) ?? (currentOperation() as Served | undefined)?.claim;
  if (outer) return joinExchange(outer, exchange);
  const { method, url } = raw;
  const info = exchange.platform[0] as ServerInfo | undefined;
  const signal = hangUpSignal(raw, info);
  const asksForWebSocket = raw.headers.get('upgrade')?.toLowerCase() === 'websocket';
  let isCancelled = false;
  const logged = new LoggedRequest(settings, {
    request,
    method,
    url,
    scheme: url.slice(0, url.indexOf(':')),
    clientAddress: clientAddressOf(raw, info),
    // Deno's own throw after an upgrade.
    ...sourceOf(asksForWebSocket ? new Headers(raw.headers) : raw.headers),
    isHangUp: (error) => (error === signal?.reason || saysClosed(error)) && (isCancelled || raw.signal.aborted),
  });
  const claim: Claim = { logged };
  const upload = logged.requestBody && raw.body ? copyClone(raw, logged.requestBody) : undefined;
  let download: CloneReading | undefined;
  let copy: BodyCopy | undefined;
  let streamedBytes = 0;
  let sent: Response | undefined;
  let status: number | undefined;
  let sentHeaders = sourceOf(undefined);
  let markEnded: () => void;
  const ended = new Promise<void>((resolve) => {
    markEnded = resolve;
  });
  const end = (isEarly: boolean, isPassedOn = false): void => {
    signal?.removeEventListener('abort', abort);
    // A client need not wait for more than the declared length.
    const aborted =
      isEarly &&
      !((download && copy ? copy.size : streamedBytes) >= Number(sentHeaders.header('content-length') ?? NaN));
    if (copy && isEarly && !aborted) copy.isComplete = true;
    logged.end({
      response: exchange.response(sent),
      route: claim.route?.() ?? exchange.route(),
      status,
      aborted,
      headers: sentHeaders,
      isPassedOn,
    });
    upload?.stop();
    download?.stop();
    markEnded();
  };
  // Deno aborts the signal of a request that was answered, too. By the next turn, the copy of that answer is whole.
  const abort = (): void => (download ? afterThisTurn(() => end(true)) : end(true));
  const fail = (error: unknown): void => logged.fail(error);

  const follow = (response: Response): Response => {
    const { headers } = response;
    sent = response;
    status = response.status;
    sentHeaders = sourceOf(headers);
    copy = logged.wantsResponseBody ? logged.responseCopy(sentHeaders) : undefined;
    const hasStream = method !== 'HEAD' && isStreamed(response, headers);
    download = copy && !hasStream ? copyClone(response, copy) : undefined;
    restoreHeaders(response, headers);
    if (download) void download.done.then(() => end(false));
    else if (!hasStream) end(false);
    if (!hasStream) return response;
    return watchBody(response, logged, {
      chunk(chunk) {
        if (ArrayBuffer.isView(chunk)) streamedBytes += chunk.byteLength;
        copy?.add(chunk);
      },
      cancelled() {
        isCancelled = true;
        abort();
      },
      ended() {
        if (copy) copy.isComplete = true;
        end(false);
      },
      failed(error) {
        fail(error);
        abort();
      },
    });
  };

  const watchSignal = (): void => (signal?.aborted ? abort() : signal?.addEventListener('abort', abort));

  // Deno aborts the signal of a request that it upgrades, so there the handler's answer comes first.
  if (!asksForWebSocket) watchSignal();
  setClaim(raw, claim);
  try {
    const response = await logged.run(() => exchange.handle(logged.log, fail));
    // A quick handler is done before the copy of a body that it did not read.
    if (upload) await upload.caughtUp();
    const { id, idHeader } = logged;
    if (isHandedOver(info?.incoming)) {
      // The server's WebSocket library has the last word, whatever the handler returned.
      watchBareAnswer(info?.incoming as IncomingMessage, (written) => {
        status = written;
        end(written === undefined);
      });
      sent = response;
      return response;
    }
    if (leavesAnswerToNext(raw, info, response)) {
      logged.run(() => passIdsOn(raw, response, logged));
      end(false, true);
      return idHeader ? withHeader(response, idHeader, id) : response;
    }
    if (asksForWebSocket && hasUpgraded(response, info)) status = 101;
    else {
      if (asksForWebSocket && response.status !== 101) watchSignal();
      // `Response.error()` has the status 0.
      if (response?.headers && response.status !== 0)
        return follow(idHeader ? withHeader(response, idHeader, id) : response);
    }
    end(false);
    return response;
  } catch (thrown) {
    if (!signal && saysClosed(thrown) && raw.signal.aborted) abort();
    const answer = statusOfThrownAnswer(thrown);
    // A prerender has no client, and the handler runs again for each request.
    if (isPrerenderSignal(thrown)) logged.discard();
    else if (answer === undefined) fail(thrown);
    if (upload) await upload.caughtUp();
    status = answer ?? 500;
    end(false);
    throw thrown;
  } finally {
    setClaim(raw, undefined);
    flushAfter(ended, settings.log, exchange);
  }
}
