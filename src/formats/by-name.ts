import { type Check, type Checks, oneOf } from '../options/check.js';
import { aSchema, type Schema } from './envelope.js';
import type { Format } from './format.js';
import { functionFormat, type LineFunction } from './function-format.js';
import { jsonFormat } from './json.js';
import { logfmtFormat } from './logfmt.js';
import { otlpJsonFormat } from './otlp-json.js';
import { PLATFORMS, type PlatformName } from './platforms.js';
import { checkPretty, type Display, type PrettyOptions, prettyFormat } from './pretty/index.js';

/** The name of a line format. */
export type FormatName = 'json' | 'logfmt' | 'pretty' | 'otlp-json' | PlatformName;

export const FORMAT_NAMES: readonly FormatName[] = /* @__PURE__ */ (() => [
  ...(['json', 'logfmt', 'pretty', 'otlp-json'] as const),
  ...(Object.keys(PLATFORMS) as PlatformName[]),
])();

/** The options of exporters that write lines. */
export interface FormatOptions {
  /** A format's name, or a function that returns the line for a record. */
  format?: FormatName | LineFunction;
  /** For `json`, `logfmt` and the platforms' formats. */
  schema?: Schema;
  /** For `pretty`. */
  pretty?: PrettyOptions;
}

const aFormat: Check = (value, name) => typeof value === 'function' || oneOf(FORMAT_NAMES)(value, name);

export const FORMAT_CHECKS: Checks<FormatOptions> = {
  format: aFormat,
  schema: aSchema,
  pretty: checkPretty,
};

export const NO_TERMINAL: Display = { isTerminal: false, staysPlain: true, columns: () => undefined };

/** Whether the lines can show more of the resource than the service's name. */
export function showsResource({ format = 'json', schema }: FormatOptions): boolean {
  return schema?.resource !== undefined || !(format === 'json' || format === 'logfmt' || format === 'pretty');
}

/** The format that `options` name; JSON if they name none. */
export function formatFor(options: FormatOptions, display: Display = NO_TERMINAL): Format {
  const { format = 'json' } = options;
  if (typeof format === 'function') return functionFormat(format);
  switch (format) {
    case 'pretty':
      return prettyFormat(options.pretty ?? {}, display);
    case 'logfmt':
      return logfmtFormat(options.schema);
    case 'otlp-json':
      return otlpJsonFormat();
    case 'json':
      return jsonFormat(options.schema);
    default:
      return jsonFormat(options.schema, PLATFORMS[format]);
  }
}
