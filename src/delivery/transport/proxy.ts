import { ignoreVariable, percentDecoded } from '../../options/environment.js';
import { readEnv } from '../../platform/runtime.js';
import { basicAuthorization, isUrl } from './http-options.js';
import type { HttpProxy } from './http-types.js';
import { chooseProxy, type ProxyRules } from './wire/proxy-rules.js';

/** As in Node: the last flag wins, the command line comes after `NODE_OPTIONS`, and a flag beats the variable. */
export function isProxySwitchOn(): boolean {
  const flags = [...(readEnv('NODE_OPTIONS')?.split(/[\s"]+/) ?? []), ...(process.execArgv ?? [])];
  const last = flags.filter((flag) => /^--(no[-_])?use[-_]env[-_]proxy$/.test(flag)).at(-1);
  return last === undefined ? readEnv('NODE_USE_ENV_PROXY') === '1' : !last.startsWith('--no');
}

/** The first of `names` that is set. A name in lower case beats the same in capitals. */
export function firstSetVariable(...names: string[]): string | undefined {
  return names.flatMap((name) => [name, name.toUpperCase()]).find(readEnv);
}

function proxyAt(text: string): HttpProxy {
  const url = new URL(text);
  const authorization = basicAuthorization(url);
  const token = authorization?.replace(/^Basic |=+$/g, '') ?? '';
  const credentials = [`${url.username}:${url.password}`, url.password, url.username];
  // Error pages quote the request, some of them inside a link.
  const secrets = [token, encodeURIComponent(token), ...credentials, ...credentials.map(percentDecoded)];
  return { origin: url.origin, authorization, secrets };
}

function proxyInVariable(name: string | undefined): HttpProxy | undefined {
  if (name === undefined) return undefined;
  const url = String(readEnv(name)).replace(/^(?!\w+:\/\/)/, 'http://');
  return isUrl(url) ? proxyAt(url) : ignoreVariable(name, 'it is not an http:// or https:// URL');
}

/** The rules from the `proxy` option, or else from the variables, read as Node's `fetch` reads them. */
export function proxyRules(option?: string | false): ProxyRules {
  if (option) return { http: proxyAt(option), https: proxyAt(option) };
  if (option === false || !isProxySwitchOn()) return {};
  return {
    http: proxyInVariable(firstSetVariable('http_proxy')),
    https: proxyInVariable(firstSetVariable('https_proxy', 'http_proxy')),
    exempt: readEnv('no_proxy') ?? readEnv('NO_PROXY'),
  };
}

/** The proxy on the way to `target`, if there is one. */
export function proxyFor(target: URL, option?: string | false): HttpProxy | undefined {
  return chooseProxy(target, proxyRules(option));
}
