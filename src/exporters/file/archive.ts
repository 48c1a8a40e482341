import { entryAt, fs } from '../../platform/file-system.js';
import { hasCode, type Identity, isSameFile, removeFile } from './entries.js';
import type { Family } from './family.js';

/** Takes a name by creating an empty file there, so that renaming onto it can overwrite nobody's lines. */
function reserve(path: string): boolean {
  try {
    fs.closeSync(fs.openSync(path, 'wx'));
  } catch (thrown) {
    if (hasCode(thrown, 'EEXIST')) return false;
    throw thrown;
  }
  // Compression frees a plain name, but only after the compressed one exists.
  if (entryAt(`${path}.gz`) === undefined) return true;
  removeFile(path);
  return false;
}

/** Turns the file at one path into numbered archives. It needs no lock to share the path with other processes. */
export class Archiver {
  private last = 0;

  constructor(
    private readonly family: Family,
    private readonly path: string,
  ) {}

  /** Renames `file` to the next archive and returns that name; undefined if another process was quicker. */
  archive(file: Identity): string | undefined {
    const { family, path } = this;
    let number = this.knowsLastNumber() ? this.last + 1 : 0;
    while (number === 0 || !reserve(family.archivePath(path, number))) {
      number = Math.max(number, family.lastNumber(path)) + 1;
    }
    const target = family.archivePath(path, number);
    try {
      const found = entryAt(path);
      if (found?.isSymbolicLink()) throw new Error('it is a symbolic link');
      if (isSameFile(found, file)) {
        // At worst another process rotates just now, and its short new file becomes this archive.
        fs.renameSync(path, target);
        this.last = number;
        return target;
      }
    } catch (thrown) {
      removeFile(target);
      if (hasCode(thrown, 'ENOENT')) return undefined;
      throw thrown;
    }
    removeFile(target);
    return undefined;
  }

  /** Spares listing the directory. Retention takes the oldest first, so while ours exists no later one has gone. */
  private knowsLastNumber(): boolean {
    const latest = this.family.archivePath(this.path, this.last);
    return this.last > 0 && (entryAt(latest) ?? entryAt(`${latest}.gz`)) !== undefined;
  }
}
