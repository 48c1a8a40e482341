import type { Blocking } from '../../delivery/blocking.js';
import type { Entry, Outcome } from '../../delivery/destination.js';
import { callInWorker } from '../../delivery/transport/exit-worker.js';
import { fromUtf8 } from '../../platform/byte-writer.js';
import { startTimer, type Timer } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import { importWs } from './ws-package.js';

const OPEN = 1;
const DRAIN_CHECK_MS = 10;
/** An open socket of the runtime's own keeps the process alive, so it is closed when there is nothing to send. */
const IDLE_MS = 2000;

/** What the runtime's WebSocket and that of `ws` share, and two methods that only `ws` has. */
interface Socket {
  readonly readyState: number;
  readonly bufferedAmount: number;
  send(text: string): void;
  close(): void;
  addEventListener(type: string, listener: (event: { message?: string }) => void): void;
  on?(type: 'upgrade', listener: (reply: { socket: { unref?(): void } }) => void): void;
  terminate?(): void;
}

type SocketClass = new (url: string, options?: object) => Socket;

/** For the exit worker, which may have no WebSocket: the handshake, masked text frames and a close frame (RFC 6455). */
const SEND_SOURCE = `({ url, headers, messages }) => new Promise((resolve, reject) => {
  const { randomBytes } = require('node:crypto');
  const frame = (opcode, payload) => {
    const { length } = payload;
    const head = Buffer.alloc(length < 126 ? 2 : length < 65536 ? 4 : 10);
    head[0] = 128 | opcode;
    head[1] = 128 | (length < 126 ? length : length < 65536 ? 126 : 127);
    if (head.length === 4) head.writeUInt16BE(length, 2);
    if (head.length === 10) head.writeUInt32BE(length, 6);
    const mask = randomBytes(4);
    return Buffer.concat([head, mask, payload.map((byte, at) => byte ^ mask[at % 4])]);
  };
  const key = { 'sec-websocket-key': randomBytes(16).toString('base64'), 'sec-websocket-version': '13' };
  require(url.startsWith('wss:') ? 'node:https' : 'node:http')
    .get(url.replace('ws', 'http'), { headers: { ...headers, ...key, connection: 'Upgrade', upgrade: 'websocket' } })
    .on('error', reject)
    .on('response', ({ statusCode }) => reject({ message: 'it answered ' + statusCode, code: 'REFUSED' }))
    .on('upgrade', (_, socket) => {
      socket.on('error', reject).on('data', () => resolve()).on('close', () => resolve());
      socket.write(Buffer.concat([...messages.map((each) => frame(1, each)), frame(8, Buffer.alloc(0))]));
    });
})`;

/** A WebSocket that opens when there is something to send. Each record is one text message. */
export class Connection {
  private socket: Socket | undefined;
  private idleTimer: Timer;
  private isClosed = false;

  constructor(
    readonly url: string,
    private readonly headers: Readonly<Record<string, string>>,
  ) {}

  /** The address without path and query, which may hold a token. */
  get origin(): string {
    return new URL(this.url).origin;
  }

  async send(entries: readonly Entry[], signal: AbortSignal): Promise<Outcome> {
    this.idleTimer?.stop();
    signal.addEventListener('abort', () => this.hangUp(true));
    const SocketClass = ((globalThis as { WebSocket?: unknown }).WebSocket ?? (await importWs())) as SocketClass;
    if (!SocketClass) return { kind: 'rejected', message: 'this runtime has no WebSocket: install the package "ws"' };
    if (this.isClosed || signal.aborted) return this.failure('it was closed');
    try {
      const socket = this.socket?.readyState === OPEN ? this.socket : await this.open(SocketClass);
      for (const { data } of entries) socket.send(fromUtf8(data));
      // While the socket's own buffer drains, further records wait in the queue, which is bounded.
      while (socket.bufferedAmount > 0 && socket.readyState === OPEN) {
        await new Promise<void>((resolve) => startTimer(resolve, DRAIN_CHECK_MS));
      }
      if (socket.readyState !== OPEN) return this.failure('it was closed');
      if (!socket.on) this.idleTimer = startTimer(() => this.hangUp(false), IDLE_MS);
      return { kind: 'delivered' };
    } catch (thrown) {
      return this.failure(reasonOf(thrown));
    }
  }

  *sendBlocking(entries: readonly Entry[], timeoutMs: number): Blocking<Outcome> {
    const input = { url: this.url, headers: this.headers, messages: entries.map(({ data }) => data) };
    const [result] = yield* callInWorker(SEND_SOURCE, [input], timeoutMs);
    return result && 'failure' in result ? this.failure(result.failure.message) : { kind: 'delivered' };
  }

  close(): void {
    this.isClosed = true;
    this.hangUp(false);
  }

  private open(SocketClass: SocketClass): Promise<Socket> {
    let socket: Socket;
    try {
      socket = new SocketClass(this.url, { headers: this.headers });
    } catch {
      // Browsers take no headers.
      socket = new SocketClass(this.url);
    }
    this.socket = socket;
    socket.on?.('upgrade', (reply) => reply.socket.unref?.());
    return new Promise((resolve, reject) => {
      const fail = ({ message }: { message?: string }): void => reject(new Error(message || 'it did not open'));
      socket.addEventListener('open', () => resolve(socket));
      socket.addEventListener('error', fail);
      socket.addEventListener('close', fail);
    });
  }

  private hangUp(isStuck: boolean): void {
    const { socket } = this;
    this.idleTimer?.stop();
    this.socket = undefined;
    socket?.close();
    // After close(), `ws` keeps the process alive for 30 s if the server does not answer.
    if (isStuck) socket?.terminate?.();
    else if (socket?.terminate) startTimer(() => socket.terminate?.(), 500);
  }

  private failure(reason: string): Outcome {
    const message = `the stream to ${this.origin} failed: ${reason.replaceAll(this.url, this.origin)}`;
    // A live tail is not worth delaying the end of the process for.
    return { kind: 'retry', message, unreachable: true };
  }
}
