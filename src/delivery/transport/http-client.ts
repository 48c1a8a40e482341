import type { Agent } from 'node:http';
import type { RequestOptions } from 'node:https';
import { promisify } from 'node:util';
import { builtIn } from '../../platform/built-in.js';
import { VERSION } from '../../platform/version.js';
import { callBlocking } from './blocking.js';
import { type HttpClient, type HttpReply, type HttpRequest, MAX_REPLY_BYTES } from './http-types.js';

const USER_AGENT = `spanlog/${VERSION} (JavaScript)`;
/** Below the five seconds after which Node's own servers close an idle connection. */
const IDLE_SOCKET_MS = 4000;

/** `exchange` as text for the exit worker, which can import nothing of ours. */
const EXCHANGE_SOURCE = `({ url, options, body }) => new Promise((resolve, reject) => {
  const request = require(url.startsWith('https:') ? 'node:https' : 'node:http').request(url, options, (reply) => {
    const chunks = [];
    let size = 0;
    const finish = (body) => resolve({ status: reply.statusCode, headers: reply.headers, body });
    reply.on('data', (chunk) => ((size += chunk.length) > ${MAX_REPLY_BYTES} ? finish() : chunks.push(chunk)));
    reply.on('error', () => {}).on('close', () => finish(Buffer.concat(chunks)));
  });
  request.on('error', reject).end(body);
})`;

function moduleFor(url: string): Pick<typeof import('node:http'), 'request' | 'Agent'> {
  return builtIn(url.startsWith('https:') ? 'https' : 'http');
}

function optionsOf({ method, headers, gzip: isGzip, tls }: HttpRequest, body: Uint8Array): RequestOptions {
  const encoding = isGzip ? { 'content-encoding': 'gzip' } : {};
  return {
    ...(tls as RequestOptions),
    method,
    headers: { 'user-agent': USER_AGENT, ...headers, ...encoding, 'content-length': body.length },
  };
}

function exchange(url: string, options: RequestOptions, body: Uint8Array): Promise<HttpReply> {
  return new Promise((resolve, reject) => {
    const request = moduleFor(url).request(url, options, (reply) => {
      const chunks: Buffer[] = [];
      let size = 0;
      const finish = (content?: Uint8Array): void =>
        resolve({ status: reply.statusCode ?? 0, headers: reply.headers, body: content });
      reply.on('data', (chunk: Buffer) => {
        size += chunk.length;
        if (size <= MAX_REPLY_BYTES) return void chunks.push(chunk);
        finish();
        request.destroy();
      });
      // The status has told what became of the records, even if the body breaks off.
      reply.on('error', () => {}).on('close', () => finish(Buffer.concat(chunks)));
    });
    request.on('socket', (socket) => socket.unref?.());
    request.on('error', reject).end(body);
  });
}

/** A client on `node:http` whose sockets are kept for reuse but never keep the process alive. */
export function createHttpClient(): HttpClient {
  let agent: Agent | undefined;
  return {
    async request(request: HttpRequest, signal: AbortSignal): Promise<HttpReply> {
      agent ??= new (moduleFor(request.url).Agent)({
        keepAlive: true,
        timeout: IDLE_SOCKET_MS,
      });
      const body = request.gzip ? await promisify(builtIn('zlib').gzip)(request.body) : request.body;
      return exchange(request.url, { ...optionsOf(request, body), agent, signal }, body);
    },
    requestSync(requests, timeoutMs) {
      const inputs = requests.map((request) => {
        const body = request.gzip ? builtIn('zlib').gzipSync(request.body) : request.body;
        return { url: request.url, options: optionsOf(request, body), body };
      });
      return callBlocking<HttpReply>(EXCHANGE_SOURCE, inputs, timeoutMs).map((result) =>
        'output' in result ? result.output : result,
      );
    },
    close: () => agent?.destroy(),
  };
}
