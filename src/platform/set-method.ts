/**
 * For an object that is short-lived, such as a request. V8 puts a function that is written straight into an assignment
 * to a property in the old generation, where it keeps all that it can reach alive until a full collection.
 */
export function setMethod<Owner, Name extends keyof Owner>(owner: Owner, name: Name, method: Owner[Name]): void {
  owner[name] = method;
}
