import type { Fields } from '../../record/capture/objects.js';
import { MAX_LINE_BYTES } from '../input/lines.js';

const HEADER = /^(?:[\w@.() -]{1,200},){0,200}@(?:timestamp|message)(?:,[\w@.() -]{1,200}){0,200}$/;

function cellsOf(row: string): string[] {
  const cells = [''];
  const parts = row.split('"');
  for (const [at, part] of parts.entries()) {
    const isQuoted = at % 2 === 1;
    // Nothing between two quoted parts is a doubled quote.
    const isQuote = !isQuoted && part === '' && at > 0 && at < parts.length - 1;
    const [first, ...rest] = isQuoted ? [part] : isQuote ? ['"'] : part.split(',');
    cells[cells.length - 1] += first as string;
    for (const cell of rest) cells.push(cell);
  }
  return cells;
}

/** The rows of the CSV that CloudWatch Logs Insights exports. A quoted cell may span lines. */
export class InsightsCsv {
  private held: string | undefined;

  private constructor(private readonly names: readonly string[]) {}

  /** A reader of what follows `line`, if that is such a file's header. */
  static after(line: string): InsightsCsv | undefined {
    const header = line.length < 4096 ? line.replaceAll('"', '') : '';
    return HEADER.test(header) && header.includes(',') ? new InsightsCsv(header.split(',')) : undefined;
  }

  /** The row that `line` ends, if it ends one. Its fields are unset if it does not fit the header. */
  push(line: string): { text: string; fields: Fields | undefined } | undefined {
    const isOpen = (line.split('"').length % 2 === 0) !== (this.held !== undefined);
    const text = this.held === undefined ? line : `${this.held}\n${line}`;
    this.held = isOpen && text.length < MAX_LINE_BYTES ? text : undefined;
    if (this.held !== undefined) return undefined;
    const cells = cellsOf(text);
    const pairs = this.names.map((name, at) => [name, cells[at]]).filter(([, cell]) => cell !== '');
    return { text, fields: cells.length === this.names.length ? Object.fromEntries(pairs) : undefined };
  }

  /** A last row whose quote was never closed. */
  get rest(): string | undefined {
    return this.held;
  }
}
