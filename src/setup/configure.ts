import type { Logger, LoggerWithLevels } from '../logger/types.js';
import { registerProvider } from '../otel/register-provider.js';
import { configured } from '../pipeline/backend.js';
import { IS_PAGE } from '../platform/runtime.js';
import { warnOnce } from '../platform/warn.js';
import { assemble } from './create-logger.js';
import { loggingConfigFile, preload } from './environment.js';
import { warnOfProcessMistakes } from './mistakes.js';
import type { LoggerOptions } from './options.js';
import { setProcessPipeline } from './process-pipeline.js';

const HOW_TO_REDACT =
  'To redact every record there, pass startNodeSdk() { componentProviderRegistries: [{ LogRecordProcessor: { spanlog_redact: () => ' +
  'redactProcessor() } }] } and put "- spanlog_redact:" first in the logger_provider\'s processors';

/**
 * Sets up the process's pipeline and returns its root logger. `getLogger` and both OTel logs APIs feed it.
 * Calling it again replaces the pipeline and drains the old one.
 */
export function configure<Further extends string = never, Text extends string = never, RuleText extends string = never>(
  options?: LoggerOptions<Further, Text, RuleText>,
): LoggerWithLevels<Further>;
export function configure(options: LoggerOptions = {}): Logger {
  const { pipeline, root } = assemble(options, true);
  const replaced = setProcessPipeline(pipeline);
  if (IS_PAGE || loggingConfigFile() === undefined) registerProvider();
  else
    warnOnce(
      "the logger_provider in OTEL_CONFIG_FILE gets only other libraries' records, since configure() has outputs of " +
        `its own. For it to get spanlog's too, use getLogger() without configure(). ${HOW_TO_REDACT}`,
    );
  warnOfProcessMistakes(options);
  // For the developer console: spanlog.setLevel('debug').
  if (IS_PAGE) Reflect.set(globalThis, 'spanlog', root);
  pipeline.predecessor = replaced?.shutdown();
  return root;
}

/** What `spanlog/register` does. It may be named twice, in `NODE_OPTIONS` and on the command line. */
export function configureAhead(): void {
  if (configured.current !== undefined) return;
  const file = loggingConfigFile();
  if (file === undefined) {
    preload.isActive = true;
    configure();
  } else if (!file.includes('spanlog_redact')) {
    warnOnce(
      'spanlog/register stands aside for the logger_provider in OTEL_CONFIG_FILE, so records are sent only once ' +
        `startNodeSdk() has read that file, and other libraries' are not redacted. ${HOW_TO_REDACT}`,
    );
  }
}
