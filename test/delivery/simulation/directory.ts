import type { Disk } from '../../../src/delivery/spool/disk.js';
import { decodeSegment } from '../../../src/delivery/spool/spool-format.js';
import { idOf } from './receiver.js';
import type { Time } from './time.js';

interface User {
  pid: number;
  isAlive: boolean;
  /** It is killed in the middle of the file operation with this number. */
  operationsLeft: number;
  kill(): void;
}

const failure = (code: string) => ({ code, message: code });

/** A directory that several processes share. It can fill up or turn read-only, and knows which records it holds. */
export class Directory {
  condition: 'well' | 'full' | 'read-only' = 'well';
  readonly files = new Map<string, { content: Uint8Array; mtimeMs: number; ids: number[] }>();
  /** For each record, the number of completely written files that hold it. */
  readonly copies = new Map<number, number>();

  constructor(
    private readonly time: Time,
    private readonly isRunning: (pid: number) => boolean,
    private readonly onLastCopyDeleted: (id: number) => void,
  ) {}

  get bytes() {
    return [...this.files.values()].reduce((sum, { content }) => sum + Math.ceil(content.length / 4096) * 4096, 0);
  }

  diskFor(user: User, writer: string): Disk {
    const { time, files } = this;
    const startedAt = time.now;
    const wallTime = () => time.now + time.wallOffset;
    const open = (file: string) => {
      if (!files.has(file)) throw failure('ENOENT');
      return files.get(file);
    };
    const change = () => {
      if (--user.operationsLeft === 0) user.kill();
      if (!user.isAlive || this.condition === 'read-only') throw failure('EROFS');
    };
    return {
      path: 'spool',
      pid: user.pid,
      writer,
      wallTime,
      uptimeMs: () => time.now - startedAt,
      isRunning: this.isRunning,
      list: () => [...files.keys()],
      stat: (file) => files.get(file) && { size: open(file).content.length, mtimeMs: open(file).mtimeMs },
      read: (file) => open(file).content,
      write: (file, content) => {
        change();
        files.set(file, { content: content.slice(0, content.length >> 1), mtimeMs: wallTime(), ids: [] });
        if (this.condition === 'full') throw failure('ENOSPC');
        change();
        const ids = decodeSegment(content).map(idOf);
        files.set(file, { content: content.slice(), mtimeMs: wallTime(), ids });
        for (const id of ids) this.copies.set(id, (this.copies.get(id) ?? 0) + 1);
      },
      rename(from, to) {
        const file = open(from);
        change();
        files.delete(from);
        files.set(to, file);
      },
      touch(file) {
        change();
        open(file).mtimeMs = wallTime();
      },
      remove: (file) => {
        const { ids } = open(file);
        change();
        files.delete(file);
        for (const id of ids) {
          this.copies.set(id, this.copies.get(id) - 1);
          if (this.copies.get(id) === 0) this.onLastCopyDeleted(id);
        }
      },
    };
  }
}
