import { type LevelName, SEVERITY } from '../../record/levels.js';
import { builtInLevelOf, type Entry, type FoundRecord } from '../records/entry.js';
import { isFailure, textOf } from './fields.js';
import { statementOf } from './statement.js';
import { latestStart, type TraceNode, traceTree } from './trace-tree.js';

/** This many repeats among siblings become one row. */
const FOLDS_FROM = 3;

/** A stretch of the trace's time. Both numbers are shares of its whole duration, from 0 to 1. */
export interface Bar {
  readonly left: number;
  readonly width: number;
}

/** One row of a waterfall. As a `Bar`, it reaches from its first member's start to the last end. */
export interface WaterfallRow extends Bar {
  /** `work` is the record of a request or job that has no span, and is drawn as one. A `record` is a moment. */
  readonly kind: 'span' | 'work' | 'record';
  readonly depth: number;
  /** Whether no sibling follows it. */
  readonly isLast: boolean;
  /** Where the members' names differ, `*` stands for what varies. */
  readonly name: string;
  readonly service: string | undefined;
  /** Whether the row above it in the tree is of another service, or there is none. */
  readonly entersService: boolean;
  readonly level: LevelName;
  readonly failed: boolean;
  /** What went wrong, such as `TypeError: no card`, unless a row inside it says the same. */
  readonly error: string | undefined;
  /** From the start of the trace. */
  readonly offsetMs: number;
  /** The sum of its members' durations, and the longest of them. Both are 0 for a record. */
  readonly totalMs: number;
  readonly maxMs: number;
  /** The first member's. */
  readonly record: FoundRecord;
  /** One, or the siblings that are folded into it. The rows inside a folded row are those of all its members. */
  readonly members: readonly (Bar & { readonly entry: Entry })[];
}

/** One trace, laid out. */
export interface Waterfall {
  /** In the order in which they are drawn: each row, and then those inside it. */
  readonly rows: readonly WaterfallRow[];
  /** Epoch milliseconds. */
  readonly start: number;
  readonly durationMs: number;
  /** In the order of their first appearance. */
  readonly services: readonly string[];
  readonly spans: number;
  readonly records: number;
  /** How many of those failed. */
  readonly errors: number;
  /** How many spans name a parent that is absent. They are drawn as roots. */
  readonly orphans: number;
}

/** Options for `layOutTrace`. */
export interface WaterfallOptions {
  /** Gives each repeated sibling its own row. */
  readonly unfolds?: boolean | undefined;
  /** Chooses among the records. Bars always stay, since they are the trace's shape. */
  readonly keeps?: (entry: Entry) => boolean;
}

function errorOf({ attributes, errorText }: FoundRecord): string | undefined {
  const parts = [attributes['exception.type'], attributes['exception.message']].filter(Boolean);
  const said = parts.length > 0 ? parts.map(textOf).join(': ') : (attributes['span.status_message'] ?? errorText);
  return said === undefined ? undefined : textOf(said);
}

/** For each node, the worst severity in it, from `warn` up. And the nodes whose error one inside them repeats. */
function troubleIn(nodes: readonly TraceNode[]): { worst: Map<TraceNode, number>; echoes: Set<TraceNode> } {
  const [worst, echoes] = [new Map<TraceNode, number>(), new Set<TraceNode>()];
  for (const node of nodes) {
    const { severity = 0 } = node.record;
    let at: TraceNode | undefined = node;
    for (; at && severity >= SEVERITY.warn && severity > (worst.get(at) ?? 0); at = at.parent) worst.set(at, severity);
    const [error, outer] = [errorOf(node.record), node.parent && errorOf(node.parent.record)];
    if (node.parent && outer && error?.endsWith(outer)) echoes.add(node.parent);
  }
  return { worst, echoes };
}

/** Siblings in rows. Repeats are folded even where others lie between them, as in a loop of several steps. */
function folded(siblings: readonly TraceNode[], worst: ReadonlyMap<TraceNode, number>, from: number): TraceNode[][] {
  const repeats = new Map<string, TraceNode[]>();
  const groups = siblings.map((node) => {
    // What went wrong is never hidden among what went well.
    const key = `${node.kind} ${node.record.severity} ${node.record.levelName} ${worst.get(node)} ${node.statement}`;
    const group = repeats.get(key) ?? [];
    repeats.set(key, group);
    group.push(node);
    return group;
  });
  return siblings.flatMap((node, at) => {
    const group = groups[at] as TraceNode[];
    return group.length < from ? [[node]] : group[0] === node ? [group] : [];
  });
}

/** The words that repeats have in common, such as `GET /users/* 200`. */
function sharedName(members: readonly TraceNode[]): string {
  const [first = [], ...others] = [...new Set(members.map(({ name }) => name))].map((name) => name.split(' '));
  if (others.some((words) => words.length !== first.length)) return statementOf(first.join(' '));
  const shared = (word: string, at: number): string => {
    if (others.every((words) => words[at] === word)) return word;
    return statementOf(word).includes('*') ? statementOf(word) : '*';
  };
  return first.map(shared).join(' ');
}

/** Lays out the spans and records of one trace, which may come in any order. */
export function layOutTrace(entries: readonly Entry[], { unfolds, keeps }: WaterfallOptions = {}): Waterfall {
  const { roots, nodes, orphans } = traceTree(entries);
  const start = nodes[0]?.start ?? 0;
  const durationMs = nodes.reduce((most, { end }) => Math.max(most, end - start), 0);
  const share = (ms: number): number => Math.min(Math.max(ms / durationMs || 0, 0), 1);
  const barOf = (from: number, to: number): Bar => ({ left: share(from - start), width: share(to - from) });
  const { worst, echoes } = troubleIn(nodes);
  const rows: WaterfallRow[] = [];
  // A stack in place of recursion, since a trace may be thousands deep.
  const due: { members: TraceNode[]; depth: number; isLast: boolean }[] = [];
  const schedule = (siblings: TraceNode[], depth: number, from: number): void => {
    const wanted = siblings.filter(({ kind, entry }) => kind !== 'record' || (keeps?.(entry) ?? true));
    const groups = folded(wanted, worst, unfolds ? Infinity : from).reverse();
    for (const [at, members] of groups.entries()) due.push({ members, depth, isLast: at === 0 });
  };
  schedule(roots, 0, FOLDS_FROM);
  for (let next = due.pop(); next !== undefined; next = due.pop()) {
    const { members, depth, isLast } = next;
    const first = members[0] as TraceNode;
    const { kind, record, parent } = first;
    const lastEnd = members.reduce((most, { end }) => Math.max(most, end), first.end);
    rows.push({
      kind,
      depth,
      isLast,
      name: sharedName(members),
      service: record.service,
      entersService: parent === undefined || parent.record.service !== record.service,
      level: builtInLevelOf(record),
      failed: isFailure(record),
      error: echoes.has(first) ? undefined : errorOf(record),
      offsetMs: first.start - start,
      totalMs: members.reduce((sum, each) => sum + (each.end - each.start), 0),
      maxMs: members.reduce((most, each) => Math.max(most, each.end - each.start), 0),
      ...barOf(first.start, lastEnd),
      record,
      members: members.map((each) => ({ ...barOf(each.start, each.end), entry: each.entry })),
    });
    const inside = members.flatMap(({ children }) => children).sort((a, b) => latestStart(a) - latestStart(b));
    schedule(inside, depth + 1, members.length > 1 ? 2 : FOLDS_FROM);
  }
  const spans = nodes.filter(({ kind }) => kind === 'span').length;
  const services = [...new Set(nodes.flatMap(({ record }) => record.service ?? []))];
  const errors = nodes.filter(({ record }) => isFailure(record)).length;
  return { rows, start, durationMs, services, spans, records: nodes.length - spans, errors, orphans };
}
