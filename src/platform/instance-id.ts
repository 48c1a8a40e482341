import { chance } from './real-time.js';
import { sharedState } from './shared-state.js';

/** An id need not be unguessable, and loading the runtime's crypto would add a tenth to the time of a start. */
function randomUuid(): string {
  const digit = (range: number, from = 0): string => (from + Math.floor(chance() * range)).toString(16);
  return 'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'.replace(/[xy]/g, (mark) => (mark === 'x' ? digit(16) : digit(4, 8)));
}

/** A version 4 UUID for this process or worker thread, the same for all its loggers. */
export function instanceId(): string {
  return sharedState('instance id', randomUuid);
}
