// The parts of a record besides its time, level and message. Each is taken whole or stays among the attributes.
import { isSpanContextValid, type SpanContext } from '@opentelemetry/api';
import { type ReadError, takeError } from '../../formats/reading/errors.js';
import type { LoggerRow } from '../../formats/reading/loggers.js';
import { type NamedLine, Names } from '../../formats/reading/names.js';
import { aSpanId, aText, aTraceId, someFlags } from '../../formats/reading/record.js';
import type { Fields } from '../../record/capture/objects.js';
import { SEVERITY } from '../../record/levels.js';

/** What a logger itself says of a record. */
export interface Heading {
  /** Epoch milliseconds. */
  time?: number;
  severity?: number;
  body?: unknown;
  logger?: string;
  error?: ReadError;
}

/** Another logger's record. Every field of its line is in one of these parts. */
export interface StreamRecord extends Heading {
  eventName?: string;
  span?: SpanContext;
  attributes: Fields;
  /** The object that the call was given, if the logger tells. */
  given?: unknown;
}

/** What plug-ins add to the records of pino, winston and bunyan. Every other name is the application's. */
const PLUG_INS: readonly LoggerRow[] = [
  { error: 'err error exception' },
  { traceId: 'trace_id traceId trace.id', spanId: 'span_id spanId span.id', traceFlags: 'trace_flags' },
  {
    traceId: 'logging.googleapis.com/trace',
    spanId: 'logging.googleapis.com/spanId',
    traceFlags: 'logging.googleapis.com/trace_sampled',
  },
  {
    mark: 'ecs.version',
    logger: 'log.logger',
    eventName: 'event.action',
    errorType: 'error.type',
    errorMessage: 'error.message',
    stack: 'error.stack_trace',
  },
];

/** The names that count for a logger in Node, after those in `own`. */
export function namesInNode(own: LoggerRow = {}): Names {
  return new Names([own], PLUG_INS);
}

/** Anything that looks like data stays an attribute, where rules for its key apply. */
export function aLoggerName(value: unknown): string | undefined {
  return typeof value === 'string' && /^[\w.:/-]{1,100}$/.test(value) ? value : undefined;
}

function flagsFrom(value: unknown): number | undefined {
  const flags = someFlags(value) ?? '';
  return /^[\da-f]{1,2}$/i.test(flags) ? parseInt(flags, 16) : undefined;
}

function takeSpan(line: NamedLine): SpanContext | undefined {
  const [traceId = '', spanId = ''] = [line.peek('traceId', aTraceId), line.peek('spanId', aSpanId)];
  if (!isSpanContextValid({ traceId, spanId, traceFlags: 0 })) return undefined;
  line.take('traceId', aTraceId);
  line.take('spanId', aSpanId);
  return { traceId, spanId, traceFlags: line.take('traceFlags', flagsFrom) ?? 0 };
}

/** The record with this heading and with what is left of `line`. `nameOf` gives an attribute its name. */
export function recordFrom(heading: Heading, line: NamedLine, nameOf = (key: string): string => key): StreamRecord {
  const { time, severity, body } = heading;
  return {
    time,
    severity,
    body,
    logger: heading.logger ?? line.take('logger', aLoggerName),
    eventName: line.take('eventName', (name) => aText(name) || undefined),
    span: takeSpan(line),
    error: heading.error ?? takeError(line, body, (severity ?? 0) >= SEVERITY.error),
    attributes: line.rest(nameOf),
  };
}
