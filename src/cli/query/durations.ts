const MAX_EXACT = 512;
/** Each bucket is this much wider than the one before, so its middle is within 1% of all that it holds. */
const GROWTH = 1.02;
const LEAST_MS = 0.001;
/** These reach to 12 days. */
const BUCKETS = 1400;

/** Percentiles of any number of durations in a few kilobytes: exact up to 512 durations, and within 1% beyond. */
export class Durations {
  private count = 0;
  private least = Infinity;
  private most = 0;
  private exact: number[] = [];
  private buckets: Uint32Array | undefined;

  add(ms: number): void {
    this.least = Math.min(this.least, ms);
    this.most = Math.max(this.most, ms);
    this.exact.push(ms);
    if (++this.count <= MAX_EXACT) return;
    this.buckets ??= new Uint32Array(BUCKETS);
    for (const each of this.exact) {
      const at = Math.min(Math.max(Math.round(Math.log(each / LEAST_MS) / Math.log(GROWTH)), 0), BUCKETS - 1);
      this.buckets[at] = (this.buckets[at] as number) + 1;
    }
    this.exact = [];
  }

  /** The least duration that this `share` of all, from 0 to 1, do not exceed; null if there are none. */
  percentile(share: number): number | null {
    if (this.count === 0) return null;
    if (share === 1) return this.most;
    let rank = Math.ceil(share * this.count);
    if (this.buckets === undefined) return this.exact.sort((a, b) => a - b)[rank - 1] as number;
    const at = this.buckets.findIndex((count) => {
      rank -= count;
      return rank <= 0;
    });
    return Math.min(Math.max(at === 0 ? 0 : Number((LEAST_MS * GROWTH ** at).toPrecision(4)), this.least), this.most);
  }
}
