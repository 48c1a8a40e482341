import { percentDecoded } from '../../options/environment.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { wallTime } from '../../platform/real-time.js';
import { IS_PAGE } from '../../platform/runtime.js';
import { oneLine, reasonOf } from '../../platform/warn.js';
import type { Entry, Outcome, Sender } from '../destination.js';
import { createHttpClient } from './http-client.js';
import { aHeaderMap, basicAuthorization, type HeaderMap, type HttpOptions } from './http-options.js';
import {
  type HttpProxy,
  type HttpReply,
  type HttpRequest,
  MAX_REPLY_BYTES,
  type ReadReply,
  type Target,
} from './http-types.js';
import { proxyFor } from './proxy.js';

/** The codes of failures that come before a request can be sent. */
const UNREACHABLE =
  /^(ECONNREFUSED|ENOENT|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|ConnectionRefused|ERR_PROXY|ERR_NO_HTTP2)$|CERT|SSL|TLS|SIGN/;

/** Some servers answer 400 to a fault in the set-up. That must not count against the data, or a spool would drop it. */
const NOT_ABOUT_THE_DATA: readonly RegExp[] = [
  // Go, nginx and Apache, when the URL lacks the s of https.
  /HTTP request (was sent )?to (an )?HTTPS|plain HTTP to an SSL/i,
  // nginx, when the client's certificate is missing or bad.
  /No required SSL certificate|SSL certificate error/i,
  /header or cookie too large|invalid hostname/i,
  /\b(invalid|missing|expired) (api.?key|(access|auth|bearer) token|credentials)|api.?key (is )?(not valid|invalid|expired)/i,
];

const MAX_MESSAGE_LENGTH = 400;
const TOKEN_SHAPE = /^(?=.*\d).{16}/;
/** Masking anything shorter would hit ordinary words and numbers. */
const SHORTEST_SECRET = 6;

/** The size for batches over HTTP: under 1 MiB, and in a page small enough that two fit its keepalive budget. */
export const HTTP_BATCH_BYTES: number = IS_PAGE ? 28 * 1024 : 1_000_000;

/** What a reply means. `note` is our own remark, which follows the message however long that is. */
export type Reading = Outcome & { readonly note?: string };

/** An HTTP endpoint: where it is, what to send it and how to read its replies. */
export interface HttpEndpoint extends HttpOptions, Target {
  /** Default POST. */
  readonly method?: string;
  /** Whether requests are gRPC calls; see `readGrpcReply`. */
  readonly grpc?: boolean;
  /** Headers that `headers` may override. */
  readonly baseHeaders?: HeaderMap;
  /** Messages name the origin only, since paths may hold tokens, unless this is set. */
  readonly showsPath?: boolean;
  body(entries: readonly Entry[]): { readonly contentType: string; readonly bytes: Uint8Array };
  /** Its messages get the address put before them, and the URL's and the headers' secrets taken out. */
  read(reply: ReadReply, entries: readonly Entry[]): Reading;
}

/** The wait that a `Retry-After` header asks for, given in seconds or as a date. */
export function retryAfterMs({ headers }: HttpReply): number | undefined {
  const text = String(headers['retry-after'] ?? '').trim();
  const waitMs = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(text) - wallTime();
  return waitMs >= 0 ? waitMs : undefined;
}

/** The usual meaning of a status. `detail` explains a failure; by default it is the body. */
export function outcomeOfStatus(reply: ReadReply, retried: (status: number) => boolean, detail?: string): Outcome {
  const { status } = reply;
  if (status >= 200 && status < 300) return { kind: 'delivered' };
  const explanation = detail ?? fromUtf8(reply.body.subarray(0, 8192));
  const message = `answered ${status}${explanation ? `: ${explanation}` : ''}`;
  const busy = status === 429 || status === 503;
  if (retried(status)) return { kind: 'retry', message, afterMs: retryAfterMs(reply), busy };
  if (status === 413) return { kind: 'too-large', message };
  const isAboutTheData = status === 422 || (status === 400 && !NOT_ABOUT_THE_DATA.some((sign) => sign.test(message)));
  return { kind: isAboutTheData ? 'rejected' : 'refused', message };
}

function outcomeOfFailure(failure: unknown): Outcome {
  const { code, cause } = Object(failure) as { code?: unknown; cause?: { code?: unknown } };
  const unreachable = UNREACHABLE.test(String(code ?? cause?.code));
  return { kind: 'retry', message: `failed: ${reasonOf(failure)}`, unreachable };
}

/** A target as messages name it, with nothing that could be a secret. */
export function placeOf({ url, socketPath, fallbacks = [] }: Target): string {
  return socketPath ? `unix:${socketPath}` : [new URL(url).origin, ...fallbacks].join(' or ');
}

/** Gives the address, then `message` on one line, without the secrets that servers and proxies like to echo. */
function addressedMessages(
  endpoint: HttpEndpoint,
): (message: string, headerValues: readonly string[], proxy: HttpProxy | false) => string {
  const { showsPath } = endpoint;
  const url = new URL(endpoint.url);
  const hiddenSegments = url.pathname.split('/').filter((each) => !showsPath || TOKEN_SHAPE.test(each));
  const path = url.pathname.replace(/[^/]+/g, (each) => (hiddenSegments.includes(each) ? '[REDACTED]' : each));
  const address = placeOf(endpoint) + (showsPath ? path : '');
  const inUrl = [
    url.password,
    ...url.searchParams.values(),
    ...url.search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf('=') + 1)),
    ...hiddenSegments,
  ];
  return (message, headerValues, proxy) => {
    const inHeaders = headerValues.flatMap((value) => [value, ...value.split(/[ =]/)]);
    const scrubbed = [...(proxy ? proxy.secrets : []), ...inHeaders, ...inUrl, ...inUrl.map(percentDecoded)]
      .filter((secret) => secret.length >= SHORTEST_SECRET)
      .reduce((text, secret) => text.replaceAll(secret, '[REDACTED]'), message.slice(0, 16_384));
    const way = proxy ? ` (through the proxy ${proxy.origin})` : '';
    return `${address}${way} ${oneLine(scrubbed).slice(0, MAX_MESSAGE_LENGTH)}`;
  };
}

function lowerCased(headers: HeaderMap | undefined): HeaderMap {
  return Object.fromEntries(Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]));
}

/** Sends batches to an HTTP endpoint, also at the end of the process. */
export function httpSender(endpoint: HttpEndpoint): Sender {
  const client = createHttpClient();
  const url = new URL(endpoint.url);
  const { method = 'POST', compression, tls, grpc, socketPath, fallbacks } = endpoint;
  const findProxy = (): HttpProxy | false => (!socketPath && proxyFor(url, endpoint.proxy, grpc)) || false;
  // Without the option it waits for the first request, since the application may yet switch proxies on in code.
  let proxy = endpoint.proxy === undefined ? undefined : findProxy();
  const addressed = addressedMessages(endpoint);
  const baseHeaders = lowerCased(endpoint.baseHeaders);
  const authorization = basicAuthorization(url);
  if (authorization) baseHeaders.authorization ??= authorization;
  // The `URL` of React Native has no setters for them.
  const withoutLogin = url.href.replace(/^(\w+:\/\/)[^/?#]*@/, '$1');

  const source = endpoint.headers;
  /** The latest headers, which must do at the end of the process, where no promise settles. */
  let headers = typeof source === 'function' ? undefined : { ...baseHeaders, ...lowerCased(source) };
  let areHeadersAsync = false;
  const remember = (given: HeaderMap): void => {
    aHeaderMap(given, 'the result of headers()');
    headers = { ...baseHeaders, ...lowerCased(given) };
  };
  const refreshHeaders = (): Promise<void> | undefined => {
    const given = typeof source === 'function' ? source() : undefined;
    areHeadersAsync = typeof given?.then === 'function';
    if (areHeadersAsync) return Promise.resolve(given as Promise<HeaderMap>).then(remember);
    if (typeof source === 'function') remember(given as HeaderMap);
    return undefined;
  };
  const refreshQuietly = async (): Promise<void> => refreshHeaders();

  const requestFor = (entries: readonly Entry[]): HttpRequest => {
    const { contentType, bytes } = endpoint.body(entries);
    proxy ??= findProxy();
    const allHeaders = { 'content-type': contentType, ...headers };
    const gzip = compression === 'gzip';
    return {
      url: withoutLogin,
      socketPath,
      fallbacks,
      method,
      headers: allHeaders,
      body: bytes,
      gzip,
      tls,
      proxy,
      grpc,
    };
  };

  const readingOf = (result: HttpReply | { failure: unknown }, entries: readonly Entry[]): Reading => {
    if ('failure' in result) return outcomeOfFailure(result.failure);
    if (result.body) return endpoint.read(result as ReadReply, entries);
    return { kind: 'refused', message: `answered ${result.status} with more than ${MAX_REPLY_BYTES} bytes` };
  };

  const outcomeOf = (result: HttpReply | { failure: unknown }, entries: readonly Entry[]): Outcome => {
    const { note, ...outcome } = readingOf(result, entries);
    if (!outcome.message) return outcome;
    const message = addressed(outcome.message, Object.values(headers ?? {}), proxy ?? false);
    return { ...outcome, message: note ? `${message} (${note})` : message };
  };

  return {
    // A failure shows again, and is reported, when the first batch is sent.
    prepare: () => void (headers === undefined && refreshQuietly().catch(() => {})),
    async send(entries: readonly Entry[], signal: AbortSignal): Promise<Outcome> {
      const refreshing = refreshHeaders();
      if (refreshing) await refreshing;
      const result = await client.request(requestFor(entries), signal).catch((failure: unknown) => ({ failure }));
      return outcomeOf(result, entries);
    },
    needsLoop: () => areHeadersAsync,
    *sendBlocking(batches, timeoutMs) {
      refreshQuietly().catch(() => {});
      if (headers === undefined) throw new Error('headers() had not given its first result');
      const results = yield* client.requestBlocking(batches.map(requestFor), timeoutMs);
      return results.map((result, index) => outcomeOf(result, batches[index] ?? []));
    },
    close: () => client.close(),
  };
}
