import type { Clock } from '../clock.js';
import type { Destination } from '../destination.js';
import type { Ledger } from '../reporter.js';
import type { Spool } from '../spool/spool.js';
import type { EntryQueue } from './entry-queue.js';
import type { QueueSettings } from './queue-settings.js';

/** All that the delivery of one exporter touches outside itself. */
export interface Parts {
  readonly destination: Destination;
  readonly settings: QueueSettings;
  readonly queue: EntryQueue;
  readonly spool: Spool | undefined;
  readonly clock: Clock;
  readonly ledger: Ledger;
  /** Masks secrets in text that a receiver sent. */
  scrub(text: string): string;
  /** Runs a request outside the application's traces. */
  untraced<Result>(send: () => Result): Result;
  /** Whether a page may vanish at once, so that nothing can wait for an answer. */
  isLeaving(): boolean;
  /** Whether a repeated signal has ended the wait at the end of the process. */
  isOutOfPatience(): boolean;
  /** Is told whether there is anything to do at the end of the process. */
  setPending(isPending: boolean): void;
}
