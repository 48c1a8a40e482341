// Options that are valid one by one, but together lose records or let secrets through. Each is said once, at set-up.
import { isManaged } from '../delivery/managed-exporter.js';
import { isRoute } from '../exporters/route.js';
import { refuse } from '../options/check.js';
import type { Backend, Output } from '../pipeline/backend.js';
import { readEnv } from '../platform/runtime.js';
import { sharedState } from '../platform/shared-state.js';
import { warnOnce } from '../platform/warn.js';
import type { OwnProcessor } from '../processors/processor.js';
import { SILENT, thresholdName } from '../record/levels.js';
import type { LoggerOptions } from './options.js';

/** Options of pino, winston and bunyan, and what does their job here. */
const COUNTERPARTS: Readonly<Record<string, string>> = {
  'base defaultMeta': '"attributes", and "service" for the name of the service',
  'transport transports stream streams destination': '"exporters"',
  mixin: 'withContext(), or a function in "processors". Trace ids need neither',
  'hooks formatters': 'a function in "processors"',
  'format prettyPrint': 'the "format" option of an exporter, such as consoleExporter({ format })',
  'messageKey errorKey timestamp useLevelLabels':
    'the "schema" option of an exporter, such as consoleExporter({ schema })',
  'handleExceptions handleRejections exceptionHandlers rejectionHandlers': '"captureUncaught"',
  silent: '"enabled: false"',
  src: '"caller"',
  'depthLimit edgeLimit': '"limits"',
  customLevels: '"levels", with OTel severities from 1 to 24, or logStream() to keep your logger in front',
  'useOnlyCustomLevels msgPrefix nestedKey browser exitOnError':
    'logStream() to keep your logger with this option in front of spanlog',
};

/** Throws for an option of another logger, naming its counterpart. */
export function refuseForeignOptions(owner: string, options: unknown): void {
  for (const key of Object.keys(Object(options) as object)) {
    const counterpart = Object.entries(COUNTERPARTS).find(([names]) => names.split(' ').includes(key))?.[1];
    if (counterpart) refuse(`${owner} options`, `has no option "${key}". Use ${counterpart}.`);
  }
}

/** A route only narrows, so one that asks for less than any logger makes gets nothing for it. */
export function warnOfUnreachableRoutes(exporters: readonly Output[], { levels, quietSeverity }: Backend): void {
  const made = Math.min(levels.severity, quietSeverity, ...levels.rules.map(({ severity }) => severity));
  for (const exporter of exporters) {
    const lowestAsked = isRoute(exporter) ? exporter.under(levels.further).lowestAsked : Infinity;
    if (lowestAsked >= made || made === SILENT) continue;
    const [asked, level] = [lowestAsked, made].map(thresholdName);
    warnOnce(
      `a route asks for ${asked} records, but the logger's level is ${level}, so none are made: lower "level" too`,
    );
  }
}

/** Where somebody else's exporter sends cannot be known. */
function mayBeOtlp(output: Output): boolean {
  if (isRoute(output)) return mayBeOtlp(output.target);
  return typeof output !== 'function' && (!isManaged(output) || 'sendsResource' in output);
}

/** For the options of `configure`, which speak for the whole process. */
export function warnOfProcessMistakes({
  exporters,
  processors = [],
  redact,
  serializers,
  enabled,
}: LoggerOptions): void {
  const endpoint = ['OTEL_EXPORTER_OTLP_LOGS_ENDPOINT', 'OTEL_EXPORTER_OTLP_ENDPOINT'].find(readEnv);
  const wantsOtlp = endpoint && /(^|,)\s*otlp\s*(,|$)/i.test(readEnv('OTEL_LOGS_EXPORTER') ?? 'otlp');
  // A stock processor holds an exporter of its own.
  const hasStockProcessor = processors.some(
    (each) => typeof each !== 'function' && !(each as OwnProcessor).holdsNothing,
  );
  if (wantsOtlp && enabled !== false && exporters && !exporters.some(mayBeOtlp) && !hasStockProcessor)
    warnOnce(
      `${endpoint} is set, but "exporters" has no otlpExporter(), so no logs go there. OTEL_LOGS_EXPORTER=none says that this is meant`,
    );

  const before = sharedState('protections', () => ({ redact: false, serializers: false }));
  for (const [name, given] of [
    ['redact', redact],
    ['serializers', serializers],
  ] as const) {
    if (before[name] && given === undefined)
      warnOnce(
        `configure() was called again without the "${name}" of the earlier call, which no longer applies. A second logger is made by createLogger() or getLogger()`,
      );
    before[name] = typeof given === 'object';
  }
}
