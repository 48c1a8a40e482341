import type * as Node from './signals.js';

/** There are no signals here. */
export const drainOnSignal: typeof Node.drainOnSignal = () => {};
