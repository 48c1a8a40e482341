import { builtIn } from './built-in.js';
import type * as Elsewhere from './loaded-packages.js';

/** Node's list of CommonJS modules tells, unless a bundler or a test runner has loaded us with a list of its own. */
export const mayBeLoaded: typeof Elsewhere.mayBeLoaded = (name) => {
  const cache = (builtIn('module') as { _cache?: Record<string, unknown> })._cache;
  if (typeof module !== 'object' || cache?.[module.id] !== module) return true;
  return Object.keys(cache).some((file) => file.includes(name));
};
