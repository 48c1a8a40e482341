import { canSpeakGrpc } from '../../delivery/transport/grpc.js';
import { type HeaderMap, isUrl, isValidHeader, withPath } from '../../delivery/transport/http-options.js';
import type { Target, TlsOptions } from '../../delivery/transport/http-types.js';
import {
  envChoice,
  envInteger,
  envList,
  ignoreVariable,
  percentDecoded,
  splitPair,
} from '../../options/environment.js';
import { readTextFile } from '../../platform/read-file.js';
import { readEnv } from '../../platform/runtime.js';
import { reasonOf } from '../../platform/warn.js';

const GENERAL = 'OTEL_EXPORTER_OTLP_';
const FOR_LOGS = 'OTEL_EXPORTER_OTLP_LOGS_';

export const PROTOCOLS = ['http/protobuf', 'http/json', 'grpc'] as const;

/** A way to send OTLP. */
export type Protocol = (typeof PROTOCOLS)[number];

/** The variable for logs wins over the general one. */
function setting<Value>(suffix: string, read: (name: string) => Value | undefined): Value | undefined {
  return read(FOR_LOGS + suffix) ?? read(GENERAL + suffix);
}

/** `base` with `v1/logs` after its path. */
export function withLogsPath(base: string): string {
  return withPath(base, `${new URL(base).pathname.replace(/\/$/, '')}/v1/logs`);
}

/** The schemes of gRPC's targets. With a port after it, such a word is a host's name. */
const GRPC_SCHEME = /^(dns|grpc|ipv4|ipv6|unix):(?!\d+$)(.*)$/i;

export const GRPC_FORMS = 'an http:// or https:// URL, host:port, or a dns:, ipv4:, ipv6: or unix: target';

/**
 * Where a gRPC endpoint leads, in any of `GRPC_FORMS`; undefined if it is none of them. Only a URL says whether
 * it has TLS. For the others `INSECURE` does, and without that all but a Unix socket have.
 */
export function grpcTarget(endpoint: string): Target | undefined {
  if (/^https?:\/\//i.test(endpoint)) return isUrl(endpoint) ? { url: endpoint } : undefined;
  const [, given = '', rest = endpoint] = GRPC_SCHEME.exec(endpoint) ?? [];
  const scheme = given.toLowerCase();
  const isLocal = scheme === 'unix';
  const insecure = setting('INSECURE', (name) => envChoice(name, ['true', 'false'])) ?? String(isLocal);
  const start = insecure === 'true' ? 'http://' : 'https://';
  // An authority before the name would be a DNS server to ask, which is not supported.
  const name = rest.replace(scheme === 'grpc' ? /^\/\// : /^\/\/(?=\/)/, '');
  if (name === '' || name.startsWith('//')) return undefined;
  if (isLocal) return { url: `${start}localhost`, socketPath: name };
  const addresses = name.replace(/^\//, scheme ? '' : '/').split(',');
  const urls = addresses.map((each) => start + (/^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(each) ? `[${each}]` : each));
  const isValid = addresses.every((each) => /^[^/]*[^/:](\/|$)/.test(each)) && urls.every((url) => isUrl(url));
  if (!isValid || (urls.length > 1 && !scheme.startsWith('ipv'))) return undefined;
  return { url: urls[0] as string, fallbacks: urls.slice(1).map((url) => new URL(url).origin) };
}

function isMeantForHttp(endpoint: string | undefined): boolean {
  if (!isUrl(endpoint)) return false;
  const { port, pathname } = new URL(endpoint as string);
  return port === '4318' || (port !== '4317' && pathname !== '/');
}

/**
 * The protocol for a URL given in code, or for the environment's own. `grpc` is often set for the sake of traces,
 * so it does not reach an HTTP endpoint that was named in a more specific place.
 */
export function protocolFromEnvironment(urlInCode?: string): Protocol {
  const protocol = setting('PROTOCOL', (name): Protocol | undefined => {
    const choice = envChoice(name, PROTOCOLS);
    if (choice !== 'grpc') return choice;
    const moreSpecific = urlInCode ?? (name.startsWith(FOR_LOGS) ? undefined : readEnv(`${FOR_LOGS}ENDPOINT`));
    if (isMeantForHttp(moreSpecific)) return undefined;
    return canSpeakGrpc() ? choice : ignoreVariable(name, 'gRPC needs HTTP/2, which this runtime does not offer');
  });
  return protocol ?? 'http/protobuf';
}

/** The URL for logs, or the gRPC target, that the environment names, if any. */
export function urlFromEnvironment(protocol?: Protocol): string | undefined {
  return setting('ENDPOINT', (name) => {
    const text = readEnv(name);
    if (text === undefined) return undefined;
    if ((protocol ?? protocolFromEnvironment()) === 'grpc')
      return grpcTarget(text) ? text : ignoreVariable(name, `it is not ${GRPC_FORMS}`);
    if (!isUrl(text)) return ignoreVariable(name, 'it is not an http:// or https:// URL');
    return name.startsWith(FOR_LOGS) ? text : withLogsPath(text);
  });
}

/** The general headers, overridden by those for logs. Values never appear in a warning. */
export function headersFromEnvironment(): HeaderMap {
  const headers: HeaderMap = {};
  for (const variable of [`${GENERAL}HEADERS`, `${FOR_LOGS}HEADERS`]) {
    for (const [index, item] of envList(variable).entries()) {
      const [name = '', value = ''] = splitPair(item)?.map(percentDecoded) ?? [];
      if (isValidHeader(name, value)) headers[name.toLowerCase()] = value;
      else ignoreVariable(`item ${index + 1} of ${variable}`, 'it is not a valid name=value header');
    }
  }
  return headers;
}

function pemFile(name: string): string | undefined {
  const path = readEnv(name);
  try {
    const text = path && readTextFile(path);
    return text === undefined || text.includes('-----BEGIN ')
      ? text
      : ignoreVariable(name, `${path} is not in PEM format`);
  } catch (thrown) {
    return ignoreVariable(name, reasonOf(thrown));
  }
}

/** The certificates and the key that the environment names. */
export function tlsFromEnvironment(): TlsOptions {
  return {
    ca: setting('CERTIFICATE', pemFile),
    cert: setting('CLIENT_CERTIFICATE', pemFile),
    key: setting('CLIENT_KEY', pemFile),
  };
}

export function compressionFromEnvironment(): 'gzip' | 'none' | undefined {
  return setting('COMPRESSION', (name) => envChoice(name, ['gzip', 'none'] as const));
}

/** The time limit of one request; 0 is none. */
export function timeoutFromEnvironment(): number | undefined {
  return setting('TIMEOUT', (name) => envInteger(name, 0));
}
