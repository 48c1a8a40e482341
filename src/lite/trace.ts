/** A request that takes longer than this to fail is rare, and a trace as long as a visit tells no story. */
const PAUSE_MS = 30_000;

let lastCall = 0;

/** The ids that `traceHeaders` gave last, which each record carries. */
export let latestIds: { traceId: string; spanId: string; flags: 1 } | undefined;

/** An id need not be unguessable, and React Native has no `crypto`. */
function randomHex(length: number): string {
  return Array.from({ length }, () => Math.floor(Math.random() * 16).toString(16)).join('');
}

/**
 * The `traceparent` header for a request to your server. The records that follow carry its trace id.
 * Calls share a trace until there is a pause of 30 seconds between two.
 */
export function traceHeaders(): Record<string, string> {
  const traceId = latestIds && Date.now() - lastCall < PAUSE_MS ? latestIds.traceId : randomHex(32);
  lastCall = Date.now();
  // Marked as sampled, since the server would otherwise not trace the request.
  latestIds = { traceId, spanId: randomHex(16), flags: 1 };
  return { traceparent: `00-${traceId}-${latestIds.spanId}-01` };
}
