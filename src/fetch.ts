export { type FetchLoggerOptions, type HandlerWrapper, requestLogger } from './integrations/http/fetch.js';
export { recordError, setRoute } from './integrations/http/hooks.js';
export type { RequestSummary } from './integrations/http/options.js';
export { traceHeaders } from './integrations/trace-headers.js';
