import type { Readable, Writable } from 'node:stream';
import type { Receiver } from './receiver.js';

type Listener = (...args: unknown[]) => void;

/** `pipeline` never takes back its listeners for these, and a stream that stays open never calls them. */
const NEVER_EMITTED: readonly (string | symbol)[] = ['close', 'end', 'error'];
/** With `end: false`, each `pipeline` leaves a listener that only a `finish` takes off. */
const MAX_WAITING = 64;

/** Lets any number of streams be piped into one, each for as long as it likes, and leaves nothing of them behind. */
export class Sources {
  private readonly leavers = new WeakMap<Readable, () => void>();
  /** Set in the tick in which a source ends, when `pipe` ends the stream on its behalf. */
  isOneEnding = false;

  constructor(
    private readonly stream: Writable,
    private readonly receiver: Receiver,
  ) {
    stream.on('unpipe', (source: Readable) => this.leavers.get(source)?.());
    stream.on('pipe', (source: Readable) => this.add(source));
    for (const method of ['on', 'addListener', 'prependListener'] as const) {
      const add: (event: string | symbol, listener: Listener) => Writable = stream[method].bind(stream);
      const addIfEmitted: typeof add = (event, listener) =>
        NEVER_EMITTED.includes(event) ? stream : add(event, listener);
      Object.assign(stream, { [method]: addIfEmitted });
    }
  }

  /** Tells those who wait that all is written, once each. */
  finish(): void {
    const waiting = this.stream.rawListeners('finish');
    this.stream.removeAllListeners('finish');
    for (const listener of waiting) listener.call(this.stream);
  }

  private add(source: Readable): void {
    const { stream } = this;
    // `pipe` has just added a listener that would detach this source when any other ends.
    const detach = stream.rawListeners('finish').at(-1);
    if (detach !== undefined && typeof source.unpipe === 'function') stream.off('finish', detach as Listener);
    const remove = this.receiver.addSource(source);
    const leave = (): void => {
      this.leavers.delete(source.off('end', end).off('close', end));
      remove();
    };
    const end = (): void => {
      leave();
      source.unpipe?.(stream);
      this.isOneEnding = true;
      process.nextTick(() => {
        this.isOneEnding = false;
        if (stream.listenerCount('finish') > MAX_WAITING) this.finish();
      });
    };
    this.leavers.set(source.prependListener('end', end).prependListener('close', end), leave);
    if (source.readableEnded || source.closed) process.nextTick(end);
  }
}
