import { reasonOf } from '../../platform/warn.js';
import type { Entry } from '../destination.js';
import type { Ledger } from '../reporter.js';
import type { Clock } from '../timing.js';
import { blocksOf, Catalog, type FreeFile, isGone, type SpoolFile } from './catalog.js';
import { type Disk, heldName, newName, prefixFor } from './disk.js';
import { decodeSegment, encodeSegment } from './spool-format.js';

/** Each file costs four system calls, so more would stall the event loop. */
const MAX_FILES_PER_CLAIM = 64;
/** How often an exporter that has nothing on disk looks for what others have left there. */
const IDLE_WATCH_MS = 30_000;
const TOUCH_MS = 30_000;
const UNREADABLE_REST_MS = 30_000;

/** Files that this exporter holds. They are deleted when all of their records have ended. */
export interface Hold {
  readonly files: readonly SpoolFile[];
  /** Records that have not ended. */
  open: number;
}

function recordsIn(files: readonly SpoolFile[]): number {
  return files.reduce((sum, { records }) => sum + records, 0);
}

/** Batches on disk, one to a file. A rename claims a file, so processes can share the directory without locks. */
export class Spool {
  /** False from a failed write until something is deleted or the next scan, so that a full spool costs nothing. */
  hasRoom = true;
  private catalog: Catalog;
  private readonly holds = new Set<Hold>();
  private touchedAt: number;

  constructor(
    private readonly disk: Disk,
    private readonly clock: Clock,
    private readonly maxBytes: number,
    private readonly ledger: Ledger,
  ) {
    this.catalog = new Catalog('', disk, clock, ledger);
    this.touchedAt = clock.now();
  }

  /** The records on disk that this exporter accounts for. */
  get count(): number {
    let count = this.catalog.records;
    for (const { open } of this.holds) count += open;
    return count;
  }

  get hasFiles(): boolean {
    return this.catalog.oldest !== undefined;
  }

  get isScanning(): boolean {
    return this.catalog.isScanning;
  }

  /** When `tend` should be called, if nothing else happens. */
  get tendAt(): number {
    const isIdle = this.hasRoom && !this.isScanning && this.count === 0;
    return this.catalog.staleAt + (isIdle ? IDLE_WATCH_MS : 0);
  }

  /** Chooses whose files these are, and looks for ones that were left behind. */
  open(exporter: string): void {
    const prefix = prefixFor(exporter);
    if (prefix === this.catalog.prefix) return;
    this.catalog.handOverAll();
    this.catalog = new Catalog(prefix, this.disk, this.clock, this.ledger);
    this.tend();
  }

  /** Catches up with what other processes have done, a little at a time, and shows them that this one lives. */
  tend(): void {
    const { catalog, clock, disk } = this;
    if (catalog.staleAt > clock.now()) return;
    const held = (): Set<string> => new Set(this.heldFiles().map(({ name }) => heldName(name, disk)));
    this.attempt('cannot be read', () => catalog.scan(held));
    this.hasRoom = true;
    if (clock.now() - this.touchedAt < TOUCH_MS) return;
    this.touchedAt = clock.now();
    for (const file of held()) this.attempt('cannot be changed', () => disk.touch(file));
  }

  /** Writes a batch and holds its file. Undefined if the spool is full or the disk refuses. */
  store(entries: readonly Entry[]): Hold | undefined {
    this.tend();
    return this.write(entries, this.maxBytes);
  }

  /** Takes the oldest file, and those after it for as long as `fits` agrees to their sum. */
  claim(fits: (records: number, bytes: number) => boolean): { entries: Entry[]; hold: Hold } | undefined {
    const files: FreeFile[] = [];
    let entries: Entry[] = [];
    let bytes = 0;
    for (let tries = 0; tries < MAX_FILES_PER_CLAIM; tries++) {
      const file = this.catalog.oldest;
      if (file === undefined || (entries.length > 0 && !fits(entries.length + file.records, bytes + file.size))) break;
      const whole = this.take(file);
      if (whole === undefined) continue;
      // The name says how many records the file was written with.
      const records = Math.max(file.records, whole.length);
      this.ledger.tally.accepted += records - (file.isCounted ? file.records : 0);
      this.ledger.lose(records - whole.length, 'spool', 'a spool file was torn or damaged');
      files.push({ ...file, records });
      entries = entries.concat(whole);
      bytes += file.size;
    }
    const hold = { files, open: entries.length };
    this.holds.add(hold);
    this.end(hold, 0);
    return entries.length > 0 ? { entries, hold } : undefined;
  }

  /** Notes that some of the held records were delivered or given up. */
  end(hold: Hold, count: number): void {
    hold.open -= count;
    if (hold.open > 0) return;
    this.holds.delete(hold);
    for (const { name } of hold.files) {
      this.attempt('cannot be changed', () => this.disk.remove(heldName(name, this.disk)));
      this.hasRoom = true;
    }
  }

  /** Hands held records back, for whoever comes next. False if they had to be written anew, and could not be. */
  putBack(hold: Hold, entries: readonly Entry[], restMs = 0): boolean {
    if (entries.length === recordsIn(hold.files)) {
      this.release(hold, restMs);
      return true;
    }
    // The limit does not hold for a copy, as its original is about to go.
    const copy = this.write(entries, Infinity);
    if (copy === undefined) return false;
    this.release(copy, restMs);
    this.end(hold, entries.length);
    return true;
  }

  /** Hands the files back as they are. Records in them that had ended will be sent, and counted, once more. */
  release(hold: Hold, restMs = 0): void {
    this.holds.delete(hold);
    this.ledger.tally.accepted += recordsIn(hold.files) - hold.open;
    for (const file of hold.files) this.free(file, restMs);
  }

  private heldFiles(): SpoolFile[] {
    return [...this.holds].flatMap(({ files }) => files);
  }

  private free({ name, records, size }: SpoolFile, restMs: number): void {
    const held = heldName(name, this.disk);
    const found = this.attempt('cannot be changed', () => this.disk.rename(held, name)) ? name : held;
    this.catalog.add({ name, found, records, size, isCounted: true }, restMs);
  }

  private write(entries: readonly Entry[], maxBytes: number): Hold | undefined {
    const { disk, catalog } = this;
    const content = encodeSegment(entries);
    const file = { name: newName(catalog.prefix, entries.length, disk), records: entries.length, size: content.length };
    const bytes = [...this.heldFiles(), file].reduce((sum, { size }) => sum + blocksOf(size), catalog.bytes);
    try {
      if (bytes > maxBytes) throw new Error(`it is at its limit of ${maxBytes} bytes`);
      disk.write(heldName(file.name, disk), content);
    } catch (thrown) {
      this.hasRoom = false;
      if (bytes <= maxBytes) this.attempt('cannot be changed', () => disk.remove(heldName(file.name, disk)));
      this.ledger.reporter.report(
        'spool',
        `records stay in memory, since the spool takes no more: ${reasonOf(thrown)}`,
      );
      return undefined;
    }
    const hold = { files: [file], open: entries.length };
    this.holds.add(hold);
    return hold;
  }

  /** Claims a file and gives the entries that are whole. */
  private take(file: FreeFile): Entry[] | undefined {
    const { disk, catalog } = this;
    const held = heldName(file.name, disk);
    let content: Uint8Array;
    try {
      content = disk.read(file.found);
      disk.rename(file.found, held);
    } catch (thrown) {
      if (isGone(thrown)) {
        catalog.handOver(file);
      } else {
        catalog.delete(file);
        catalog.add(file, UNREADABLE_REST_MS);
        const problem = `the spool ${disk.path} holds records that cannot be sent: ${reasonOf(thrown)}`;
        this.ledger.reporter.report('spool', problem);
      }
      return undefined;
    }
    this.attempt('cannot be changed', () => disk.touch(held));
    catalog.delete(file);
    return decodeSegment(content);
  }

  /** Files vanish when another process takes them, which is no fault. */
  private attempt(problem: string, action: () => void): boolean {
    try {
      action();
      return true;
    } catch (thrown) {
      if (!isGone(thrown))
        this.ledger.reporter.report('spool', `the spool ${this.disk.path} ${problem}: ${reasonOf(thrown)}`);
      return false;
    }
  }
}
