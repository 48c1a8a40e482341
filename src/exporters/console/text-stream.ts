import { ImmediateExporter } from '../../delivery/immediate-exporter.js';
import { DEFAULT_QUEUE_BYTES } from '../../delivery/queue/queue-settings.js';
import { formatFor } from '../../formats/by-name.js';
import { type Format, formatToText } from '../../formats/format.js';
import { reasonOf } from '../../platform/warn.js';
import type { LogRecord } from '../../record/log-record.js';
import { type ConsoleOptions, requestedFormat, type TextStream } from './options.js';

/** What a Node stream tells about itself. */
interface StreamState {
  isTTY?: boolean;
  columns?: number;
  writable?: boolean;
  writableLength?: number;
  listenerCount?(event: 'error'): number;
  once?(event: 'error', listener: () => void): unknown;
}

/** A Node stream also takes a callback. */
type Write = (text: string, done?: (error?: unknown) => void) => unknown;

/** Writes each record, as text, to an object of the user's. Its buffering stays its own. */
export class TextStreamExporter extends ImmediateExporter {
  private readonly format: Format;
  private isWriting = false;

  constructor(
    options: ConsoleOptions,
    private readonly stream: TextStream & StreamState,
  ) {
    super(options.name ?? 'console');
    const isTerminal = stream.isTTY === true;
    const format = requestedFormat(options) ?? (isTerminal ? 'pretty' : 'json');
    this.format = formatFor({ ...options, format }, { isTerminal, columns: () => stream.columns });
  }

  protected receive(record: LogRecord): void {
    const { stream } = this;
    if (this.isWriting) this.lose(1, 'loop', 'logged from inside the stream, where writing it could loop');
    else if (stream.writable === false) this.lose(1, 'write-failed', 'the stream is closed');
    else if (Number(stream.writableLength) > DEFAULT_QUEUE_BYTES)
      this.lose(1, 'queue-full', 'the stream is not being read');
    else this.write(record);
  }

  private write(record: LogRecord): void {
    this.isWriting = true;
    try {
      const stream: { write: Write } & StreamState = this.stream;
      const text = formatToText(this.format, record);
      const result = stream.writableLength === undefined ? stream.write(text) : stream.write(text, this.written);
      (result as Partial<PromiseLike<unknown>> | undefined)?.then?.(undefined, this.failed);
      this.tally.delivered++;
    } finally {
      this.isWriting = false;
    }
  }

  private readonly written = (error?: unknown): void => {
    if (!error) return;
    // The stream is about to emit this error, which ends the process if nobody listens.
    if (this.stream.listenerCount?.('error') === 0) this.stream.once?.('error', () => {});
    this.failed(error);
  };

  /** A record counts as delivered from when the stream takes it until the stream says otherwise. */
  private readonly failed = (error: unknown): void => {
    this.tally.delivered--;
    this.lose(1, 'write-failed', reasonOf(error));
  };
}
