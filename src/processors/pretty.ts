import type { ManagedExporter } from '../delivery/managed-exporter.js';
import { consoleExporter } from '../exporters/console/index.js';
import { CONSOLE_CHECKS, type ConsoleOptions } from '../exporters/console/options.js';
import { PRETTY_CHECKS, type PrettyOptions } from '../formats/pretty/index.js';
import { checkOptions, type Factory, factory } from '../options/check.js';
import { adoptRecord } from '../record/adopt.js';
import type { LogRecordProcessor } from '../record/otel-types.js';
import { type OwnProcessor, ownProcessor } from './processor.js';

/** Options for `prettyProcessor`. */
export interface PrettyProcessorOptions extends PrettyOptions, Pick<ConsoleOptions, 'stream'> {}

/** Prints each record for people to read. In spanlog's own pipeline it replaces the default console exporter. */
export const prettyProcessor: Factory<PrettyProcessorOptions, LogRecordProcessor> = /* @__PURE__ */ factory(
  (options = {}) => {
    checkOptions('prettyProcessor', options, { ...PRETTY_CHECKS, stream: CONSOLE_CHECKS.stream });
    const { stream, ...pretty } = options;
    const printer = consoleExporter({
      name: 'pretty',
      format: 'pretty',
      sync: true,
      stream,
      pretty,
    }) as ManagedExporter;
    const processor: OwnProcessor = {
      ...ownProcessor((record) => printer.accept(adoptRecord(record))),
      printsToConsole: true,
      forceFlush: () => printer.forceFlush(),
      shutdown: () => printer.shutdown(),
    };
    return processor;
  },
);
