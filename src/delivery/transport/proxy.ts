import { ignoreVariable, percentDecoded } from '../../options/environment.js';
import { builtIn } from '../../platform/built-in.js';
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

type Variables = (name: string) => string | undefined;

/** The variables that Node's own requests follow: those that `http.setGlobalProxyFromEnv` was given, or by the switch. */
function nodeVariables(): Variables | undefined {
  type WithProxy = { options?: { proxyEnv?: Record<string, string | undefined> } };
  const given = ('setGlobalProxyFromEnv' in builtIn('http') ? (['http', 'https'] as const) : [])
    .map((scheme) => (builtIn(scheme).globalAgent as WithProxy | undefined)?.options?.proxyEnv)
    .find(Boolean);
  if (given) return (name) => given[name] || undefined;
  return isProxySwitchOn() ? readEnv : undefined;
}

/** The first of `names` that is set. A name in lower case beats the same in capitals. */
export function firstSetVariable(names: readonly string[], read: Variables = readEnv): string | undefined {
  return names.flatMap((name) => [name, name.toUpperCase()]).find((name) => read(name));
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

function proxyIn(read: Variables, ...names: string[]): HttpProxy | undefined {
  const name = firstSetVariable(names, read);
  if (name === undefined) return undefined;
  const url = String(read(name)).replace(/^(?!\w+:\/\/)/, 'http://');
  return isUrl(url) ? proxyAt(url) : ignoreVariable(name, 'it is not an http:// or https:// URL');
}

/** The rules from the `proxy` option, or else from the variables, read as Node's `fetch` reads them. */
export function proxyRules(option?: string | false): ProxyRules {
  if (option) return { http: proxyAt(option), https: proxyAt(option) };
  const read = option === false ? undefined : nodeVariables();
  if (read === undefined) return {};
  return {
    http: proxyIn(read, 'http_proxy'),
    https: proxyIn(read, 'https_proxy', 'http_proxy'),
    exempt: read('no_proxy') ?? read('NO_PROXY'),
  };
}

/** gRPC's own variables come first and need no switch. It always takes a tunnel, and so the proxy for `https`. */
function grpcProxyRules(): ProxyRules {
  // Unlike in the official exporter these need the switch, or another program's proxy would catch a local collector.
  const general = proxyRules();
  const proxy = proxyIn(readEnv, 'grpc_proxy') ?? general.https;
  const own = firstSetVariable(['no_grpc_proxy']);
  const exempt = own ? readEnv(own) : (general.exempt ?? readEnv('no_proxy') ?? readEnv('NO_PROXY'));
  return { http: proxy, https: proxy, exempt };
}

/** The proxy on the way to `target`, if there is one. */
export function proxyFor(target: URL, option?: string | false, isGrpc?: boolean): HttpProxy | undefined {
  return chooseProxy(target, isGrpc && option === undefined ? grpcProxyRules() : proxyRules(option));
}
