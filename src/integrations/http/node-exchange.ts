import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Operation } from '../operation.js';
import type { BodyCopy } from './body.js';
import { adoptEmitter } from './emitter-context.js';
import type { HeaderReader } from './headers.js';
import { LoggedRequest } from './logged-request.js';
import { NodeConnection } from './node-connection.js';
import type { Settings } from './options.js';
import { mayUpgrade, watchBareAnswer } from './upgrade.js';

/** A framework's view of a request that Node's HTTP server received. */
export interface NodeExchange<Req, Res> {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly request: Req;
  /** Asked for at the end. */
  readonly response: () => Res;
  readonly route: () => string | undefined;
  /** The client and the scheme as the framework has them, by its own rules on proxies. */
  readonly proxied?: { readonly ip?: string; readonly protocol?: string };
}

/** The part of a logged request that does not depend on the framework's types. */
export type NodeRequest = Operation & Pick<LoggedRequest<unknown, unknown>, 'id' | 'idHeader' | 'fail'>;

const LOGGED: unique symbol = Symbol.for('spanlog.v1.request');

type Marked = IncomingMessage & { [LOGGED]?: NodeRequest; originalUrl?: string; body?: unknown };

/** The logged request that `req` belongs to. */
export function loggedRequestOf(req: unknown): NodeRequest | undefined {
  return (req as Marked | undefined)?.[LOGGED];
}

/** Until a header has been set, Node does not keep those given to `writeHead` for `getHeader`. */
function keepHeadersReadable(res: ServerResponse): void {
  res.setHeader('x-spanlog', '');
  res.removeHeader('x-spanlog');
}

function copyWrites(res: ServerResponse, copy: () => BodyCopy): void {
  let isWriting = false;
  for (const name of ['write', 'end'] as const) {
    const send = res[name] as (...args: unknown[]) => never;
    res[name] = function (this: ServerResponse, ...args: unknown[]): never {
      // Under HTTP/2 and some middleware, `end` calls `write`.
      if (isWriting || this.writableEnded) return send.apply(this, args);
      const [chunk, encoding] = args;
      isWriting = true;
      try {
        const result = send.apply(this, args);
        const isEncoded = typeof chunk === 'string' && typeof encoding === 'string' && !/^utf-?8$|^$/i.test(encoding);
        copy().add(isEncoded ? Buffer.from(chunk, encoding as BufferEncoding) : chunk);
        if (name === 'end') copy().isComplete = true;
        return result;
      } finally {
        isWriting = false;
      }
    };
  }
}

/** For a body that a parser had read before the logger saw the request. */
function copyParsedBody({ body }: Marked, copy: BodyCopy): void {
  try {
    copy.add(typeof body === 'string' || ArrayBuffer.isView(body) ? body : JSON.stringify(body));
  } catch {
    // Not data, so not what the client sent.
  }
}

function start<Req, Res>(
  settings: Settings<Req, Res>,
  exchange: NodeExchange<Req, Res>,
  connection: NodeConnection,
): LoggedRequest<Req, Res> {
  const { req, request } = exchange;
  const { headers, socket } = req;
  // Frameworks work these out anew at each reading, so they are asked only where a proxy has spoken.
  const proxied = headers['x-forwarded-for'] || headers['x-forwarded-proto'] ? exchange.proxied : undefined;
  return new LoggedRequest(settings, {
    request,
    method: req.method ?? '',
    url: (req as Marked).originalUrl ?? req.url ?? '',
    scheme: proxied?.protocol ?? ((socket as { encrypted?: boolean } | undefined)?.encrypted ? 'https' : 'http'),
    clientAddress: proxied?.ip ?? socket?.remoteAddress,
    header: (name) => headers[name],
    headerNames: () => Object.keys(headers),
    isHangUp: (error) => connection.isHangUp(error),
  });
}

/** Follows a request to the end of its response. A request that is followed already is not logged again. */
export function followExchange<Req, Res>(settings: Settings<Req, Res>, exchange: NodeExchange<Req, Res>): NodeRequest {
  const { req, res } = exchange;
  const known = loggedRequestOf(req);
  if (known) return known;
  const connection = new NodeConnection(req, res);
  const logged = start(settings, exchange, connection);
  (req as Marked)[LOGGED] = logged;
  const { requestBody, idHeader } = logged;
  const header: HeaderReader = (name) => res.getHeader(name);
  let hasEnded = false;
  const end = (isEarly: boolean, status = res.headersSent ? res.statusCode : undefined): void => {
    if (hasEnded) return;
    hasEnded = true;
    connection.hasFinished = !isEarly;
    const aborted = isEarly && !connection.hasSentLength;
    if (connection.hasSentLength && logged.wantsResponseBody) logged.responseCopy(header).isComplete = true;
    if (res.errored) logged.fail(res.errored);
    if (requestBody)
      requestBody.isComplete = req.readableEnded || requestBody.size >= Number(req.headers['content-length']);
    const headerNames = (): string[] => res.getHeaderNames();
    logged.end({ response: exchange.response(), route: exchange.route(), status, aborted, header, headerNames });
  };

  if (mayUpgrade(req)) {
    const stop = watchBareAnswer(req, (status) => {
      if (status === undefined) end(true);
      else if (!res.headersSent) end(false, status);
    });
    res.once('finish', stop);
  }
  if (!res.headersSent) {
    if (idHeader) res.setHeader(idHeader, logged.id);
    else keepHeadersReadable(res);
  }
  connection.watch((error) => logged.fail(error));
  if (logged.wantsResponseBody) copyWrites(res, () => logged.responseCopy(header));
  if (requestBody && req.readableEnded) copyParsedBody(req, requestBody);
  adoptEmitter(req, logged, (event, chunk) => {
    if (event === 'data') requestBody?.add(chunk);
    // A pipelined response that still waits for the socket is not told that it closed.
    else if (event === 'close' && !res.socket && connection.isCutOff) end(true);
  });
  adoptEmitter(res, logged, (event) => {
    if (event === 'finish') end(!res.writableEnded || connection.isCutOff);
    else if (event === 'close') end(true);
  });
  if (res.destroyed) end(!res.writableFinished);
  return logged;
}
