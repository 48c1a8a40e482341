/** A page logs too little to gain from a cache. */
export function writeCleanStack(): undefined {}
