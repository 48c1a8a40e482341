import { isObject } from '../../options/check.js';
import type { Fields } from '../../record/capture/objects.js';
import { fingerprint } from '../../record/errors/fingerprint.js';
import type { Entry, FoundRecord } from '../records/entry.js';
import { failureText } from '../records/exception.js';
import { isFailure, isSpan } from './fields.js';
import { Groups, kept } from './groups.js';

const MAX_SERVICES = 16;
const MAX_COMMON = 32;
const MAX_VALUE_LENGTH = 120;
const MAX_DEPTH = 3;
/** What the bug's heading says already, and what is the same for any failure. */
const TELLS_NOTHING = /^(exception\.|span\.|(error|err|error\.type|outcome|url\.scheme|code\.stacktrace)$)/;

type Scalar = string | number | boolean;

/** The errors that share a fingerprint. */
export interface Bug {
  readonly fingerprint: string;
  /** The type and the message of the first error seen, cut to 300 characters. */
  readonly type: string;
  readonly message: string;
  /** Its records. A bug that only spans tell of counts those, and once for a run of spans in one trace. */
  readonly count: number;
  /** The trace of the last error that had one. */
  readonly traceId: string | undefined;
  /** Epoch milliseconds. */
  readonly firstSeen: number | undefined;
  readonly lastSeen: number | undefined;
  /** The first 16 services that had it. */
  readonly services: readonly string[];
  /** The short attributes, up to 32, that have one value in all its errors, by dotted path. Empty for a lone error. */
  readonly common: Readonly<Record<string, Scalar>>;
}

interface Group {
  readonly fingerprint: string;
  type: string;
  message: string;
  count: number;
  isFromSpans: boolean;
  traceId?: string;
  first: number;
  last: number;
  readonly services: Set<string>;
  common: Map<string, Scalar>;
}

function scalarsOf(
  fields: Fields,
  skipped: readonly string[],
  prefix = '',
  found = new Map<string, Scalar>(),
  depth = 1,
) {
  for (const [key, value] of Object.entries(fields)) {
    const path = prefix + key;
    if (TELLS_NOTHING.test(path) || skipped.includes(path) || path.length > MAX_VALUE_LENGTH) continue;
    if (isObject(value) && depth < MAX_DEPTH) scalarsOf(value, skipped, `${path}.`, found, depth + 1);
    else if (typeof value === 'number' || typeof value === 'boolean') found.set(path, value);
    else if (typeof value === 'string' && value.length <= MAX_VALUE_LENGTH) found.set(path, value);
  }
  return found;
}

function narrow(group: Group, { attributes, eventName, routineKeys = [] }: FoundRecord): void {
  if (group.count > 0 && group.common.size === 0) return;
  const scalars = scalarsOf({ event_name: eventName, ...attributes }, routineKeys);
  if (group.count > 0) {
    for (const [path, value] of group.common) if (scalars.get(path) !== value) group.common.delete(path);
    return;
  }
  const first = [...scalars].slice(0, MAX_COMMON);
  group.common = new Map(first.map(([path, value]) => [kept(path), typeof value === 'string' ? kept(value) : value]));
}

function exceptionOf(record: FoundRecord): { id: string; type: string; message: string } | undefined {
  const [type = '', message = failureText(record) ?? '', stack = '', given] = [
    'type',
    'message',
    'stacktrace',
    'fingerprint',
  ].map((key) => {
    const value = record.attributes[`exception.${key}`];
    return typeof value === 'string' ? value : undefined;
  });
  if (!(type || message || given)) return undefined;
  return { id: kept(given || fingerprint(type, message, stack)), type, message };
}

/** Counts errors by bug. */
export class Bugs {
  /** Records at `error` or above that name no exception, and so no bug. */
  withoutException = 0;
  private readonly groups = new Groups<Group>((a, b) => b.count - a.count || b.last - a.last);

  /** The errors that are in no bug because there were too many bugs. */
  get forgotten(): number {
    return this.groups.forgotten;
  }

  add({ record }: Entry): void {
    if (record === undefined) return;
    const [exception, isFromSpans] = [exceptionOf(record), isSpan(record)];
    if (exception === undefined) {
      if (isFailure(record) && !isFromSpans) this.withoutException++;
      return;
    }
    const group = this.groups.at(exception.id, () => ({
      fingerprint: exception.id,
      type: kept(exception.type),
      message: kept(exception.message),
      count: 0,
      isFromSpans,
      first: Infinity,
      last: -Infinity,
      services: new Set(),
      common: new Map(),
    }));
    const { service, time, traceId } = record;
    if (service && group.services.size < MAX_SERVICES) group.services.add(kept(service));
    // One error is often logged and also recorded on each span that it passes through.
    if (isFromSpans && group.count > 0 && (!group.isFromSpans || traceId === group.traceId)) return;
    if (group.isFromSpans && !isFromSpans)
      Object.assign(group, { isFromSpans, count: 0, first: Infinity, last: -Infinity });
    narrow(group, record);
    group.count++;
    group.first = Math.min(group.first, time ?? Infinity);
    group.last = Math.max(group.last, time ?? -Infinity);
    if (traceId) group.traceId = kept(traceId);
  }

  /** The most frequent first. May be called at any time, and adding may go on. */
  summary(): Bug[] {
    return this.groups.ranked().map(({ fingerprint, type, message, count, traceId, first, last, ...group }) => ({
      fingerprint,
      type,
      message,
      count,
      traceId,
      firstSeen: first <= last ? first : undefined,
      lastSeen: first <= last ? last : undefined,
      services: [...group.services].sort(),
      common: count > 1 ? Object.fromEntries(group.common) : {},
    }));
  }
}
