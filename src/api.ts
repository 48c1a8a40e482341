export { type Attributes, addContext, getContext, withContext } from './context/ambient.js';
export { currentTrace } from './context/trace-ids.js';
export { traceHeaders } from './integrations/trace-headers.js';
export type { ChildOptions, Logger, LogMethod, LogTimer } from './logger/types.js';
export { getLogger } from './otel/get-logger.js';
export type { Stats } from './pipeline/backend.js';
export type { Rule } from './record/level-rules.js';
export type { Level, LevelName } from './record/levels.js';
