import type * as Node from './blocking.js';

/** Fails every call: there are no worker threads to block on. */
export const callBlocking: typeof Node.callBlocking = (_source, inputs) =>
  inputs.map(() => ({ failure: { message: 'this runtime cannot send while it blocks' } }));
