import type { Exporter } from '../../delivery/managed-exporter.js';
import { checkOptions, type Factory, factory } from '../../options/check.js';
import { CONSOLE_CHECKS, type ConsoleOptions } from './options.js';
import { standardStreamsExporter } from './standard-streams.js';
import { TextStreamExporter } from './text-stream.js';

/** Writes records to the console: pretty on a terminal and JSON lines otherwise, unless `LOG_FORMAT` says. */
export const consoleExporter: Factory<ConsoleOptions, Exporter> = /* @__PURE__ */ factory((options = {}) => {
  checkOptions('consoleExporter', options, CONSOLE_CHECKS);
  const { stream } = options;
  return typeof stream === 'object' ? new TextStreamExporter(options, stream) : standardStreamsExporter(options);
});
