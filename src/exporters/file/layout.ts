import { isAbsolute, resolve } from 'node:path';
import { fitUtf8 } from '../../record/capture/text.js';
import type { LogRecord } from '../../record/log-record.js';
import { hasPlaceholder, NameTemplate, parseTemplate, type TemplatePart } from '../name-template.js';
import { ANY_DATE, ANY_PID, Family } from './family.js';
import type { FileOptions } from './options.js';

/** Three values of this length, a date and an archive's suffix still fit the usual 255 bytes of a name. */
const MAX_VALUE_BYTES = 64;

/** A value as part of one file name: no separator, no `..`, no look of an archive, no Windows device. */
function safeInPath(value: string): string {
  return value
    .slice(0, fitUtf8(value.slice(0, MAX_VALUE_BYTES), MAX_VALUE_BYTES).length)
    .replace(/[^\p{L}\p{M}\p{N}._@-]|^\.|\.$|\.(?=0\d{5})/gu, '_')
    .replace(/^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))/i, '_');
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

/** Where the options put each record. */
export class Layout {
  readonly template: NameTemplate;
  /** Whether all records go to one path. */
  readonly isFixed: boolean;
  readonly isDated: boolean;
  /** Whether a file can be left behind because its name is no longer the current one. */
  readonly movesOn: boolean;
  private readonly extension: string;
  /** A later `chdir` must not move the log. */
  private readonly base: string;

  constructor({ path, every, timeZone }: FileOptions) {
    const given = parseTemplate(path, 'fileExporter options.path');
    this.extension = extensionOf(given);
    const parts = every === undefined || hasPlaceholder(given, 'date') ? given : withDate(given, this.extension);
    this.template = new NameTemplate(parts, { makeSafe: safeInPath, every, timeZone });
    this.isFixed = parts.every((part) => typeof part === 'string');
    this.isDated = hasPlaceholder(parts, 'date');
    this.movesOn = this.isDated || hasPlaceholder(parts, 'pid');
    this.base = isAbsolute(path) ? '' : process.cwd();
  }

  /** The absolute path for a name that the template gave. */
  pathOf(name: string): string {
    return resolve(this.base, name);
  }

  /** The files that differ from this record's only in date, pid and archive number. */
  familyOf(record: LogRecord): Family {
    const { template } = this;
    const filled = template.parts.map((part) => {
      if (typeof part === 'string') return part;
      const { placeholder } = part;
      return placeholder === 'date' ? ANY_DATE : placeholder === 'pid' ? ANY_PID : template.fill(placeholder, record);
    });
    return new Family(this.pathOf(filled.join('')), this.extension, template.calendar.pattern);
  }
}
