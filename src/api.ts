export { addContext, getContext, withContext } from './context/ambient.js';
export { currentTrace } from './context/trace-ids.js';
export type { TraceIds } from './context/tracers.js';
export { traceHeaders } from './integrations/trace-headers.js';
export type {
  ChildOptions,
  EventOptions,
  Logger,
  LoggerWithLevels,
  LogMethod,
  LogTimer,
  MeasureOptions,
  TypedLogMethod,
} from './logger/types.js';
export { getLogger } from './otel/get-logger.js';
export type { Stats } from './pipeline/backend.js';
export type { Attributes, EventArguments, LogArgument, TypedAttributes } from './record/declarations.js';
export type { Rule } from './record/level-rules.js';
export type { CheckedLevel, Level, LevelName } from './record/levels.js';
