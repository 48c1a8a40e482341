import type { MeterProvider, Attributes as ResourceAttributes } from '@opentelemetry/api';
import type { TraceSource } from '../context/tracers.js';
import type { Signal } from '../delivery/exit/signals.js';
import type { ErrorHandler } from '../delivery/reporter.js';
import { anOutput } from '../exporters/route.js';
import {
  aBoolean,
  aCount,
  aFunction,
  anObject,
  aString,
  type Checks,
  listOf,
  mapOf,
  must,
  objectOr,
  oneOf,
  shape,
  withMethods,
} from '../options/check.js';
import type { CallerOptions, Output, Serializers } from '../pipeline/backend.js';
import { type BacklogOptions, backlogOptions } from '../processors/backlog.js';
import { aStep, type Step } from '../processors/function.js';
import { type RedactOptions, redactOptions } from '../processors/redact/options.js';
import { type Sample, sampleOptions } from '../processors/sample.js';
import type { TypedAttributes } from '../record/declarations.js';
import { aRule, levelsAsText, type Rule } from '../record/level-rules.js';
import type { CheckedLevel, CheckedLevels } from '../record/levels.js';
import type { Resource } from '../record/log-record.js';
import type { Limits } from '../record/policy.js';

/** The service that logs. */
export interface Service {
  name?: string;
  version?: string;
  environment?: string;
  instanceId?: string;
}

const SIGNALS: readonly Signal[] = ['SIGTERM', 'SIGINT', 'SIGHUP'];

/** Options for `configure` and `createLogger`. They beat the environment. The type parameters are inferred. */
export interface LoggerOptions<
  Further extends string = string,
  Text extends string = never,
  RuleText extends string = never,
> {
  /** Default `OTEL_SERVICE_NAME`. */
  service?: string | Service;
  /** Further resource attributes, or an OTel `Resource`. */
  resource?: ResourceAttributes | Resource;
  /** The root logger's name. */
  name?: string;
  /** The root logger's bound attributes. */
  attributes?: TypedAttributes;
  /** A level, with rules if you like: `info,db.*=debug`. Default `LOG_LEVEL`, else `info`. */
  level?: CheckedLevels<Text, Further>;
  /** Further levels by OTel severity, from 1 to 24, such as `{ http: 8 }`. Each gets a method. */
  levels?: Readonly<Record<Further, number>>;
  /** Other levels for some loggers or contexts. The last rule that fits decides. */
  rules?: readonly Rule<CheckedLevel<RuleText, Further>>[];
  /** By attribute key: gives what is logged in place of the value. One that throws withholds the value. */
  serializers?: Serializers;
  /** On by default. */
  redact?: boolean | RedactOptions;
  sample?: Sample | false;
  /** Hold a request's debug records and those that sampling would drop, and emit them if it logs an error. */
  backlog?: boolean | BacklogOptions;
  /** With `false`, `measure` makes no spans, and nothing is added to those of others. */
  spans?: boolean;
  /** Gives the current ids of a tracer outside the OTel API. Those of dd-trace and Sentry are found without it. */
  traceFrom?: TraceSource;
  /** The context attributes that leave in `traceHeaders()`, and that are taken from a caller's baggage. */
  baggage?: readonly string[];
  /** They see redacted records only. */
  processors?: readonly Step[];
  /** Default: the console, and OTLP and a file if the environment names them. */
  exporters?: readonly Output[];
  limits?: Partial<Limits>;
  /** Add the file, line and function of each call. It costs microseconds. */
  caller?: boolean | CallerOptions;
  /** Told of every loss. Default: a rate-limited line on stderr. */
  onError?: ErrorHandler;
  /** The deadline for `flush`, `shutdown` and the end of the process. Default 5000. */
  shutdownTimeoutMs?: number;
  /** Deliver before a signal ends the process. `true` means SIGTERM and SIGINT. */
  handleSignals?: boolean | readonly Signal[];
  /** Log an uncaught exception as a fatal record. The process then ends as it would have. */
  captureUncaught?: boolean;
  /** Publishes `stats()` as OTel metrics. */
  meterProvider?: MeterProvider;
  /** `false` logs nothing at all. Default: true unless `OTEL_SDK_DISABLED` is. */
  enabled?: boolean;
}

const signalList = listOf(oneOf(SIGNALS));

/** The checks for `LoggerOptions`. */
export const LOGGER_CHECKS: Checks<LoggerOptions> = {
  service: objectOr(
    shape<Service>({ name: aString, version: aString, environment: aString, instanceId: aString }),
    aString,
  ),
  resource: anObject,
  name: aString,
  attributes: anObject,
  level: levelsAsText,
  levels: anObject,
  rules: listOf(aRule),
  redact: objectOr(
    redactOptions,
    must('false or an object such as { keys: [...] } or { paths: [...] }', (value) => typeof value === 'boolean'),
  ),
  sample: (value, name) => value === false || sampleOptions(value, name),
  backlog: objectOr(backlogOptions, aBoolean),
  spans: aBoolean,
  traceFrom: aFunction,
  baggage: listOf(
    must(
      'a name of letters, digits, dots, dashes and underscores',
      (name) => typeof name === 'string' && /^[\w.-]{1,128}$/.test(name),
    ),
  ),
  processors: listOf(aStep),
  exporters: listOf(anOutput),
  limits: shape<Limits>({
    stringLength: aCount,
    depth: aCount,
    entries: aCount,
    attributeCount: aCount,
    recordBytes: aCount,
  }),
  caller: objectOr(
    shape<CallerOptions>({
      skip: must(
        'a whole number from 0 to 100',
        (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 100,
      ),
      stack: aBoolean,
    }),
    aBoolean,
  ),
  serializers: mapOf(aFunction),
  onError: aFunction,
  shutdownTimeoutMs: must(
    'a finite number of milliseconds, 0 or more',
    (value) => Number.isFinite(value) && Number(value) >= 0,
  ),
  handleSignals: (value, name) => (Array.isArray(value) ? signalList : aBoolean)(value, name),
  captureUncaught: aBoolean,
  meterProvider: withMethods('an OTel MeterProvider', 'getMeter'),
  enabled: aBoolean,
};
