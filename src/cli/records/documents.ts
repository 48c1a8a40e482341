import { MAX_LINE_BYTES } from '../input/lines.js';

/** A lone `{`, or a `[` that is followed by nothing or by an object. */
const START = /^\s?(\{\s*$|\[\s*($|\{\s*("|$)))/;
/** All that JSON has outside its strings, besides brackets, and Python's `NaN` and `Infinity`. */
const BETWEEN_STRINGS = /[\s\d,:.+\-EINaefilnrstuy]/;

/** Takes what a `DocumentSplitter` finds. */
export interface DocumentTaker {
  /** Takes an object's JSON if it holds records, and says whether it did. */
  takeRecords(json: string): boolean;
  /** Takes a line that turned out to be no part of a document of records. */
  takeLine(line: string): void;
  tooLarge(): void;
}

/**
 * Finds the records in JSON that is not one record a line: an indented object, or an array, which is read item by item
 * and so may be of any length. JSON that holds no records is handed back line by line, as it came.
 */
export class DocumentSplitter {
  private depth = 0;
  /** The depth at which objects are records: 1 in an array. */
  private itemDepth = 0;
  private item = '';
  /** The lines so far, until an item shows that the document holds records. */
  private held: string[] | undefined = [];
  private heldLength = 0;

  constructor(private readonly taker: DocumentTaker) {}

  /** Says whether `line` is part of a document. */
  push(line: string): boolean {
    if (this.depth === 0) {
      if (!START.test(line)) return false;
      this.itemDepth = line.trimStart().startsWith('[') ? 1 : 0;
    }
    // A record on one line, after an indented one that was never finished.
    const isRestart = this.depth > this.itemDepth && this.itemDepth === 0 && line.startsWith('{"');
    if (isRestart || !this.scan(line)) {
      this.end();
      return false;
    }
    this.held?.push(line);
    this.heldLength += line.length;
    const isTooLarge = (this.held ? this.heldLength : this.item.length) > MAX_LINE_BYTES;
    if (isTooLarge) this.taker.tooLarge();
    if (this.depth === 0 || isTooLarge) this.end();
    return true;
  }

  /** Hands back what is unfinished. */
  end(): void {
    const lines = this.held ?? (this.item === '' ? [] : [this.item]);
    Object.assign(this, { depth: 0, item: '', held: [], heldLength: 0 });
    for (const line of lines) this.taker.takeLine(line);
  }

  /** False if the line is not JSON, or if it ends a first item that holds no record. */
  private scan(line: string): boolean {
    let start = 0;
    for (let at = 0; at < line.length; at++) {
      const character = line.charAt(at);
      if (character === '"') {
        for (at++; at < line.length && line[at] !== '"'; at++) if (line[at] === '\\') at++;
        if (at >= line.length) return false;
      } else if (character === '{' || character === '[') {
        if (this.depth++ === this.itemDepth) start = at;
      } else if (character === '}' || character === ']') {
        if (--this.depth < 0) return false;
        if (this.depth === this.itemDepth && !this.endItem(line.slice(start, at + 1))) return false;
      } else if (character !== ' ' && !BETWEEN_STRINGS.test(character)) return false;
    }
    if (this.depth > this.itemDepth) this.item += line.slice(start).trim();
    return true;
  }

  private endItem(end: string): boolean {
    const json = this.item + end.trim();
    this.item = '';
    if (this.taker.takeRecords(json)) this.held = undefined;
    else if (this.held === undefined) this.taker.takeLine(json);
    return this.held === undefined;
  }
}
