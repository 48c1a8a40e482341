import { type Check, type Checks, isObject, must, oneOf, refuse, shape } from '../../options/check.js';
import { percentDecoded } from '../../options/environment.js';
import { base64, utf8 } from '../../platform/byte-writer.js';
import type { TlsOptions } from './http-types.js';

/** Header values by name. */
export type HeaderMap = Record<string, string>;

/** The options that every HTTP exporter has. */
export interface HttpOptions {
  /** A function is called before each request, for tokens that expire. */
  headers?: HeaderMap | (() => HeaderMap | Promise<HeaderMap>);
  /** Default `none`. */
  compression?: 'gzip' | 'none';
  /** Certificates for the connection to the receiver. */
  tls?: TlsOptions;
  /**
   * The URL of an HTTP proxy, or `false` to go direct. Without it, `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`
   * are followed if Node's switch is on: `NODE_USE_ENV_PROXY=1`, `--use-env-proxy` or `http.setGlobalProxyFromEnv()`.
   */
  proxy?: string | false;
}

/** Under this key a preset keeps its options, so that they survive a spread that adds headers or a transform. */
const PRESET: unique symbol = /* @__PURE__ */ Symbol.for('spanlog.v1.preset');

/** `options`, marked as a preset. */
export function asPreset<Options extends HttpOptions>(options: Options): Options {
  return { ...options, [PRESET]: options };
}

/** The preset that was spread into `options`. */
export function presetIn<Options extends HttpOptions>(options: Options): Options | undefined {
  return (options as { [PRESET]?: Options })[PRESET];
}

/** The headers of `options`, on top of those of its preset. It stays synchronous if both are. */
export function headersOf(options: HttpOptions): HttpOptions['headers'] {
  const sources = [...new Set([presetIn(options)?.headers, options.headers])].filter((each) => each !== undefined);
  if (sources.length < 2) return sources[0];
  const joined = (maps: HeaderMap[]): HeaderMap => Object.assign({}, ...maps) as HeaderMap;
  return () => {
    const maps = sources.map((source) => (typeof source === 'function' ? source() : source));
    return maps.some((map) => typeof map.then === 'function')
      ? Promise.all(maps).then(joined)
      : joined(maps as HeaderMap[]);
  };
}

/** The value of an authorization header for the user and password in a URL, if it has any. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  return username || password ? `Basic ${base64(utf8(percentDecoded(`${username}:${password}`)))}` : undefined;
}

/** `url` with another path. The `URL` of React Native has no setter for that. */
export function withPath(url: string, path: string): string {
  return new URL(url).href.replace(/^(\w+:\/\/[^/?#]*)[^?#]*/, (_, origin) => origin + path);
}

/** Whether HTTP can carry this header. */
export function isValidHeader(name: string, value: unknown): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(name) && typeof value === 'string' && /^[\t\x20-\x7e\x80-\xff]*$/.test(value);
}

export const aHeaderMap: Check = (value, name) => {
  if (!isObject(value)) refuse(name, 'must be an object of strings, or a function that gives one');
  for (const [header, text] of Object.entries(value)) {
    if (!isValidHeader(header, text)) refuse(`${name}["${header}"]`, 'is not a valid header with a string value');
  }
};

/** Whether `value` is a URL with one of these schemes. */
export function isUrl(value: unknown, schemes: readonly string[] = ['http:', 'https:']): boolean {
  try {
    return typeof value === 'string' && schemes.includes(new URL(value).protocol);
  } catch {
    return false;
  }
}

export const aUrl: Check = /* @__PURE__ */ must('an http:// or https:// URL', (value) => isUrl(value));

/** Checks a key or token that goes into a header. It catches the newline that a secret read from a file ends in. */
export const aToken: Check = /* @__PURE__ */ must(
  'a non-empty string of printable ASCII without spaces',
  (value) => typeof value === 'string' && /^[!-~]+$/.test(value),
);

const pem: Check = /* @__PURE__ */ must('PEM text or bytes', (v) => typeof v === 'string' || v instanceof Uint8Array);

export const HTTP_CHECKS: Checks<HttpOptions> = {
  headers: (value, name) => typeof value === 'function' || aHeaderMap(value, name),
  compression: /* @__PURE__ */ oneOf(['gzip', 'none']),
  tls: /* @__PURE__ */ shape<TlsOptions>({ ca: pem, cert: pem, key: pem }),
  proxy: /* @__PURE__ */ must('an http:// or https:// URL, or false', (value) => value === false || isUrl(value)),
};
