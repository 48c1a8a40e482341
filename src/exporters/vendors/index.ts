import { resourceFromAttributes } from '@opentelemetry/resources';
import { asPreset, aToken, aUrl, type HeaderMap, isUrl, withPath } from '../../delivery/transport/http-options.js';
import { aFunction, aString, type Check, type Checks, checkOptions, must, oneOf } from '../../options/check.js';
import { base64, utf8 } from '../../platform/byte-writer.js';
import type { Resource } from '../../record/log-record.js';
import { withLogsPath } from '../otlp/environment.js';
import type { OtlpOptions } from '../otlp/index.js';
import type { WebhookOptions, WebhookRecord } from '../webhook/index.js';
import { lokiTransform, onceEach } from './loki.js';

/** Gives a current access token. It is called before each request, so it should cache. */
export type TokenFunction = () => string | Promise<string>;

/** What each vendor's preset takes. `url` is the OTLP endpoint, with or without `/v1/logs`. */
export interface VendorOptions {
  datadog: { apiKey: string; site?: string; url?: string };
  elastic: { apiKey: string; url: string };
  sentry: { dsn: string; url?: string };
  loki: { url: string; tenant?: string; username?: string; password?: string };
  'grafana-cloud': { url: string; instanceId: string | number; token: string };
  honeycomb: { apiKey: string; dataset?: string; url?: string };
  'better-stack': { token: string; url: string };
  'google-cloud': { projectId: string; token: TokenFunction; url?: string };
  'azure-monitor': { token: TokenFunction; url: string };
  solarwinds: { token: string; dataCenter?: string; url?: string };
}

/** One vendor. */
interface Row<Options> {
  readonly checks: Checks<Omit<Options, 'url'>>;
  readonly required: readonly (keyof Options & string)[];
  /** The endpoint, if no `url` is given. */
  url?(options: Options): string;
  /** What a `url` without a path gets before `/v1/logs`. */
  readonly basePath?: string;
  headers(options: Options): OtlpOptions['headers'];
  transform?(options: Options): OtlpOptions['transform'];
}

function basic(username: string | number, password = ''): HeaderMap {
  return { authorization: `Basic ${base64(utf8(`${username}:${password}`))}` };
}

/** A function that is not async stays so, and can then be called at the end of the process. */
function bearerFrom(token: TokenFunction, others: HeaderMap = {}): OtlpOptions['headers'] {
  const headers = (given: string): HeaderMap => {
    aToken(given, 'the result of token()');
    return { ...others, authorization: `Bearer ${given}` };
  };
  return () => {
    const given = token();
    return typeof given === 'string' ? headers(given) : Promise.resolve(given).then(headers);
  };
}

function sentryUrl(dsn: string): string {
  const { origin, pathname } = new URL(dsn);
  return origin + pathname.replace(/\/(\d+)$/, '/api/$1/integration/otlp');
}

function inProject(projectId: string): OtlpOptions['transform'] {
  const withProject = onceEach((resource: Resource) =>
    resourceFromAttributes({ 'gcp.project_id': projectId }).merge(resource),
  );
  return (record) => ({ ...record, resource: withProject(record.resource) });
}

/** The vendors, by the name of their preset. */
function vendorTable(): { [Name in keyof VendorOptions]: Row<VendorOptions[Name]> } {
  const matching = (description: string, pattern: RegExp): Check =>
    must(description, (value) => /^(string|number)$/.test(typeof value) && pattern.test(String(value)));
  const dsn = must('a Sentry DSN: https://<key>@<host>/<project id>', (value) => {
    return isUrl(value) && /^\w+:\/\/\w+(:\w*)?@.+\/\d+$/.test(String(value));
  });
  const text = matching('text on one line', /^[ -~]+$/);
  return {
    datadog: {
      checks: { apiKey: aToken, site: matching('a Datadog site, such as datadoghq.eu', /^[a-z\d-]+(\.[a-z\d-]+)+$/) },
      required: ['apiKey'],
      url: ({ site = 'datadoghq.com' }) => `https://otlp.${site.replace(/^app\./, '')}`,
      headers: ({ apiKey }) => ({ 'dd-api-key': apiKey }),
    },
    elastic: {
      checks: { apiKey: aToken },
      required: ['url', 'apiKey'],
      headers: ({ apiKey }) => ({ authorization: `ApiKey ${apiKey}` }),
    },
    sentry: {
      checks: { dsn },
      required: ['dsn'],
      url: (options) => sentryUrl(options.dsn),
      headers: (options) => ({ 'x-sentry-auth': `sentry sentry_key=${new URL(options.dsn).username}` }),
    },
    loki: {
      checks: { tenant: aToken, username: text, password: text },
      required: ['url'],
      basePath: '/otlp',
      headers: ({ tenant, username = '', password }) => ({
        ...(tenant && { 'x-scope-orgid': tenant }),
        ...((username || password) && basic(username, password)),
      }),
      transform: lokiTransform,
    },
    'grafana-cloud': {
      checks: { instanceId: matching('the number of the instance', /^\d+$/), token: aToken },
      required: ['url', 'instanceId', 'token'],
      basePath: '/otlp',
      headers: ({ instanceId, token }) => basic(instanceId, token),
      transform: lokiTransform,
    },
    honeycomb: {
      checks: { apiKey: aToken, dataset: text },
      required: ['apiKey'],
      url: () => 'https://api.honeycomb.io',
      headers: ({ apiKey, dataset }) => ({
        'x-honeycomb-team': apiKey,
        ...(dataset && { 'x-honeycomb-dataset': dataset }),
      }),
    },
    'better-stack': {
      checks: { token: aToken },
      required: ['url', 'token'],
      headers: ({ token }) => ({ authorization: `Bearer ${token}` }),
    },
    'google-cloud': {
      checks: { projectId: aToken, token: aFunction },
      required: ['projectId', 'token'],
      url: () => 'https://telemetry.googleapis.com',
      headers: ({ token, projectId }) => bearerFrom(token, { 'x-goog-user-project': projectId }),
      transform: ({ projectId }) => inProject(projectId),
    },
    'azure-monitor': {
      checks: { token: aFunction },
      required: ['url', 'token'],
      headers: ({ token }) => bearerFrom(token),
    },
    solarwinds: {
      checks: { token: aToken, dataCenter: matching('a data center, such as eu-01', /^[a-z\d-]+$/) },
      required: ['token'],
      url: ({ dataCenter = 'na-01' }) => `https://otel.collector.${dataCenter}.cloud.solarwinds.com`,
      headers: ({ token }) => ({ authorization: `Bearer ${token}` }),
    },
  };
}

function logsUrl(endpoint: string, basePath = ''): string {
  const { pathname } = new URL(endpoint);
  // Loki's own push path is the one that people have at hand.
  const path = pathname === '/' ? basePath : pathname.replace(/\/loki\/api\/v1\/push\/?$/, basePath);
  const url = withPath(endpoint, path);
  return /\/v1\/logs\/?$/.test(path) ? url : withLogsPath(url);
}

/** The options with which `otlpExporter` sends to a vendor. Spread them to add your own. */
export function vendorPreset<Name extends keyof VendorOptions>(
  vendor: Name,
  options: VendorOptions[Name],
): OtlpOptions {
  const table = vendorTable();
  oneOf(Object.keys(table))(vendor, 'the vendor of vendorPreset');
  const row: Row<VendorOptions[Name]> = table[vendor];
  const checks = { ...row.checks, url: aUrl } as Checks<VendorOptions[Name]>;
  checkOptions(`vendorPreset('${vendor}')`, options, checks, row.required);
  return asPreset<OtlpOptions>({
    name: vendor,
    url: logsUrl((options.url ?? row.url?.(options)) as string, row.basePath),
    headers: row.headers(options),
    // The one encoding that all of them take. The default batch, 1,000,000 bytes, is within their limits too.
    protocol: 'http/protobuf',
    compression: 'gzip',
    transform: row.transform?.(options),
  });
}

/** Options for `splunkPreset`. Fields that are left out get the defaults of the token. */
export interface SplunkOptions {
  /** The HTTP Event Collector. A URL without a path gets `/services/collector/event`. */
  url: string;
  token: string;
  index?: string;
  source?: string;
  sourcetype?: string;
  host?: string;
}

/** The options with which `webhookExporter` sends to Splunk's HTTP Event Collector. Spread them to add your own. */
export function splunkPreset(options: SplunkOptions): WebhookOptions {
  const checks = { url: aUrl, token: aToken, index: aString, source: aString, sourcetype: aString, host: aString };
  checkOptions('splunkPreset', options, checks, ['url', 'token']);
  const { url: given, token, ...metadata } = options;
  const url = new URL(new URL(given).pathname === '/' ? withPath(given, '/services/collector/event') : given);
  const wrapped = (event: WebhookRecord): string => {
    const time = new Date(event.time as string).getTime() / 1000 || undefined;
    return JSON.stringify({ time, ...metadata, event });
  };
  return asPreset<WebhookOptions>({
    name: 'splunk',
    url: url.href,
    headers: { authorization: `Splunk ${token}` },
    body: (records) => records.map(wrapped).join('\n'),
    // With the events' envelopes this stays under the 1,000,000 bytes of the strictest collectors.
    maxBatchBytes: 800_000,
  });
}
