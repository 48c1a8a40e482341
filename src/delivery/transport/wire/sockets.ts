import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { builtIn } from '../../../platform/built-in.js';
import type { HttpProxy, TlsOptions } from '../http-types.js';
import { failure, hostOf, portOf } from './connection.js';

const MAX_HEAD_BYTES = 64 * 1024;

/** The name to ask a TLS server for. An IP address must not be sent as one. */
export function serverNameOf(url: URL): string {
  return builtIn('net').isIP(hostOf(url)) ? '' : url.hostname;
}

/** A socket to `url`, with TLS if its scheme says so: a new one, or one inside `tunnel`. */
export function openSocket(url: URL, tls?: TlsOptions & { ALPNProtocols?: string[] }, tunnel?: Socket): Socket {
  const place = { host: hostOf(url), port: portOf(url) };
  if (url.protocol !== 'https:') return tunnel ?? builtIn('net').connect(place).unref();
  const options = { ...(tls as ConnectionOptions), ...place, servername: serverNameOf(url) || undefined };
  return builtIn('tls')
    .connect(tunnel ? { ...options, socket: tunnel } : options)
    .unref();
}

/** Asks `proxy` for a tunnel to `target`. The exporter's own certificates are not for the proxy. */
export function openTunnel(proxy: HttpProxy, target: URL, signal: AbortSignal | undefined): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const socket = openSocket(new URL(proxy.origin));
    const fail = (reason: string): void => {
      signal?.removeEventListener('abort', giveUp);
      socket.destroy();
      reject(failure('ERR_PROXY', reason));
    };
    const giveUp = (): void => fail('the proxy did not answer CONNECT');
    let received = Buffer.alloc(0);
    const readHead = (): void => {
      for (let chunk = socket.read(); chunk !== null; chunk = socket.read())
        received = Buffer.concat([received, chunk]);
      const end = received.indexOf('\r\n\r\n');
      if (end < 0 && received.length < MAX_HEAD_BYTES) return;
      const status = /^HTTP\/1\.\d (\d{3})/.exec(received.toString('latin1', 0, 16))?.[1];
      if (end < 0 || !status?.startsWith('2')) {
        fail(`the proxy answered ${status ?? 'nonsense'} to CONNECT`);
        return;
      }
      signal?.removeEventListener('abort', giveUp);
      socket.off('readable', readHead).off('close', giveUp);
      // An HTTP/2 server speaks first.
      if (received.length > end + 4) socket.unshift(received.subarray(end + 4));
      resolve(socket);
    };
    signal?.addEventListener('abort', giveUp);
    socket.on('readable', readHead).on('close', giveUp);
    socket.on('error', (error: NodeJS.ErrnoException) => fail(`no way to the proxy: ${error.message || error.code}`));
    const authority = `${target.hostname}:${portOf(target)}`;
    const credentials = proxy.authorization ? `Proxy-Authorization: ${proxy.authorization}\r\n` : '';
    socket.write(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${credentials}\r\n`);
  });
}
