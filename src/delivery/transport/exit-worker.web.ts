import type * as Node from './exit-worker.js';

/** There are no worker threads to block on. */
export const canCallInWorker: typeof Node.canCallInWorker = () => false;

export const isOutOfPatience: typeof Node.isOutOfPatience = () => false;

export const callInWorker: typeof Node.callInWorker = () => {
  throw new Error('this runtime cannot send while it blocks');
};

export const isAddressSpaceLimited: typeof Node.isAddressSpaceLimited = () => false;
