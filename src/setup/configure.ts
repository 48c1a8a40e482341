import type { Logger, LoggerWithLevels } from '../logger/types.js';
import { registerProvider } from '../otel/register-provider.js';
import { configured } from '../pipeline/backend.js';
import { IS_PAGE } from '../platform/runtime.js';
import { assemble } from './create-logger.js';
import { preload } from './environment.js';
import { warnOfProcessMistakes } from './mistakes.js';
import type { LoggerOptions } from './options.js';
import { setProcessPipeline } from './process-pipeline.js';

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
  registerProvider();
  warnOfProcessMistakes(options);
  // For the developer console: spanlog.setLevel('debug').
  if (IS_PAGE) Reflect.set(globalThis, 'spanlog', root);
  pipeline.predecessor = replaced?.shutdown();
  return root;
}

/** What `spanlog/register` does. It may be named twice, in `NODE_OPTIONS` and on the command line. */
export function configureAhead(): void {
  if (configured.current !== undefined) return;
  preload.isActive = true;
  configure();
}
