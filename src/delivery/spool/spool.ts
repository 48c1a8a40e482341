import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { refuse } from '../../options/check.js';
import { utf8 } from '../../platform/byte-writer.js';
import { now } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import type { Entry } from '../destination.js';
import { checksum, decodeSegment, encodeSegment } from './spool-format.js';

/** `<exporter>.v1.<time>-<serial>-<writer>.<records>.spool`, then `.<pid>-<owner>` while somebody holds it. */
const FILE_NAME = /^(([\w-]+)\.v1\.\d{13}-\d+-\w+\.(\d+)\.spool)(?:\.(\d+)-(\w+))?$/;
/** A live holder touches its file at every attempt. */
const ABANDONED_AFTER_MS = 120_000;
const RESCAN_MS = 1000;
const THIS_PROCESS = Math.random().toString(36).slice(2, 10).padEnd(8, '0');

/** A spool file that this process holds. */
export interface Segment {
  readonly entries: readonly Entry[];
  /** Records that it was written with, but that are torn or damaged. */
  readonly damaged: number;
  /** Whether this exporter has not counted its records yet. */
  readonly isAdopted: boolean;
  /** Shows other processes that it is not abandoned. */
  touch(): void;
  remove(): void;
  /** Hands it back, for whoever comes next. */
  release(): void;
}

let serial = 0;

/** What a file takes on disk. Counting it bounds the number of small files too. */
function blocksOf(size: number): number {
  return Math.ceil(size / 4096) * 4096;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

/** Files vanish when another process takes them, which is no fault. */
function unlessGone<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Batches on disk, one to a file. A rename claims a file, so processes can share the directory without locks. */
export class Spool {
  private readonly dir: string;
  private readonly holder = `${process.pid}-${THIS_PROCESS}`;
  private readonly counted = new Set<string>();
  private prefix = '';
  private waiting: string[] = [];
  private bytes = 0;
  private scanAt = 0;
  /** Of the files that nobody held at the last scan. Those never change, so a long outage costs no call for each. */
  private sizes = new Map<string, number>();

  /** Creates the directory. Throws if that cannot be done. */
  constructor(
    dir: string,
    private readonly maxBytes: number,
  ) {
    this.dir = resolve(dir);
    try {
      mkdirSync(this.dir, { recursive: true, mode: 0o700 });
    } catch (thrown) {
      refuse('spool', `cannot be created: ${reasonOf(thrown)}`);
    }
  }

  /** Chooses whose files these are, and looks for ones that were left behind. */
  open(exporter: string): void {
    const safe = exporter.replace(/[^\w-]/g, '_').slice(0, 100);
    this.prefix = safe === exporter ? safe : `${safe}-${checksum(utf8(exporter)).toString(16)}`;
    this.scan();
  }

  /** Whether there may be a file to claim. */
  get hasWork(): boolean {
    if (this.waiting.length === 0 && now() > this.scanAt) this.scan();
    return this.waiting.length > 0;
  }

  /** Writes one batch. Throws if the spool is full or the disk refuses. */
  store(entries: readonly Entry[]): void {
    const content = encodeSegment(entries);
    if (now() > this.scanAt) this.scan();
    if (this.bytes + blocksOf(content.length) > this.maxBytes)
      throw new Error(`it is at its limit of ${this.maxBytes} bytes`);
    const id = `${String(Date.now()).padStart(13, '0')}-${String(serial++).padStart(9, '0')}-${THIS_PROCESS}`;
    const name = `${this.prefix}.v1.${id}.${entries.length}.spool`;
    const held = join(this.dir, `${name}.${this.holder}`);
    try {
      mkdirSync(this.dir, { recursive: true, mode: 0o700 });
      writeFileSync(held, content, { mode: 0o600, flag: 'wx' });
      renameSync(held, join(this.dir, name));
    } catch (thrown) {
      unlessGone(() => rmSync(held));
      throw thrown;
    }
    this.bytes += blocksOf(content.length);
    this.waiting.push(name);
    this.counted.add(name);
  }

  /** Takes the oldest file that nobody holds. */
  claim(): Segment | undefined {
    for (let found = this.waiting.shift(); found !== undefined; found = this.waiting.shift()) {
      const [, name = '', , count] = FILE_NAME.exec(found) ?? [];
      const held = join(this.dir, `${name}.${this.holder}`);
      const touch = (): void => unlessGone(() => utimesSync(held, new Date(), new Date()));
      const release = (): void => unlessGone(() => renameSync(held, join(this.dir, name)));
      const isAdopted = !this.counted.delete(name);
      const content = unlessGone(() => {
        renameSync(join(this.dir, found), held);
        touch();
        return readFileSync(held);
      });
      if (content === undefined) {
        release();
        continue;
      }
      const entries = decodeSegment(content);
      const remove = (): void => {
        this.bytes -= blocksOf(content.length);
        unlessGone(() => rmSync(held));
      };
      return { entries, damaged: Math.max(0, Number(count) - entries.length), isAdopted, touch, remove, release };
    }
    return undefined;
  }

  private scan(): void {
    const files = unlessGone(() => readdirSync(this.dir).sort()) ?? [];
    const { sizes } = this;
    this.scanAt = now() + RESCAN_MS + files.length;
    this.sizes = new Map();
    this.waiting = [];
    this.bytes = 0;
    const present = new Set<string>();
    for (const file of files) {
      const [, name = '', prefix, , pid, owner] = FILE_NAME.exec(file) ?? [];
      if (prefix !== this.prefix) continue;
      const stats = sizes.has(file) ? undefined : unlessGone(() => statSync(join(this.dir, file)));
      const size = sizes.get(file) ?? stats?.size;
      if (size === undefined) continue;
      present.add(name);
      this.bytes += blocksOf(size);
      if (pid === undefined) this.sizes.set(file, size);
      if (pid === undefined || this.isAbandoned(Number(pid), owner, stats?.mtimeMs ?? 0)) this.waiting.push(file);
    }
    for (const name of this.counted) if (!present.has(name)) this.counted.delete(name);
  }

  private isAbandoned(pid: number, owner: string | undefined, touchedAt: number): boolean {
    if (owner === THIS_PROCESS) return false;
    // A restarted container gets the pid of its predecessor.
    if (pid === process.pid && touchedAt < Date.now() - process.uptime() * 1000) return true;
    return Date.now() - touchedAt > ABANDONED_AFTER_MS || !isRunning(pid);
  }
}
