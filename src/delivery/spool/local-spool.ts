import { resolve, sep } from 'node:path';
import { refuse } from '../../options/check.js';
import { fs, statusAt } from '../../platform/file-system.js';
import { chance, wallTime } from '../../platform/real-time.js';
import { isRunning } from '../../platform/runtime.js';
import { reasonOf } from '../../platform/warn.js';
import type { Ledger } from '../reporter.js';
import { SYSTEM_CLOCK } from '../timing.js';
import type { Disk } from './disk.js';
import { Spool } from './spool.js';

let writer: string | undefined;

/** A spool in a directory of this machine. Throws if the directory cannot be made. */
export function localSpool(dir: string, maxBytes: number, ledger: Ledger): Spool {
  const path = resolve(dir);
  const makeDirectory = (): void => void fs.mkdirSync(path, { recursive: true, mode: 0o700 });
  try {
    makeDirectory();
  } catch (thrown) {
    refuse('spool', `cannot be created: ${reasonOf(thrown)}`);
  }
  const pathOf = (file: string): string => path + sep + file;
  writer ??= chance().toString(36).slice(2, 10).padEnd(8, '0');
  const disk: Disk = {
    path,
    pid: process.pid,
    writer,
    wallTime,
    uptimeMs: () => process.uptime() * 1000,
    isRunning,
    list: () => fs.readdirSync(path),
    stat(file) {
      const found = statusAt(pathOf(file));
      return found && { size: Number(found.size), mtimeMs: Number(found.mtimeMs) };
    },
    read: (file) => fs.readFileSync(pathOf(file)),
    write(file, content) {
      makeDirectory();
      fs.writeFileSync(pathOf(file), content, { mode: 0o600, flag: 'wx' });
    },
    rename: (from, to) => fs.renameSync(pathOf(from), pathOf(to)),
    touch: (file) => fs.utimesSync(pathOf(file), wallTime() / 1000, wallTime() / 1000),
    remove: (file) => fs.unlinkSync(pathOf(file)),
  };
  return new Spool(disk, SYSTEM_CLOCK, maxBytes, ledger);
}
