import { consoleExporter } from '../exporters/console/index.js';
import { fileExporter } from '../exporters/file/index.js';
import { urlFromEnvironment } from '../exporters/otlp/environment.js';
import { otlpExporter } from '../exporters/otlp/index.js';
import { envList, ignoreVariable } from '../options/environment.js';
import { readEnv } from '../platform/runtime.js';
import { reasonOf } from '../platform/warn.js';
import type { LogRecordExporter } from '../record/otel-types.js';

const EXPORTER_NAMES = ['otlp', 'console', 'otlp/stdout', 'none'];

function exporterNames(): string[] {
  const named = envList('OTEL_LOGS_EXPORTER').filter(
    (name) =>
      EXPORTER_NAMES.includes(name.toLowerCase()) ||
      ignoreVariable(`"${name}" in OTEL_LOGS_EXPORTER`, `it is not one of ${EXPORTER_NAMES.join(', ')}`),
  );
  if (named.length > 0) return named.map((name) => name.toLowerCase());
  return urlFromEnvironment() === undefined ? ['console'] : ['console', 'otlp'];
}

/** The exporters of a logger that was given none. */
export function defaultExporters(withConsole: boolean): LogRecordExporter[] {
  const names = exporterNames();
  const exporters: LogRecordExporter[] = [];
  if (names.includes('otlp/stdout')) exporters.push(consoleExporter({ format: 'otlp-json' }));
  else if (names.includes('console') && withConsole) exporters.push(consoleExporter());
  if (names.includes('otlp')) exporters.push(otlpExporter());
  const path = readEnv('LOG_FILE');
  try {
    if (path !== undefined) exporters.push(fileExporter({ path }));
  } catch (thrown) {
    ignoreVariable('LOG_FILE', reasonOf(thrown));
  }
  return exporters;
}
