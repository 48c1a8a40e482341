import { ByteWriter } from '../../platform/byte-writer.js';
import { IS_PAGE } from '../../platform/runtime.js';
import { sharedState } from '../../platform/shared-state.js';
import { isLeaving } from '../exit/exit.js';
import type * as Node from './http-client.js';
import { type HttpReply, type HttpRequest, MAX_REPLY_BYTES } from './http-types.js';

/** A page may have 64 KiB of keepalive bodies under way in all; some is left for its other scripts. */
const KEEPALIVE_BYTES = 60 * 1024;
/** Chrome's cap. */
const KEEPALIVE_REQUESTS = 9;

const keptAlive = sharedState('keepalive', () => ({ bytes: 0, requests: 0 }));

async function compress(body: Uint8Array): Promise<Uint8Array> {
  // Next.js warns of the bare name in any module that its middleware imports.
  const stream = new Blob([body]).stream().pipeThrough(new globalThis.CompressionStream('gzip'));
  return new Uint8Array(await new Response(stream as ReadableStream).arrayBuffer());
}

async function readBody(response: Response): Promise<Uint8Array | undefined> {
  const out = new ByteWriter();
  const reader = response.body?.getReader();
  try {
    // React Native has no streams.
    if (response.body === undefined) {
      const whole = new Uint8Array(await response.arrayBuffer());
      return whole.length > MAX_REPLY_BYTES ? undefined : whole;
    }
    for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
      out.append(chunk.value as Uint8Array);
      if (out.length > MAX_REPLY_BYTES) return void (await reader?.cancel());
    }
  } catch {
    // The status has told what became of the records, even if the body breaks off.
  }
  return out.view();
}

async function request({ url, method, headers, ...given }: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
  // Compression takes further tasks, which a closing page may not get. React Native cannot compress.
  const gzip = given.gzip && !isLeaving() && 'CompressionStream' in globalThis;
  const body = gzip ? await compress(given.body) : given.body;
  const fits = keptAlive.bytes + body.length <= KEEPALIVE_BYTES && keptAlive.requests < KEEPALIVE_REQUESTS;
  const share = IS_PAGE && fits ? 1 : 0;
  keptAlive.bytes += share * body.length;
  keptAlive.requests += share;
  try {
    const response = await fetch(url, {
      method,
      headers: gzip ? { ...headers, 'content-encoding': 'gzip' } : headers,
      body: method === 'GET' ? undefined : body,
      signal,
      redirect: 'manual',
      ...(share ? { keepalive: true } : {}),
    });
    return { status: response.status, headers: Object.fromEntries(response.headers), body: await readBody(response) };
  } finally {
    keptAlive.bytes -= share * body.length;
    keptAlive.requests -= share;
  }
}

/** A client on `fetch`. In a page its requests outlive the page, as far as the browser's budget goes. */
export const createHttpClient: typeof Node.createHttpClient = () => ({
  request,
  requestBlocking(): never {
    throw new Error('this runtime cannot send while it blocks');
  },
  close: () => {},
});
