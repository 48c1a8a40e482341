import { tracedShare } from '../../context/new-trace.js';
import { furtherLevelsOf } from '../../logger/facade.js';
import type { Logger } from '../../logger/types.js';
import {
  aBoolean,
  aFunction,
  aString,
  type Check,
  type Checks,
  checkOptions,
  listOf,
  must,
  objectOr,
  shape,
} from '../../options/check.js';
import { envList } from '../../options/environment.js';
import { aSize, bytesOf, type Size } from '../../options/quantities.js';
import { wildcard } from '../../options/wildcard.js';
import type { TypedAttributes } from '../../record/declarations.js';
import { aLevel, type Level, withLevels } from '../../record/levels.js';
import { aLogger } from '../operation.js';
import type { HeaderChoice } from './headers.js';

/** A request that has ended. `request` and `response` are the framework's own objects. */
export interface RequestSummary<Req, Res> {
  readonly request: Req;
  readonly response: Res;
  readonly method: string;
  readonly path: string;
  /** The template that matched, such as `/users/:id`. */
  readonly route: string | undefined;
  /** Undefined if the connection closed before a status was sent. */
  readonly status: number | undefined;
  readonly durationMs: number;
  /** Whether the response was cut short. */
  readonly aborted: boolean;
  /** What the handler threw. */
  readonly error: unknown;
}

/** Options for `requestLogger`. */
export interface RequestLoggerOptions<Req, Res> {
  /** With `false`, requests keep their id, trace and logger but get no record. */
  enabled?: boolean;
  /** Paths that get no record. `*` stands for any text. */
  ignorePaths?: readonly string[];
  /** If given, only these paths get a record. `ignorePaths` beats it. */
  includePaths?: readonly string[];
  /** Asked when a request arrives; true means no record. */
  skip?: (request: Req) => boolean;
  /** Default, also where the function returns nothing: error for 5xx, warn for 4xx and hang-ups, else info. */
  level?: Level | ((summary: RequestSummary<Req, Res>) => Level | undefined);
  /** Default: method, route and status, as in `GET /users/:id 200`. */
  message?: string | ((summary: RequestSummary<Req, Res>) => string | undefined);
  /** Gives more attributes for the request's record. */
  enrich?: (summary: RequestSummary<Req, Res>) => TypedAttributes | undefined;
  /** Also logs when a request arrives: at info, or at the level given. */
  logStart?: boolean | Level;
  requestId?: {
    /** The header that is read and echoed; `false` for none. Default `x-request-id`, then `x-correlation-id`. */
    header?: string | false;
    /** Makes the id of a request that brings none. Default: a random UUID. */
    generate?: (request: Req) => string;
  };
  /** The request headers to log, or `true` for all. They are redacted. Default: none. */
  requestHeaders?: readonly string[] | boolean;
  /** The response headers to log, or `true` for all. They are redacted. Default: none. */
  responseHeaders?: readonly string[] | boolean;
  /** Logs the request's body, up to `maxSize` (16 KiB). */
  requestBody?: boolean | { maxSize?: Size };
  /** Logs the response's body, up to `maxSize` (16 KiB). */
  responseBody?: boolean | { maxSize?: Size };
}

/** The options, checked and worked out once. */
export interface Settings<Req, Res> {
  readonly log: Logger;
  readonly options: RequestLoggerOptions<Req, Res>;
  readonly logsPath: (path: string) => boolean;
  readonly knownMethods: ReadonlySet<string>;
  readonly tracedShare: number;
  /** Read in this order. The first is echoed. */
  readonly idHeaders: readonly string[];
  readonly requestHeaders: HeaderChoice;
  readonly responseHeaders: HeaderChoice;
  /** 0 where the body is not logged. */
  readonly requestBodyBytes: number;
  readonly responseBodyBytes: number;
}

const DEFAULT_BODY_BYTES = 16 * 1024;
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'DELETE', 'CONNECT', 'OPTIONS', 'TRACE', 'PATCH', 'QUERY'];

function unless(type: 'function' | 'boolean', check: Check): Check {
  return (value, name) => (typeof value === type ? undefined : check(value, name));
}

function checksFor<Req, Res>(): Checks<RequestLoggerOptions<Req, Res>> {
  const aHeader = must('a header name', (value) => typeof value === 'string' && /^[\w!#$%&'+.^`|~-]+$/.test(value));
  const paths = listOf(
    must('a path that starts with / or *', (each) => typeof each === 'string' && /^[/*]/.test(each)),
  );
  const body = objectOr(shape({ maxSize: aSize }), aBoolean);
  return {
    enabled: aBoolean,
    ignorePaths: paths,
    includePaths: paths,
    skip: aFunction,
    level: unless('function', aLevel),
    message: unless('function', aString),
    enrich: aFunction,
    logStart: unless('boolean', aLevel),
    requestId: shape({ header: (value, name) => value === false || aHeader(value, name), generate: aFunction }),
    requestHeaders: unless('boolean', listOf(aHeader)),
    responseHeaders: unless('boolean', listOf(aHeader)),
    requestBody: body,
    responseBody: body,
  };
}

function bodyBytes(option: boolean | { maxSize?: Size } | undefined): number {
  if (!option) return 0;
  return option === true ? DEFAULT_BODY_BYTES : bytesOf(option.maxSize ?? DEFAULT_BODY_BYTES);
}

function headerChoice(option: readonly string[] | boolean | undefined): HeaderChoice {
  return option === true ? 'all' : (option || []).map((name) => name.toLowerCase());
}

/** Checks the arguments of `requestLogger`. `more` holds the checks for an adapter's own options. */
export function settingsFor<Req, Res>(
  log: Logger,
  options: RequestLoggerOptions<Req, Res>,
  more: Record<string, Check> = {},
): Settings<Req, Res> {
  aLogger(log, 'the first argument of requestLogger');
  withLevels(furtherLevelsOf(log), () => checkOptions('requestLogger', options, { ...checksFor<Req, Res>(), ...more }));
  const ignored = (options.enabled === false ? ['*'] : (options.ignorePaths ?? [])).map(wildcard);
  const included = options.includePaths?.map(wildcard);
  const methods = envList('OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS');
  const header = options.requestId?.header;
  const logsPath = (path: string): boolean =>
    !ignored.some((fits) => fits(path)) && (included?.some((fits) => fits(path)) ?? true);
  return {
    log,
    options,
    logsPath: ignored.length === 0 && included === undefined ? () => true : logsPath,
    knownMethods: new Set(methods.length > 0 ? methods : METHODS),
    tracedShare: tracedShare(),
    idHeaders: header === undefined ? ['x-request-id', 'x-correlation-id'] : header ? [header.toLowerCase()] : [],
    requestHeaders: headerChoice(options.requestHeaders),
    responseHeaders: headerChoice(options.responseHeaders),
    requestBodyBytes: bodyBytes(options.requestBody),
    responseBodyBytes: bodyBytes(options.responseBody),
  };
}
