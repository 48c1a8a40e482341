import { type FileHandle, open } from 'node:fs/promises';
import { Names } from '../../formats/reading/names.js';
import type { Request } from '../arguments.js';
import { failure, notice } from '../output.js';
import type { Entry } from '../records/entry.js';
import { FileRecordReader } from '../records/file-reader.js';
import { Parser } from '../records/parser.js';
import { type Chunks, fileChunks, unpacked } from './bytes.js';
import { LineSplitter } from './lines.js';
import { filesAt, inputsAt } from './paths.js';
import { Sieve } from './sieve.js';

const MAX_REMEMBERED_FILES = 10_000;

/** The wanted entries of one input, in batches. `undefined` says that a followed file has nothing new for now. */
export type Batches = AsyncGenerator<Entry[] | undefined>;

/** Opens the inputs of a request and, when following, those that appear later. */
export class Reader {
  /** Paths that are being read, or that need not be. */
  private readonly known = new Set<string>();
  /** The path under which each file was first read, so that a renamed file is not read again. */
  private readonly firstPaths = new Map<string, string>();

  private readonly records: FileRecordReader;
  readonly sieve: Sieve;

  constructor(private readonly request: Request) {
    this.sieve = new Sieve(request.filters);
    this.records = new FileRecordReader(new Names([request.keys]));
  }

  async firstInputs(): Promise<Batches[]> {
    return (await inputsAt(this.request.files)).map((path) => this.start(path));
  }

  /** A new gzip file is an archive of what was read already. */
  async newInputs(): Promise<Batches[]> {
    const paths = new Set((await Promise.all(this.request.files.map((path) => filesAt(path).catch(() => [])))).flat());
    return [...paths].filter((path) => !this.known.has(path) && !path.includes('.gz')).map((path) => this.start(path));
  }

  private start(path: string): Batches {
    this.known.add(path);
    return this.read(path);
  }

  private async *read(path: string): Batches {
    const { request } = this;
    try {
      if (path === '-') return yield* this.batchesOf(process.stdin, 'stdin');
      do {
        const file = await open(path);
        try {
          if (request.follow && (await this.wasReadElsewhere(file, path))) return;
          yield* this.batchesOf(fileChunks(file, path, request.follow), path);
        } finally {
          await file.close();
        }
      } while (request.follow);
    } catch (thrown) {
      // A file that was found in a directory may have been rotated away since.
      const mayVanish = request.follow || !request.files.includes(path);
      if (mayVanish && (thrown as NodeJS.ErrnoException).code === 'ENOENT') this.known.delete(path);
      else failure(`cannot read ${path === '-' ? 'stdin' : path}`, thrown);
    }
  }

  private async *batchesOf(chunks: Chunks, name: string): Batches {
    const splitter = new LineSplitter(name, this.request.encoding);
    const parser = new Parser(name, this.records);
    for await (const chunk of unpacked(chunks)) yield chunk && this.sieve.wanted(parser.parse(splitter.push(chunk)));
    const last = splitter.takePending();
    const isTorn = parser.isTorn(last);
    if (isTorn) notice(`${name}:${splitter.count + 1}: skipped the last line, which is unfinished`);
    yield this.sieve.wanted(parser.parse(isTorn || last === '' ? [] : [last]).concat(parser.end()));
  }

  private async wasReadElsewhere(file: FileHandle, path: string): Promise<boolean> {
    const { dev, ino, birthtimeMs } = await file.stat();
    const identity = `${dev} ${ino} ${birthtimeMs}`;
    if (this.firstPaths.size >= MAX_REMEMBERED_FILES) this.firstPaths.clear();
    if (!this.firstPaths.has(identity)) this.firstPaths.set(identity, path);
    return this.firstPaths.get(identity) !== path;
  }
}
