import { refuse } from '../../options/check.js';
import type * as Node from './proxy.js';

/** `fetch` cannot be told of a proxy, and going direct in silence would pass it by. */
export const proxyFor: typeof Node.proxyFor = (_target, option) =>
  option ? refuse('the proxy option', 'needs Node.js, Bun or Deno') : undefined;
