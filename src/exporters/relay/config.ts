import { isUrl } from '../../delivery/transport/http-options.js';
import { aBoolean, anObject, listOf, refuse } from '../../options/check.js';
import { wildcard } from '../../options/wildcard.js';
import { aRule, type CompiledRule, compileRule, type Rule } from '../../record/level-rules.js';

/** Each record is tested against each rule. */
const MAX_RULES = 100;

/** What the relay server asks for while a tail is on. */
export interface Tail {
  readonly wsUrl: string;
  readonly rules: readonly CompiledRule[];
}

function checkStreamUrl(wsUrl: unknown, configUrl: URL, allowHosts: readonly string[]): string {
  if (!isUrl(wsUrl, ['ws:', 'wss:'])) refuse('wsUrl', 'must be a ws:// or wss:// URL');
  const url = new URL(wsUrl as string);
  if (configUrl.protocol === 'https:' && url.protocol !== 'wss:') refuse('wsUrl', 'must use TLS, as the config does');
  const isListed = allowHosts.some((pattern) => wildcard(pattern.toLowerCase())(url.hostname));
  if (url.hostname !== configUrl.hostname && !isListed) {
    refuse('wsUrl', `is on ${url.hostname}, which is neither the config's host nor in allowHosts`);
  }
  url.hash = '';
  return url.href;
}

/** The tail that a config asks for; undefined if it is off. Throws if it is malformed or not allowed. */
export function tailOf(text: string, configUrl: URL, allowHosts: readonly string[]): Tail | undefined {
  let config: unknown;
  try {
    config = JSON.parse(text);
  } catch {
    // The parser's message would quote the text, which may hold a token.
  }
  anObject(config, 'its JSON');
  const { enabled, wsUrl, rules = [] } = config as { enabled?: unknown; wsUrl?: unknown; rules?: Rule[] };
  aBoolean(enabled, 'enabled');
  if (!enabled) return undefined;
  listOf(aRule)(rules, 'rules');
  if (rules.length > MAX_RULES) refuse('rules', `must be at most ${MAX_RULES}`);
  return { wsUrl: checkStreamUrl(wsUrl, configUrl, allowHosts), rules: rules.map((rule) => compileRule(rule)) };
}
