import { ambientState } from '../context/ambient.js';
import type { Logger } from '../logger/types.js';
import { registerBridge } from '../otel/provider.js';
import { configured } from '../pipeline/backend.js';
import { changes } from '../pipeline/level-settings.js';
import { IS_PAGE } from '../platform/runtime.js';
import { assemble } from './create-logger.js';
import type { LoggerOptions } from './options.js';

/**
 * Sets up the process's pipeline and returns its root logger. `getLogger` and both OTel logs APIs feed it.
 * Calling it again replaces the pipeline and drains the old one.
 */
export function configure(options: LoggerOptions = {}): Logger {
  const { pipeline, root } = assemble(options, true);
  const replaced = configured.current;
  configured.current = pipeline;
  ambientState.policy = pipeline.policyFor('');
  changes.count++;
  registerBridge();
  // For the developer console: spanlog.setLevel('debug').
  if (IS_PAGE) Reflect.set(globalThis, 'spanlog', root);
  pipeline.predecessor = replaced?.shutdown();
  return root;
}
