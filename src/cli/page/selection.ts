import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { SEVERITY, severityOf } from '../../record/levels.js';
import { Bugs, type Entry, filtersOf, isSpan, parseFilterLine, passesAll, Top, Traces } from '../query/index.js';
import { type Log, serviceOf } from './log.js';
import { type Levels, levelsOf, type State, sourceKey } from './state.js';

/** How long filtering may hold up the page at a time. */
const SLICE_MS = 10;

/** Whether the levels of the view let an entry show. A logger's own level wins, unless its service is off. */
export function isShown(levels: Levels, entry: Entry): boolean {
  if (levels.size === 0) return true;
  const { logger, severity = SEVERITY.info } = entry.record ?? {};
  const ofService = levels.get(sourceKey(serviceOf(entry)));
  const level = ofService === 'off' ? ofService : (levels.get(sourceKey(serviceOf(entry), logger)) ?? ofService);
  return severity >= (severityOf(level) ?? 0);
}

/** What is wrong with a filter line, if anything. */
export function faultIn(line: string): string | undefined {
  try {
    return void filtersOf(parseFilterLine(line));
  } catch (thrown) {
    return (thrown as Error).message.replace('spanlog: ', '');
  }
}

/** The entries that a state chooses, and what its view counts of them. It takes in new entries as they arrive. */
export class Selection {
  readonly bugs = new Bugs();
  readonly traces = new Traces();
  readonly top: Top;
  private readonly records: Entry[] = [];
  private readonly spans: Entry[] = [];
  private readonly passes: (entry: Entry) => boolean;
  /** For each trace with a chosen entry, how many of its entries are counted. */
  private readonly counted = new Map<string, number>();
  private readonly source: readonly Entry[];
  /** How many entries of the log have been looked at. */
  done = 0;

  constructor(
    private readonly log: Log,
    readonly state: State,
  ) {
    const filters = faultIn(state.q) ? [] : filtersOf(parseFilterLine(state.q));
    const [from, to, levels] = [Number(state.from) || -Infinity, Number(state.to) || Infinity, levelsOf(state)];
    this.passes = (entry) =>
      entry.time >= from && entry.time < to && isShown(levels, entry) && passesAll(filters, entry);
    this.top = new Top(state.by || undefined);
    this.source = log.entries;
  }

  /** The earliest first. As in `top`, spans are listed only if no record is. */
  get listed(): readonly Entry[] {
    return this.records.length > 0 ? this.records : this.spans;
  }

  get listsSpans(): boolean {
    return this.records.length === 0 && this.spans.length > 0;
  }

  get spansLeftOut(): number {
    return this.listsSpans ? 0 : this.spans.length;
  }

  get isComplete(): boolean {
    return this.done === this.source.length;
  }

  /** Works for a moment. */
  advance(): void {
    const end = performance.now() + SLICE_MS;
    while (!this.isComplete && (this.done % 64 !== 0 || performance.now() < end))
      this.take(this.source[this.done++] as Entry);
    // Nearly in order already, which makes this quick.
    if (this.isComplete) (this.listed as Entry[]).sort((a, b) => a.time - b.time || 0);
  }

  private take(entry: Entry): void {
    const passes = this.passes(entry);
    if (this.state.view === 'traces') this.countTrace(entry, passes);
    if (!passes) return;
    (entry.record && isSpan(entry.record) ? this.spans : this.records).push(entry);
    if (this.state.view === 'errors') this.bugs.add(entry);
    if (this.state.view === 'top') this.top.add(entry);
  }

  /** A trace is listed whole if any part of it is chosen. */
  private countTrace({ record }: Entry, passes: boolean): void {
    const id = record?.traceId?.toLowerCase();
    if (!id || !(passes || this.counted.has(id))) return;
    const entries = this.log.byTrace.get(id) ?? [];
    for (const entry of entries.slice(this.counted.get(id))) this.traces.add(entry);
    this.counted.set(id, entries.length);
  }
}

/** The selection for `state`. Until that is complete the one before it stays, so that nothing flickers. */
export function useSelection(log: Log, state: State): { selection: Selection; isBusy: boolean } {
  const { view, q, from, to, levels, by } = state;
  const wanted = useMemo(() => new Selection(log, state), [log.entries, view, q, from, to, levels, by]);
  const shown = useRef(wanted);
  const [, setDone] = useState<object>();
  useEffect(() => {
    // Unlike a timer, a message is not held back by 4 ms, or by a second in a hidden tab.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      wanted.advance();
      if (!wanted.isComplete) return port2.postMessage(0);
      shown.current = wanted;
      setDone({});
    };
    port2.postMessage(0);
    return () => port1.close();
  }, [wanted, log.entries.length]);
  return { selection: shown.current, isBusy: shown.current !== wanted };
}
