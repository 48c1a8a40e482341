import type { Readable } from 'node:stream';
import { withoutColors } from '../../formats/format.js';
import type { Logger } from '../../logger/types.js';
import type { Fields } from '../../record/capture/objects.js';
import { unreadable } from '../../record/errors/fields.js';
import { type Emit, emitterFor } from './emit.js';
import { LineJoiner } from './line-joiner.js';
import { LineReader } from './lines.js';
import { LongSecrets, rulesOf } from './long-secrets.js';
import { ObjectReader } from './objects.js';
import { type PinoCall, PinoLines } from './pino.js';

/** What is remembered of a writer between its chunks. */
interface Source {
  readonly joiner: LineJoiner;
  readonly secrets: LongSecrets;
}

/** Turns what is written into records at once, while the writer's trace is still the active one. */
export class Receiver {
  readonly pino: PinoLines = new PinoLines();
  private readonly objects = new ObjectReader();
  private readonly lines = new LineReader(this.pino, this.objects);
  private readonly emit: Emit;
  private readonly rules: ReturnType<typeof rulesOf>;
  private readonly direct: Source;
  /** Set while a piped stream hands over a chunk. */
  private speaking: Source | undefined;

  constructor(log: Logger, usualSeverity: number) {
    this.emit = emitterFor(log, usualSeverity);
    this.rules = rulesOf(log);
    this.direct = this.createSource();
  }

  receive(chunk: unknown, call: PinoCall): void {
    const { joiner, secrets } = this.speaking ?? this.direct;
    this.speaking = undefined;
    try {
      if (call.lastLogger !== undefined && typeof chunk === 'string') {
        const line = chunk.trim();
        this.emit(this.pino.readCall(line, call) ?? { body: line, attributes: {} }, secrets.maskMessage);
      } else if (typeof chunk === 'string' || ArrayBuffer.isView(chunk)) joiner.push(chunk as string | Uint8Array);
      else if (typeof chunk === 'object' && chunk !== null) {
        const record = this.objects.readObject(chunk) ?? this.lines.readFields(chunk as Fields);
        this.emit(record ?? { attributes: { ...chunk } }, secrets.maskMessage);
      } else if (chunk !== undefined && chunk !== null) this.emit({ body: chunk, attributes: {} });
    } catch (thrown) {
      this.emit({ body: unreadable(thrown), attributes: {} });
    }
  }

  /** Keeps the lines of a stream that is piped in apart from the others. Returns what takes it off again. */
  addSource(stream: Readable): () => void {
    const source = this.createSource();
    const announce = (): void => {
      this.speaking = source;
    };
    stream.prependListener('data', announce);
    return () => {
      stream.off('data', announce);
      source.joiner.drainSync();
    };
  }

  finishLine(): void {
    this.direct.joiner.drainSync();
  }

  private createSource(): Source {
    const secrets = new LongSecrets(this.rules);
    const joiner = new LineJoiner((line, isCut) => {
      const text = withoutColors(line).trimEnd();
      if (text === '') return;
      const record = isCut ? undefined : this.lines.read(text);
      if (record !== undefined) this.emit(record, secrets.maskMessage);
      else this.emit({ body: text, attributes: isCut ? { truncated: true } : {} }, secrets.maskText);
    });
    return { joiner, secrets };
  }
}
