import type { LevelName } from '../../record/levels.js';

/** The parts of a record that loggers have their own names for. */
export const ROLES = [
  'time',
  'level',
  'message',
  'service',
  'logger',
  'eventName',
  'traceId',
  'spanId',
  'traceFlags',
  'dropped',
  // An error as one object, and an error whose parts lie beside the other fields.
  'error',
  'errorType',
  'errorMessage',
  'stack',
  // An object that holds the application's own fields.
  'fields',
  // Where a platform's record holds the line that the application wrote.
  'payload',
] as const;

export type Role = (typeof ROLES)[number];

/** How one logger writes a record. A role lists field names between spaces, and a dot also reaches into an object. */
export interface LoggerRow extends Partial<Record<Role, string>> {
  /** For names that others use for data: the row counts only on a line that has all these fields. */
  mark?: string;
  /** Like `mark`: the row counts only on a line that has none of these fields. */
  lacks?: string;
  /** Like `mark`: the row counts only on a line whose `level` is a number, or only on the others. */
  hasNumericLevel?: boolean;
  /** Its level names, as far as spanlog's own options do not take them. They count on every line. */
  levels?: Partial<Record<LevelName, string>>;
  /** What a number in its level field means: each level's lowest number. `null` ends the scale. */
  numbers?: Record<number, LevelName | null>;
  /** Fields that are the same on every line, or mean nothing to a reader. `*` is any text. */
  routine?: string;
  /** The row counts on lines in spanlog's format 1 too, where every other name is the application's. */
  readsOwn?: true;
}

export const PINO_NUMBERS = {
  10: 'trace',
  20: 'debug',
  30: 'info',
  40: 'warn',
  50: 'error',
  60: 'fatal',
  100: null,
} as const;

/** Syslog's severities, which journald shares. */
export const SYSLOG_NUMBERS = { 0: 'fatal', 3: 'error', 4: 'warn', 5: 'info', 7: 'debug', 8: null } as const;

/**
 * The field names and level names of the loggers whose lines are understood. A line may mix rows, since most loggers
 * let their users rename fields. Where it has two names for one role, the earlier row wins.
 */
export function loggerRows(): Record<string, LoggerRow> {
  const python = { 1: 'trace', 10: 'debug', 20: 'info', 30: 'warn', 40: 'error', 50: 'fatal' } as const;
  const otel = { 1: 'trace', 5: 'debug', 9: 'info', 13: 'warn', 17: 'error', 21: 'fatal', 25: null } as const;
  return {
    spanlog: {
      readsOwn: true,
      time: 'time',
      level: 'level',
      numbers: PINO_NUMBERS,
      message: 'msg',
      service: 'service',
      logger: 'logger',
      eventName: 'event_name',
      traceId: 'trace_id',
      spanId: 'span_id',
      traceFlags: 'trace_flags',
      dropped: 'dropped_attributes',
    },
    'spanlog under a schema': {
      readsOwn: true,
      message: 'message',
      traceId: 'traceId',
      spanId: 'spanId',
    },
    'pino and bunyan': { hasNumericLevel: true, logger: 'name', routine: 'pid hostname v' },
    'pino with level labels': { mark: 'pid hostname', logger: 'name', routine: 'pid hostname' },
    'errors in OTel': {
      errorType: 'exception.type',
      errorMessage: 'exception.message',
      stack: 'exception.stacktrace',
    },
    'errors in Node': { error: 'err error exception', stack: 'stack' },
    winston: { time: 'timestamp', levels: { info: 'notice', fatal: 'crit alert emerg' } },
    zap: { time: 'ts', errorMessage: 'error', stack: 'stacktrace', levels: { fatal: 'dpanic panic' } },
    'zap for development': { mark: 'L M', time: 'T', level: 'L', message: 'M', logger: 'N', stack: 'S' },
    zerolog: { levels: { trace: 'trc', debug: 'dbg', info: 'inf', warn: 'wrn', error: 'err', fatal: 'ftl pnc' } },
    'slog and logrus': { errorMessage: 'err' },
    log15: { mark: 'lvl', time: 't', level: 'lvl', levels: { debug: 'dbug', error: 'eror' } },
    hclog: { level: '@level', message: '@message', logger: '@module' },
    'python-json-logger': {
      time: 'asctime',
      level: 'levelname levelno',
      numbers: python,
      stack: 'exc_info exc_text',
    },
    'python-json-logger with names': { mark: 'levelname', time: 'created', logger: 'name', routine: 'taskName' },
    structlog: {
      hasNumericLevel: false,
      level: 'log_level level_number',
      numbers: python,
      message: 'event',
      stack: 'exception',
      levels: { error: 'exception' },
    },
    loguru: {
      mark: 'text record',
      lacks: 'level',
      time: 'record.time.timestamp',
      level: 'record.level.name',
      message: 'record.message',
      logger: 'record.name',
      errorType: 'record.exception.type',
      errorMessage: 'record.exception.value',
      stack: 'text',
      fields: 'record.extra',
      routine: 'text record',
    },
    ECS: {
      time: '@timestamp',
      level: 'log.level',
      service: 'service.name',
      logger: 'log.logger',
      traceId: 'trace.id',
      spanId: 'span.id',
    },
    'errors in ECS': {
      mark: '@timestamp',
      errorType: 'error.type',
      errorMessage: 'error.message',
      stack: 'error.stack_trace',
    },
    'ECS with its version': {
      mark: 'ecs.version',
      eventName: 'event.action',
      routine: 'ecs.version event.dataset log process process.* host host.*',
    },
    'Google Cloud': {
      level: 'severity',
      numbers: { 100: 'debug', 200: 'info', 400: 'warn', 500: 'error', 600: 'fatal' },
      levels: { info: 'default', fatal: 'emergency' },
      service: 'serviceContext.service',
      traceId: 'logging.googleapis.com/trace',
      spanId: 'logging.googleapis.com/spanId',
      traceFlags: 'logging.googleapis.com/trace_sampled',
      stack: 'stack_trace',
    },
    'Google Cloud export': {
      mark: 'logName',
      lacks: 'level',
      payload: 'jsonPayload textPayload',
      service: 'resource.labels.service_name resource.labels.container_name resource.labels.function_name',
      traceId: 'trace',
      traceFlags: 'traceSampled',
      routine: 'logName insertId receiveTimestamp resource labels',
    },
    Datadog: {
      mark: 'timestamp',
      level: 'status',
      logger: 'logger.name',
      errorType: 'error.kind',
      errorMessage: 'error.message',
      stack: 'error.stack',
    },
    Lambda: { mark: 'timestamp', errorType: 'errorType', errorMessage: 'errorMessage', stack: 'stackTrace' },
    'CloudWatch export': { mark: 'ingestionTime', payload: 'message', routine: 'ingestionTime eventId logStreamName' },
    'CloudWatch Insights export': { mark: '@message', payload: '@message', routine: '@ptr @log @logStream' },
    journald: {
      mark: '__REALTIME_TIMESTAMP',
      time: '__REALTIME_TIMESTAMP',
      level: 'PRIORITY',
      numbers: SYSLOG_NUMBERS,
      payload: 'MESSAGE',
      service: 'CONTAINER_NAME SYSLOG_IDENTIFIER _SYSTEMD_UNIT',
      routine: '_* SYSLOG_* CONTAINER_*',
    },
    GELF: { mark: 'short_message', level: 'level', numbers: SYSLOG_NUMBERS, message: 'short_message' },
    'GELF from Java': {
      mark: 'short_message',
      service: '_service_name',
      logger: '_logger _log_logger',
      traceId: '_trace_id _traceId',
      spanId: '_span_id _spanId',
      errorType: '_error_type',
      errorMessage: '_error_message',
      stack: '_error_stack_trace full_message',
      routine: 'version _level_name _process_*',
    },
    Logback: { logger: 'logger_name', levels: { trace: 'finest finer', debug: 'fine', error: 'severe' } },
    Log4j: { mark: 'loggerName', time: 'timeMillis instant.epochSecond', logger: 'loggerName' },
    "Logback's JsonEncoder": {
      mark: 'loggerName threadName',
      traceId: 'mdc.trace_id mdc.traceId',
      spanId: 'mdc.span_id mdc.spanId',
      fields: 'mdc',
      routine: 'sequenceNumber nanoseconds context',
    },
    "Log4j's JsonLayout": {
      mark: 'loggerName thread',
      traceId: 'contextMap.trace_id contextMap.traceId',
      spanId: 'contextMap.span_id contextMap.spanId',
      fields: 'contextMap',
      routine: 'endOfBatch loggerFqcn threadId threadPriority',
    },
    "Rust's tracing": {
      mark: 'fields target',
      lacks: 'msg message',
      message: 'fields.message',
      fields: 'fields',
      logger: 'target',
    },
    "Rust's tracing, with or without a target": {
      mark: 'fields level',
      lacks: 'msg message',
      message: 'fields.message',
      traceId: 'fields.trace_id span.trace_id',
      errorMessage: 'fields.error fields.err',
      fields: 'fields',
      routine: 'spans',
    },
    '.NET': { mark: 'LogLevel', level: 'LogLevel', message: 'Message', logger: 'Category', stack: 'Exception' },
    nginx: { time: 'time_iso8601 time_local' },
    Envoy: { mark: 'response_code', time: 'start_time' },
    'nginx in seconds': { mark: 'status', time: 'msec' },
    Traefik: { mark: 'DownstreamStatus', time: 'StartUTC' },
    'API Gateway': { mark: 'httpMethod', time: 'requestTimeEpoch requestTime' },
    Cloudflare: { time: 'EdgeStartTimestamp' },
    MongoDB: { mark: 't s c ctx', time: 't.$date', logger: 'c', fields: 'attr', routine: 'id svc' },
    Monolog: { mark: 'level_name', time: 'datetime', level: 'level_name', logger: 'channel' },
    Serilog: { time: '@t', level: '@l', message: '@m @mt', stack: '@x', levels: { info: 'information' } },
    "Monolog's context": {
      mark: 'level_name channel',
      traceId: 'context.trace_id extra.trace_id',
      spanId: 'context.span_id extra.span_id',
      routine: 'level',
    },
    "Serilog's compact format": { mark: '@t', logger: 'SourceContext', traceId: '@tr', spanId: '@sp', routine: '@i' },
    "Serilog's JsonFormatter": {
      mark: 'MessageTemplate',
      level: 'Level',
      message: 'RenderedMessage MessageTemplate',
      logger: 'Properties.SourceContext',
      stack: 'Exception',
      fields: 'Properties',
      routine: 'Renderings',
    },
    'the OTel data model': {
      time: 'Timestamp',
      level: 'severity_text severityText SeverityText severity_number severityNumber SeverityNumber',
      numbers: otel,
      message: 'Body',
      traceId: 'TraceId',
      spanId: 'SpanId',
    },
    "OTel's Python instrumentation": { traceId: 'otelTraceID', spanId: 'otelSpanID', service: 'otelServiceName' },
    'usual renamings': { hasNumericLevel: false, time: 'datetime eventTime', level: 'loglevel logLevel' },
  };
}
