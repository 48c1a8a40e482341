import type * as Node from './detectors.js';

/** There is no host or process to speak of, and an id for each page load would open a stream in Loki each time. */
export const detectedAttributes: typeof Node.detectedAttributes = () => ({});
