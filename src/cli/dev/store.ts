import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { notice } from '../output.js';
import { type Feed, PAGE_BYTES, PORTION_BYTES, type Portion } from './feed.js';
import { listIn, type Message, type Signal } from './schema.js';
import { Refusal } from './server.js';

const MIB = 2 ** 20;
const MAX_BYTES = 256 * MIB;
/** Past this size the next file is begun. Old records go a file at a time. */
const FILE_BYTES = 8 * MIB;
/** Past this size a request goes on in another line. */
const LINE_BYTES = MIB / 4;
/** The command reads no longer line. */
const MAX_LINE_BYTES = 15 * MIB;
const MAX_REQUEST_BYTES = 64 * MIB;
const NEWLINE = 0x0a;

const FILE_NAME = /^otlp-(\d{6,})\.jsonl$/;
const TOKEN_FILE = '.token';

/** A random secret for a link. */
export function newToken(): string {
  return randomBytes(16).toString('hex');
}

/** A request as lines of the Collector's file format, each of one resource and one scope. Its items are JSON already. */
export function linesOf({ lists: [resources, scopes, items] }: Signal, request: Message): string[] {
  const lines: string[] = [];
  let total = 0;
  const add = (start: string, parts: readonly string[]): void => {
    const line = `${start}${parts.join(',')}]}]}]}\n`;
    const bytes = Buffer.byteLength(line);
    total += bytes;
    if (bytes > MAX_LINE_BYTES) throw new Refusal('tooLarge', 'a record or span is over 15 MiB as JSON');
    if (total > MAX_REQUEST_BYTES) throw new Refusal('tooLarge', 'it is over 64 MiB as JSON; send less at once');
    lines.push(line);
  };
  const opened = (fields: Message, list: string): string => JSON.stringify({ ...fields, [list]: [] }).slice(0, -2);
  for (const group of listIn(request, resources)) {
    const head = `{"${resources}":[${opened({ resource: group.resource ?? {}, schemaUrl: group.schemaUrl }, scopes)}`;
    for (const scoped of listIn(group, scopes)) {
      const start = head + opened({ scope: scoped.scope ?? {}, schemaUrl: scoped.schemaUrl }, items);
      let parts: string[] = [];
      let length = 0;
      for (const part of (scoped[items] ?? []) as string[]) {
        parts.push(part);
        length += part.length;
        if (length < LINE_BYTES) continue;
        add(start, parts);
        parts = [];
        length = 0;
      }
      if (parts.length > 0) add(start, parts);
    }
  }
  return lines;
}

/**
 * The directory of what has arrived. It keeps nothing in memory and writes before the sender gets its answer, so a
 * kill loses nothing that was acknowledged. Files are only appended to, so two receivers can share it.
 */
export class Store implements Feed {
  /** It is kept with the records, so that an open page outlives a restart. */
  readonly token: string;
  private descriptor: number | undefined;
  private number = 0;
  /** The bytes in the files before the open one. */
  private olderBytes = 0;

  constructor(readonly name: string) {
    this.token = this.savedToken() ?? newToken();
    this.prepare();
    this.dropTornLine();
  }

  /** Writes all of the lines, or else throws and leaves none. */
  append(lines: readonly string[]): void {
    if (lines.length === 0) return;
    const length = lines.reduce((sum, line) => sum + Buffer.byteLength(line), 0);
    const { descriptor, size } = this.currentFile();
    if (this.olderBytes + size + length > MAX_BYTES) this.makeRoom(size + length);
    try {
      for (const line of lines) fs.appendFileSync(descriptor, line);
    } catch (thrown) {
      fs.truncateSync(this.pathOf(this.number), size);
      throw thrown;
    }
  }

  /** A cursor is a file's number and a position in it. */
  async read(cursor: string): Promise<Portion> {
    if (!/^(\d{1,15}\.\d{1,15})?$/.test(cursor)) throw new Refusal('malformed', 'the cursor is not one of this store');
    const files = this.files();
    const bytesFrom = (at: number): number => files.slice(at).reduce((sum, { size }) => sum + size, 0);
    const first = files.find((_, at) => bytesFrom(at) <= PAGE_BYTES)?.number ?? 0;
    let [number = first, position = 0] = cursor === '' ? [] : cursor.split('.').map(Number);
    // A cursor past the end is from before the files were deleted.
    const last = files.at(-1);
    if (last && (number > last.number || (number === last.number && position > last.size)))
      [number, position] = [first, 0];
    const skipped = cursor === '' ? first > 1 : number > 0 && !files.some((file) => file.number === number);
    for (const file of files.filter((each) => each.number >= number)) {
      if (file.number > number) [number, position] = [file.number, 0];
      const lines = await this.linesAt(number, position, file.size);
      position += lines.length;
      const hasMore = position < file.size || file !== last;
      if (lines.length > 0) return { lines, cursor: `${number}.${position}`, skipped, hasMore };
    }
    return { lines: Buffer.alloc(0), cursor: `${number}.${position}`, skipped, hasMore: false };
  }

  private async linesAt(number: number, position: number, size: number): Promise<Buffer> {
    const file = position < size ? await open(this.pathOf(number)).catch(() => undefined) : undefined;
    try {
      for (const most of file ? [PORTION_BYTES, MAX_LINE_BYTES] : []) {
        const buffer = Buffer.alloc(Math.min(most, size - position));
        await file?.read(buffer, 0, buffer.length, position);
        const end = buffer.lastIndexOf(NEWLINE) + 1;
        if (end > 0) return buffer.subarray(0, end);
      }
      return Buffer.alloc(0);
    } finally {
      await file?.close();
    }
  }

  private pathOf(number: number): string {
    return join(this.name, `otlp-${String(number).padStart(6, '0')}.jsonl`);
  }

  /** The store's own files, the oldest first. */
  private files(): { number: number; size: number }[] {
    const names = fs.existsSync(this.name) ? fs.readdirSync(this.name) : [];
    const numbers = names.flatMap((name) => FILE_NAME.exec(name)?.[1] ?? []).map(Number);
    const sizeOf = (number: number): number => fs.statSync(this.pathOf(number), { throwIfNoEntry: false })?.size ?? 0;
    return numbers.sort((a, b) => a - b).map((number) => ({ number, size: sizeOf(number) }));
  }

  /** One that others can read, as after a checkout, is no secret. */
  private savedToken(): string | undefined {
    const path = join(this.name, TOKEN_FILE);
    const stats = fs.existsSync(path) ? fs.lstatSync(path) : undefined;
    if (!stats?.isFile() || (process.platform !== 'win32' && stats.mode & 0o077)) return undefined;
    return /^[\da-f]{32}$/.exec(fs.readFileSync(path, 'utf8'))?.[0];
  }

  /** A directory that holds other files keeps its mode, and git goes on seeing those. */
  private prepare(): void {
    fs.mkdirSync(this.name, { recursive: true, mode: 0o700 });
    const names = fs.readdirSync(this.name);
    const isOwn = names.every((name) => FILE_NAME.test(name) || name === TOKEN_FILE || name === '.gitignore');
    if (isOwn) fs.chmodSync(this.name, 0o700);
    const save = (name: string, text: string): void => fs.writeFileSync(join(this.name, name), text, { mode: 0o600 });
    if (!names.includes('.gitignore')) save('.gitignore', isOwn ? '*\n' : `otlp-*.jsonl\n${TOKEN_FILE}\n`);
    if (this.savedToken() !== undefined) return;
    fs.rmSync(join(this.name, TOKEN_FILE), { force: true });
    save(TOKEN_FILE, this.token);
  }

  private dropTornLine(): void {
    const last = this.files().at(-1);
    if (last === undefined) return;
    const path = this.pathOf(last.number);
    const bytes = fs.readFileSync(path);
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end === bytes.length) return;
    fs.truncateSync(path, end);
    notice(`${path}: dropped the last line, which was never finished`);
  }

  /** Moves on when the file is full, and when somebody has deleted it. */
  private currentFile(): { descriptor: number; size: number } {
    if (this.descriptor !== undefined) {
      const { size, nlink } = fs.fstatSync(this.descriptor);
      if (size < FILE_BYTES && nlink > 0) return { descriptor: this.descriptor, size };
      fs.closeSync(this.descriptor);
      this.descriptor = undefined;
    }
    this.prepare();
    const last = this.files().at(-1) ?? { number: 0, size: 0 };
    this.number = Math.max(this.number + 1, last.size < FILE_BYTES ? last.number : last.number + 1);
    this.descriptor = fs.openSync(this.pathOf(this.number), 'a', 0o600);
    this.makeRoom(0);
    return { descriptor: this.descriptor, size: fs.fstatSync(this.descriptor).size };
  }

  private makeRoom(needed: number): void {
    const older = this.files().filter(({ number }) => number < this.number);
    this.olderBytes = older.reduce((sum, { size }) => sum + size, 0);
    for (const { number, size } of older) {
      if (this.olderBytes + needed <= MAX_BYTES) return;
      fs.rmSync(this.pathOf(number), { force: true });
      this.olderBytes -= size;
    }
  }
}
