import { sharedState } from '../platform/shared-state.js';

const users = sharedState('users', () => new WeakMap<object, number>());

/** Notes that one more pipeline uses an exporter or processor, as when `configure` is given the same one again. */
export function startUsing(part: object): void {
  users.set(part, (users.get(part) ?? 0) + 1);
}

/** True if that was its last user, who then shuts it down. */
export function stopUsing(part: object): boolean {
  const left = (users.get(part) ?? 1) - 1;
  users.set(part, left);
  return left === 0;
}
