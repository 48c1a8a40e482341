import type { IncomingMessage } from 'node:http';
import type { RequestOptions } from 'node:https';
import { builtIn } from '../../../platform/built-in.js';
import { createAgent } from './agent.js';
import { type Connection, type ConnectionSettings, failure, readBody } from './connection.js';
import { serverNameOf } from './sockets.js';

/** Whether a proxy made this reply itself. tinyproxy says 500 when the receiver is away, which must not be final. */
function isFromProxy({ statusCode = 0, headers }: IncomingMessage): boolean {
  return (
    statusCode === 407 || ([401, 403, 500].includes(statusCode) && /^(tinyproxy|squid)/i.test(String(headers.server)))
  );
}

/** Deno's tracer ignores OTel's mark for untraced work, but makes no span of a request whose headers come as a list. */
function asList({ host }: URL, headers: Record<string, string | number>): string[] {
  const hasHost = Object.keys(headers).some((name) => name.toLowerCase() === 'host');
  return Object.entries(hasHost ? headers : { host, ...headers }).flatMap(([name, value]) => [name, `${value}`]);
}

/** HTTP/1.1. A proxy is handed plain requests to forward, and asked for a tunnel for those with TLS. */
export function connectHttp1({ url, tls, proxy }: ConnectionSettings): Connection {
  const target = new URL(url);
  const forwarder = target.protocol === 'http:' ? proxy : undefined;
  const peer = forwarder ? new URL(forwarder.origin) : target;
  const scheme = peer.protocol === 'https:' ? 'https' : 'http';
  const agent = createAgent(scheme, forwarder ? {} : { https: proxy });
  const common = forwarder
    ? { path: target.origin + target.pathname + target.search, servername: serverNameOf(peer) }
    : (tls as RequestOptions);
  const forwarding = forwarder && {
    host: target.host,
    ...(forwarder.authorization && { 'proxy-authorization': forwarder.authorization }),
  };

  return {
    exchange: ({ method, headers, body }, signal) =>
      new Promise((resolve, reject) => {
        const allHeaders = { ...forwarding, ...headers, 'content-length': body.length };
        const options = {
          ...common,
          method,
          headers: process.versions.deno ? asList(peer, allHeaders) : allHeaders,
          agent,
          signal,
        };
        const request = builtIn(scheme).request(peer, options, (reply) => {
          const status = reply.statusCode ?? 0;
          if (forwarder && isFromProxy(reply)) reject(failure('ERR_PROXY', `the proxy answered ${status}`));
          // The status has told what became of the records, even if the body breaks off.
          readBody(reply, (content) => {
            resolve({ status, headers: reply.headers, body: content });
            // A server may answer early and never read the rest, and an unfinished write keeps the process alive.
            if (!request.writableFinished) request.destroy();
          });
        });
        request.on('error', reject).end(body);
      }),
    close: () => agent.destroy(),
  };
}
