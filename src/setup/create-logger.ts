import { Emitter } from '../logger/emitter.js';
import { createFacade, scopeNamed } from '../logger/facade.js';
import type { Logger } from '../logger/types.js';
import { checkOptions } from '../options/check.js';
import { publishStats } from '../pipeline/metrics.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { Bindings } from '../record/bindings.js';
import { LOGGER_CHECKS, type LoggerOptions, type Signal } from './options.js';
import { drainOnSignal, logUncaught } from './process-hooks.js';

const DEFAULT_SIGNALS: readonly Signal[] = ['SIGTERM', 'SIGINT'];

/** Builds a pipeline and its root logger. With `followsProcess` the logger moves on when the pipeline is replaced. */
export function assemble(options: LoggerOptions, followsProcess: boolean): { pipeline: Pipeline; root: Logger } {
  checkOptions(followsProcess ? 'configure' : 'createLogger', options, LOGGER_CHECKS);
  const { name = '', attributes, handleSignals, meterProvider } = options;
  const pipeline = new Pipeline(options);
  const emitter = new Emitter({
    scope: scopeNamed(name),
    bindings: attributes && Bindings.of(attributes, pipeline.policyFor(name)),
    home: followsProcess ? undefined : pipeline,
    parent: undefined,
    pinned: undefined,
  });
  const root = createFacade(emitter, pipeline);
  pipeline.cleanUps.push(...(handleSignals === true ? DEFAULT_SIGNALS : handleSignals || []).map(drainOnSignal));
  if (options.captureUncaught) pipeline.cleanUps.push(logUncaught(root));
  if (meterProvider) pipeline.cleanUps.push(publishStats(meterProvider, () => pipeline.stats()));
  return { pipeline, root };
}

/** A logger with a pipeline of its own. It registers no global provider. */
export function createLogger(options: LoggerOptions = {}): Logger {
  return assemble(options, false).root;
}
