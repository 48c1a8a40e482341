import { ImmediateExporter } from '../../delivery/immediate-exporter.js';
import type { ManagedExporter } from '../../delivery/managed-exporter.js';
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
type Write = (text: string, encoding?: 'utf8', done?: (error?: unknown) => void) => unknown;

/** Hands each record, as text, to the `write` method of somebody else's object. Its buffering stays its own. */
export class TextOutput {
  isWriting = false;
  /** Writes to a Node stream that it has not called back for. */
  unconfirmed = 0;

  constructor(
    private readonly owner: ManagedExporter,
    private readonly format: Format,
    private readonly stream: { write: Write } & StreamState,
  ) {}

  /** False if the record is lost. */
  append(record: LogRecord): boolean {
    const { owner, stream } = this;
    if (this.isWriting) owner.lose(1, 'loop', 'logged from inside the stream, where writing it could loop');
    else if (stream.writable === false) owner.lose(1, 'write-failed', 'the stream is closed');
    else if (Number(stream.writableLength) > DEFAULT_QUEUE_BYTES)
      owner.lose(1, 'queue-full', 'the stream is not being read');
    else return this.write(formatToText(this.format, record));
    return false;
  }

  private write(text: string): true {
    const { stream } = this;
    this.isWriting = true;
    try {
      const result =
        stream.writableLength === undefined ? stream.write(text) : stream.write(text, 'utf8', this.written);
      (result as Partial<PromiseLike<unknown>> | undefined)?.then?.(undefined, this.failed);
      this.unconfirmed++;
      this.owner.tally.delivered++;
      return true;
    } finally {
      this.isWriting = false;
    }
  }

  private readonly written = (error?: unknown): void => {
    this.unconfirmed--;
    if (!error) return;
    // The stream is about to emit this error, which ends the process if nobody listens.
    if (this.stream.listenerCount?.('error') === 0) this.stream.once?.('error', () => {});
    this.failed(error);
  };

  /** A record counts as delivered from when the stream takes it until the stream says otherwise. */
  private readonly failed = (error: unknown): void => {
    this.owner.tally.delivered--;
    this.owner.lose(1, 'write-failed', reasonOf(error));
  };
}

export class TextStreamExporter extends ImmediateExporter {
  private readonly output: TextOutput;

  constructor(options: ConsoleOptions, stream: TextStream & StreamState) {
    super(options.name ?? 'console');
    const isTerminal = stream.isTTY === true;
    const format = requestedFormat(options) ?? (isTerminal ? 'pretty' : 'json');
    const display = { isTerminal, columns: () => stream.columns };
    this.output = new TextOutput(this, formatFor({ ...options, format }, display), stream);
  }

  protected receive(record: LogRecord): void {
    this.output.append(record);
  }
}
