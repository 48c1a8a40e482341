import { builtIn } from '../../../platform/built-in.js';
import type { HttpProxy } from '../http-types.js';
import { hostOf, portOf } from './connection.js';

/** The proxy for each scheme, and the hosts that are reached without one. */
export interface ProxyRules {
  readonly http?: HttpProxy;
  readonly https?: HttpProxy;
  /** As in `NO_PROXY`. */
  readonly exempt?: string;
}

/** Whether `address` is the IP address `pattern`, or lies in its block (`10.0.0.0/8`) or range (`first-last`). */
function isInRange(address: string, pattern: string): boolean {
  const { BlockList, isIP } = builtIn('net');
  const [first = '', sign, second = ''] = pattern.split(/([/-])/);
  if (isIP(first) !== isIP(address)) return false;
  const family = isIP(first) === 4 ? 'ipv4' : 'ipv6';
  try {
    const list = new BlockList();
    if (sign === '/') list.addSubnet(first, Number.parseInt(second, 10), family);
    else list.addRange(first, second || first, family);
    return list.check(address, family);
  } catch {
    return false;
  }
}

/** Whether an item of `NO_PROXY` names `target`. It takes the forms that Node, curl and Go take. */
function names(item: string, target: URL): boolean {
  const host = hostOf(target).replace(/\.$/, '');
  const [, pattern = item, port] = /^\[(.*)\](?::(\d+))?$/.exec(item) ?? /^([^:]*):(\d+)$/.exec(item) ?? [];
  if (port !== undefined && Number(port) !== portOf(target)) return false;
  if (pattern === '*') return true;
  if (builtIn('net').isIP(host)) return isInRange(host, pattern);
  return `.${host}`.endsWith(`.${pattern.replace(/^\*?\.|\.$/g, '')}`);
}

export function chooseProxy(target: URL, { http, https, exempt = '' }: ProxyRules): HttpProxy | undefined {
  const items = exempt.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (items.some((item) => names(item, target))) return undefined;
  return target.protocol === 'https:' ? https : http;
}
