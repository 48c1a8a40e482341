// Serves the page and what it reads, to the holder of the token alone.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { Feed } from './feed.js';
import type { Exchange } from './server.js';
import { Refusal } from './server.js';

/** Filled in by the build, from src/cli/page: see scripts/build/page.ts. */
declare const PAGE_SCRIPT: string;
declare const PAGE_STYLE: string;

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E%3Cpath d='M0 3h16M3 8h7M8 13h8' stroke='%234f7df0' stroke-width='4'/%3E%3C/svg%3E";

const hashOf = (text: string): Buffer => createHash('sha256').update(text).digest();

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    `script-src 'sha256-${hashOf(PAGE_SCRIPT).toString('base64')}'`,
    `style-src 'sha256-${hashOf(PAGE_STYLE).toString('base64')}'`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cache-control': 'no-store',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** Whether the request is for the page, and not for the receiver. */
export function isForPage({ request, path }: Exchange): boolean {
  return (request.method === 'GET' || request.method === 'HEAD') && !path.startsWith('/v1/');
}

/** The page on `feed`. */
export class Site {
  private readonly html: string;

  constructor(
    private readonly feed: Feed,
    private readonly token: string,
    shows: 'store' | 'files',
  ) {
    this.html = `<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><title>spanlog</title><link rel="icon" href="${ICON}">
<style>${PAGE_STYLE}</style><script type="module">${PAGE_SCRIPT}</script></head><body data-shows="${shows}"></body></html>`;
  }

  /** Throws a `Refusal` if the request may not read. */
  async serve({ request: { headers }, response, path, query, host }: Exchange): Promise<void> {
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    if (path !== '/' && path !== '/entries') throw new Refusal('notFound', 'there is no such page');
    if (headers.origin !== undefined && headers.origin !== `http://${host}`)
      throw new Refusal('forbidden', 'other origins may not read');
    const given = headers.authorization?.replace(/^Bearer /, '') ?? query.get('token') ?? '';
    if (!timingSafeEqual(hashOf(given), hashOf(this.token)))
      throw new Refusal('unauthorized', 'open the link that spanlog dev printed, with its token');
    if (path === '/')
      return void response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(this.html);
    const { lines, cursor, skipped, hasMore } = await this.feed.read(query.get('after') ?? '');
    if (skipped) response.setHeader('spanlog-skipped', 'true');
    if (hasMore) response.setHeader('spanlog-more', 'true');
    response.writeHead(200, { 'content-type': 'application/jsonl', 'spanlog-cursor': cursor }).end(lines);
  }
}
