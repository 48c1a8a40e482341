import type { IncomingMessage, ServerResponse } from 'node:http';
import { VERSION } from '../../platform/version.js';
import type { Operation } from '../operation.js';
import { adoptEmitter, type Observer } from './emitter-context.js';
import type { HeaderSource } from './headers.js';
import { type Arrival, LoggedRequest } from './logged-request.js';
import { copyParsedBody, copyWrites } from './node-bodies.js';
import { NodeConnection } from './node-connection.js';
import type { Settings } from './options.js';
import { asRequested, mayUpgrade, watchBareAnswer } from './upgrade.js';

/** A framework's view of a request that Node's HTTP server received. */
export interface NodeExchange<Req, Res> {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly request: Req;
  readonly response: Res;
  /** Asked for at the end. */
  readonly route: (() => string | undefined) | string | undefined;
  /** The client and the scheme as the framework has them, by its own rules on proxies. */
  readonly proxied?: { readonly ip?: string; readonly protocol?: string };
}

/** The part of a logged request that does not depend on the framework's types. */
export type NodeRequest = Operation &
  Pick<LoggedRequest<unknown, unknown>, 'id' | 'idHeader' | 'fail' | 'nameRoute' | 'onEnd'>;

const LOGGED: unique symbol = Symbol.for(`spanlog ${VERSION} request`);

type Marked = IncomingMessage & { [LOGGED]?: NodeRequest; originalUrl?: string };

/** The logged request that `req` belongs to. */
export function loggedRequestOf(req: unknown): NodeRequest | undefined {
  return (req as Marked | undefined)?.[LOGGED];
}

/** Until a header has been set, Node does not keep those given to `writeHead` for `getHeader`. */
function keepHeadersReadable(res: ServerResponse): void {
  res.setHeader('x-spanlog', '');
  res.removeHeader('x-spanlog');
}

class NodeArrival<Req> implements Arrival<Req> {
  readonly request: Req;
  readonly method: string;
  readonly url: string;
  readonly scheme: string;
  readonly clientAddress: string | undefined;
  private readonly headers: IncomingMessage['headers'];

  constructor(
    { req, request, proxied }: NodeExchange<Req, unknown>,
    private readonly connection: NodeConnection,
  ) {
    const { headers, socket } = req;
    // Frameworks work these out anew at each reading, so they are asked only where a proxy has spoken.
    const told = headers['x-forwarded-for'] || headers['x-forwarded-proto'] ? proxied : undefined;
    this.request = request;
    this.method = req.method ?? '';
    this.url = asRequested(req, (req as Marked).originalUrl ?? req.url ?? '');
    this.scheme = told?.protocol ?? ((socket as { encrypted?: boolean } | undefined)?.encrypted ? 'https' : 'http');
    this.clientAddress = told?.ip ?? socket?.remoteAddress;
    this.headers = headers;
  }

  header(name: string): unknown {
    return this.headers[name];
  }

  headerNames(): string[] {
    return Object.keys(this.headers);
  }

  isHangUp(error: unknown): boolean {
    return this.connection.isHangUp(error);
  }
}

/** Follows a request to the end of its response, whose headers it gives. */
class Follower<Req, Res> implements Observer, HeaderSource {
  private hasEnded = false;
  private isWhole = false;

  constructor(
    private readonly exchange: NodeExchange<Req, Res>,
    private readonly logged: LoggedRequest<Req, Res>,
    private readonly connection: NodeConnection,
  ) {}

  begin(): void {
    const { logged } = this;
    const { req, res } = this.exchange;
    const { requestBody, idHeader } = logged;
    if (mayUpgrade(req)) this.watchUpgrade();
    if (!res.headersSent) {
      if (idHeader) res.setHeader(idHeader, logged.id);
      else keepHeadersReadable(res);
    }
    this.connection.watch(logged);
    if (logged.wantsResponseBody) copyWrites(res, () => logged.responseCopy(this));
    if (requestBody && req.readableEnded) copyParsedBody(req, requestBody);
    adoptEmitter(req, logged, this);
    adoptEmitter(res, logged, this);
    if (res.destroyed) this.end(!res.writableFinished);
  }

  header(name: string): unknown {
    return this.exchange.res.getHeader(name);
  }

  headerNames(): string[] {
    return this.exchange.res.getHeaderNames();
  }

  /** A listener may destroy the socket of a response that has left whole. */
  before(emitter: object, event: string | symbol): void {
    const { res } = this.exchange;
    if (event === 'finish' && emitter === res) this.isWhole = res.writableEnded && !this.connection.isCutOff;
  }

  after(emitter: object, event: string | symbol, value: unknown): void {
    if (this.hasEnded) return;
    const { res } = this.exchange;
    if (emitter === res) {
      if (event === 'finish') this.end(!this.isWhole);
      else if (event === 'close') this.end(true);
    } else if (event === 'data') this.logged.requestBody?.add(value);
    // A pipelined response that still waits for the socket is not told that it closed.
    else if (event === 'close' && !res.socket && this.connection.isCutOff) this.end(true);
  }

  private watchUpgrade(): void {
    const { req, res } = this.exchange;
    const stop = watchBareAnswer(req, (status) => {
      if (status === undefined) this.end(true);
      else if (!res.headersSent) this.end(false, status);
    });
    res.once('finish', stop);
  }

  private end(isEarly: boolean, bareStatus?: number): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    const { logged, connection } = this;
    const { req, res, response, route } = this.exchange;
    const { requestBody } = logged;
    connection.hasFinished = !isEarly;
    if (connection.hasSentLength && logged.wantsResponseBody) logged.responseCopy(this).isComplete = true;
    if (res.errored) logged.fail(res.errored);
    if (requestBody)
      requestBody.isComplete = req.readableEnded || requestBody.size >= Number(req.headers['content-length']);
    const template = typeof route === 'function' ? route() : route;
    logged.end({
      response,
      route: template && asRequested(req, template),
      status: bareStatus ?? (res.headersSent ? res.statusCode : undefined),
      aborted: isEarly && !connection.hasSentLength,
      headers: this,
    });
  }
}

/** Follows a request to the end of its response. A request that is followed already is not logged again. */
export function followExchange<Req, Res>(settings: Settings<Req, Res>, exchange: NodeExchange<Req, Res>): NodeRequest {
  const { req, res } = exchange;
  const known = loggedRequestOf(req);
  if (known && exchange.route) known.nameRoute(exchange.route);
  if (known) return known;
  const connection = new NodeConnection(req, res);
  const logged = new LoggedRequest(settings, new NodeArrival(exchange, connection));
  (req as Marked)[LOGGED] = logged;
  new Follower(exchange, logged, connection).begin();
  return logged;
}
