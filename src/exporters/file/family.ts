import type { Dirent } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fs } from '../../platform/file-system.js';
import type { Placeholder } from '../name-template.js';
import { hasCode } from './entries.js';

/** The leading zero keeps `app.2025.log` and `app.202512.log` from being taken for archives. */
const NUMBER = '0(?:\\d{5}|[1-9]\\d{5,13})';
const PID = '[1-9]\\d{0,9}';
const UUID = '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}';

/**
 * What a family's key holds for a placeholder: its value, or where members differ in it, its name between NULs, which
 * no real path holds. An instance id that is no UUID was chosen by somebody, and lasts like a host's name.
 */
export function familyPart(placeholder: Placeholder, value: string): string {
  const isRandom = placeholder === 'instanceId' && new RegExp(`^${UUID}$`).test(value);
  return placeholder === 'date' || placeholder === 'pid' || isRandom ? `\0${placeholder}\0` : value;
}

/** A file of a family, as its name describes it. */
export interface Member {
  readonly path: string;
  /** Empty if names hold no date. */
  readonly date: string;
  readonly pid: number | undefined;
  readonly instanceId: string | undefined;
  /** Only an archive has one. */
  readonly number: number | undefined;
  /** `.gz.tmp` is an archive that is being compressed. */
  readonly suffix: '' | '.gz' | '.gz.tmp';
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** The source of a pattern for part of a key. A placeholder is captured the first time, and must repeat after that. */
function sourceOf(key: string, date: string): string {
  const patterns: Record<string, string> = { date, pid: PID, instanceId: UUID };
  return escaped(key).replace(/\0(\w+)\0/g, (marker: string, name: string, at: number, whole: string) =>
    whole.indexOf(marker) < at ? `\\k<${name}>` : `(?<${name}>${patterns[name]})`,
  );
}

function entriesOf(directory: string): Dirent[] {
  try {
    return fs.readdirSync(directory, { withFileTypes: true });
  } catch (thrown) {
    if (hasCode(thrown, 'ENOENT') || hasCode(thrown, 'ENOTDIR')) return [];
    throw thrown;
  }
}

/** One log over time: its files for every date and process, and their archives. Any other name is foreign. */
export class Family {
  /** The deepest directory that is the same for all members. */
  private readonly root: string;
  /** The names of the directories below `root`, one pattern for each level. */
  private readonly levels: readonly RegExp[];
  private readonly pattern: RegExp;

  /** `key` is an absolute path that may hold what `familyPart` gives, and ends with `extension`. */
  constructor(
    readonly key: string,
    private readonly extension: string,
    datePattern: string,
  ) {
    this.root = dirname(`${key.split('\0')[0]}x`);
    const below = key.slice(this.root.length).split(sep).filter(Boolean).slice(0, -1);
    this.levels = below.map((name) => new RegExp(`^${sourceOf(name, datePattern)}$`));
    const stem = sourceOf(this.stemOf(key), datePattern);
    const end = escaped(extension);
    this.pattern = new RegExp(`^${stem}(?:${end}|\\.(?<number>${NUMBER})${end}(?<suffix>\\.gz(?:\\.tmp)?)?)$`);
  }

  /** The name that the file at `path` gets as archive `number`. */
  archivePath(path: string, number: number): string {
    return `${this.stemOf(path)}.0${`${number}`.padStart(5, '0')}${this.extension}`;
  }

  /** The highest number among the archives of the file at `path`, or 0. */
  lastNumber(path: string): number {
    const start = `${this.stemOf(path)}.`;
    const archives = this.membersIn(dirname(path)).filter((member) => member.path.startsWith(start));
    return archives.reduce((highest, { number = 0 }) => Math.max(highest, number), 0);
  }

  /** The members that are on disk now. Listing a directory is one step, of about 100 ms at 10,000 files. */
  members(): Member[] {
    let directories = [this.root];
    for (const level of this.levels) {
      directories = directories.flatMap((parent) =>
        entriesOf(parent)
          .filter((entry) => entry.isDirectory() && level.test(entry.name))
          .map((entry) => join(parent, entry.name)),
      );
    }
    return directories.flatMap((directory) => this.membersIn(directory));
  }

  /** Removes the directories of a date or a process that have lost their last file with `path`. */
  removeEmptyDirectories(path: string): void {
    try {
      for (let at = dirname(path); at.length > this.root.length; at = dirname(at)) fs.rmdirSync(at);
    } catch {
      // It holds something else.
    }
  }

  private membersIn(directory: string): Member[] {
    const start = join(directory, sep);
    return entriesOf(directory).flatMap((entry) => {
      const path = start + entry.name;
      const groups = entry.isFile() ? this.pattern.exec(path)?.groups : undefined;
      if (groups === undefined) return [];
      const [pid, number] = [groups.pid, groups.number].map((digits) => (digits ? Number(digits) : undefined));
      const { date = '', instanceId, suffix = '' } = groups;
      return { path, date, pid, instanceId, number, suffix: suffix as Member['suffix'] };
    });
  }

  private stemOf(path: string): string {
    return path.slice(0, path.length - this.extension.length);
  }
}
