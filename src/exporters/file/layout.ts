import { isAbsolute, resolve } from 'node:path';
import { textBy } from '../../formats/function-format.js';
import { BoundedCache } from '../../platform/bounded-cache.js';
import { fitUtf8 } from '../../record/capture/text.js';
import type { LogRecord } from '../../record/log-record.js';
import { Calendar } from '../calendar.js';
import { hasPlaceholder, NameTemplate, type Placeholder, parseTemplate, type TemplatePart } from '../name-template.js';
import { Family, familyPart } from './family.js';
import { type FileOptions, isFilePath } from './options.js';

/** Three values of this length, a date and an archive's suffix still fit the usual 255 bytes of a name. */
const MAX_VALUE_BYTES = 64;
const MAX_LAYOUTS = 1024;

/** A value as part of one file name: no separator, no `..`, no look of an archive, no Windows device. */
function safeInPath(value: string): string {
  return value
    .slice(0, fitUtf8(value.slice(0, MAX_VALUE_BYTES), MAX_VALUE_BYTES).length)
    .replace(/[^\p{L}\p{M}\p{N}._@-]|^\.|\.$|\.(?=0\d{5})/gu, '_')
    .replace(/^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))/i, '_');
}

/** A path function may have built its result from logged text, which must not lead out of the directory. */
function checkedPath(path: string): string {
  if (isFilePath(path) && !/(^|[\\/])\.\.[\\/]|\p{Cc}/u.test(path)) return path;
  throw new Error('the path function must return the path of a file, without ".." or a control character');
}

/** Only literal text counts, so that a dot in a logger's name does not move the archive number. */
function extensionOf(parts: readonly TemplatePart[]): string {
  const text = parts.map((part) => (typeof part === 'string' ? part : '\0')).join('');
  return /(?<=[^\\/])\.[^.\\/\0]+$/.exec(text)?.[0] ?? '';
}

function withDate(parts: readonly TemplatePart[], extension: string): TemplatePart[] {
  const last = parts.at(-1) as TemplatePart;
  const stem = typeof last === 'string' ? last.slice(0, last.length - extension.length) : last;
  return [...parts.slice(0, -1), stem, '.', { placeholder: 'date' }, extension];
}

/** Where a template puts each record. */
export class Layout {
  readonly template: NameTemplate;
  private readonly extension: string;

  /** A relative path starts at `base`. */
  constructor(
    given: readonly TemplatePart[],
    isPeriodic: boolean,
    private readonly calendar: Calendar,
    private readonly base: string,
  ) {
    this.extension = extensionOf(given);
    const parts = !isPeriodic || hasPlaceholder(given, 'date') ? given : withDate(given, this.extension);
    this.template = new NameTemplate(parts, calendar, safeInPath);
  }

  /** The absolute path for a name that the template gave. */
  pathOf(name: string): string {
    return resolve(this.base, name);
  }

  /** Empty if names hold no date. */
  dateOf(record: LogRecord): string {
    return hasPlaceholder(this.template.parts, 'date') ? this.calendar.dateAt(record.time) : '';
  }

  /** The files that differ from this record's only in date, process and archive number. */
  familyOf(record: LogRecord): Family {
    const filled = this.template.parts.map((part) =>
      typeof part === 'string' ? part : familyPart(part.placeholder, this.template.fill(part.placeholder, record)),
    );
    return new Family(this.pathOf(filled.join('')), this.extension, this.calendar.pattern);
  }
}

/** Where the options put each record. */
export interface Layouts {
  readonly calendar: Calendar;
  /** The absolute path, if all records go to one. */
  readonly onlyPath: string | undefined;
  /** Whether names hold this placeholder. */
  has(placeholder: Placeholder): boolean;
  /** Throws if a path function gives the record no path. */
  of(record: LogRecord): Layout;
}

export function layoutsFor({ path, every, timeZone }: FileOptions): Layouts {
  const calendar = new Calendar(every, timeZone);
  // A later `chdir` must not move the log.
  const base = typeof path === 'string' && isAbsolute(path) ? '' : process.cwd();
  const layoutOf = (parts: readonly TemplatePart[]): Layout => new Layout(parts, every !== undefined, calendar, base);
  if (typeof path === 'function') {
    const pathOf = textBy(path, 'path');
    const layouts = new BoundedCache((given) => layoutOf([checkedPath(given)]), MAX_LAYOUTS);
    const has = (placeholder: Placeholder): boolean => placeholder === 'date' && every !== undefined;
    return { calendar, onlyPath: undefined, has, of: (record) => layouts.get(pathOf(record)) };
  }
  const layout = layoutOf(parseTemplate(path, 'fileExporter options.path'));
  const { parts } = layout.template;
  return {
    calendar,
    onlyPath: parts.every((part) => typeof part === 'string') ? layout.pathOf(parts.join('')) : undefined,
    has: (placeholder) => hasPlaceholder(parts, placeholder),
    of: () => layout,
  };
}
