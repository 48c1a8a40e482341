import type { ProblemCode, Reporter } from './reporter.js';

/** Where the parts of an exporter account for records and tell of problems. */
export interface Books {
  readonly tally: { accepted: number; delivered: number };
  readonly reporter: Pick<Reporter, 'report'>;
  /** Counts records as dropped and says why. */
  lose(count: number, code: ProblemCode, message: string): void;
}
