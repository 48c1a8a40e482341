// What V8 needs so that it neither ends the process nor holds on to memory.

/** As arguments, these take 16 KiB of stack. */
const PADDING: readonly undefined[] = /* @__PURE__ */ Array.from({ length: 2048 });

function ignore(): void {}

/**
 * Throws a RangeError if the call stack is nearly full. V8 compiles a regular expression at its first uses,
 * and ends the whole process if the stack runs out meanwhile.
 */
export function requireStackRoom(): void {
  Reflect.apply(ignore, undefined, PADDING);
}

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

/**
 * For an object that is short-lived, such as a request. V8 puts a function that is written straight into an assignment
 * to a property in the old generation, where it keeps all that it can reach alive until a full collection.
 */
export function setMethod<Owner, Name extends keyof Owner>(owner: Owner, name: Name, method: Owner[Name]): void {
  owner[name] = method;
}
