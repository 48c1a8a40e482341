import { builtIn } from '../../platform/built-in.js';
import { VERSION } from '../../platform/version.js';
import { callInWorker } from './exit-worker.js';
import { grpcMessage } from './grpc.js';
import type { HttpClient, HttpReply, HttpRequest } from './http-types.js';
import { proxyFor } from './proxy.js';
import type { Connection, ConnectionSettings, Message } from './wire/connection.js';
import { connect, type LastRequest } from './wire/index.js';

const USER_AGENT = `spanlog/${VERSION} (JavaScript)`;

let clients = 0;

/** Filled in by the build: see scripts/build/wire-source.ts. */
declare const WIRE_SOURCE: string;

/** For the tasks of `callInWorker`: an expression that gives the exports of wire/index.ts. */
export function wireSource(): string {
  return WIRE_SOURCE;
}

function settingsOf(request: HttpRequest): ConnectionSettings {
  const { url, socketPath, fallbacks, tls, proxy = proxyFor(new URL(url)), grpc } = request;
  return { url, socketPath, fallbacks, tls, proxy: proxy || undefined, isHttp2: grpc === true };
}

/** `body` is the request's own, compressed if it says so. */
function messageOf({ method, gzip, grpc, ...request }: HttpRequest, body: Uint8Array): Message {
  const headers = { 'user-agent': USER_AGENT, ...request.headers };
  if (grpc) return grpcMessage(headers, body, gzip);
  return { method, headers: gzip ? { ...headers, 'content-encoding': 'gzip' } : headers, body };
}

function compress(body: Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) =>
    builtIn('zlib').gzip(body, (error, result) => (error ? reject(error) : resolve(result))),
  );
}

/** A client on `node:http` or `node:http2`, whose sockets are kept for reuse but never keep the process alive. */
export function createHttpClient(): HttpClient {
  const client = clients++;
  let connection: Connection | undefined;
  return {
    async request(request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
      connection ??= connect(settingsOf(request));
      return connection.exchange(
        messageOf(request, request.gzip ? await compress(request.body) : request.body),
        signal,
      );
    },
    *requestBlocking(requests, timeoutMs) {
      const inputs = requests.map((request): LastRequest => {
        const body = request.gzip ? builtIn('zlib').gzipSync(request.body) : request.body;
        return { client, settings: settingsOf(request), message: messageOf(request, body) };
      });
      const results = yield* callInWorker<HttpReply>(`${wireSource()}.sendLast`, inputs, timeoutMs);
      return results.map((result) => ('output' in result ? result.output : result));
    },
    close: () => connection?.close(),
  };
}
