import { refuse } from '../../options/check.js';
import type * as Node from './index.js';

/** There are no Node streams in browsers and edge runtimes. */
export const logStream: typeof Node.logStream = () =>
  refuse('logStream', "needs Node's streams, which this runtime lacks");
