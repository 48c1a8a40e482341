import type { Ledger } from '../reporter.js';
import type { Clock } from '../timing.js';
import { type Disk, isAbandoned, parseName } from './disk.js';

const RESCAN_MS = 1000;
/** So many files are looked at in one turn of the event loop. */
const FILES_PER_SLICE = 300;

export interface SpoolFile {
  /** Without a holder. */
  readonly name: string;
  readonly records: number;
  readonly size: number;
}

/** A file that nobody holds, or whose holder has died. */
export interface FreeFile extends SpoolFile {
  /** Its name on disk. */
  readonly found: string;
  /** Whether its records are in this exporter's stats. */
  readonly isCounted: boolean;
}

/** What a file takes on disk. Counting it bounds the number of small files too. */
export function blocksOf(size: number): number {
  return Math.ceil(size / 4096) * 4096;
}

export function isGone(thrown: unknown): boolean {
  return (thrown as { code?: string } | undefined)?.code === 'ENOENT';
}

/** What is in the directory besides the files that this exporter holds, as far as the latest scan tells. */
export class Catalog {
  /** Of the files that are counted. */
  records = 0;
  private freeBytes = 0;
  /** Of the files that others hold. */
  private takenBytes = 0;
  /** By their names on disk, oldest first. */
  private readonly ready = new Map<string, FreeFile>();
  private readonly resting = new Map<string, { readonly file: FreeFile; readonly until: number }>();
  /** The names that the scan under way has yet to look at, newest first. */
  private unseen: string[] = [];
  private scans = 0;
  private freshUntil: number;

  constructor(
    readonly prefix: string,
    private readonly disk: Disk,
    private readonly clock: Clock,
    private readonly ledger: Ledger,
  ) {
    this.freshUntil = clock.now();
  }

  get bytes(): number {
    return this.freeBytes + this.takenBytes;
  }

  get oldest(): FreeFile | undefined {
    return this.ready.size > 0 ? this.ready.values().next().value : undefined;
  }

  get isScanning(): boolean {
    return this.unseen.length > 0;
  }

  /** When `scan` next has something to do. */
  get staleAt(): number {
    return this.isScanning ? this.clock.now() : this.freshUntil;
  }

  /** With `restMs`, the file is not offered before that time has passed. */
  add(file: FreeFile, restMs = 0): void {
    if (restMs > 0) this.resting.set(file.found, { file, until: this.clock.now() + restMs });
    else this.ready.set(file.found, file);
    this.freeBytes += blocksOf(file.size);
    if (file.isCounted) this.records += file.records;
  }

  delete(file: FreeFile): void {
    if (!this.ready.delete(file.found)) this.resting.delete(file.found);
    this.freeBytes -= blocksOf(file.size);
    if (file.isCounted) this.records -= file.records;
  }

  /** For a file that another exporter has taken, and counts from now on. */
  handOver(file: FreeFile): void {
    this.delete(file);
    if (file.isCounted) this.ledger.tally.accepted -= file.records;
  }

  handOverAll(): void {
    for (const file of this.files()) this.handOver(file);
  }

  /** Does the next slice of a scan. `held` are the names on disk of this exporter's own files. Throws as the disk does. */
  scan(held: () => Set<string>): void {
    if (!this.isScanning) this.beginScan(held());
    for (const found of this.unseen.splice(-FILES_PER_SLICE).reverse()) this.examine(found);
  }

  private files(): FreeFile[] {
    return [...this.ready.values(), ...Array.from(this.resting.values(), ({ file }) => file)];
  }

  private beginScan(held: Set<string>): void {
    const time = this.clock.now();
    this.freshUntil = time + RESCAN_MS;
    this.scans++;
    const names = new Set(this.list().filter((found) => found.startsWith(this.prefix) && !held.has(found)));
    this.freshUntil += names.size;
    for (const file of this.files()) if (!names.delete(file.found)) this.handOver(file);
    for (const { file, until } of this.resting.values()) {
      if (until > time) continue;
      this.delete(file);
      this.add(file);
    }
    this.takenBytes = 0;
    this.unseen = [...names].sort().reverse();
  }

  private list(): string[] {
    try {
      return this.disk.list();
    } catch (thrown) {
      if (!isGone(thrown)) throw thrown;
      this.ledger.lose(this.records, 'spool', `the spool ${this.disk.path} was deleted`);
      for (const file of this.files()) this.delete(file);
      return [];
    }
  }

  private examine(found: string): void {
    const parsed = parseName(found);
    const status = parsed && this.disk.stat(found);
    if (parsed === undefined || status === undefined) return;
    const { name, records, holder } = parsed;
    const { size, mtimeMs } = status;
    if (holder && !isAbandoned(holder, mtimeMs, this.disk)) {
      this.takenBytes += blocksOf(size);
      return;
    }
    // What is there at the start was left behind. What comes later is counted by its writer, until it is claimed.
    const isCounted = this.scans === 1;
    if (isCounted) this.ledger.tally.accepted += records;
    this.add({ name, found, records, size, isCounted });
  }
}
