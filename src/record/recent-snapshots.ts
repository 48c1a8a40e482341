import type { Policy } from './policy.js';
import type { Snapshot } from './snapshot.js';

const MAX_RECENT = 32;
const MAX_SIZE = 2048;

/** A snapshot that is forgotten once newer ones have come, since it keeps its whole slab alive. */
export interface Recent {
  readonly policy: Policy;
  snapshot: Snapshot | undefined;
}

const ring: Recent[] = [];
let next = 0;

/** Lets the next records of a short request reuse what its first one captured. */
export function remember(snapshot: Snapshot, policy: Policy): Recent | undefined {
  if (snapshot.size > MAX_SIZE) return undefined;
  const oldest = ring[next];
  if (oldest !== undefined) oldest.snapshot = undefined;
  const recent = { policy, snapshot };
  ring[next] = recent;
  next = (next + 1) % MAX_RECENT;
  return recent;
}
