import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { setMethod } from '../../platform/engine.js';
import { saysClosed } from './hang-up.js';

/** Tells how far a response on Node's server got, and who closed its connection. */
export class NodeConnection {
  /** Set once as many bytes as `Content-Length` declares have left. A client need not wait for more. */
  hasSentLength = false;
  /** Set once the response has ended in good order. */
  hasFinished = false;
  /** Kept, since `pipeline` takes it off the request. */
  private readonly socket: Socket | undefined;
  /** Under HTTP/2 only. */
  private readonly stream: Duplex | undefined;
  private isStreamDestroyedHere = false;

  constructor(
    private readonly req: IncomingMessage,
    private readonly res: ServerResponse,
  ) {
    this.socket = req.socket;
    this.stream = req.httpVersionMajor === 2 ? (res as { stream?: Duplex }).stream : undefined;
  }

  /** HTTP/2 closes a request's stream before it reports the end; under HTTP/1 a closed socket means bytes unsent. */
  get isCutOff(): boolean {
    return this.req.httpVersionMajor === 1 && this.socket?.destroyed === true;
  }

  /** Begins to watch the response. `request` gets an error that Node would not keep as `res.errored`. */
  watch(request: { fail(error: unknown): void }): void {
    this.countWrites();
    const { res, stream } = this;
    if (stream === undefined) return;
    // A closed HTTP/2 stream does not show which side closed it.
    const { destroy } = res;
    setMethod(res, 'destroy', (error?: Error): ServerResponse => {
      this.isStreamDestroyedHere ||= !stream.destroyed && !stream.closed;
      if (error) request.fail(error);
      return destroy.call(res, error);
    });
  }

  /** Whether the client closed before the response had ended, and `error` says no more than that. */
  isHangUp(error: unknown): boolean {
    return (
      !this.hasFinished &&
      this.hasClientLeft() &&
      (error === (this.stream ?? this.socket)?.errored || saysClosed(error))
    );
  }

  private hasClientLeft(): boolean {
    const { req, res, socket, stream } = this;
    if (stream) return (stream.destroyed || stream.closed) && !this.isStreamDestroyedHere;
    if (socket?.readableEnded) return true;
    // Destroying a request or a response hands its error to the socket.
    const error = socket?.errored;
    return Boolean(error) && error !== res.errored && error !== req.errored;
  }

  private countWrites(): void {
    const { res } = this;
    const write = res.write as (...args: unknown[]) => boolean;
    let written = 0;
    setMethod(res, 'write', (...args: unknown[]): boolean => {
      const result = write.apply(res, args);
      const declared = res.getHeader('content-length');
      const [chunk, encoding] = args;
      if (declared === undefined || (typeof chunk !== 'string' && !ArrayBuffer.isView(chunk))) return result;
      written += Buffer.byteLength(
        chunk as string,
        typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8',
      );
      if (written >= Number(declared)) this.awaitDeparture();
      return result;
    });
  }

  /** An empty write completes after those before it. A callback on the last one could be dropped by middleware. */
  private awaitDeparture(): void {
    const wire = this.stream ?? this.res.socket;
    if (!wire?.writable) return;
    wire.write('', (error) => {
      this.hasSentLength ||= !error && !wire.destroyed && !wire.closed;
    });
  }
}
