import { placeOf } from '../../delivery/transport/http-sender.js';
import { firstSetVariable, isProxySwitchOn, proxyFor } from '../../delivery/transport/proxy.js';
import { entryOf } from '../../exporters/otlp/encoding.js';
import { resolveOtlpTarget } from '../../exporters/otlp/endpoint.js';
import * as otlp from '../../exporters/otlp/environment.js';
import { otlpDestination } from '../../exporters/otlp/index.js';
import type { LogRecord } from '../../record/log-record.js';
import { adviceFor } from './advice.js';
import { type Setting, TEST_MESSAGE, type Verdict } from './findings.js';

function timeoutMs(): number {
  return otlp.timeoutFromEnvironment() || 10_000;
}

function proxySetting(target: URL, isGrpc: boolean): string {
  const proxy = proxyFor(target, undefined, isGrpc);
  const variable = firstSetVariable([...(isGrpc ? ['grpc_proxy'] : []), 'https_proxy', 'http_proxy']);
  if (proxy !== undefined || variable === undefined) return proxy?.origin ?? 'none';
  if (!isProxySwitchOn() && !/^grpc/i.test(variable))
    return `none (${variable} is followed only with NODE_USE_ENV_PROXY=1)`;
  const hasProxy = isGrpc || target.protocol === 'https:' || firstSetVariable(['http_proxy']) !== undefined;
  if (!hasProxy) return `none (${variable} is for https only; http takes HTTP_PROXY)`;
  const exemptions = firstSetVariable([...(isGrpc ? ['no_grpc_proxy'] : []), 'no_proxy']);
  return exemptions ? `none (the receiver is in ${exemptions})` : 'none';
}

/** Headers are named only, and the URLs have no user or query: any of those may be a secret. */
export function otlpSettings(): Setting[] {
  const protocol = otlp.protocolFromEnvironment();
  const target = resolveOtlpTarget(undefined, protocol);
  const url = new URL(target.url);
  const pems = Object.entries(otlp.tlsFromEnvironment()).filter(([, pem]) => pem !== undefined);
  const trust = pems.map(([name]) => name).join(', ') || "the system's certificates";
  return [
    ['otlp url', placeOf(target) + (protocol === 'grpc' ? '' : url.pathname)],
    ['protocol', protocol],
    ['headers', Object.keys(otlp.headersFromEnvironment()).join(', ') || 'none'],
    ['compression', otlp.compressionFromEnvironment() ?? 'none'],
    ['timeout', `${timeoutMs()} ms`],
    ['tls', url.protocol === 'https:' ? trust : 'none'],
    ['proxy', target.socketPath ? 'none' : proxySetting(url, protocol === 'grpc')],
  ];
}

/** One attempt: the exporter's retries would only delay the answer. */
export async function sendOverOtlp(record: LogRecord): Promise<Verdict> {
  const destination = otlpDestination({});
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs());
  const outcome = await destination.send([entryOf(destination.encode, record)], abort.signal);
  clearTimeout(timer);
  destination.close?.();
  if (outcome.kind === 'delivered' && !outcome.rejected) {
    return { mark: 'good', text: `The OTLP receiver took "${TEST_MESSAGE}".`, advice: outcome.message };
  }
  const text = abort.signal.aborted ? `There was no answer in ${timeoutMs()} ms.` : String(outcome.message);
  return { mark: 'bad', text, advice: adviceFor(text) };
}
