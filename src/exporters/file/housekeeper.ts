import { entryAt } from '../../platform/file-system.js';
import { wallTime } from '../../platform/real-time.js';
import { isRunning } from '../../platform/runtime.js';
import { settleBy, startTimer, type Timer } from '../../platform/timer.js';
import { reasonOf } from '../../platform/warn.js';
import { Archiver } from './archive.js';
import { Chores } from './chores.js';
import { Compression, giveWay } from './compression.js';
import { removeLog } from './entries.js';
import type { Family, Member } from './family.js';
import { expired, type Retention } from './retention.js';

const MAX_FAMILIES = 1024;
const SHORTEST_ROUND_MS = 1000;
const LONGEST_ROUND_MS = 10 * 60_000;

/** What a `Housekeeper` needs from its exporter. */
export interface Household extends Retention {
  readonly compress: boolean;
  /** The date that a record made now would get. */
  today(): string;
  isInUse(path: string): boolean;
  warn(message: string): void;
}

/** Deletes and compresses finished files. All it knows of them comes from the directory. Never throws. */
export class Housekeeper {
  private readonly families = new Map<string, Family>();
  private readonly pruning = new Chores();
  private readonly toCompress = new Map<string, Family>();
  private compressing: Promise<void> | undefined;
  private current: Compression | undefined;
  private timer: Timer;
  private isStopped = false;

  constructor(private readonly household: Household) {}

  /** Takes a family into care, and clears up what earlier processes left of it. */
  adopt(family: Family): void {
    if (this.families.has(family.key)) return;
    if (this.families.size >= MAX_FAMILIES) this.families.delete(this.families.keys().next().value as string);
    this.families.set(family.key, family);
    this.tidy(family);
    this.planRound();
  }

  /** Says that a file of the family has been finished. Only a count cannot wait for the next round. */
  finished(family: Family): void {
    if (this.household.maxFiles < Infinity) this.prune(family);
    this.compressSoon(family);
  }

  /** Deletes at once, so that limits hold in a loop that never yields, and compresses in the background. */
  tidy(family: Family): void {
    this.prune(family);
    this.compressSoon(family);
  }

  /** Lets compression go on until `deadline`, and starts no more. */
  async stop(deadline: number): Promise<void> {
    await this.pruning.drain(deadline);
    if (this.compressing !== undefined) await settleBy(deadline, this.compressing);
    this.isStopped = true;
    this.timer?.stop();
    this.current?.abandon();
  }

  /** Files age, and failed work is due again, while nothing is logged. */
  private planRound(): void {
    if (this.isStopped) return;
    const delayMs = Math.min(Math.max(this.household.maxAgeMs, SHORTEST_ROUND_MS), LONGEST_ROUND_MS);
    this.timer ??= startTimer(() => void this.makeRound(), delayMs);
  }

  private async makeRound(): Promise<void> {
    for (const family of [...this.families.values()]) {
      if (this.isStopped) return;
      this.tidy(family);
      await giveWay();
    }
    this.timer = undefined;
    this.planRound();
  }

  private finishedMembers(family: Family): Member[] {
    try {
      const today = this.household.today();
      return family.members().filter(({ path, number, date, pid, instanceId }) => {
        if (number !== undefined) return true;
        const isLeftBehind =
          (date !== '' && date < today) ||
          (pid !== undefined && !isRunning(pid)) ||
          // Nothing tells whether another instance still runs, but its file's age does.
          (instanceId !== undefined && wallTime() - Number(entryAt(path)?.mtimeMs) > this.household.maxAgeMs);
        return isLeftBehind && !this.household.isInUse(path);
      });
    } catch (thrown) {
      this.household.warn(`cannot list old files: ${reasonOf(thrown)}`);
      return [];
    }
  }

  private prune(family: Family): void {
    this.pruning.run(family.key, this.pruneSteps(family));
  }

  private *pruneSteps(family: Family): Generator<void> {
    const warn = (thrown: unknown): void => this.household.warn(`cannot delete an old file: ${reasonOf(thrown)}`);
    try {
      for (const { path, size, number } of yield* expired(this.finishedMembers(family), this.household)) {
        try {
          // A late record may have brought it back since it was listed.
          if (number !== undefined || !this.household.isInUse(path)) removeLog(path, size);
          family.removeEmptyDirectories(path);
        } catch (thrown) {
          warn(thrown);
        }
        yield;
      }
    } catch (thrown) {
      warn(thrown);
    }
  }

  private compressSoon(family: Family): void {
    if (!this.household.compress || this.isStopped || this.toCompress.size >= MAX_FAMILIES) return;
    this.toCompress.set(family.key, family);
    this.compressing ??= this.compressAll();
  }

  private async compressAll(): Promise<void> {
    await giveWay();
    // The iterator also visits what is added meanwhile.
    for (const [key, family] of this.toCompress) {
      this.toCompress.delete(key);
      for (const member of this.finishedMembers(family)) {
        if (member.suffix === '' && !this.isStopped) await this.compress(family, member);
      }
    }
    this.compressing = undefined;
  }

  private async compress(family: Family, { path, number }: Member): Promise<void> {
    try {
      const source = number === undefined ? this.numbered(family, path) : path;
      if (source === undefined) return;
      this.current = new Compression(source);
      await this.current.run();
    } catch (thrown) {
      this.household.warn(`cannot compress ${path}: ${reasonOf(thrown)}`);
    }
    await giveWay();
  }

  /** A late record can bring a past date's file back, so its gzip needs a number to be the only one of its name. */
  private numbered(family: Family, path: string): string | undefined {
    const file = this.household.isInUse(path) ? undefined : entryAt(path);
    return file && new Archiver(family, path).archive(file);
  }
}
