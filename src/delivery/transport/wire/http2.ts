import type { ClientHttp2Session, IncomingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import { builtIn } from '../../../platform/built-in.js';
import type { HttpReply } from '../http-types.js';
import { type Connection, type ConnectionSettings, failure, type Message, readBody } from './connection.js';
import { openSocket, openTunnel } from './sockets.js';

/** Below the minute after which load balancers forget a quiet connection. */
const IDLE_SESSION_MS = 30_000;
/** Node's default of 10 would fail requests that merely wait for a slow link. The queue is what bounds them. */
const SESSION_MEGABYTES = 4096;
const REFUSED_STREAM = 7;
/** The server has promised that it did not look at the request. */
const UNSEEN = 'ERR_STREAM_REFUSED';

/** One HTTP/2 connection. Once retired it takes no more requests, and closes after the last. */
class Session {
  isRetired = false;
  /** Whether the server has spoken. */
  hasSettings = false;
  private requests = 0;
  private error: (Error & { code?: string }) | undefined;
  private lastStreamSeen = Infinity;
  private socket: Socket | undefined;
  private session: ClientHttp2Session | undefined;
  private readonly target: URL;
  private readonly closing = new AbortController();
  private readonly opened: Promise<ClientHttp2Session>;

  constructor(settings: ConnectionSettings) {
    this.target = new URL(settings.url);
    this.opened = this.open(settings);
    this.opened.catch(() => this.retire());
  }

  async exchange(message: Message, signal: AbortSignal | undefined): Promise<HttpReply> {
    let giveUp = (): void => {};
    const givenUp = new Promise<never>((_, reject) => {
      giveUp = () => {
        // A connection that has gone silent looks no different from a slow server.
        this.retire();
        reject(signal?.reason);
      };
    });
    signal?.addEventListener('abort', giveUp);
    this.requests++;
    try {
      return await Promise.race([givenUp, this.opened.then((session) => this.request(session, message, signal))]);
    } finally {
      signal?.removeEventListener('abort', giveUp);
      this.requests--;
      if (this.isRetired) this.retire();
    }
  }

  retire(): void {
    this.isRetired = true;
    if (this.requests > 0) return;
    this.closing.abort();
    this.session?.destroy();
    // The session would wait for unread data to be written, which keeps the process alive.
    this.socket?.destroy();
  }

  private async open({ tls, proxy, socketPath }: ConnectionSettings): Promise<ClientHttp2Session> {
    const tunnel = proxy && (await openTunnel(proxy, this.target, this.closing.signal));
    const local = socketPath === undefined ? undefined : builtIn('net').connect({ path: socketPath }).unref();
    const socket = openSocket(this.target, { ...tls, ALPNProtocols: ['h2'] }, tunnel ?? local);
    this.socket = socket;
    const failed = (error: Error): void => {
      this.error ??= error;
      this.retire();
    };
    socket.on('error', failed);
    this.session = builtIn('http2')
      .connect(this.target.origin, { createConnection: () => socket, maxSessionMemory: SESSION_MEGABYTES })
      .on('remoteSettings', () => {
        this.hasSettings = true;
      })
      .on('goaway', (_code, lastStreamSeen) => {
        this.lastStreamSeen = lastStreamSeen;
        this.retire();
      })
      .on('error', failed)
      .on('close', () => this.retire());
    this.session.setTimeout(IDLE_SESSION_MS, () => this.retire());
    this.session.unref();
    return this.session;
  }

  private request(session: ClientHttp2Session, message: Message, signal: AbortSignal | undefined): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      if (session.closed || session.destroyed) {
        this.retire();
        throw failure(UNSEEN, 'the server closed the connection');
      }
      const { host, pathname, search } = this.target;
      // Node's own authority lacks the brackets of an IPv6 address.
      const start = { ':method': message.method, ':authority': host, ':path': pathname + search };
      const stream = session.request({ ...start, ...message.headers }, { signal });
      const headers: IncomingHttpHeaders = {};
      const note = (more: IncomingHttpHeaders): void => void Object.assign(headers, more);
      stream.on('response', note).on('trailers', note);
      // A server may answer before it has read the request, and then never read the rest. Only then is the stream
      // reset, since servers hang up on a client that resets many.
      stream.on('end', () => stream.writableFinished || stream.destroy());
      readBody(stream, (body) => {
        const status = Number(headers[':status']);
        if (status) resolve({ status, headers: Object.fromEntries(Object.entries(headers)), body });
        else reject(this.whyUnanswered(stream.rstCode === REFUSED_STREAM || Number(stream.id) > this.lastStreamSeen));
      });
      stream.end(message.body);
    });
  }

  private whyUnanswered(isUnseen: boolean): Error {
    if (isUnseen) return failure(UNSEEN, 'the server turned the request away');
    if (this.hasSettings) return failure('ECONNRESET', this.error?.message ?? 'the request was reset');
    if (this.error && !/^(ERR_HTTP2|ECONNRESET|EPIPE)/.test(String(this.error.code))) return this.error;
    return failure('ERR_NO_HTTP2', `the server did not speak HTTP/2 (${this.error?.message ?? 'it hung up'})`);
  }
}

/** HTTP/2 on one connection, to the first address that answers. It is replaced when it breaks or gets GOAWAY. */
export function connectHttp2(settings: ConnectionSettings): Connection {
  const { pathname } = new URL(settings.url);
  const urls = [settings.url, ...(settings.fallbacks ?? []).map((origin) => origin + pathname)];
  let current = 0;
  let session: Session | undefined;
  const attempt = async (message: Message, signal?: AbortSignal, untried = urls.length - 1): Promise<HttpReply> => {
    signal?.throwIfAborted();
    if (session === undefined || session.isRetired) {
      if (session?.hasSettings === false) current = (current + 1) % urls.length;
      session = new Session({ ...settings, url: urls[current] as string });
    }
    const used = session;
    return used.exchange(message, signal).catch((error) => {
      if (used.hasSettings || untried === 0) throw error;
      used.retire();
      return attempt(message, signal, untried - 1);
    });
  };
  return {
    // Servers that limit the age of connections turn requests away as a matter of routine.
    exchange: (message, signal) =>
      attempt(message, signal).catch((error) =>
        error?.code === UNSEEN ? attempt(message, signal) : Promise.reject(error),
      ),
    close: () => session?.retire(),
  };
}
