import { refuse } from '../../options/check.js';
import type * as Node from './local-spool.js';

/** There is no disk to spool to in browsers and edge runtimes. */
export const localSpool: typeof Node.localSpool = () =>
  refuse('spool', 'needs a file system, which this runtime lacks');
