import type { Entry } from '../records/entry.js';

/** About as much as the page holds. */
export const PAGE_BYTES: number = 128 * 2 ** 20;
/** About as much as the page reads at once without a stutter. */
export const PORTION_BYTES: number = 2 ** 20;

/** Some whole lines of JSON, and where the next ones start. */
export interface Portion {
  readonly lines: Buffer;
  readonly cursor: string;
  /** Whether older lines were passed over. */
  readonly skipped: boolean;
  readonly hasMore: boolean;
}

/** What the page reads from. The empty cursor is the start. */
export interface Feed {
  read(cursor: string): Promise<Portion>;
}

/** The latest entries of files, each as the line `{"entry":…}`. A cursor counts entries. */
export class FileFeed implements Feed {
  private readonly lines: Buffer[] = [];
  private bytes = 0;
  private dropped = 0;

  add(entries: readonly Entry[]): void {
    for (const entry of entries) {
      let json: string;
      try {
        json = JSON.stringify({ entry });
      } catch {
        // Nested too deeply to walk.
        json = JSON.stringify({ entry: { ...entry, record: undefined } });
      }
      const line = Buffer.from(`${json}\n`);
      this.lines.push(line);
      this.bytes += line.length;
    }
    while (this.bytes > PAGE_BYTES) {
      for (const line of this.lines.splice(0, Math.ceil(this.lines.length / 10))) {
        this.bytes -= line.length;
        this.dropped++;
      }
    }
  }

  async read(cursor: string): Promise<Portion> {
    const wanted = (Number.parseInt(cursor, 10) || 0) - this.dropped;
    const start = Math.max(wanted, 0);
    let end = start;
    for (let bytes = 0; end < this.lines.length && bytes < PORTION_BYTES; end++) bytes += this.lines[end]?.length ?? 0;
    const lines = Buffer.concat(this.lines.slice(start, end));
    return { lines, cursor: `${this.dropped + end}`, skipped: wanted < 0, hasMore: end < this.lines.length };
  }
}
