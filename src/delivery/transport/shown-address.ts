import { percentDecoded } from '../../options/environment.js';
import { oneLine } from '../../platform/warn.js';
import type { HttpProxy } from './http-types.js';

const MAX_MESSAGE_LENGTH = 400;
const TOKEN_SHAPE = /^(?=.*\d).{16}/;
/** Masking anything shorter would hit ordinary words and numbers. */
const SHORTEST_SECRET = 6;

/** An endpoint as messages name it. */
export interface ShownAddress {
  /** The address, then `message` on one line, without the secrets that servers and proxies like to echo. */
  says(message: string, headerValues: readonly string[]): string;
}

export function shownAddress(url: URL, showsPath: boolean, proxy: HttpProxy | undefined): ShownAddress {
  const hiddenSegments = url.pathname.split('/').filter((each) => !showsPath || TOKEN_SHAPE.test(each));
  const path = url.pathname.replace(/[^/]+/g, (each) => (hiddenSegments.includes(each) ? '[REDACTED]' : each));
  const address = url.origin + (showsPath ? path : '') + (proxy ? ` (through the proxy ${proxy.origin})` : '');
  const inUrl = [
    url.password,
    ...url.searchParams.values(),
    ...url.search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf('=') + 1)),
    ...hiddenSegments,
  ];
  return {
    says(message, headerValues) {
      const inHeaders = headerValues.flatMap((value) => [value, ...value.split(/[ =]/)]);
      const scrubbed = [...(proxy?.secrets ?? []), ...inHeaders, ...inUrl, ...inUrl.map(percentDecoded)]
        .filter((secret) => secret.length >= SHORTEST_SECRET)
        .reduce((text, secret) => text.replaceAll(secret, '[REDACTED]'), message.slice(0, 16_384));
      return `${address} ${oneLine(scrubbed).slice(0, MAX_MESSAGE_LENGTH)}`;
    },
  };
}
