import { resourceFromAttributes } from '@opentelemetry/resources';
import { type HeaderMap, isUrl } from '../../delivery/transport/http-options.js';
import { aFunction, type Check, type Checks, must } from '../../options/check.js';
import { base64, utf8 } from '../../platform/byte-writer.js';
import type { Resource } from '../../record/log-record.js';
import { aToken } from '../credentials.js';
import type { OtlpOptions } from '../otlp/index.js';
import { lokiTransform } from './loki.js';
import { onceEach } from './once-each.js';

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
export interface Row<Options> {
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
export function vendorTable(): { [Name in keyof VendorOptions]: Row<VendorOptions[Name]> } {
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
