import { FORMAT_CHECKS, FORMAT_NAMES, type FormatName, type FormatOptions } from '../../formats/by-name.js';
import { aBoolean, aString, type Checks, objectOr, oneOf, withMethods } from '../../options/check.js';
import { envChoice } from '../../options/environment.js';

/** Anything that takes text, such as a Node stream. */
export interface TextStream {
  write(text: string): unknown;
}

/** Options for `consoleExporter`. */
export interface ConsoleOptions extends FormatOptions {
  /** Its key in `stats().exporters`. Default `console`. */
  name?: string;
  /** Default `stdout`. `split` sends warnings and above to stderr. */
  stream?: 'stdout' | 'stderr' | 'split' | TextStream;
  /** Write each record at once. Default: on a terminal and on serverless platforms. If set, a worker bypasses its parent. */
  sync?: boolean;
}

export const CONSOLE_CHECKS: Checks<ConsoleOptions> = /* @__PURE__ */ (() => ({
  ...FORMAT_CHECKS,
  name: aString,
  stream: objectOr(withMethods('an object with a write method', 'write'), oneOf(['stdout', 'stderr', 'split'])),
  sync: aBoolean,
}))();

/** The format that code or `LOG_FORMAT` asks for, if any. */
export function requestedFormat<Given extends FormatOptions['format'] = undefined>(options: {
  format?: Given;
}): NoInfer<Given> | FormatName | undefined {
  return options.format ?? envChoice('LOG_FORMAT', FORMAT_NAMES);
}
