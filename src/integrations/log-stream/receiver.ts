import type { Readable } from 'node:stream';
import { withoutColors } from '../../formats/format.js';
import { namesInNode } from '../../formats/reading/names.js';
import { type ReadRecord, RecordReader } from '../../formats/reading/record.js';
import { unreadable } from '../../record/errors/fields.js';
import { LineJoiner } from './line-joiner.js';
import { readObject } from './objects.js';
import { type PinoCall, PinoLines } from './pino.js';

/** Turns what is written into records at once, while the writer's trace is still the active one. */
export class Receiver {
  private readonly reader = new RecordReader();
  private readonly callReader = new RecordReader(namesInNode());
  readonly pino: PinoLines = new PinoLines(this.callReader);
  private readonly direct = this.createJoiner();
  /** Each stream that is piped in has its own unfinished line. */
  private readonly piped = new Map<Readable, LineJoiner>();
  /** Set while a piped stream hands over a chunk. */
  private speaking: LineJoiner | undefined;

  constructor(private readonly emit: (record: ReadRecord) => void) {}

  get hasSources(): boolean {
    return this.piped.size > 0;
  }

  receive(chunk: unknown, call: PinoCall): void {
    const joiner = this.speaking ?? this.direct;
    this.speaking = undefined;
    try {
      if (call.lastLogger !== undefined && typeof chunk === 'string') {
        const line = chunk.trim();
        this.emit(this.pino.read(line, call) ?? { body: line, attributes: {} });
      } else if (typeof chunk === 'string' || ArrayBuffer.isView(chunk)) joiner.push(chunk as string | Uint8Array);
      else if (typeof chunk === 'object' && chunk !== null) this.emit(readObject(chunk, this.callReader));
      else if (chunk !== undefined && chunk !== null) this.emit({ body: chunk, attributes: {} });
    } catch (thrown) {
      this.emit({ body: unreadable(thrown), attributes: {} });
    }
  }

  /** Returns what takes the source off again. */
  addSource(source: Readable): () => void {
    const joiner = this.createJoiner();
    const announce = (): void => {
      this.speaking = joiner;
    };
    this.piped.set(source.prependListener('data', announce), joiner);
    return () => {
      source.off('data', announce);
      if (this.piped.get(source) === joiner) this.piped.delete(source);
      joiner.drainSync();
    };
  }

  finishLine(): void {
    this.direct.drainSync();
  }

  private createJoiner(): LineJoiner {
    return new LineJoiner((line, isCut) => {
      const text = withoutColors(line).trimEnd();
      if (isCut) this.emit({ body: text, attributes: { truncated: true } });
      else if (text !== '') this.emit(this.reader.fromText(text) ?? { body: text, attributes: {} });
    });
  }
}
