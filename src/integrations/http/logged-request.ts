import { trace } from '@opentelemetry/api';
import { context } from '../../context/active.js';
import { lastScopeOf, scopeOf, serverCallOf, tieScope } from '../../context/ambient.js';
import { remoteTrace } from '../../context/carrier.js';
import { randomUuid } from '../../context/random-ids.js';
import { hasEnded, tracerIdsOf, withoutTrace } from '../../context/trace-ids.js';
import { furtherLevelsOf } from '../../logger/facade.js';
import type { Logger } from '../../logger/types.js';
import { reasonOf, warnOnce } from '../../platform/warn.js';
import { type Fields, isError } from '../../record/capture/objects.js';
import { errorType } from '../../record/errors/fields.js';
import { SEVERITY, severityOf } from '../../record/levels.js';
import { ask, Operation, type Start, tracingOf } from '../operation.js';
import { BodyCopy } from './body.js';
import { addHeaders, type HeaderSource } from './headers.js';
import type { RequestSummary, Settings } from './options.js';
import { splitTarget } from './url.js';

/** What an adapter knows when a request arrives. */
export interface Arrival<Req> extends HeaderSource {
  readonly request: Req;
  readonly method: string;
  /** The request target or the whole URL. */
  readonly url: string;
  readonly scheme: string;
  readonly clientAddress: string | undefined;
  /** Whether the client has closed first, and `error` says no more than that. */
  isHangUp(error: unknown): boolean;
}

/** What an adapter knows when the response is over. */
export interface Completion<Res> {
  readonly response: Res;
  readonly route: string | undefined;
  readonly status: number | undefined;
  readonly aborted: boolean;
  readonly headers: HeaderSource;
  /** Middleware has left the answer to what comes after it, so there is no status. */
  readonly isPassedOn?: boolean;
}

/** A route's template, or what gives it when the request ends. */
export type RouteSource = string | null | undefined | (() => string | null | undefined);

const USABLE_ID = /^[\x21-\x7e]{1,128}$/;

function isUsableId(id: unknown): id is string {
  return typeof id === 'string' && USABLE_ID.test(id);
}

function isClientError(status = 0): boolean {
  return status >= 400 && status < 500;
}

function idFor<Req, Res>({ idHeaders, options }: Settings<Req, Res>, arrival: Arrival<Req>): string {
  for (const name of idHeaders) {
    const given = arrival.header(name);
    if (isUsableId(given)) return given;
  }
  const generate = options.requestId?.generate;
  const id = generate && ask('requestId.generate', generate, arrival.request);
  return isUsableId(id) ? id : randomUuid();
}

function startOf(arrival: HeaderSource, { log, tracedShare }: { log: Logger; tracedShare: number }): Start {
  const active = context.active();
  const scope = lastScopeOf(active);
  const span = serverCallOf(active)?.span;
  // A server may listen inside `measure` or inside a span of its start-up, which are not the spans of its requests.
  const around = trace.getSpan(active);
  const isForeign = around && (around === scope?.measure?.traced?.span || (!span && hasEnded(around)));
  const parent = isForeign ? withoutTrace(active) : active;
  // A reused socket can carry the scope of an earlier request, which must not be inherited.
  const outer = scope?.origin?.isJob === false && scope.measure === undefined ? undefined : scopeOf(active);
  const traceparent = arrival.header('traceparent');
  return {
    parent,
    traced: tracerIdsOf(span ? trace.setSpan(parent, span) : parent, tracingOf(log)),
    trace: traceparent ? remoteTrace(traceparent, arrival.header('tracestate')) : undefined,
    baggage: arrival.header('baggage'),
    inherited: outer?.bindings,
    tracedShare,
    span,
  };
}

/** Undefined for what is no error or cannot be read. A throw in a listener of the response would end the process. */
function readError<Result>(thrown: unknown, read: (error: Error) => Result): Result | undefined {
  try {
    return isError(thrown) ? read(thrown) : undefined;
  } catch {
    return undefined;
  }
}

/** One HTTP request, whatever the framework. It writes the request's record once. */
export class LoggedRequest<Req, Res> extends Operation {
  readonly id: string;
  /** Present if the request's body is to be logged. */
  readonly requestBody: BodyCopy | undefined;
  readonly wantsResponseBody: boolean;
  /** Called after the record. */
  onEnd: ((route: string | undefined, status: number | undefined) => void) | undefined = undefined;
  private responseBody: BodyCopy | undefined = undefined;
  private readonly path: string;
  private readonly query: string;
  private readonly isLogged: boolean;
  private hasEnded = false;
  private error: unknown = undefined;
  /** Whether `error` is on a record of level error or above. */
  private hasReportedError = false;
  private reportElsewhere: (() => void) | undefined = undefined;
  /** Whether `error` is one that the application left to its framework. */
  private isUnhandled = false;
  private named: { readonly route: RouteSource } | undefined = undefined;

  constructor(
    private readonly settings: Settings<Req, Res>,
    private readonly arrival: Arrival<Req>,
  ) {
    const id = idFor(settings, arrival);
    const start = startOf(arrival, settings);
    super(settings.log, { 'request.id': id }, start);
    const call = start.span && serverCallOf(start.parent);
    if (call) tieScope(call, this.scope);
    const { options, requestBodyBytes } = settings;
    const { path, query } = splitTarget(arrival.url);
    this.id = id;
    this.path = path;
    this.query = query;
    this.isLogged = settings.logsPath(path) && !(options.skip && ask('skip', options.skip, arrival.request));
    this.wantsResponseBody = this.isLogged && settings.responseBodyBytes > 0 && arrival.method !== 'HEAD';
    const wantsRequestBody = this.isLogged && requestBodyBytes > 0;
    this.requestBody = wantsRequestBody ? new BodyCopy(requestBodyBytes, arrival.header('content-type')) : undefined;
    if (!this.isLogged || !options.logStart) return;
    const severity = severityOf(options.logStart, furtherLevelsOf(settings.log)) ?? SEVERITY.info;
    if (this.wants(severity))
      this.write(severity, `${arrival.method} ${path} started`, this.requestAttributes(), undefined, options.logStart);
  }

  /** The header in which the response repeats the id. */
  get idHeader(): string | undefined {
    return this.settings.idHeaders[0];
  }

  /** The copy of the response's body, begun at the first call. */
  responseCopy(sent: HeaderSource): BodyCopy {
    this.responseBody ??= new BodyCopy(this.settings.responseBodyBytes, sent.header('content-type'));
    return this.responseBody;
  }

  /** Notes what a handler threw. The first error counts; one that is too late for the record gets its own. */
  fail(error: unknown): void {
    if (this.error !== undefined || this.arrival.isHangUp(error)) return;
    this.error = error;
    if (!this.hasEnded || !this.isLogged) return;
    this.hasReportedError = this.wants(SEVERITY.error);
    this.write(SEVERITY.error, `${this.arrival.method} ${this.path} failed after its response ended`, {}, error);
  }

  /** `report` is called only if the request's record does not show the error, at level error or above. */
  override takeError(error: unknown, report: () => void): void {
    if (!this.hasEnded) this.fail(error);
    const isSame = this.hasFailedWith(error);
    if (isSame && this.hasReportedError) return;
    if (isSame && this.isLogged && !this.hasEnded) this.reportElsewhere = report;
    else report();
  }

  /** As `fail`, for an error that nothing else logs. The response may have begun with a 200, as a streamed page does. */
  failUnhandled(error: unknown): void {
    if (this.arrival.isHangUp(error)) return;
    if (!this.hasEnded) this.fail(error);
    if (this.hasFailedWith(error)) this.isUnhandled = true;
    else this.writeFailure(error);
  }

  /** The first call counts, since frameworks run their hooks again for the calls that they make to themselves. */
  nameRoute(route: RouteSource): void {
    this.named ??= { route };
  }

  /** Writes the record, the first time only. */
  end(completion: Completion<Res>): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    const route = this.namedRoute() ?? completion.route;
    if (this.isLogged) this.report(completion, route);
    if (this.isUnhandled && !this.hasReportedError && !isClientError(completion.status)) this.writeFailure(this.error);
    this.close();
    this.onEnd?.(route, completion.status);
  }

  /** Ends it without a record. */
  discard(): void {
    this.hasEnded = true;
    this.close();
  }

  private hasFailedWith(error: unknown): boolean {
    return (
      error === this.error || readError(error, (one) => isError(this.error) && one.stack === this.error.stack) === true
    );
  }

  private writeFailure(error: unknown): void {
    this.write(SEVERITY.error, `${this.arrival.method} ${this.path} failed`, {}, error);
  }

  private namedRoute(): string | undefined {
    const given = this.named?.route;
    try {
      const route = typeof given === 'function' ? given() : given;
      return typeof route === 'string' ? route : undefined;
    } catch (thrown) {
      warnOnce(`the function given to setRoute() failed: ${reasonOf(thrown)}`);
      return undefined;
    }
  }

  private report(completion: Completion<Res>, route: string | undefined): void {
    const { response, status, aborted } = completion;
    const { path, durationMs, error } = this;
    const { request, method } = this.arrival;
    const summary = { request, response, method, path, route, status, durationMs, aborted, error };
    const { level, message, enrich } = this.settings.options;
    // Entering the context is slow, and only the application's functions need it.
    if (enrich || typeof level === 'function' || typeof message === 'function')
      this.run(() => this.writeSummary(summary, completion));
    else this.writeSummary(summary, completion);
    if (this.reportElsewhere && !this.hasReportedError) this.run(this.reportElsewhere);
  }

  private writeSummary(summary: RequestSummary<Req, Res>, { headers: sent, isPassedOn }: Completion<Res>): void {
    const { level, message, enrich } = this.settings.options;
    const { method, path, route, status = 0, aborted, error } = summary;
    const isUnanswered = aborted ? error !== undefined : status === 0 && !isPassedOn;
    const hasFailed = status >= 500 || isUnanswered || (this.isUnhandled && status < 400);
    const byStatus = hasFailed ? SEVERITY.error : aborted || status >= 400 ? SEVERITY.warn : SEVERITY.info;
    const asked = typeof level === 'function' ? ask('level', level, summary) : level;
    const severity = (asked && severityOf(asked, furtherLevelsOf(this.settings.log))) || byStatus;
    const isWanted = this.wants(severity);
    this.hasReportedError = isWanted && severity >= SEVERITY.error;
    if (!isWanted) return;
    const attributes = this.requestAttributes();
    if (route !== undefined) attributes['http.route'] = route;
    if (status !== 0) attributes['http.response.status_code'] = status;
    attributes.duration_ms = summary.durationMs;
    if (aborted) attributes['http.aborted'] = true;
    if (hasFailed) attributes['error.type'] = readError(error, errorType) ?? String(status || '_OTHER');
    addHeaders(attributes, 'http.response.header', this.settings.responseHeaders, sent);
    // Copying runs the getters of what `enrich` returned, so it is guarded too.
    if (enrich) ask('enrich', () => Object.assign(attributes, ask('enrich', enrich, summary)), undefined);
    this.requestBody?.addTo(attributes, 'http.request.body');
    this.responseBody?.addTo(attributes, 'http.response.body');
    const text = typeof message === 'function' ? ask('message', message, summary) : message;
    const result = aborted ? 'aborted' : status || (isPassedOn ? 'passed on' : 'gave no response');
    this.write(severity, text ?? `${method} ${route ?? path} ${result}`, attributes, error, asked);
  }

  private requestAttributes(): Fields {
    const { method, scheme, clientAddress } = this.arrival;
    const isKnown = this.settings.knownMethods.has(method);
    const attributes: Fields = { 'http.request.method': isKnown ? method : '_OTHER', 'url.path': this.path };
    if (!isKnown) attributes['http.request.method_original'] = method;
    if (this.query !== '') attributes['url.query'] = this.query;
    attributes['url.scheme'] = scheme;
    if (clientAddress) attributes['client.address'] = clientAddress;
    const userAgent = this.arrival.header('user-agent');
    if (userAgent) attributes['user_agent.original'] = userAgent;
    addHeaders(attributes, 'http.request.header', this.settings.requestHeaders, this.arrival);
    return attributes;
  }
}
