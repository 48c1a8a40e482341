import { refuse } from '../../options/check.js';

/** There is no disk to spool to in browsers and edge runtimes. */
export class Spool {
  constructor() {
    refuse('spool', 'needs a file system, which this runtime lacks');
  }
}
