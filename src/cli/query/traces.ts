import type { Entry } from '../records/entry.js';
import { intervalOf, isFailure, isSpan, labelOf } from './fields.js';
import { Groups, kept } from './groups.js';

const MAX_SERVICES = 16;

/** One trace in a list of them. */
export interface TraceSummary {
  readonly traceId: string;
  /** The name of its root span, or else of its longest work, or else its first message. */
  readonly name: string;
  readonly services: readonly string[];
  /** Epoch milliseconds; undefined if nothing in it has a time. */
  readonly start: number | undefined;
  /** From its first start to its last end. */
  readonly durationMs: number;
  readonly spans: number;
  readonly records: number;
  /** How many of its spans and records failed. Its outcome is a failure if any did. */
  readonly errors: number;
}

interface Group {
  readonly traceId: string;
  name: string;
  /** How good a name that is. */
  claim: number;
  readonly services: Set<string>;
  start: number;
  end: number;
  count: number;
  spans: number;
  errors: number;
}

/** Lists traces with their duration and outcome. Past 10,000, the oldest are forgotten. */
export class Traces {
  private readonly groups = new Groups<Group>((a, b) => b.end - a.end || 0);

  /** The spans and records of the traces that were forgotten. */
  get forgotten(): number {
    return this.groups.forgotten;
  }

  add({ record, time }: Entry): void {
    if (!record?.traceId) return;
    const traceId = kept(record.traceId.toLowerCase());
    const group = this.groups.at(traceId, () => ({
      traceId,
      name: '',
      claim: -1,
      services: new Set(),
      start: Infinity,
      end: -Infinity,
      count: 0,
      spans: 0,
      errors: 0,
    }));
    const [start, end] = intervalOf(record, time);
    const claim = isSpan(record) && !record.attributes['span.parent_id'] ? Infinity : end - start || 0;
    if (claim > group.claim) Object.assign(group, { claim, name: kept(labelOf(record)) });
    if (record.service && group.services.size < MAX_SERVICES) group.services.add(kept(record.service));
    if (Number.isFinite(time)) [group.start, group.end] = [Math.min(group.start, start), Math.max(group.end, end)];
    group.count++;
    if (isSpan(record)) group.spans++;
    if (isFailure(record)) group.errors++;
  }

  /** The latest first. May be called at any time, and adding may go on. */
  summary(): TraceSummary[] {
    return this.groups.ranked().map(({ traceId, name, services, start, end, count, spans, errors }) => ({
      traceId,
      name,
      services: [...services].sort(),
      start: start <= end ? start : undefined,
      durationMs: Math.max(end - start, 0),
      spans,
      records: count - spans,
      errors,
    }));
  }
}
