import type { Run } from '../../delivery/queue/run.js';
import { type Lane, SeverityQueue } from '../../delivery/queue/severity-queue.js';

/** At a message a second, a fatal record that waited behind the errors would not get its turn before the end. */
export class SeverestFirst extends SeverityQueue<Run> {
  protected override nextLane(): Lane<Run> | undefined {
    return this.lanes.findLast(({ first }) => first !== undefined);
  }
}
