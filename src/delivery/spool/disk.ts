import { utf8 } from '../../platform/byte-writer.js';
import { checksum } from './spool-format.js';

/** A spool's directory, and the process that uses it. File operations throw errors with a `code`, as `node:fs` does. */
export interface Disk {
  readonly path: string;
  readonly pid: number;
  /** Sets this process apart from an earlier one with the same pid. */
  readonly writer: string;
  /** Epoch milliseconds, as files carry them. This clock can jump. */
  wallTime(): number;
  uptimeMs(): number;
  isRunning(pid: number): boolean;
  list(): string[];
  /** Undefined if the file has gone. */
  stat(file: string): { readonly size: number; readonly mtimeMs: number } | undefined;
  read(file: string): Uint8Array;
  /** Makes a new file, and the directory if that has gone. */
  write(file: string, content: Uint8Array): void;
  rename(from: string, to: string): void;
  touch(file: string): void;
  remove(file: string): void;
}

/** `<exporter>.v1.<time>-<serial>-<writer>.<records>.spool`, with `.<pid>-<writer>` added while a process holds it. */
const FILE_NAME = /^([\w-]+\.v1\.\d{13}-\d+-\w+\.(\d+)\.spool)(?:\.(\d+)-(\w+))?$/;
/** A live holder touches its files more often than this. */
const ABANDONED_AFTER_MS = 120_000;

interface Holder {
  readonly pid: number;
  readonly writer: string;
}

let serial = 0;

/** How the names of an exporter's files start. */
export function prefixFor(exporter: string): string {
  const safe = exporter.replace(/[^\w-]/g, '_').slice(0, 100);
  return `${safe === exporter ? safe : `${safe}-${checksum(utf8(exporter)).toString(16)}`}.v1.`;
}

export function newName(prefix: string, records: number, disk: Disk): string {
  const time = String(Math.floor(disk.wallTime())).padStart(13, '0');
  return `${prefix}${time}-${String(serial++).padStart(9, '0')}-${disk.writer}.${records}.spool`;
}

export function heldName(name: string, { pid, writer }: Holder): string {
  return `${name}.${pid}-${writer}`;
}

/** Undefined for a file that is not a spool's. `name` leaves out the holder. */
export function parseName(file: string): { name: string; records: number; holder: Holder | undefined } | undefined {
  const [, name, records, pid, writer] = FILE_NAME.exec(file) ?? [];
  if (name === undefined) return undefined;
  return { name, records: Number(records), holder: writer === undefined ? undefined : { pid: Number(pid), writer } };
}

export function isAbandoned({ pid, writer }: Holder, touchedAt: number, disk: Disk): boolean {
  if (writer === disk.writer) return false;
  const idleMs = disk.wallTime() - touchedAt;
  // A restarted container gets the pid of its predecessor.
  if (pid === disk.pid && idleMs > disk.uptimeMs()) return true;
  // A time in the future means that the clock was set back.
  return Math.abs(idleMs) > ABANDONED_AFTER_MS || !disk.isRunning(pid);
}
