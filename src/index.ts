export type { AnyValue, AnyValueMap } from '@opentelemetry/api-logs';
export * from './api.js';
export type { Exporter } from './delivery/managed-exporter.js';
export type { LogError } from './delivery/reporter.js';
export { consoleExporter } from './exporters/console/index.js';
export type { ConsoleOptions } from './exporters/console/options.js';
export { type FileOptions, fileExporter } from './exporters/file/index.js';
export { type MemoryExporter, type MemoryOptions, memoryExporter } from './exporters/memory.js';
export { type OtlpOptions, otlpExporter } from './exporters/otlp/index.js';
export { type RouteOptions, route } from './exporters/route.js';
export type { PrettyOptions } from './formats/pretty/index.js';
export { captureConsole } from './integrations/capture-console.js';
export { type LogStream, logStream } from './integrations/log-stream/index.js';
export { listLoggers } from './otel/get-logger.js';
export type { ExporterStats } from './pipeline/sinks.js';
export { type BacklogOptions, backlogProcessor } from './processors/backlog.js';
export { type ErrorCluster, type ErrorClusters, errorClusters } from './processors/error-clusters.js';
export { prettyProcessor } from './processors/pretty.js';
export { createRedactor, type Redactor, redactProcessor } from './processors/redact/index.js';
export { addSecret } from './processors/redact/known-secrets.js';
export type { RedactOptions } from './processors/redact/options.js';
export { redactSpanProcessor, type SpanProcessor } from './processors/redact/spans.js';
export { type SampleOptions, sampleProcessor } from './processors/sample.js';
export { serializeError } from './record/errors/serialize-error.js';
export type {
  EnabledQuery,
  LogRecordExporter,
  LogRecordProcessor,
  ReadableLogRecord,
  Resource,
} from './record/otel-types.js';
export type { PlainRecord } from './record/plain-record.js';
export type { Limits } from './record/policy.js';
export { errorFingerprint, formatLine } from './setup/as-a-record.js';
export { configure } from './setup/configure.js';
export { createLogger } from './setup/create-logger.js';
export { getLogger } from './setup/get-logger.js';
export type { LoggerOptions } from './setup/options.js';
export { withFlush } from './setup/with-flush.js';
