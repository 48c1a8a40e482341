export { configure, getLogger, type LiteOptions } from './lite/configure.js';
export type { LiteLogger } from './lite/logger.js';
export { traceHeaders } from './lite/trace.js';
