/** V8 copies a shorter slice by itself. */
const SHORTEST_SHARED_SLICE = 13;

/**
 * `value`, but a string is copied, so that it no longer keeps alive a larger one that it was sliced from.
 * For whatever holds a caller's string beyond the log call.
 */
export function ownString<Value>(value: Value): Value {
  // Slicing a concatenation makes the engine write it out afresh.
  return typeof value === 'string' && value.length >= SHORTEST_SHARED_SLICE ? (` ${value}`.slice(1) as Value) : value;
}
