import { addPending, type Pending, removePending, watchExit } from '../../delivery/exit/exit.js';

/** The most characters of a line that are read. */
const MAX_LINE = 4 * 2 ** 20;

/** Makes whole lines of one writer's chunks. The end of the process finishes the last one. */
export class LineJoiner implements Pending {
  private readonly decoder = new TextDecoder();
  private held = '';
  /** The rest of a line that was cut is left out: alone, it might hold a secret without its name. */
  private isSkipping = false;

  constructor(private readonly onLine: (line: string, isCut: boolean) => void) {}

  push(chunk: string | Uint8Array): void {
    const text = typeof chunk === 'string' ? chunk : this.decoder.decode(chunk, { stream: true });
    let start = 0;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', start)) {
      this.finish(text.slice(start, end));
      start = end + 1;
    }
    if (start < text.length && !this.isSkipping) this.hold(text.slice(start));
  }

  /** Hands on the last line, though it has no line break. */
  drainSync(): void {
    const rest = this.decoder.decode();
    if (!this.isSkipping) this.finish(rest);
  }

  private hold(text: string): void {
    watchExit();
    addPending(this, 'records');
    this.held += text;
    if (this.held.length <= MAX_LINE) return;
    this.finish('');
    this.isSkipping = true;
  }

  private finish(end: string): void {
    const line = this.isSkipping ? '' : this.held + end;
    if (this.held !== '') removePending(this);
    this.held = '';
    this.isSkipping = false;
    this.onLine(line.slice(0, MAX_LINE), line.length > MAX_LINE);
  }
}
