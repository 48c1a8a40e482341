import { WebConsoleExporter } from '../exporters/console/web-console.js';
import type * as Node from './default-exporters.js';

/** A page has no environment to name exporters, so its bundle need not carry them or the line formats. */
export const defaultExporters: typeof Node.defaultExporters = (withConsole) =>
  withConsole ? [new WebConsoleExporter('console')] : [];
