export { recordError, setRoute } from './integrations/http/hooks.js';
export { type ErrorLogger, errorLogger, requestLogger } from './integrations/http/node.js';
export type { RequestLoggerOptions, RequestSummary } from './integrations/http/options.js';
export { logRequests } from './integrations/http/servers.js';
export { type NestLogger, nestLogger } from './integrations/nest.js';
export { traceHeaders } from './integrations/trace-headers.js';
