import { formatFor } from '../../formats/by-name.js';
import { IS_PAGE } from '../../platform/runtime.js';
import { requestedFormat } from './options.js';
import type * as Node from './standard-streams.js';
import { WebConsoleExporter } from './web-console.js';

/** There is no stdout to reserve here. */
export const stdoutState: typeof Node.stdoutState = { isReserved: false };

/** The exporter for the runtime's own console. In a page, `pretty` means the console's own styles. */
export const standardStreamsExporter: typeof Node.standardStreamsExporter = (options) => {
  const format = requestedFormat(options) ?? (IS_PAGE ? 'pretty' : 'json');
  const isStyled = IS_PAGE && format === 'pretty';
  return new WebConsoleExporter(options.name ?? 'console', isStyled ? undefined : formatFor({ ...options, format }));
};
