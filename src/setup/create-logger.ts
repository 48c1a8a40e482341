import { Emitter } from '../logger/emitter.js';
import { createFacade } from '../logger/facade.js';
import { declareLevels } from '../logger/further-levels.js';
import { scopeNamed } from '../logger/names.js';
import type { Logger, LoggerWithLevels } from '../logger/types.js';
import { checkOptions } from '../options/check.js';
import { processBackend } from '../otel/foreign-backend.js';
import { publishStats } from '../otel/metrics.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { withLevels } from '../record/levels.js';
import { assemblePipeline } from './assemble-pipeline.js';
import { refuseForeignOptions } from './mistakes.js';
import { LOGGER_CHECKS, type LoggerOptions } from './options.js';
import { logUncaught } from './process-hooks.js';

/** Builds a pipeline and its root logger. With `followsProcess` the logger moves on when the pipeline is replaced. */
export function assemble(
  options: LoggerOptions,
  followsProcess: boolean,
  owner: string = followsProcess ? 'configure' : 'createLogger',
): { pipeline: Pipeline; root: Logger } {
  refuseForeignOptions(owner, options);
  const further = declareLevels(options?.levels, `${owner} options.levels`);
  const pipeline = withLevels(further, () => {
    checkOptions(owner, options, LOGGER_CHECKS);
    return assemblePipeline(options);
  });
  const { name = '', attributes, meterProvider } = options;
  const own = new Emitter({ scope: scopeNamed(name), home: () => pipeline });
  const emitter = (attributes ? own.child(attributes) : own).movedTo(
    followsProcess ? processBackend : own.identity.home,
  );
  const root = createFacade(emitter, pipeline);
  if (options.captureUncaught) pipeline.cleanUps.push(logUncaught(root));
  if (meterProvider) pipeline.cleanUps.push(publishStats(meterProvider, () => pipeline.stats()));
  return { pipeline, root };
}

/** A logger with a pipeline of its own. It registers no global provider. */
export function createLogger<
  Further extends string = never,
  Text extends string = never,
  RuleText extends string = never,
>(options?: LoggerOptions<Further, Text, RuleText>): LoggerWithLevels<Further>;
export function createLogger(options: LoggerOptions = {}): Logger {
  return assemble(options, false).root;
}
