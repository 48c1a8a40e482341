import { FORMAT_CHECKS, type FormatOptions } from '../../formats/by-name.js';
import { aBoolean, aCount, aString, type Checks, must, oneOf } from '../../options/check.js';
import { aDuration, aSize, aTimeZone, type Duration, type Size } from '../../options/quantities.js';
import type { PlainRecord } from '../../record/plain-record.js';
import { PERIODS, type Period } from '../calendar.js';

/** Options for `fileExporter`. */
export interface FileOptions extends FormatOptions {
  /**
   * May hold `{date}`, `{service}`, `{environment}`, `{host}`, `{pid}`, `{instanceId}` and `{logger}`.
   * A function gives the path of each record, which is taken as it is.
   */
  path: string | ((record: PlainRecord) => string);
  /** `false` empties each file that is already there, once, instead of adding to it. */
  append?: boolean;
  /** Before the file would outgrow this, such as `'10mb'`, it becomes a numbered archive. */
  maxSize?: Size;
  /** One file for each period, by the record's own time. The date goes at `{date}`, else before the extension. */
  every?: Period;
  /** A path that is kept as a symbolic link to the current dated file. */
  link?: string;
  /** The IANA zone of the dates in file names. Default UTC. */
  timeZone?: string;
  /** How many finished files to keep, besides the one being written. Default: all. */
  maxFiles?: number;
  /** How long to keep a finished file after its last write, such as `'14d'`. Default: for good. */
  maxAge?: Duration;
  /** Gzip finished files. */
  compress?: boolean;
  /** Its key in `stats().exporters`. Default `file`. */
  name?: string;
  /** Write each record at once. */
  sync?: boolean;
}

export function isFilePath(value: unknown): boolean {
  return typeof value === 'string' && !value.includes('\0') && !/(^|[\\/])\.{0,2}$/.test(value);
}

export const FILE_CHECKS: Checks<FileOptions> = {
  path: /* @__PURE__ */ must('the path of a file', (value) => typeof value === 'function' || isFilePath(value)),
  append: aBoolean,
  maxSize: aSize,
  every: /* @__PURE__ */ oneOf(PERIODS),
  link: /* @__PURE__ */ must('the path of a file', isFilePath),
  timeZone: aTimeZone,
  maxFiles: aCount,
  maxAge: aDuration,
  compress: aBoolean,
  name: aString,
  sync: aBoolean,
  ...FORMAT_CHECKS,
};
