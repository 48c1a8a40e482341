import type { Blocking } from '../blocking.js';

/** PEM text for TLS. */
export interface TlsOptions {
  /** Certificates to trust in place of the system's. */
  ca?: string | Uint8Array;
  /** The client's certificate chain and key, for mutual TLS. */
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
}

/** A proxy, without its credentials in `origin`. */
export interface HttpProxy {
  readonly origin: string;
  /** The value of `Proxy-Authorization`. */
  readonly authorization: string | undefined;
  /** What no message may show. */
  readonly secrets: readonly string[];
}

/** Where a receiver is. Only gRPC has more than the URL. */
export interface Target {
  readonly url: string;
  /** A Unix socket, which is connected to in place of the URL's host. */
  readonly socketPath?: string;
  /** The origins to try in turn while the URL's own does not answer. */
  readonly fallbacks?: readonly string[];
}

/** The requests of one client may differ in their headers and body only. */
export interface HttpRequest extends Target {
  readonly method: string;
  /** Names in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array;
  readonly gzip: boolean;
  readonly tls: TlsOptions | undefined;
  /** `false` goes direct. Without it the environment decides. */
  readonly proxy?: HttpProxy | false;
  /** Makes it a gRPC call over HTTP/2, with `body` as its one message. */
  readonly grpc?: boolean;
}

/** One reply. Redirects are not followed, since they would take the credentials along. */
export interface HttpReply {
  readonly status: number;
  /** Names in lower case. Over HTTP/2 the trailers are among them. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Undefined if it was longer than `MAX_REPLY_BYTES`. */
  readonly body: Uint8Array | undefined;
}

/** A reply whose body was read whole. */
export type ReadReply = HttpReply & { readonly body: Uint8Array };

/** The most of a reply that is read. */
export const MAX_REPLY_BYTES: number = 4 * 2 ** 20;

/** Makes requests for one exporter. Failures carry the system's error `code` where there is one. */
export interface HttpClient {
  request(request: HttpRequest, signal: AbortSignal): Promise<HttpReply>;
  /** All requests at once, without the event loop. */
  requestBlocking(requests: readonly HttpRequest[], timeoutMs: number): Blocking<(HttpReply | { failure: unknown })[]>;
  close(): void;
}
