import { otelGlobals } from '../context/active.js';
import { consoleExporter } from '../exporters/console/index.js';
import { fileExporter } from '../exporters/file/index.js';
import { urlFromEnvironment } from '../exporters/otlp/environment.js';
import { otlpExporter } from '../exporters/otlp/index.js';
import { Route } from '../exporters/route.js';
import { envChoice, envList, ignoreVariable } from '../options/environment.js';
import { isBridged } from '../otel/provider.js';
import { readEnv } from '../platform/runtime.js';
import { reasonOf, warnOnce } from '../platform/warn.js';
import type { LogRecordExporter } from '../record/otel-types.js';
import { preload } from './environment.js';

const EXPORTER_NAMES = ['otlp', 'console', 'otlp/stdout', 'none'];

function namedExporters(): string[] {
  const named = envList('OTEL_LOGS_EXPORTER').filter(
    (name) =>
      EXPORTER_NAMES.includes(name.toLowerCase()) ||
      ignoreVariable(`"${name}" in OTEL_LOGS_EXPORTER`, `it is not one of ${EXPORTER_NAMES.join(', ')}`),
  );
  return named.map((name) => name.toLowerCase());
}

/** Without one of these variables, no code for OTLP is needed. */
function hasEndpoint(): boolean {
  const isSet = ['OTEL_EXPORTER_OTLP_LOGS_ENDPOINT', 'OTEL_EXPORTER_OTLP_ENDPOINT'].some(readEnv);
  return isSet && urlFromEnvironment() !== undefined;
}

/** Under the preload, a logger that feeds an OTel logs API has printed its line already. */
function defaultConsole(isNamed: boolean): LogRecordExporter {
  if (isNamed || !preload.isActive) return consoleExporter();
  return new Route(consoleExporter(), { runtimeRules: false }, (record) => !isBridged(record.instrumentationScope));
}

/** The preload takes the place of an agent's provider, which sends to localhost when nothing says otherwise. */
function otlpInPlaceOfAgent(): LogRecordExporter {
  const hasAgent = (): boolean => otelGlobals()?.trace !== undefined;
  return new Route(
    otlpExporter(),
    { runtimeRules: false },
    (record) => hasAgent() || isBridged(record.instrumentationScope),
  );
}

/** The exporters of a logger that was given none. */
export function defaultExporters(withConsole: boolean): LogRecordExporter[] {
  const names = namedExporters();
  const isDefault = names.length === 0;
  const consoleSwitch = envChoice('LOG_CONSOLE', ['true', 'false']);
  const wantsConsole = consoleSwitch ? consoleSwitch === 'true' : isDefault || names.includes('console');
  const exporters: LogRecordExporter[] = [];
  if (names.includes('otlp/stdout')) exporters.push(consoleExporter({ format: 'otlp-json' }));
  else if (wantsConsole && withConsole) exporters.push(defaultConsole(names.includes('console')));
  if (names.includes('otlp') || (isDefault && hasEndpoint())) exporters.push(otlpExporter());
  else if (isDefault && preload.isActive) exporters.push(otlpInPlaceOfAgent());
  const path = readEnv('LOG_FILE');
  try {
    if (path !== undefined) exporters.push(fileExporter({ path }));
  } catch (thrown) {
    ignoreVariable('LOG_FILE', reasonOf(thrown));
  }
  if (exporters.length === 0 && withConsole && consoleSwitch === undefined)
    warnOnce(
      'OTEL_LOGS_EXPORTER is "none", so no logs are written at all. Set LOG_CONSOLE=true to keep the console, or LOG_CONSOLE=false if this is meant',
    );
  return exporters;
}
