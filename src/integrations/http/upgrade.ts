import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

/** `upgrade` is set by Node's server once it has handed the socket over. */
type Upgradable = IncomingMessage & { upgrade?: boolean };

const STATUS_LINE = /^HTTP\/1\.[01] (101|[2-5]\d\d)/;

function statusIn(chunk: unknown): number | undefined {
  const start = chunk instanceof Uint8Array ? String.fromCharCode(...chunk.subarray(0, 12)) : chunk;
  return Number(typeof start === 'string' && STATUS_LINE.exec(start)?.[1]) || undefined;
}

/** Whether Node's server has left it to the application to answer on the bare socket. */
export function isHandedOver(req: Upgradable | undefined): boolean {
  return req?.upgrade === true && typeof req.socket?.write === 'function';
}

/** A server without an `upgrade` listener treats the request as any other, and a route can still take the socket. */
export function mayUpgrade(req: Upgradable): boolean {
  const asks = req.upgrade === true || (req.headers.upgrade !== undefined && req.httpVersionMajor === 1);
  return asks && typeof req.socket?.write === 'function';
}

/** A target or a route without the last segment that express-ws adds to it. */
export function asRequested(req: Upgradable, target: string): string {
  return req.upgrade ? target.replace(/(^\/)\.websocket(?=\?|$)|\/\.websocket(?=\?|$)/, '$1') : target;
}

/**
 * WebSocket libraries and proxies answer on the socket, past any response object. `answered` gets the status that they
 * write, or undefined if the socket closes first. Returns what stops the watch.
 */
export function watchBareAnswer(req: Upgradable, answered: (status: number | undefined) => void): () => void {
  const { socket } = req;
  let isWatching = true;
  const restore: (() => void)[] = [];
  const stop = (): void => {
    isWatching = false;
    for (const undo of restore.splice(0)) undo();
  };
  const settle = (status?: number): void => {
    if (!isWatching) return;
    stop();
    // The handler of the new connection runs next, and may still add to the record.
    queueMicrotask(() => answered(status));
  };
  const closed = (): void => settle();
  if (socket.destroyed) settle();
  // express-ws shows the request to the application only after the handshake.
  else if (req.upgrade && socket.bytesWritten > 0 && socket.listenerCount('data') > 0) settle(101);
  if (!isWatching) return stop;
  for (const name of ['write', 'end'] as const) {
    const send = socket[name] as (...args: unknown[]) => never;
    const watched = function (this: Socket, ...args: unknown[]): never {
      const status = isWatching && !this.destroyed ? statusIn(args[0]) : undefined;
      if (status) settle(status);
      return send.apply(this, args);
    };
    socket[name] = watched;
    restore.push(() => {
      if (socket[name] === watched) socket[name] = send;
    });
  }
  socket.on('close', closed);
  restore.push(() => socket.off('close', closed));
  return stop;
}
