// What the request loggers know of Next.js.
import { deferThroughArguments } from '../../setup/with-flush.js';
import { traceHeaders } from '../trace-headers.js';

type ContextHolder = Record<symbol, { get?(): unknown } | undefined>;
type Matched = Record<symbol, { match?: { definition?: { pathname?: string } } } | undefined>;

/** Where the hosts of Next.js keep the `waitUntil` of the current request. */
const HOST_CONTEXTS = [Symbol.for('@next/request-context'), Symbol.for('@vercel/request-context')];
const REQUEST_META: symbol = Symbol.for('NextInternalRequestMeta');
/** The pages that Next.js renders in place of one that failed or is missing. */
const ERROR_PAGE = /^\/(?:_error|_not-found|_global-error|404|500)$/;
/** Lists all the headers that a request has after the middleware. */
const OVERRIDE = 'x-middleware-override-headers';

function canWait(value: unknown): boolean {
  return typeof (value as { waitUntil?: unknown } | undefined)?.waitUntil === 'function';
}

/** Hands `work` to the first `waitUntil` among `candidates`, else to that of the host. Without one, it is not begun. */
export function deferOnPlatform(work: () => Promise<void>, candidates: readonly unknown[] = []): void {
  const hosts = HOST_CONTEXTS.map((key) => (globalThis as ContextHolder)[key]?.get?.());
  const platforms = [...candidates, ...hosts].filter(canWait);
  if (platforms.length > 0) deferThroughArguments(work(), platforms);
}

/** The page or route handler that Next.js has matched to Node's request. */
export function nextRouteOf(req: object): string | undefined {
  const route = (req as Matched)[REQUEST_META]?.match?.definition?.pathname;
  return route === undefined || ERROR_PAGE.test(route) ? undefined : route;
}

/** Whether middleware returned `NextResponse.next()` or `rewrite()`. A route handler may only be relaying their headers. */
export function leavesAnswerToNext(request: Request, second: object | undefined, response: Response): boolean {
  if (!('nextUrl' in request) || 'params' in Object(second)) return false;
  return ['x-middleware-next', 'x-middleware-rewrite'].some((name) => response?.headers?.has(name));
}

/** The headers by which code in another process or sandbox joins the running request. */
export function idHeadersOf({ id, idHeader }: { id: string; idHeader: string | undefined }): Record<string, string> {
  const { traceparent } = traceHeaders();
  return { ...(traceparent && { traceparent }), ...(idHeader && { [idHeader]: id }) };
}

/** Adds those headers to the request that Next.js goes on with, as `NextResponse.next({ request })` would. */
export function passIdsOn(request: Request, { headers }: Response, logged: Parameters<typeof idHeadersOf>[0]): void {
  const names = new Set(headers.get(OVERRIDE)?.split(','));
  const kept = headers.has(OVERRIDE) ? [] : [...request.headers];
  try {
    for (const [name, value] of [...kept, ...Object.entries(idHeadersOf(logged))]) {
      headers.set(`x-middleware-request-${name}`, value);
      names.add(name);
    }
    headers.set(OVERRIDE, [...names].join(','));
  } catch {
    // The headers of a fetched response cannot be changed.
  }
}
