import type * as Node from './instrumented-fetch.js';

/** Outside Node, instrumentations replace the caller's trace headers. */
export const yieldToInstrumentedFetch: typeof Node.yieldToInstrumentedFetch = () => {};
