import { type HeaderMap, isUrl, isValidHeader } from '../../delivery/transport/http-options.js';
import type { TlsOptions } from '../../delivery/transport/http-types.js';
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

/** The encodings of OTLP over HTTP. */
export const PROTOCOLS = ['http/protobuf', 'http/json'] as const;

/** An encoding of OTLP over HTTP. */
export type Protocol = (typeof PROTOCOLS)[number];

/** The variable for logs wins over its general twin. */
function setting<Value>(suffix: string, read: (name: string) => Value | undefined): Value | undefined {
  return read(FOR_LOGS + suffix) ?? read(GENERAL + suffix);
}

/** `base` with `v1/logs` after its path. */
export function withLogsPath(base: string): string {
  const url = new URL(base);
  url.pathname += url.pathname.endsWith('/') ? 'v1/logs' : '/v1/logs';
  return url.href;
}

/** The logs URL that the environment names, if any. */
export function urlFromEnvironment(): string | undefined {
  return setting('ENDPOINT', (name) => {
    const text = readEnv(name);
    if (text === undefined) return undefined;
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

/** The protocol. gRPC is not spoken, so it is ignored with a warning. */
export function protocolFromEnvironment(): Protocol | undefined {
  return setting('PROTOCOL', (name) => envChoice(name, PROTOCOLS));
}

/** The compression. */
export function compressionFromEnvironment(): 'gzip' | 'none' | undefined {
  return setting('COMPRESSION', (name) => envChoice(name, ['gzip', 'none'] as const));
}

/** The time limit of one request; 0 is none. */
export function timeoutFromEnvironment(): number | undefined {
  return setting('TIMEOUT', (name) => envInteger(name, 0));
}
