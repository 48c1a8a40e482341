import { notice } from '../output.js';
import { type Filter, passesAll } from '../query/filter.js';
import type { Entry } from '../records/entry.js';

const MAX_INPUTS = 10_000;

/** How far one filter has got in one input. */
type Progress = 'unjudged' | 'judged' | 'doubted';

/** Applies the filters to entries, and says on stderr where one has nothing to go by. */
export class Sieve {
  private readonly byInput = new Map<string, Progress[]>();

  constructor(private readonly filters: readonly Filter[]) {}

  /** `entries` are of one input. A doubt is said at its first record, since the input may never end. */
  wanted(entries: Entry[]): Entry[] {
    const [first] = entries;
    if (first === undefined || this.filters.length === 0) return entries;
    if (this.byInput.size >= MAX_INPUTS) this.byInput.clear();
    const before = this.byInput.get(first.source);
    const now = this.filters.map((filter, at) => this.advance(filter, before?.[at] ?? 'unjudged', entries));
    this.byInput.set(first.source, now);
    return entries.filter((entry) => passesAll(this.filters, entry));
  }

  /** Tells of each input without any level or time, and of a trace id or a field that no input had. */
  end(): void {
    for (const [at, filter] of this.filters.entries()) {
      const unjudged = [...this.byInput].filter(([, progress]) => progress[at] === 'unjudged').map(([name]) => name);
      if (filter.doubtAbout) for (const name of unjudged) notice(`${name}: ${filter.foundNothing}`);
      else if (unjudged.length > 0 && unjudged.length === this.byInput.size) notice(filter.foundNothing);
    }
  }

  private advance({ canJudge, doubtAbout }: Filter, progress: Progress, entries: readonly Entry[]): Progress {
    if (progress === 'doubted') return progress;
    const doubted =
      doubtAbout &&
      entries.find((entry) => (entry.record !== undefined || entry.text.startsWith('{"')) && !canJudge(entry));
    if (!doubted) return progress === 'judged' || entries.some(canJudge) ? 'judged' : progress;
    notice(`${doubted.source}:${doubted.lineNumber}: ${doubtAbout?.(doubted.record)}`);
    return 'doubted';
  }
}
