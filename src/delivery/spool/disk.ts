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
