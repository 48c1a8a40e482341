import { aCount, checkOptions, type Factory, factory } from '../options/check.js';
import { ownString } from '../platform/engine.js';
import { warnOnce } from '../platform/warn.js';
import { cutAt } from '../record/capture/text.js';
import { fingerprint } from '../record/errors/fingerprint.js';
import type { LogRecordProcessor } from '../record/otel-types.js';
import { ownProcessor } from './processor.js';

const MAX_TEXT_LENGTH = 300;

/** The records that one bug caused. */
export interface ErrorCluster {
  fingerprint: string;
  /** The type and the message of the first error seen, cut to 300 characters. */
  type: string;
  message: string;
  count: number;
  firstSeen: Date;
  lastSeen: Date;
  /** The trace of the last error that had one. */
  traceId: string | undefined;
}

/** Options for `errorClusters`. */
export interface ErrorClustersOptions {
  /** Past this many clusters, the rarest tenth is forgotten. Default 1000. */
  max?: number;
}

/** A processor that counts errors by bug. */
export interface ErrorClusters extends LogRecordProcessor {
  /** The clusters, the most frequent first. */
  summary(): ErrorCluster[];
  /** Errors in clusters that were forgotten. */
  readonly forgotten: number;
}

type Row = Omit<ErrorCluster, 'firstSeen' | 'lastSeen'> & { first: number; last: number };

function kept(text: string): string {
  return ownString(text.slice(0, cutAt(text, MAX_TEXT_LENGTH)));
}

/** A bounded table of errors by fingerprint. */
export class ClusterTable {
  forgotten = 0;
  private readonly rows = new Map<string, Row>();

  constructor(private readonly max: number) {}

  /** Counts the exception in a record's attributes, and says if there was one. `time` is NaN if unknown. */
  add(attributes: Readonly<Record<string, unknown>>, time: number, traceId: string | undefined): boolean {
    const [type = '', message = '', stack = '', given] = ['type', 'message', 'stacktrace', 'fingerprint'].map((key) => {
      const value = attributes[`exception.${key}`];
      return typeof value === 'string' ? value : undefined;
    });
    if (!(type || message || given)) return false;
    const id = given?.slice(0, MAX_TEXT_LENGTH) || fingerprint(type, message, stack);
    let row = this.rows.get(id);
    if (row === undefined) {
      if (this.rows.size >= this.max) this.forgetRarest();
      const texts = { fingerprint: ownString(id), type: kept(type), message: kept(message) };
      row = { ...texts, count: 0, first: NaN, last: NaN, traceId: undefined };
      this.rows.set(row.fingerprint, row);
    }
    row.count++;
    if (time < row.first || Number.isNaN(row.first)) row.first = time;
    if (time > row.last || Number.isNaN(row.last)) row.last = time;
    if (traceId) row.traceId = kept(traceId);
    return true;
  }

  summary(): ErrorCluster[] {
    return this.ranked().map(({ first, last, ...row }) => ({
      ...row,
      firstSeen: new Date(first),
      lastSeen: new Date(last),
    }));
  }

  private ranked(): Row[] {
    return [...this.rows.values()].sort((a, b) => b.count - a.count || b.last - a.last);
  }

  private forgetRarest(): void {
    for (const row of this.ranked().slice(-Math.ceil(this.max / 10))) {
      this.rows.delete(row.fingerprint);
      this.forgotten += row.count;
    }
  }
}

/** Counts errors by `exception.fingerprint`. Put it in `processors`, and read `summary()` at any time. */
export const errorClusters: Factory<ErrorClustersOptions, ErrorClusters> = /* @__PURE__ */ factory((options = {}) => {
  checkOptions('errorClusters', options, { max: aCount });
  const { max = 1000 } = options;
  const table = new ClusterTable(max);
  return {
    ...ownProcessor(({ attributes, hrTime: [seconds, nanos], spanContext }) => {
      const { forgotten } = table;
      table.add(attributes, seconds * 1000 + Math.floor(nanos / 1e6), spanContext?.traceId);
      if (table.forgotten > forgotten) warnOnce(`errorClusters has met over ${max} bugs (max) and forgets the rarest`);
    }),
    summary: () => table.summary(),
    get forgotten(): number {
      return table.forgotten;
    },
  };
});
