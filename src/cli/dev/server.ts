import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';

/** How each kind of refusal is told over HTTP and over gRPC. OTLP's clients try again only after `unavailable`. */
const CODES = {
  malformed: { http: 400, grpc: 3 },
  unauthorized: { http: 401, grpc: 16 },
  forbidden: { http: 403, grpc: 7 },
  notFound: { http: 404, grpc: 12 },
  wrongMethod: { http: 405, grpc: 12 },
  tooLarge: { http: 413, grpc: 8 },
  unsupported: { http: 415, grpc: 12 },
  unavailable: { http: 503, grpc: 14 },
} as const;

/** Why a request is not served. The message is printed, so it must never quote a body. */
export class Refusal extends Error {
  readonly codes: { readonly http: number; readonly grpc: number };

  constructor(kind: keyof typeof CODES, reason: string) {
    super(reason);
    this.codes = CODES[kind];
  }
}

/** A body that stalls for this long gives up its memory. */
const STALL_MS = 30_000;
/** How HTTP/2 without TLS starts. No method of HTTP/1 does. */
const PREFACE = 'PRI';

/** A request and its response. Those of HTTP/2 have the same shape, as far as it is used. */
export interface Exchange {
  readonly request: http.IncomingMessage;
  readonly response: http.ServerResponse;
  readonly path: string;
  readonly query: URLSearchParams;
  /** The Host header, or HTTP/2's authority. */
  readonly host: string;
}

/** Whether a URL names this machine in a way that no DNS server can change. */
export function isLocal(url: string): boolean {
  return /^https?:\/\/(([\w-]+\.)*localhost|127(\.\d{1,3}){3}|\[::1\])(:\d+)?$/i.test(url);
}

/** Serves HTTP/1.1 and HTTP/2 on the same loopback ports, so that one endpoint suits an SDK of any protocol. */
export class LoopbackServer {
  private readonly http1 = http.createServer({ keepAliveTimeout: 120_000 });
  private readonly http2 = http2.createServer({ maxSessionMemory: 64 });
  private readonly underWay = new Set<Promise<void>>();

  /** `serve` must not reject. */
  constructor(serve: (exchange: Exchange) => Promise<void>) {
    const onRequest = (request: http.IncomingMessage, response: http.ServerResponse): void => {
      const [, path = '', query] = /^([^?]*)(.*)$/s.exec(request.url ?? '') ?? [];
      const host = String(request.headers[':authority'] ?? request.headers.host);
      request.setTimeout(STALL_MS, () => request.complete || request.destroy());
      const served = serve({ request, response, path, query: new URLSearchParams(query), host });
      this.underWay.add(served);
      void served.then(() => this.underWay.delete(served));
    };
    this.http1.on('request', onRequest);
    this.http2.on('request', onRequest as () => void);
  }

  /** Listens on both loopback addresses, since `localhost` may mean either. Gives the port, which 0 leaves open. */
  async listen(port: number): Promise<number> {
    const first = await this.listenOn('127.0.0.1', port);
    const chosen = (first.address() as AddressInfo).port;
    try {
      await this.listenOn('::1', chosen);
    } catch (thrown) {
      // Any other failure means that the machine has no IPv6.
      if ((thrown as NodeJS.ErrnoException).code !== 'EADDRINUSE') return chosen;
      first.close();
      if (port === 0) return this.listen(0);
      throw thrown;
    }
    return chosen;
  }

  /** Resolves when the requests that have begun are answered. */
  async settled(): Promise<void> {
    await Promise.all(this.underWay);
  }

  private async listenOn(address: string, port: number): Promise<Server> {
    const server = createServer({ noDelay: true }, (socket) => this.sort(socket));
    await once(server.listen(port, address), 'listening');
    return server;
  }

  private sort(socket: Socket): void {
    socket.on('error', () => {});
    const onReadable = (): void => {
      const head = socket.read(PREFACE.length) as Buffer | null;
      if (head === null) return void socket.once('readable', onReadable);
      if (head.length < PREFACE.length) return void socket.destroy();
      socket.unshift(head);
      (head.toString('latin1') === PREFACE ? this.http2 : this.http1).emit('connection', socket);
    };
    socket.once('readable', onReadable);
  }
}
