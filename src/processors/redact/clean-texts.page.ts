import type * as Server from './clean-texts.js';

/** A page logs too little to gain from a cache. */
export const rememberingClean: typeof Server.rememberingClean = (search) => search;
