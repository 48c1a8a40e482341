/** PEM text for TLS. */
export interface TlsOptions {
  /** Certificates to trust in place of the system's. */
  ca?: string | Uint8Array;
  /** The client's certificate chain and key, for mutual TLS. */
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
}

/** One request. */
export interface HttpRequest {
  readonly url: string;
  readonly method: string;
  /** Names in lower case. */
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array;
  readonly gzip: boolean;
  readonly tls: TlsOptions | undefined;
}

/** One reply. Redirects are not followed, since they would take the credentials along. */
export interface HttpReply {
  readonly status: number;
  /** Names in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Undefined if it was longer than `MAX_REPLY_BYTES`. */
  readonly body: Uint8Array | undefined;
}

/** The most of a reply that is read. */
export const MAX_REPLY_BYTES: number = 4 * 2 ** 20;

/** Makes requests for one exporter. Failures carry the system's error `code` where there is one. */
export interface HttpClient {
  request(request: HttpRequest, signal: AbortSignal): Promise<HttpReply>;
  /** All requests at once, without the event loop. */
  requestSync(requests: readonly HttpRequest[], timeoutMs: number): (HttpReply | { failure: unknown })[];
  close(): void;
}
