import { percentDecoded } from '../../options/environment.js';
import { base64, fromUtf8, utf8 } from '../../platform/byte-writer.js';
import { IS_PAGE } from '../../platform/runtime.js';
import { oneLine, reasonOf } from '../../platform/warn.js';
import type { Entry, Outcome, Sender } from '../destination.js';
import { createHttpClient } from './http-client.js';
import { aHeaderMap, type HeaderMap, type HttpOptions } from './http-options.js';
import { type HttpReply, type HttpRequest, MAX_REPLY_BYTES } from './http-types.js';

const MAX_MESSAGE_LENGTH = 400;
const TOKEN_SHAPE = /^(?=.*\d).{16}/;
const UNREACHABLE = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|ConnectionRefused)$|CERT|SSL|TLS|SIGN/;

/** The size for batches over HTTP: under 1 MiB, and in a page small enough that two fit its keepalive budget. */
export const HTTP_BATCH_BYTES: number = IS_PAGE ? 28 * 1024 : 1_000_000;

/** A reply whose body was read whole. */
export type ReadReply = HttpReply & { readonly body: Uint8Array };

/** An HTTP endpoint: where it is, what to send it and how to read its replies. */
export interface HttpEndpoint extends HttpOptions {
  readonly url: string;
  /** Default POST. */
  readonly method?: string;
  /** Headers that `headers` may override. */
  readonly baseHeaders?: HeaderMap;
  /** Messages name the origin only, since paths may hold tokens, unless this is set. */
  readonly showsPath?: boolean;
  body(entries: readonly Entry[]): { readonly contentType: string; readonly bytes: Uint8Array };
  /** Its messages get the address put before them, and the URL's and the headers' secrets taken out. */
  read(reply: ReadReply, entries: readonly Entry[]): Outcome;
}

/** The wait that a `Retry-After` header asks for, given in seconds or as a date. */
export function retryAfterMs({ headers }: HttpReply): number | undefined {
  const text = String(headers['retry-after'] ?? '').trim();
  const waitMs = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now();
  return waitMs >= 0 ? waitMs : undefined;
}

/** The usual meaning of a status. `detail` explains a failure; by default it is the body. */
export function outcomeOfStatus(reply: ReadReply, retried: (status: number) => boolean, detail?: string): Outcome {
  const { status } = reply;
  if (status >= 200 && status < 300) return { kind: 'delivered' };
  const explanation = detail ?? fromUtf8(reply.body.subarray(0, 8192));
  const message = `answered ${status}${explanation ? `: ${explanation}` : ''}`;
  if (retried(status)) return { kind: 'retry', message, afterMs: retryAfterMs(reply) };
  return { kind: status === 413 ? 'too-large' : 'rejected', message };
}

function lowerCased(headers: HeaderMap | undefined): HeaderMap {
  return Object.fromEntries(Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]));
}

/** Sends batches to an HTTP endpoint, also at the end of the process. */
export function httpSender(endpoint: HttpEndpoint): Sender {
  const client = createHttpClient();
  const url = new URL(endpoint.url);
  const hiddenSegments = url.pathname.split('/').filter((each) => !endpoint.showsPath || TOKEN_SHAPE.test(each));
  const shownPath = url.pathname.replace(/[^/]+/g, (each) => (hiddenSegments.includes(each) ? '[REDACTED]' : each));
  const address = url.origin + (endpoint.showsPath ? shownPath : '');
  const urlSecrets = [
    url.password,
    ...url.searchParams.values(),
    ...url.search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf('=') + 1)),
    ...hiddenSegments,
  ];
  const baseHeaders = lowerCased(endpoint.baseHeaders);
  if (url.username || url.password) {
    baseHeaders.authorization ??= `Basic ${base64(utf8(`${percentDecoded(url.username)}:${percentDecoded(url.password)}`))}`;
  }
  url.username = '';
  url.password = '';

  const source = endpoint.headers;
  /** The latest headers, which must do at the end of the process, where no promise settles. */
  let headers = typeof source === 'function' ? undefined : { ...baseHeaders, ...lowerCased(source) };
  const remember = (given: HeaderMap): void => {
    aHeaderMap(given, 'the result of headers()');
    headers = { ...baseHeaders, ...lowerCased(given) };
  };
  const refreshHeaders = (): Promise<void> | undefined => {
    const given = typeof source === 'function' ? source() : undefined;
    if (given !== undefined && typeof given.then === 'function') return Promise.resolve(given).then(remember);
    if (typeof source === 'function') remember(given as HeaderMap);
    return undefined;
  };
  const refreshQuietly = async (): Promise<void> => refreshHeaders();

  const requestFor = (entries: readonly Entry[]): HttpRequest => {
    const { contentType, bytes } = endpoint.body(entries);
    const { method = 'POST', compression, tls } = endpoint;
    const allHeaders = { 'content-type': contentType, ...headers };
    return { url: url.href, method, headers: allHeaders, body: bytes, gzip: compression === 'gzip', tls };
  };

  /** Servers echo what they were sent. */
  const safeMessage = (message: string): string => {
    const headerSecrets = Object.values(headers ?? {}).flatMap((value) => [value, ...value.split(/[ =]/)]);
    const secrets = [...headerSecrets, ...urlSecrets, ...urlSecrets.map(percentDecoded)].filter(
      (secret) => secret.length >= 6,
    );
    const scrubbed = secrets.reduce((text, secret) => text.replaceAll(secret, '[REDACTED]'), message.slice(0, 16_384));
    return `${address} ${oneLine(scrubbed).slice(0, MAX_MESSAGE_LENGTH)}`;
  };

  const outcomeOf = (result: HttpReply | { failure: unknown }, entries: readonly Entry[]): Outcome => {
    if ('failure' in result) {
      const failure = Object(result.failure) as { code?: unknown; cause?: { code?: unknown } };
      const unreachable = UNREACHABLE.test(String(failure.code ?? failure.cause?.code));
      return { kind: 'retry', message: safeMessage(`failed: ${reasonOf(result.failure)}`), unreachable };
    }
    const outcome: Outcome = result.body
      ? endpoint.read(result as ReadReply, entries)
      : { kind: 'rejected', message: `answered ${result.status} with more than ${MAX_REPLY_BYTES} bytes` };
    return outcome.message ? { ...outcome, message: safeMessage(outcome.message) } : outcome;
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
    sendSync(batches, timeoutMs): Outcome[] {
      const before = headers;
      refreshQuietly().catch(() => {});
      if (headers === undefined) throw new Error('headers() had not given its first result');
      const results = client.requestSync(batches.map(requestFor), timeoutMs);
      const mayHaveExpired = typeof source === 'function' && headers === before;
      return results.map((result, index): Outcome => {
        const outcome = outcomeOf(result, batches[index] ?? []);
        // With a fresh token they would be taken, so they are kept for the spool.
        if (!mayHaveExpired || !('status' in result) || ![401, 403].includes(result.status)) return outcome;
        return { kind: 'retry', message: outcome.message ?? '', unreachable: true };
      });
    },
    close: () => client.close(),
  };
}
