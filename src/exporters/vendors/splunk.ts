import { asPreset, aUrl } from '../../delivery/transport/http-options.js';
import { aString, checkOptions } from '../../options/check.js';
import { aToken } from '../credentials.js';
import type { WebhookRecord } from '../webhook/body.js';
import type { WebhookOptions } from '../webhook/index.js';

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
  const url = new URL(given);
  if (url.pathname === '/') url.pathname = '/services/collector/event';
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
