import type { BigIntStats } from 'node:fs';
import type { ByteTarget, Fitting } from '../../delivery/buffered-output.js';
import { fs, statusAt, statusOf } from '../../platform/file-system.js';
import { sleepSync } from '../../platform/runtime.js';
import { now } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import { Archiver } from './archive.js';
import { wroteBehindSeal } from './compression.js';
import { hasCode, isSameFile } from './entries.js';
import type { Family } from './family.js';
import { mendLastLine, type OpenFile, openForAppending } from './open-file.js';

const LOOK_WINDOW_MS = 10;
/** How many more looks than one in each window a writer gets after a pause. */
const SPARE_LOOKS = 8;
/** How often a write gives way to the rotations of other processes. */
const MAX_ATTEMPTS = 16;
const ROTATE_AGAIN_MS = 1000;
/** How long an outside tool gets to create the new file after it has moved the old one. */
const REPLACEMENT_MS = 20;

/** What a `LiveFile` needs from its exporter. */
export interface FilePolicy {
  /** Infinity for no limit. */
  readonly maxBytes: number;
  readonly compress: boolean;
  /** Whether to hold no descriptor between writes. */
  isClosed(): boolean;
  rotated(family: Family): void;
  warn(message: string): void;
}

/** Appends to whichever file is at a path now, whoever has rotated, truncated or removed the one before. */
export class LiveFile implements ByteTarget {
  readonly recoversItself = true;
  private readonly archiver: Archiver;
  private file: OpenFile | undefined;
  /** The file's size after our last write. Any other size means that somebody else has written. */
  private size = -1;
  /** A write was short: the rest of its record belongs in the same file. */
  private isMidLine = false;
  /** Each file gets the permissions of the one before. */
  private mode: number | undefined;
  private rotateFrom = 0;
  private lookWindowEnd = 0;
  private spareLooks = 0;

  constructor(
    readonly path: string,
    readonly family: Family,
    private readonly policy: FilePolicy,
  ) {
    this.archiver = new Archiver(family, path);
  }

  write(bytes: Uint8Array, fitting: Fitting): number {
    try {
      const count = this.append(bytes, fitting);
      if (this.policy.isClosed() && !this.isMidLine) this.close();
      return count;
    } catch (thrown) {
      // On a full disk, a descriptor would hold on to the space of a file that somebody deletes.
      if (!hasCode(thrown, 'EAGAIN')) this.close();
      throw thrown;
    }
  }

  close(): void {
    const { file } = this;
    this.file = undefined;
    this.size = -1;
    this.isMidLine = false;
    try {
      if (file !== undefined) fs.closeSync(file.fd);
    } catch (thrown) {
      this.policy.warn(`closing ${this.path} failed: ${reasonOf(thrown)}`);
    }
  }

  private append(bytes: Uint8Array, fitting: Fitting): number {
    if (this.isMidLine && this.file) return this.put(this.file, bytes.subarray(0, fitting(0)));
    const { maxBytes, compress } = this.policy;
    if (this.file && maxBytes === Infinity && !compress && this.hasLookedEnough()) return this.put(this.file, bytes);
    for (let attempt = 1; ; attempt++) {
      const [file, found] = this.locate();
      if (!found.isFile()) return this.put(file, bytes);
      const size = Number(found.size) === this.size ? this.size : mendLastLine(file, Number(found.size));
      const canRetry = attempt < MAX_ATTEMPTS;
      const limit = maxBytes < Infinity && now() >= this.rotateFrom ? maxBytes : Infinity;
      const length = fitting(limit - size);
      this.size = size;
      if (size > 0 && size + length > limit && canRetry) {
        this.rotate(found);
      } else {
        const count = this.put(file, bytes.subarray(0, length));
        if (!(compress && canRetry && this.missedArchive(file, Number(found.size), count))) return count;
        this.close();
      }
    }
  }

  /** A look at the path costs as much as a write. Where no size or archive depends on it, a busy writer skips some. */
  private hasLookedEnough(): boolean {
    const time = now();
    if (time < this.lookWindowEnd) return this.spareLooks-- <= 0;
    if (time >= this.lookWindowEnd + LOOK_WINDOW_MS) this.spareLooks = SPARE_LOOKS;
    this.lookWindowEnd = time + LOOK_WINDOW_MS;
    return false;
  }

  private put({ fd }: OpenFile, bytes: Uint8Array): number {
    const count = fs.writeSync(fd, bytes);
    this.size += count;
    if (count > 0) this.isMidLine = bytes[count - 1] !== 0x0a;
    return count;
  }

  /** The open file, and its state at a moment when it was the one at the path. One system call, as a rule. */
  private locate(): [OpenFile, BigIntStats] {
    for (let attempt = 1; ; attempt++) {
      const { file } = this;
      const found = this.look();
      if (file && found && isSameFile(found, file.stats)) return [file, found];
      // Some network file systems have no stable inode numbers.
      if (file && attempt >= MAX_ATTEMPTS) return [file, file.stats];
      if (file && !found) this.awaitReplacement(file);
      this.close();
      if (!found) this.mode ??= this.modeOfPredecessor();
      this.file = openForAppending(this.path, found, this.mode);
    }
  }

  /** For a new period or process. The owner may always write, also where old files are made read-only. */
  private modeOfPredecessor(): number | undefined {
    try {
      const latest = this.family
        .members()
        .sort((a, b) => Number(a.date > b.date) - Number(a.date < b.date))
        .at(-1);
      const found = latest && statusAt(latest.path);
      return found && (Number(found.mode) & 0o777) | 0o600;
    } catch {
      return undefined;
    }
  }

  private look(): BigIntStats | undefined {
    try {
      return statusAt(this.path);
    } catch (thrown) {
      // A process that has dropped its privileges can still use its descriptor.
      if (this.file && hasCode(thrown, 'EACCES')) return statusOf(this.file.fd);
      throw thrown;
    }
  }

  /** logrotate's `create` renames a file that it did not create itself. */
  private awaitReplacement({ fd }: OpenFile): void {
    const { nlink, mode } = statusOf(fd);
    this.mode = Number(mode) & 0o777;
    if (this.policy.maxBytes < Infinity || nlink === 0n) return;
    for (let waited = 0; waited < REPLACEMENT_MS && !fs.existsSync(this.path); waited++) sleepSync(1);
  }

  /** A file that cannot be rotated grows past its limit: that loses nothing. */
  private rotate(found: BigIntStats): void {
    try {
      this.mode = Number(found.mode) & 0o777;
      const archive = this.archiver.archive(found);
      this.close();
      if (archive !== undefined) this.policy.rotated(this.family);
    } catch (thrown) {
      this.rotateFrom = now() + ROTATE_AGAIN_MS;
      this.policy.warn(`cannot rotate ${this.path}: ${reasonOf(thrown)}`);
    }
  }

  /** Whether another process had already compressed the file when the last write reached it. */
  private missedArchive({ fd, isReadable }: OpenFile, sizeBefore: number, count: number): boolean {
    return isReadable && Number(statusOf(fd).size) !== sizeBefore + count && wroteBehindSeal(fd, sizeBefore);
  }
}
