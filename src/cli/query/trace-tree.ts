import { isObject } from '../../options/check.js';
import { SEVERITY } from '../../record/levels.js';
import type { Entry, FoundRecord } from '../records/entry.js';
import { durationOf, intervalOf, isSpan, labelOf } from './fields.js';
import { statementIn } from './statement.js';

/** A record's time is cut to the millisecond, and taken a little after its duration is. */
const SLACK_MS = 2;
/** How many of the bars that are open at a time are tried as a parent. */
const MAX_OPEN = 256;

/** A span, a record of work that stands in for one, or any other record, with what happened inside it. */
export interface TraceNode {
  readonly kind: 'span' | 'work' | 'record';
  readonly entry: Entry;
  readonly record: FoundRecord;
  readonly name: string;
  /** The same for the repeats of one call or log statement. */
  readonly statement: string;
  readonly start: number;
  readonly end: number;
  parent?: TraceNode | undefined;
  /** By start. */
  readonly children: TraceNode[];
}

function nodeOf(entry: Entry, record: FoundRecord, kind: TraceNode['kind'], time: number): TraceNode {
  const [start, end] = kind === 'record' ? [time, time] : intervalOf(record, time);
  const name = labelOf(record);
  return { kind, entry, record, name, statement: `${record.service} ${statementIn(record)}`, start, end, children: [] };
}

/** A service without a tracer logs under the id of its caller's span. */
function isOwnSpan(span: TraceNode | undefined, { service }: FoundRecord): boolean {
  return span !== undefined && (service === undefined || span.record.service === service);
}

/** A span's events as records, but for those that were logged too. */
function eventsOf({ entry, record: span, start, children }: TraceNode): TraceNode[] {
  const { service, traceId, spanId, attributes } = span;
  const events = attributes['span.events'];
  if (!Array.isArray(events)) return [];
  const logged = new Set(children.flatMap(({ record, name }) => [record.eventName, name]));
  return events.filter(isObject).flatMap(({ name, offset_ms: offset, attributes: own }) => {
    if (logged.has(String(name))) return [];
    const time = start + (Number(offset) || 0);
    const fields = isObject(own) ? own : {};
    const record = { time, severity: SEVERITY.info, service, traceId, spanId, body: name, attributes: fields };
    return [nodeOf({ ...entry, record, time, text: '' }, record, 'record', time)];
  });
}

/** Links each span to its parent, unless that would close a circle. Says how many name a parent that is absent. */
function linkSpans(spans: ReadonlyMap<string | undefined, TraceNode>): number {
  let orphans = 0;
  for (const span of spans.values()) {
    const id = span.record.attributes['span.parent_id'];
    span.parent = spans.get(String(id));
    if (id !== undefined && span.parent === undefined) orphans++;
  }
  const reachedFrom = new Map<TraceNode, TraceNode>();
  for (const span of spans.values()) {
    let node: TraceNode | undefined = span;
    for (; node && !reachedFrom.has(node); node = node.parent) reachedFrom.set(node, span);
    if (node && reachedFrom.get(node) === span) node.parent = undefined;
  }
  return orphans;
}

/** The shortest of `open` that holds `node`, by preference one with its span id, or else one of its service. */
function holderOf(node: TraceNode, open: readonly TraceNode[]): TraceNode | undefined {
  const { spanId, service } = node.record;
  // Within a millisecond only the order of the lines shows that work had ended already.
  const wasLoggedBefore = ({ kind, entry, record }: TraceNode): boolean =>
    kind === 'work' &&
    record.service === service &&
    entry.source === node.entry.source &&
    entry.time <= node.entry.time &&
    entry.lineNumber < node.entry.lineNumber;
  const holds = (bar: TraceNode): boolean =>
    !wasLoggedBefore(bar) &&
    bar.end + (node.kind === 'record' ? 0 : SLACK_MS) >= node.end &&
    // Repeats that overlap run side by side.
    (node.kind === 'record' || (bar.statement !== node.statement && bar.end - bar.start > node.end - node.start));
  const holders = open.filter(holds).sort((a, b) => a.end - a.start - (b.end - b.start));
  const own = holders.find(({ record }) => record.spanId === spanId && record.service === service);
  return own ?? (node.kind === 'record' ? holders.find(({ record }) => record.service === service) : holders[0]);
}

/** Records do not name their parents, so those without a span go inside the work that was going on at their time. */
function linkByTime(nodes: readonly TraceNode[]): void {
  const bars = nodes.filter(({ kind }) => kind !== 'record');
  let [next, open] = [0, [] as TraceNode[]];
  for (const node of nodes) {
    if (node.kind === 'span' || isOwnSpan(node.parent, node.record)) continue;
    const reach = node.start + (node.kind === 'record' ? 1 : SLACK_MS);
    for (; next < bars.length && (bars[next] as TraceNode).start <= reach; next++) open.push(bars[next] as TraceNode);
    open = open.filter(({ end }) => end + SLACK_MS >= node.start);
    open.splice(MAX_OPEN / 2, open.length - MAX_OPEN);
    const { parent: caller, record } = node;
    const isOfCall = (bar: TraceNode): boolean => bar.kind === 'work' && bar.record.spanId === record.spanId;
    node.parent = holderOf(node, caller ? open.filter(isOfCall) : open) ?? caller;
  }
}

/** JavaScript's SDK cuts a span's start to the millisecond, so a record beside it with a later time may still be earlier. */
export function latestStart({ kind, start, end }: TraceNode): number {
  return kind === 'span' && Number.isInteger(start) && end >= start + 1 ? start + 0.999 : start;
}

/** The entries of one trace as a tree. A span that was delivered twice is in it once. */
export function traceTree(entries: readonly Entry[]): { roots: TraceNode[]; nodes: TraceNode[]; orphans: number } {
  const spans = new Map<string | undefined, TraceNode>();
  const fallback = entries.find(({ time }) => Number.isFinite(time))?.time ?? 0;
  const timeOf = ({ time }: Entry): number => (Number.isFinite(time) ? time : fallback);
  for (const entry of entries) {
    const { record } = entry;
    if (record && isSpan(record)) spans.set(record.spanId, nodeOf(entry, record, 'span', timeOf(entry)));
  }
  const nodes = [...spans.values()];
  for (const entry of entries) {
    const record = entry.record ?? { body: entry.text, attributes: {} };
    if (isSpan(record)) continue;
    const parent = spans.get(record.spanId);
    const isWork = !isOwnSpan(parent, record) && durationOf(record) !== undefined;
    nodes.push({ ...nodeOf(entry, record, isWork ? 'work' : 'record', timeOf(entry)), parent });
  }
  const byStart = (a: TraceNode, b: TraceNode): number => a.start - b.start;
  const orphans = linkSpans(spans);
  linkByTime(nodes.sort(byStart));
  for (const node of nodes) node.parent?.children.push(node);
  for (const span of spans.values()) {
    for (const event of eventsOf(span)) span.children.push({ ...event, parent: span });
    span.children.sort(byStart);
  }
  return { roots: nodes.filter(({ parent }) => parent === undefined), nodes, orphans };
}
